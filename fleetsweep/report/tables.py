"""The tables of scenarios, for the page and the terminal. Each has only the columns that say something."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.config.schema import BUILT_IN
from fleetsweep.evaluation.metrics import solved_mixed
from fleetsweep.report.bus_words import BusWords, fuel_name, fuel_units
from fleetsweep.report.fleet import types_in_service
from fleetsweep.report.grid import Row, in_reading_order, words_of
from fleetsweep.report.labels import capitalised, gap_text, share_text
from fleetsweep.report.spares import ratio_text, scenario_spares
from fleetsweep.results import Results

MAX_ROWS = 60
_COUNT, _SAVING = "{:,.0f}".format, "{:z.1%}".format


class Column(NamedTuple):
    key: str
    heading: str
    """With a line break where a terminal needs one."""
    form: Callable[[Any], str] = _COUNT
    needs_battery: bool = False
    up_to: str = ""
    """The key of the other end, if the column is a range."""

    @property
    def heading_on_a_line(self) -> str:
        return self.heading.replace("-\n", "-").replace("\n", " ")

    def cell(self, row: Row, blank: str) -> str:
        if pd.isna(row[self.key]) or (self.needs_battery and not row["electricity_kwh"] > 0):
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
    if words_of(results).has_types:
        rows = rows.join(by_type_and_fuel(results), on="scenario")
    is_headline = rows["scenario"] == results.headline
    room = MAX_ROWS if is_headline.head(MAX_ROWS).any() else MAX_ROWS - 1
    return list(rows[is_headline | (rows.index < room)].to_dict("records"))


def by_type_and_fuel(results: Results) -> pd.DataFrame:
    """By scenario: the buses in service as `type:NAME`, and a day's fuel as `fuel:NAME`."""
    buses = results.fleet.groupby(["scenario", "vehicle_type"])["in_service"].sum().unstack(fill_value=0)
    fuel = results.fleet.groupby(["scenario", "fuel"])["fuel_used"].sum().unstack(fill_value=0)
    return buses.add_prefix("type:").join(fuel.add_prefix("fuel:"))


def _headings(words: BusWords) -> tuple[str, str]:
    """For the diesel and the electric buses. A long one gets a line break, for a terminal's sake."""
    return capitalised(words.diesel), capitalised(words.electric).replace("-", "-\n")


def fleet_columns(results: Results) -> list[Column]:
    words = words_of(results)
    diesel, electric = _headings(words)
    columns = [
        Column("diesel_buses", f"{diesel}\nbuses"),
        Column("electric_buses", f"{electric}\nbuses"),
        Column("electric_share", f"{electric}\nshare", share_text),
        Column("replacement_ratio", "Replacement\nratio", "{:.2f}".format),
        Column("total_cost", "Cost\na day", results.settings.units.money),
        Column("saving", f"Saving\nvs {words.baseline_in_a_word}", _SAVING),
    ]
    gap = Column("gap", "Gap to\nre-opt." if keeps_blocks(results) else "Proven\ngap", gap_text)
    return [*columns, gap] if has_bounds(results) else columns


def range_columns(results: Results) -> list[Column]:
    """For the page alone: a terminal has no room."""
    heading = f"Proven range,\n{words_of(results).electric}"
    column = Column("electric_buses_min", heading, up_to="electric_buses_max")
    return [column] if has_bounds(results) and results.grid_rows[column.key].notna().any() else []


def further_tables(results: Results) -> list[ScenarioTable]:
    words = words_of(results)
    makers = (_by_type, _reoptimised, _cost_parts, _scheduling, _purchases, _energy)
    return [table for make in makers if (table := make(results, words))]


def _by_type(results: Results, words: BusWords) -> ScenarioTable | None:
    if not (words.has_types and (names := types_in_service(results))):
        return None
    return ScenarioTable("Buses in service, by type", "", [Column(f"type:{name}", name) for name in names])


def _reoptimised(results: Results, words: BusWords) -> ScenarioTable | None:
    if not keeps_blocks(results):
        return None
    diesel, electric = _headings(words)
    columns = [
        Column("reoptimised_diesel_buses", f"{diesel}\nbuses"),
        Column("reoptimised_electric_buses", f"{electric}\nbuses"),
        Column("reoptimised_cost", "Cost\na day", results.settings.units.money),
        Column("reoptimised_saving", "Saving vs\nkept blocks", _SAVING),
    ]
    return ScenarioTable("With the blocks re-optimised", "", columns)


