"""Where a scenario lies in the grid, and what to call it."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fleetsweep.config.axes import PRESET_GROUPS
from fleetsweep.config.checks import with_values
from fleetsweep.config.keys import ROUTE_FACTORS, flatten
from fleetsweep.config.schema import BUILT_IN, Settings
from fleetsweep.report.bus_words import BusWords, words_for
from fleetsweep.report.labels import capitalised, setting_name, setting_value
from fleetsweep.results import Results

BUS_PRICES = ("fleet.electric.price", "fleet.diesel.price")
Row = Mapping[Any, Any]
_CHANGES_THE_WORDS = re.compile(r"\.(fuel|owned|for_sale|zero_emission)\b|\.(types|classes|fuels)$")


def settings_of(results: Results, scenario: str) -> Settings:
    return settings_in(results, results.row(scenario))


def settings_in(results: Results, row: Row) -> Settings:
    """Of one day. The run's settings supply any key that was added since the results were written."""
    return _with_config(results.settings, row)


def _with_config(settings: Settings, row: Row) -> Settings:
    config = json.loads(row["config"])
    own = flatten({group: config.get(group, {}) for group in PRESET_GROUPS if group != "transition"})
    own = {key: value for key, value in own.items() if not key.startswith(ROUTE_FACTORS)}
    # What is listed by name replaces the run's list, which may have other names.
    whole = {
        "agency.garages": config["agency"]["garages"],
        "fleet.classes": config["fleet"].get("classes"),
        "fleet.types": config["fleet"].get("types"),
        ROUTE_FACTORS: config["fleet"].get("route_factors"),
        "cost.fuels": config["cost"].get("fuels"),
        **{f"fleet.{name}.owned": config["fleet"][name].get("owned", 0) for name in BUILT_IN},
    }
    return with_values(settings, whole | own)


def distinct_fleets(results: Results) -> list[Settings]:
    """The settings of one mixed scenario for each set of types on offer."""
    mixed = results.scenarios[results.scenarios["kind"] == "mixed"]
    keys = [
        key
        for key in results.settings.sweep.varied_keys
        if key in mixed and (key in PRESET_GROUPS or _CHANGES_THE_WORDS.search(key))
    ]
    rows = mixed.drop_duplicates(keys) if keys else mixed.head(1)
    return [settings_in(results, row) for row in rows.to_dict("records")] or [results.settings]


def words_of(*agencies: Results) -> BusWords:
    return words_for([settings for results in agencies for settings in distinct_fleets(results)])


def varied_axes(results: Results) -> list[str]:
    """Those with more than one value."""
    mixed = results.grid_rows
    return [key for key in results.settings.sweep.grid if mixed[key].nunique(dropna=False) > 1]


def varies_a_bus_price(results: Results) -> bool:
    """Among further types or owned buses, the ratio of the two built-in prices explains little."""
    return any(key in BUS_PRICES for key in varied_axes(results)) and not words_of(results).has_types


def slice_along(results: Results, axes: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """The scenarios that differ from the headline one only on these axes, and the values that are held."""
    rows, headline = results.grid_rows, results.row(results.headline)
    for key in results.settings.sweep.grid:
        if key not in axes:
            rows = rows[rows[key].isna() if pd.isna(headline[key]) else rows[key] == headline[key]]
    for key in results.settings.sweep.one_at_a_time:
        rows = rows if key in axes else rows[rows[key].isna()]
    return rows, swept_values(headline, results.settings, axes)


def axis_value(row: Row, key: str, settings: Settings) -> str:
    value = row[key]
    if isinstance(value, str) and key not in PRESET_GROUPS:
        # The cell of a list or a tariff is only its text.
        value = json.loads(row["config"])
        for step in key.split("."):
            value = value[step]
        return setting_value(key, value, settings)
    return setting_value(key, None if pd.isna(value) else value, settings)


def swept_values(row: Row, settings: Settings, leave_out: Sequence[str] = ()) -> list[str]:
    """Such as `electric bus price $520,000`, for each axis that matters to the scenario."""
    axes = [key for key in _axes_of(row, settings) if key not in leave_out]
    return [f"{setting_name(key, settings)} {axis_value(row, key, settings)}" for key in axes]


def scenario_name(row: Row, settings: Settings) -> str:
    parts = swept_values(row, settings)
    if row["kind"] == "diesel_only":
        parts.insert(0, _baseline_name(row, settings))
    return ", ".join(parts) or ("central values" if settings.sweep.one_at_a_time else "mixed fleet")


def axis_names(settings: Settings) -> list[str]:
    return [setting_name(key, settings) for key in settings.sweep.grid]


def scenario_heading(settings: Settings) -> str:
    """The heading over a column of `scenario_cell`s."""
    return capitalised(" / ".join(axis_names(settings)) or "scenario")


def scenario_cell(row: Row, settings: Settings) -> str:
    if settings.sweep.one_at_a_time:
        return capitalised(scenario_name(row, settings))
    values = [axis_value(row, key, settings) for key in _axes_of(row, settings)]
    if row["kind"] == "diesel_only":
        return ", ".join([capitalised(_baseline_name(row, settings)), *values])
    return " / ".join(values) or "Mixed fleet"


def in_reading_order(scenarios: pd.DataFrame) -> pd.DataFrame:
    """Each baseline above the scenarios that are compared with it."""
    return scenarios.iloc[pd.factorize(scenarios["baseline"])[0].argsort(kind="stable")]


def by_interest(scenarios: pd.DataFrame, headline: str, most: int) -> list[dict[str, Any]]:
    """The headline scenario, the two ends, and then ever finer subdivisions of the grid."""
    order = np.flatnonzero(scenarios["scenario"] == headline).tolist()
    for halvings in range(len(scenarios).bit_length() + 1 if len(scenarios) else 0):
        order += np.linspace(0, len(scenarios) - 1, 2**halvings + 1).round().astype(int).tolist()
    return [
        dict[Any, Any](row) for row in scenarios.iloc[list(dict.fromkeys(order))[:most]].to_dict("records")
    ]


def _baseline_name(row: Row, settings: Settings) -> str:
    return words_for([_with_config(settings, row)]).baseline_row


def _axes_of(row: Row, settings: Settings) -> list[str]:
    """A baseline's empty cell is either null or of no concern to diesel buses. Its id tells which."""
    axes = [key for key in settings.sweep.grid if row["kind"] == "mixed" or f",{key}=" in row["scenario"]]
    return axes + [key for key in settings.sweep.one_at_a_time if pd.notna(row[key])]
