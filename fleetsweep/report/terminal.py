"""The table of scenarios that ends a run."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from fleetsweep.report.labels import gap_text, in_reading_order, scenario_cell, scenario_heading
from fleetsweep.report.text import plain_console, printable
from fleetsweep.results import Results
from fleetsweep.sweep.tracking import how_to_view

_MAX_ROWS = 60
_MAX_REASONS = 5
_MAX_TEXT_WIDTH = 100
_HEADING_WIDTH = 11
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "diesel_buses": ("Diesel\nbuses", "{:,.0f}".format),
    "electric_buses": ("Electric\nbuses", "{:,.0f}".format),
    "electric_share": ("Electric\nshare", "{:.0%}".format),
    "replacement_ratio": ("Replacement\nratio", "{:.2f}".format),
    "total_cost": ("Cost\na day", "${:,.0f}".format),
    "saving": ("Saving\nvs diesel", "{:z.1%}".format),
    "gap": ("Proven\ngap", gap_text),
}
_UNPROVEN = "The diesel-only plan is optimal. Mixed fleets are the best plans found, not proven optimal."
_PROVEN = "Proven gap: no plan that keeps the rules can be cheaper by more than this."
_READING = (
    "Cost a day: the buses' purchase price spread over their life, plus the cost of running them.",
    "Replacement ratio: electric buses bought for each diesel bus that they displace. A shorter range, "
    "fewer plugs or a forced share tends to raise it.",
    "Cost is nearly flat in the fleet mix: plans within 1% in cost can differ by many electric buses, so "
    "trust the costs more than the exact counts.",
)


def print_results(agencies: Sequence[Results], console: Console | None = None) -> None:
    """Each agency's table, how to read them, and where the files are."""
    console = console or plain_console()
    for results in agencies:
        _print_agency(results, console)
    scenarios, first = pd.concat([results.scenarios for results in agencies]), agencies[0]
    if scenarios["electric_buses"].gt(0).any():
        for line in (*_READING, _PROVEN if _has_bounds(scenarios) else _UNPROVEN):
            console.print(line, width=min(console.width, _MAX_TEXT_WIDTH))
    report = first.location.removesuffix(first.provenance.agency) + "report.html"
    places = [f"\nReport: {report}", *(f"Tables: {results.location}" for results in agencies)]
    if first.mlflow_run_id is not None:
        places.append(f"MLflow: {how_to_view(first.settings.tracking)}")
    for line in places:
        console.print(printable(line), soft_wrap=True)  # Unwrapped, so that they can be copied.


def _print_agency(results: Results, console: Console) -> None:
    source, scenarios = results.provenance, results.scenarios
    name = source.agency + (" (SYNTHETIC timetable)" if source.synthetic else "")
    console.print(f"\n{name}: {len(results.trips):,} trips on {source.date}", style="bold", soft_wrap=True)
    width = min(console.width, _MAX_TEXT_WIDTH)
    console.print(printable(_garages(results)), width=width)
    table = _table(scenarios, list(results.settings.sweep.grid))
    console.print()
    console.print(table)
    console.print()
    for line in _remarks(scenarios):
        console.print(printable(line), width=width, style="yellow")


def _garages(results: Results) -> str:
    mixed = results.scenarios["scenario"][results.scenarios["kind"] == "mixed"]
    sites = results.sites[results.sites["scenario"].isin(mixed)]
    plugs = sites.groupby(["site", "scenario"])["plugs"].sum()
    parts = []
    for garage, trips in results.trips.groupby("garage").size().items():
        counts = " to ".join(f"{count:,}" for count in sorted({plugs[garage].min(), plugs[garage].max()}))
        parts.append(f"{garage} ({trips:,} trips, {counts} {'plug' if counts == '1' else 'plugs'})")
    return f"{'Estimated garages' if results.provenance.garages_estimated else 'Garages'}: {', '.join(parts)}"


def _table(scenarios: pd.DataFrame, swept_keys: list[str]) -> Table:
    columns = dict(_COLUMNS)
    if not _has_bounds(scenarios):
        del columns["gap"]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    table.add_column(textwrap.fill(scenario_heading(swept_keys), _HEADING_WIDTH), overflow="fold")
    for heading, _ in columns.values():
        table.add_column(heading, justify="right", no_wrap=True)
    for row in in_reading_order(scenarios).head(_MAX_ROWS).to_dict("records"):
        if row["status"] == "solved":
            cells = ["-" if pd.isna(row[key]) else form(row[key]) for key, (_, form) in columns.items()]
        else:
            cells = [row["status"] if key == "total_cost" else "-" for key in columns]
        table.add_row(
            scenario_cell(row, swept_keys), *cells, style="bold" if row["kind"] == "diesel_only" else None
        )
    return table


def _has_bounds(scenarios: pd.DataFrame) -> bool:
    return bool(scenarios["gap"][scenarios["kind"] == "mixed"].notna().any())


def _remarks(scenarios: pd.DataFrame) -> list[str]:
    remarks = []
    if len(scenarios) > _MAX_ROWS:
        remarks.append(f"{len(scenarios) - _MAX_ROWS:,} more scenarios are in scenarios.csv.")
    unsolved = scenarios[scenarios["status"] != "solved"].groupby(["status", "reason"], sort=False)
    for (status, reason), rows in list(unsolved)[:_MAX_REASONS]:
        which = rows["scenario"].iloc[0] if len(rows) == 1 else f"{len(rows):,} scenarios"
        remarks.append(f"{status.capitalize()} ({which}): {reason}")
    if unsolved.ngroups > _MAX_REASONS:
        remarks.append("The other reasons are in scenarios.csv.")
    return remarks
