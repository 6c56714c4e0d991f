"""The tables of scenarios, for the page and the terminal. Each has only the columns that say something."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.evaluation.metrics import solved_mixed
from fleetsweep.report.grid import Row, in_reading_order
from fleetsweep.report.labels import gap_text, share_text
from fleetsweep.report.spares import ratio_text, scenario_spares
from fleetsweep.results import Results

MAX_ROWS = 60
_COUNT, _SAVING = "{:,.0f}".format, "{:z.1%}".format


class Column(NamedTuple):
    key: str
    heading: str
    """With a line break where a terminal needs one."""
    form: Callable[[Any], str] = _COUNT
    needs_electric: bool = False
    up_to: str = ""
    """The key of the other end, if the column is a range."""

    def cell(self, row: Row, blank: str) -> str:
        if pd.isna(row[self.key]) or (self.needs_electric and not row["electric_buses"]):
            return blank
        if self.up_to and row[self.up_to] != row[self.key]:
            return f"{self.form(row[self.key])}\N{EN DASH}{self.form(row[self.up_to])}"
        return self.form(row[self.key])


class ScenarioTable(NamedTuple):
    title: str
    note: str
    columns: list[Column]

    def rows_among(self, rows: Sequence[Row]) -> list[Row]:
        """Those that have anything in it."""
        return [row for row in rows if any(column.cell(row, "") for column in self.columns)]


def listed_rows(results: Results) -> list[dict[Any, Any]]:
    """The first rows, and the headline scenario wherever it lies."""
    rows = in_reading_order(results.scenarios).reset_index(drop=True)
    rows = rows.join(scenario_spares(results)["spare_ratio"], on="scenario")
    is_headline = rows["scenario"] == results.headline
    room = MAX_ROWS if is_headline.head(MAX_ROWS).any() else MAX_ROWS - 1
    return list(rows[is_headline | (rows.index < room)].to_dict("records"))


def fleet_columns(results: Results) -> list[Column]:
    columns = [
        Column("diesel_buses", "Diesel\nbuses"),
        Column("electric_buses", "Electric\nbuses"),
        Column("electric_share", "Electric\nshare", share_text),
        Column("replacement_ratio", "Replacement\nratio", "{:.2f}".format),
        Column("total_cost", "Cost\na day", results.settings.units.money),
        Column("saving", "Saving\nvs diesel", _SAVING),
    ]
    gap = Column("gap", "Gap to\nre-opt." if keeps_blocks(results) else "Proven\ngap", gap_text)
    return [*columns, gap] if has_bounds(results) else columns


def range_columns(results: Results) -> list[Column]:
    """For the page alone: a terminal has no room."""
    column = Column("electric_buses_min", "Proven range,\nelectric", up_to="electric_buses_max")
    return [column] if has_bounds(results) and results.grid_rows[column.key].notna().any() else []


def further_tables(results: Results) -> list[ScenarioTable]:
    mixed, units, tables = results.grid_rows, results.settings.units, []
    if keeps_blocks(results):
        columns = [
            Column("reoptimised_diesel_buses", "Diesel\nbuses"),
            Column("reoptimised_electric_buses", "Electric\nbuses"),
            Column("reoptimised_cost", "Cost\na day", units.money),
            Column("reoptimised_saving", "Saving vs\nkept blocks", _SAVING),
        ]
        tables.append(ScenarioTable("With the blocks re-optimised", "", columns))
    if mixed["infrastructure_cost"].gt(0).any():
        parts = {
            "capital_cost": "Buses",
            "operating_cost": "Running",
            "plug_cost": "Plugs",
            "demand_cost": "Demand\ncharges",
        }
        columns = [Column(key, name, units.money) for key, name in parts.items() if mixed[key].gt(0).any()]
        if mixed["new_plugs"].nunique() > 1:
            columns.append(Column("new_plugs", "Plugs\nbought"))
        tables.append(ScenarioTable("The parts of the daily cost", "", columns))
    if (
        mixed["diesel_to_own"] + mixed["electric_to_own"] > mixed["diesel_buses"] + mixed["electric_buses"]
    ).any() or mixed["grant_cost"].gt(0).any():
        columns = [
            Column("diesel_to_own", "Diesel\nto own"),
            Column("electric_to_own", "Electric\nto own"),
            Column("spare_ratio", "Spare\nratio", ratio_text),
            Column("purchase_price", "Capital", units.money),
            Column("purchase_grants", "Of which\ngrants", units.money),
        ]
        tables.append(ScenarioTable("What to buy, spares included", "", columns))
    if mixed["co2_kg"].notna().any():
        columns = [
            Column(
                "diesel_gallons",
                f"Diesel,\n{units.volume_unit}",
                lambda gallons: _COUNT(gallons * units.per_gallon),
            ),
            Column("electricity_kwh", "Grid,\nkWh"),
            Column("co2_kg", "CO2,\nkg"),
            Column("peak_kw", "Peak,\nkW", needs_electric=True),
            Column("overnight_feasible", "Refilled\novernight", lambda fits: "yes" if fits else "no", True),
            Column("overnight_plugs", "Night\nplugs", needs_electric=True),
            Column("overnight_peak_kw", "Night\nkW", needs_electric=True),
        ]
        note = (
            "The peak is the sum of the sites' peaks in the plan. Night plugs are the fewest found that "
            "would refill the fleet, and night kW the most that those would draw at once."
        )
        if (~mixed["overnight_feasible"] & mixed["overnight_plugs"].isna()).any():
            note += " Where they are blank, some bus's night is too short, and the peak omits that refill."
        tables.append(ScenarioTable("A day's energy, and the overnight refill", note, columns))
    return tables


def has_bounds(results: Results) -> bool:
    """A share held at zero is always proven, which says nothing of the other scenarios."""
    solved = solved_mixed(results.scenarios)
    electric = solved[solved["electric_buses"] > 0]
    return bool((solved if electric.empty else electric)["gap"].notna().any())


def keeps_blocks(results: Results) -> bool:
    return bool(results.grid_rows["reoptimised_cost"].notna().any())
