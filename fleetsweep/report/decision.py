"""What to buy and what that costs: the tables and sentences that open a planner's report."""

import math
from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.config.schema import STANDARD, Settings
from fleetsweep.report.bus_words import BusWords, power_source
from fleetsweep.report.grid import Row, settings_of, words_of
from fleetsweep.report.labels import capitalised
from fleetsweep.report.sites import headline_rows
from fleetsweep.results import Results
from fleetsweep.util.intervals import most_at_once
from fleetsweep.util.wording import counted
from fleetsweep.validation.fleet import fleet_of, fleet_table

_BREAK_EVEN_SUBJECTS = {
    "first_bus": "The first electric buses pay",
    "all_electric": "An all-electric fleet pays",
}
_MOST_WITHOUT_BLOCK = 0.1


class Table(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""


def bridge_steps(words: BusWords) -> dict[str, str]:
    return {
        "study": f"The study's {words.diesel} fleet",
        "classes": "Classes of bus",
        "recovery": "Recovery time",
        "blocks": "Today's blocks",
        "range": f"{capitalised(words.electric)}, ordinary day",
        "winter": "Winter (the design day)",
        "spares": "Spares",
    }


def is_a_purchase(settings: Settings) -> bool:
    """Whether the fleet is one to own, and not only one in service."""
    return settings.profile.name != "study" or settings.fleet.spare_ratio > 0


def headline_fleet(results: Results) -> pd.DataFrame:
    """Its rows of `fleet`, with the `price` of a bus and its `source` of power."""
    groups = fleet_of(
        headline_rows(results, "activities"), results.trips, settings_of(results, results.headline)
    )
    return fleet_table(groups).assign(
        price=[group.bus.price for group in groups], source=[power_source(group.bus) for group in groups]
    )


def headline_plugs(results: Results) -> pd.DataFrame:
    """The rows of `sites` that have plugs, with their rating and their site's peak at the meter."""
    sites = headline_rows(results, "sites")
    efficiency = settings_of(results, results.headline).chargers.efficiency
    peaks_kw = headline_rows(results, "load").groupby("site")["kw"].max()
    rated = sites.assign(rated_kw=sites["plugs"] * sites["power_kw"] / efficiency)
    return rated.assign(peak_kw=sites["site"].map(peaks_kw).astype("float64").fillna(0.0))[sites["plugs"] > 0]


def yearly_figures(results: Results, scenario: str) -> dict[str, float]:
    """Running costs include demand charges."""
    row, days = results.row(scenario), settings_of(results, scenario).cost.days
    return {
        "running_cost": days * (row["operating_cost"] + row["demand_cost"]),
        "scheduling_cost": days * row["scheduling_cost"],
        "total_cost": days * row["total_cost"],
        "co2_tonnes": days * row["co2_kg"] / 1000,
    }


def decision_tables(results: Results) -> list[Table]:
    """Nothing for the study's fleet, which is not one to buy."""
    is_solved = results.row(results.headline)["status"] == "solved"
    if not (is_solved and is_a_purchase(settings_of(results, results.headline))):
        return []
    return [table for table in (_buses(results), _money(results), _plugs(results)) if table.rows]


def _buses(results: Results) -> Table:
    fleet, has_types, rows = headline_fleet(results), words_of(results).has_types, []
    columns = {"to_own": "To own", "in_service": "In service"}
    if not fleet["to_buy"].equals(fleet["to_own"]):
        columns["to_buy"] = "To buy"
    for _, own in fleet.groupby(["bus_class", "vehicle_type"], sort=False):
        first = own.iloc[0]
        name = first["vehicle_type"] if has_types else first["vehicle_type"].capitalize()
        if has_types and first["source"].lower() != name:
            name += f" ({first['source']})"
        if (fleet["bus_class"] != STANDARD).any():
            name += f", {first['bus_class']}"
        rows.append([name, *(f"{own[column].sum():,}" for column in columns)])
    if len(rows) > 1:
        rows.append(["All", *(f"{fleet[column].sum():,}" for column in columns)])
    return Table("Buses", ["Type", *columns.values()], rows)


def _plugs(results: Results) -> Table:
    rows = []
    for site, own in headline_plugs(results).groupby("site", sort=False):
        kinds = own.groupby("power_kw")["plugs"].sum()
        plugs = ", ".join(f"{count:,}\xa0of\xa0{power_kw:,.0f}\xa0kW" for power_kw, count in kinds.items())
        amounts = own["new_plugs"].sum(), own["rated_kw"].sum(), own["peak_kw"].max()
        rows.append([str(site), plugs, *(f"{amount:,.0f}" for amount in amounts)])
    note = (
        "The rating and the peak are at the meter. The peak is the design day's busiest quarter of an hour."
    )
    return Table("Plugs", ["Site", "Plugs", "New", "Rated kW", "Peak kW"], rows, note)


def _money(results: Results) -> Table:
    units, row = results.settings.units, results.row(results.headline)

    def column(own: dict[str, Any]) -> list[str]:
        if own["status"] != "solved":
            return ["\N{EN DASH}"] * len(names)
        yearly, grants = yearly_figures(results, own["scenario"]), own["purchase_grants"]
        amounts = (
            own["purchase_price"],
            own["purchase_price"] - grants,
            grants,
            yearly["running_cost"],
            *([yearly["scheduling_cost"]] if has_scheduling else []),
            yearly["total_cost"],
        )
        return [*(units.money(round(amount, -3)) for amount in amounts), f"{yearly['co2_tonnes']:,.0f}"]

    settings = settings_of(results, results.headline)
    has_stations = row["station_cost"] > 0 or results.row(row["baseline"])["station_cost"] > 0
    has_scheduling = row["scheduling_cost"] > 0 or results.row(row["baseline"])["scheduling_cost"] > 0
    names = [
        "Capital: buses, plugs and stations" if has_stations else "Capital: buses and plugs",
        "Of which the agency pays",
        "Of which grants pay",
        "Running cost a year",
        *(["Of which scheduling prices"] if has_scheduling else []),
        "Agency's whole cost a year",
        "Tonnes of CO2 a year",
    ]
    bought = "the whole fleet new"
    if any(bus.total_owned for bus in settings.every_bus):
        bought = "the buses that the agency lacks"
    midlife = ", with the mid-life overhauls" if any(bus.midlife_price for bus in settings.every_bus) else ""
    note = (
        f"A year is {settings.cost.days:g} days like the planned one. Capital is that of buying {bought}. "
        f"The whole cost spreads the agency's part over its life{midlife}."
    )
    if has_scheduling:
        note += " The scheduling prices weigh pull-outs and changes to blocks and routes, and are no invoice."
    cells = zip(names, column(row), column(results.row(row["baseline"])), strict=True)
    headings = ["", "This plan", capitalised(words_of(results).baseline_column)]
    return Table("Money and CO2", headings, [list(own) for own in cells], note)


def published_peak(results: Results) -> int | None:
    """The most of the feed's blocks that are out at once. A trip without one counts by itself.

    None if many trips have no block, or if one block's id stands for several buses.
    """
    trips = results.trips
    is_alone = trips["block_id"].str.strip() == ""
    blocks = trips.groupby([is_alone, trips["trip_id"].where(is_alone, trips["block_id"])])
    peak = most_at_once(blocks["start_s"].min(), blocks["end_s"].max())
    least_buses = most_at_once(trips["start_s"], trips["end_s"])
    return peak if is_alone.mean() <= _MOST_WITHOUT_BLOCK and peak >= least_buses else None


def published_sentence(results: Results) -> list[str]:
    baseline = results.row(results.row(results.headline)["baseline"])
    if not (peak := published_peak(results)) or baseline["status"] != "solved":
        return []
    in_service = baseline["diesel_buses"] + baseline["electric_buses"]
    return [
        f"The agency's published blocks have {counted(peak, 'bus', 'buses')} out at once. "
        f"The best {words_of(results).baseline_fleet} under these rules has {in_service:,} in service."
    ]


def bridge_sentence(results: Results) -> list[str]:
    if (bridge := headline_rows(results, "bridge")).empty:
        return []
    added = dict(zip(bridge["step"], bridge["added_buses"], strict=True))
    study = added.pop("study")
    changes = ", ".join(f"{step} {count:+,}" if count else f"{step} 0" for step, count in added.items())
    return [
        f"The study's rules give {study:,} {words_of(results).diesel} buses. From there to the "
        f"{bridge['buses'].iloc[-1]:,} to own: {changes}."
    ]


def break_even_sentences(results: Results) -> list[str]:
    if (rows := headline_rows(results, "break_even")).empty:
        return []
    settings, subjects = settings_of(results, results.headline), _BREAK_EVEN_SUBJECTS
    kept = " on today's blocks" if settings.solver.name == "keep_blocks" else ""
    sentences = [
        f"{subjects[row['fleet']]}{kept} {_break_even_terms(row, settings)}."
        for row in rows.to_dict("records")
    ]
    if any(
        bus.bus_type == "electric" and bus.name != "electric" and bus.for_sale for bus in settings.every_bus
    ):
        sentences.append("That price is of the type electric. All zero-emission types move in proportion.")
    return sentences


def _break_even_terms(row: Row, settings: Settings) -> str:
    """The price is rounded down and the grant up, since both are claims."""
    money, given = settings.units.money, settings.cost.grant_share.electric
    if row["grant_share"] >= 1:
        return "at no price, in the plans found: even free buses would cost more than diesel"
    price = row["electric_price"]
    limit = "any price" if pd.isna(price) else f"a bus price of up to {money(price // 1000 * 1000 or price)}"
    granted = f", with the grant of {100 * given:.4g}%" if given else ""
    needed = "no grant" if row["grant_share"] <= 0 else f"a grant of {math.ceil(100 * row['grant_share'])}%"
    return f"at {limit}{granted}. At {money(settings.fleet.electric.price)}, that takes {needed}"