def _cost_parts(results: Results, _: BusWords) -> ScenarioTable | None:
    rows, money = results.scenarios, results.settings.units.money
    if not rows[["infrastructure_cost", "scheduling_cost"]].gt(0).any(axis=None):
        return None
    parts = {
        "capital_cost": "Buses",
        "operating_cost": "Running",
        "scheduling_cost": "Of which\nscheduling",
        "plug_cost": "Plugs",
        "station_cost": "Stations",
        "demand_cost": "Demand\ncharges",
    }
    columns = [Column(key, name, money) for key, name in parts.items() if rows[key].gt(0).any()]
    if results.grid_rows["new_plugs"].nunique() > 1:
        columns.append(Column("new_plugs", "Plugs\nbought"))
    return ScenarioTable("The parts of the daily cost", "", columns)


def _scheduling(results: Results, _: BusWords) -> ScenarioTable | None:
    if not results.scenarios["scheduling_cost"].gt(0).any():
        return None
    columns = [Column("route_changes", "Route\nchanges"), Column("pull_outs", "Pull-outs")]
    if results.scenarios["links_changed"].notna().any():
        columns.append(Column("links_changed", "Today's links\nchanged"))
        columns.append(Column("links_kept_share", "Share\nkept", share_text))
    return ScenarioTable("What a scheduler would count", "", columns)


def _purchases(results: Results, words: BusWords) -> ScenarioTable | None:
    mixed, money = results.grid_rows, results.settings.units.money
    spares = (
        mixed["diesel_to_own"] + mixed["electric_to_own"] - mixed["diesel_buses"] - mixed["electric_buses"]
    )
    if not (spares.gt(0).any() or mixed["grant_cost"].gt(0).any()):
        return None
    diesel, electric = _headings(words)
    columns = [
        Column("diesel_to_own", f"{diesel}\nto own"),
        Column("electric_to_own", f"{electric}\nto own"),
        Column("spare_ratio", "Spare\nratio", ratio_text),
        Column("purchase_price", "Capital", money),
        Column("purchase_grants", "Of which\ngrants", money),
    ]
    return ScenarioTable("What to buy, spares included", "", columns)


def _energy(results: Results, words: BusWords) -> ScenarioTable | None:
    mixed = results.grid_rows
    if mixed["co2_kg"].isna().all():
        return None
    columns = [
        *_fuel_columns(results, words),
        Column("electricity_kwh", "Grid,\nkWh"),
        Column("co2_kg", "CO2,\nkg"),
        Column("peak_kw", "Peak,\nkW", needs_battery=True),
        Column("overnight_feasible", "Refilled\novernight", lambda fits: "yes" if fits else "no", True),
        Column("overnight_plugs", "Night\nplugs", needs_battery=True),
        Column("overnight_peak_kw", "Night\nkW", needs_battery=True),
    ]
    note = (
        "The peak is the sum of the sites' peaks in the plan. Night plugs are the fewest found that "
        "would refill the fleet, and night kW the most that those would draw at once."
    )
    if (~mixed["overnight_feasible"] & mixed["overnight_plugs"].isna()).any():
        note += " Where they are blank, some bus's night is too short, and the peak omits that refill."
    return ScenarioTable("A day's energy, and the overnight refill", note, columns)


def _fuel_columns(results: Results, words: BusWords) -> Iterator[Column]:
    units = results.settings.units
    fuels = set(results.fleet["fuel"]) if words.has_types else {"diesel"}
    if "diesel" in fuels:
        heading = f"Diesel,\n{units.volume_unit}"
        yield Column("diesel_gallons", heading, lambda gallons: _COUNT(gallons * units.per_gallon))
    for fuel in sorted(fuels.difference(BUILT_IN)):
        yield Column(f"fuel:{fuel}", f"{capitalised(fuel_name(fuel))},\n{fuel_units(fuel)}")


def has_bounds(results: Results) -> bool:
    """A share held at zero is always proven, which says nothing of the other scenarios."""
    solved = solved_mixed(results.scenarios)
    electric = solved[solved["electric_buses"] > 0]
    return bool((solved if electric.empty else electric)["gap"].notna().any())


def keeps_blocks(results: Results) -> bool:
    return bool(results.grid_rows["reoptimised_cost"].notna().any())
