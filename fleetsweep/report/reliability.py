"""What the stress test found, in sentences and tables."""

from typing import Any

import pandas as pd

from fleetsweep.report.decision import Table
from fleetsweep.report.grid import scenario_name, settings_of, slice_along
from fleetsweep.report.labels import capitalised, clock, listing, route_names
from fleetsweep.results import MARGIN_AXIS, Results
from fleetsweep.stress.delays import LATE_S
from fleetsweep.util.wording import counted

_BLOCKS_LISTED = 5
_TOLERABLE_FLAT_SHARE = 0.01


def shown_scenario(results: Results) -> str | None:
    """The headline scenario if it was tested, or else the last that was."""
    tested = results.stress_summary["scenario"].tolist()
    if results.headline in tested:
        return results.headline
    return tested[-1] if tested else None


def tested_name(results: Results, scenario: str) -> str:
    """Empty where a run has one plan to speak of."""
    if results.transition_tables:
        return scenario.replace("=", " ").replace(",", ", ")
    if results.settings.sweep.varied_keys or scenario != results.headline:
        return scenario_name(results.row(scenario), results.settings)
    return ""


def in_a_thousand(share: float) -> str:
    """A rare event is never rounded to none."""
    if 0 < share < 0.0001:
        return "under 0.1"
    return f"{1000 * share:,.1f}" if 0 < share < 0.01 else f"{1000 * share:,.0f}"


def _summary(results: Results, scenario: str) -> dict[Any, Any]:
    return dict(results.plan_tables["stress_summary"].of(scenario).to_dict("records")[0])


def stress_sentences(results: Results, scenario: str) -> list[str]:
    if scenario not in set(results.stress_summary["scenario"]):
        return []
    summary = _summary(results, scenario)
    opening = f"Stress test of {counted(summary['days'], 'design day')}:"
    late = f"{summary['late_share']:.1%} of the trips leave more than {LATE_S // 60} minutes late."
    if not summary["battery_buses"]:
        return [f"{opening} {late} The plan has no battery bus."]
    below, flat = (in_a_thousand(summary[name]) for name in ("below_reserve_share", "flat_share"))
    sentences = [
        f"{opening} of 1,000 bus-days, {below} go below the battery's reserve, and {flat} run flat. {late}",
        *_fault_sentence(results.plan_tables["plug_faults"].of(scenario)),
    ]
    if summary["flat_share"] > _TOLERABLE_FLAT_SHARE:
        sentences.append(
            f"More than 1 bus-day in 100 runs flat, which is too many. {_remedy(results, scenario)}"
        )
    if summary["starts_full"]:
        sentences.append("The plan has no overnight sessions, so the test starts every bus full each day.")
    return sentences


def _remedy(results: Results, scenario: str) -> str:
    if settings_of(results, scenario).profile.name != "planning":
        return "profile=planning plans with margins."
    return "sweep=margin shows what a larger margin would cost."


def _fault_sentence(faults: pd.DataFrame) -> list[str]:
    if faults.empty:
        return []
    if faults["has_spare"].all():
        return ["A fault of a site's busiest plug stops no bus, since a spare takes over."]
    if not faults["flat_buses"].any():
        below = faults["below_reserve_buses"].max()
        but = f", but takes {counted(below, 'bus', 'buses')} below the reserve" if below else ""
        return [f"A day's fault of a site's busiest plug stops no bus{but}."]
    stopping = faults[faults["flat_buses"] > 0].sort_values("flat_buses", ascending=False, kind="stable")
    sites = [
        f"{counted(n, 'bus', 'buses')} at {site}" for site, n in stopping[["site", "flat_buses"]].to_numpy()
    ]
    return [f"A day's fault of the busiest plug stops {listing(sites)}."]


def method_note(results: Results, scenario: str) -> str:
    summary = _summary(results, scenario)
    return (
        "The days follow each other, and have no energy margin. The standard deviation of a bus's daily "
        f"consumption is {100 * summary['energy_sd']:.3g}%, and that of a trip's duration "
        f"{100 * summary['delay_sd']:.3g}%. Nobody swaps a bus or changes the order of charging. Flat is an "
        "empty battery."
    )


def block_risks(results: Results, scenario: str) -> pd.DataFrame:
    """The scenario's rows of `stress`, the block most at risk first, with its hours and routes."""
    days = results.plan_tables["activities"].of(scenario)
    days["route"] = days["trip_id"].map(route_names(results.trips.set_index("trip_id")))
    blocks = days.groupby("vehicle_id").agg(
        start_s=("start_s", "first"),
        end_s=("end_s", "last"),
        routes=("route", lambda routes: ", ".join(routes.dropna().unique())),
    )
    risks = results.plan_tables["stress"].of(scenario).join(blocks, on="vehicle_id")
    order = ["flat_share", "below_reserve_share", "lowest_kwh_p05"]
    return risks.sort_values(order, ascending=[False, False, True], kind="stable")


def risk_table(results: Results, scenario: str) -> Table | None:
    risks = block_risks(results, scenario).head(_BLOCKS_LISTED)
    rows = [
        [
            block["vehicle_id"],
            f"{clock(block['start_s'])}\N{EN DASH}{clock(block['end_s'])}",
            in_a_thousand(block["below_reserve_share"]),
            in_a_thousand(block["flat_share"]),
            f"{block['lowest_kwh_p05']:,.0f}",
        ]
        for block in risks.to_dict("records")
    ]
    headings = ["Block", "Hours", "Below reserve", "Flat", "Lowest kWh"]
    note = "Below reserve and flat are days in 1,000. The lowest kWh is reached on one day in 20."
    return Table("The blocks most at risk", headings, rows, note) if rows else None


def margin_rows(results: Results) -> pd.DataFrame:
    """The tested scenarios that differ from the headline one in their margin alone, by rising margin."""
    if MARGIN_AXIS not in results.settings.sweep.grid or results.transition_tables:
        return pd.DataFrame()
    rows = slice_along(results, [MARGIN_AXIS])[0].merge(results.stress_summary, on="scenario")
    rows = rows.sort_values(MARGIN_AXIS)
    return rows.assign(yearly_cost=rows["total_cost"] * rows["days_per_year"]) if len(rows) > 1 else rows[:0]


def comparison_table(results: Results) -> Table | None:
    """Of the margins, if they are swept; or else of the tested scenarios, if there are several."""
    if len(margins := margin_rows(results)):
        return _margin_table(margins, results)
    if len(results.stress_summary) < 2:
        return None
    rows = [
        [capitalised(tested_name(results, row["scenario"]) or "mixed fleet"), *_risk_cells(row)]
        for row in results.stress_summary.to_dict("records")
    ]
    headings = ["Scenario", "Battery buses", "Below reserve", "Flat"]
    return Table("The plans that were tested", headings, rows, "Bus-days in 1,000.")


def _risk_cells(row: dict[Any, Any]) -> list[str]:
    shares = (row["below_reserve_share"], row["flat_share"])
    return [f"{row['battery_buses']:,}", *("-" if pd.isna(one) else in_a_thousand(one) for one in shares)]


def _margin_table(margins: pd.DataFrame, results: Results) -> Table:
    units, least = results.settings.units, margins["yearly_cost"].iloc[0]
    rows = []
    for row in margins.to_dict("records"):
        extra = round(row["yearly_cost"] - least, -2)
        money = units.money(extra) if extra >= 0 else f"\N{MINUS SIGN}{units.money(-extra)}"
        rows.append([f"{100 * row[MARGIN_AXIS]:.4g}%", money, *_risk_cells(row)])
    headings = ["Margin", "Extra cost a year", "Battery buses", "Below reserve", "Flat"]
    note = "Below reserve and flat are bus-days in 1,000."
    if margins["gap"].notna().all():
        doubt = round((margins["gap"] * margins["yearly_cost"]).max(), -2)
        note += f" A plan may cost up to {units.money(doubt)} a year more than the best one."
    return Table("What each margin costs, and what it prevents", headings, rows, note)
