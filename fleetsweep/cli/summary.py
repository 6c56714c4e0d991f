"""The tables of scenarios that end a run."""

import textwrap
from collections.abc import Sequence

import pandas as pd
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from fleetsweep.cli.console import MAX_TEXT_WIDTH, plain_console, printable
from fleetsweep.cli.text_tables import print_text_table
from fleetsweep.cli.transition_summary import print_transition
from fleetsweep.report.answer import emissions_sentence
from fleetsweep.report.decision import break_even_sentences, bridge_sentence, published_sentence
from fleetsweep.report.disruption import disruption_sentences
from fleetsweep.report.fleet import type_sentences
from fleetsweep.report.grid import Row, scenario_cell, scenario_heading, scenario_name
from fleetsweep.report.kept import kept_blocks, reoptimising_sentence
from fleetsweep.report.overnight import overnight_assurance, overnight_warning
from fleetsweep.report.plug_choice import purchase_sentence
from fleetsweep.report.reliability import comparison_table, stress_sentences
from fleetsweep.report.sites import bill_sentence, connected_load_sentence, headline_sites
from fleetsweep.report.spares import spares_sentence, spares_warning
from fleetsweep.report.tables import (
    MAX_ROWS,
    Column,
    fleet_columns,
    further_tables,
    has_bounds,
    keeps_blocks,
    listed_rows,
)
from fleetsweep.report.todays_blocks import links_sentence, survey_sentence
from fleetsweep.report.trends import across_the_shares
from fleetsweep.results import Results
from fleetsweep.storage.layout import REPORT, WORKBOOK
from fleetsweep.tracking.address import how_to_view
from fleetsweep.util.wording import counted

_MAX_REASONS = 5
_MAX_GARAGES_ON_A_LINE = 4
_HEADING_WIDTH, _MAX_WORD_WIDTH = 11, 40
_BEST_FOUND = "Mixed fleets are the best plans found, not proven optimal."
_UNPROVEN = f"The diesel-only plan is optimal. {_BEST_FOUND}"
_PROVEN = "Proven gap: no plan that keeps the rules can be cheaper by more than this."
_FREE = "Gap to the free optimum: no plan, however its blocks are drawn, can be cheaper by more."
_READING = (
    "Cost a day: the buses' purchase price spread over their life, plus the cost of running them.",
    "Replacement ratio: electric buses in service for each diesel bus that they displace. A shorter range, "
    "fewer plugs or a forced share tends to raise it.",
    "Cost is nearly flat in the fleet mix: plans within 1% in cost can differ by many electric buses, so "
    "trust the costs more than the exact counts.",
)


def print_results(agencies: Sequence[Results], console: Console | None = None) -> None:
    """Each agency's table, how to read them, and where the files are."""
    console = console or plain_console()
    for results in agencies:
        _print_heading(results, console)
        (print_transition if results.transition_tables else _print_sweep)(results, console)
    scenarios, first = pd.concat([results.scenarios for results in agencies]), agencies[0]
    if scenarios["electric_buses"].gt(0).any() and not first.transition_tables:
        for line in (*_READING, _about_the_gap(agencies)):
            console.print(line, width=min(console.width, MAX_TEXT_WIDTH))
    report = first.location.removesuffix(first.provenance.agency) + REPORT
    places = [
        f"\nReport: {report}",
        f"Workbook: {report.removesuffix(REPORT)}{WORKBOOK}",
        *(f"Tables: {results.location}" for results in agencies),
    ]
    if first.mlflow_run_id is not None:
        places.append(f"MLflow: {how_to_view(first.settings.tracking)}")
    for line in places:
        console.print(printable(line), soft_wrap=True)  # Unwrapped, so that they can be copied.


def _print_heading(results: Results, console: Console) -> None:
    source = results.provenance
    name = source.agency + (" (SYNTHETIC timetable)" if source.synthetic else "")
    console.print(f"\n{name}: {len(results.trips):,} trips on {source.date}", style="bold", soft_wrap=True)


def _print_sweep(results: Results, console: Console) -> None:
    scenarios, width = results.scenarios, min(console.width, MAX_TEXT_WIDTH)
    for line in (*_garages(results), *_equipment(results)):
        console.print(printable(line), width=width)
    rows = listed_rows(results)
    console.print()
    _print_table(results, rows, fleet_columns(results), console)
    for table in further_tables(results):
        console.print(f"\n{table.title}", style="bold")
        _print_table(results, table.rows_among(rows), table.columns, console)
        if table.note:
            console.print(table.note, width=width)
    if margins := comparison_table(results):
        print_text_table(margins, console)
    console.print()
    findings, warnings = _findings(results), [*overnight_warning(results), *spares_warning(results)]
    if results.settings.sweep.varied_keys and (findings or warnings):
        findings.insert(0, f"With {scenario_name(results.row(results.headline), results.settings)}:")
    for line in findings:
        console.print(printable(line), width=width)
    for line in (*(f"Warning: {warning}" for warning in warnings), *_remarks(scenarios)):
        console.print(printable(line), width=width, style="yellow")
    if findings or warnings:
        console.print()


def _garages(results: Results) -> list[str]:
    """On one line, or on a line each if there are many."""
    sites = results.sites[results.sites["scenario"].isin(results.grid_rows["scenario"])]
    plugs = sites.groupby(["site", "scenario"])["plugs"].sum()
    parts = []
    for garage, trips in results.trips.groupby("garage").size().items():
        counts = " to ".join(f"{count:,}" for count in sorted({plugs[garage].min(), plugs[garage].max()}))
        parts.append(f"{garage} ({trips:,} trips, {counts} {'plug' if counts == '1' else 'plugs'})")
    title = "Estimated garages:" if results.provenance.garages_estimated else "Garages:"
    if len(parts) > _MAX_GARAGES_ON_A_LINE:
        return [title, *(f"  {part}" for part in parts)]
    return [f"{title} {', '.join(parts)}"]


def _equipment(results: Results) -> list[str]:
    """Of the sites that a count of plugs does not describe."""
    usual_kw = results.settings.chargers.power_kw
    return [
        f"{'Garage' if site.is_garage else 'Terminal'} {site.name}: {site.equipment}"
        for site in headline_sites(results)
        if not site.is_garage or site.limit_kw or list(site.plugs) != [usual_kw]
    ]


def _findings(results: Results) -> list[str]:
    """Of the headline scenario."""
    findings = [*across_the_shares(results), *reoptimising_sentence(results)]
    if blocks := kept_blocks(results):
        findings.append(blocks.summary)
        findings += [
            f"  {result} ({cause}): {counted(count, 'block')}"
            for result, cause, count in blocks.counts
            if cause
        ]
    return [
        *findings,
        *type_sentences(results),
        *spares_sentence(results),
        *purchase_sentence(results),
        *connected_load_sentence(results),
        *bridge_sentence(results),
        *published_sentence(results),
        *survey_sentence(results),
        *links_sentence(results),
        *disruption_sentences(results),
        *break_even_sentences(results),
        *bill_sentence(results),
        *emissions_sentence(results),
        *overnight_assurance(results),
        *stress_sentences(results, results.headline),
    ]


def _print_table(results: Results, rows: Sequence[Row], columns: Sequence[Column], console: Console) -> None:
    """Where a word of the first column would break, the columns close up, or else make two tables."""
    heading = textwrap.fill(
        printable(scenario_heading(results.settings)), _HEADING_WIDTH, break_long_words=False
    )
    names = [printable(scenario_cell(row, results.settings)) for row in rows]
    cells = [[_cell(row, column) for column in columns] for row in rows]
    word_width = min(_MAX_WORD_WIDTH, max(map(cell_len, " ".join([heading, *names]).split())))
    spare_width = console.width - word_width
    for column, *own in zip(columns, *cells, strict=True):
        spare_width -= 1 + max(map(len, [*column.heading.splitlines(), *own]))
    if spare_width < 0 and (half := len(columns) // 2):
        _print_table(results, rows, columns[:half], console)
        console.print()
        _print_table(results, rows, columns[half:], console)
        return
    padding = (0, 0, 0, int(spare_width > len(columns)))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=padding)
    table.add_column(heading, overflow="fold")
    for column in columns:
        table.add_column(column.heading, justify="right", no_wrap=True)
    for row, name, own_cells in zip(rows, names, cells, strict=True):
        table.add_row(name, *own_cells, style="bold" if row["kind"] == "diesel_only" else None)
    console.print(table)


def _cell(row: Row, column: Column) -> str:
    if row["status"] == "solved":
        return column.cell(row, "-")
    return str(row["status"]) if column.key == "total_cost" else "-"


def _about_the_gap(agencies: Sequence[Results]) -> str:
    if any(map(keeps_blocks, agencies)):
        return _FREE if any(map(has_bounds, agencies)) else _BEST_FOUND
    return _PROVEN if any(map(has_bounds, agencies)) else _UNPROVEN


def _remarks(scenarios: pd.DataFrame) -> list[str]:
    remarks = []
    if len(scenarios) > MAX_ROWS:
        remarks.append(f"{len(scenarios) - MAX_ROWS:,} more scenarios are in scenarios.csv.")
    unsolved = scenarios[scenarios["status"] != "solved"].groupby(["status", "reason"], sort=False)
    for (status, reason), rows in list(unsolved)[:_MAX_REASONS]:
        which = rows["scenario"].iloc[0] if len(rows) == 1 else f"{len(rows):,} scenarios"
        remarks.append(f"{status.capitalize()} ({which}): {reason}")
    if unsolved.ngroups > _MAX_REASONS:
        remarks.append("The other reasons are in scenarios.csv.")
    return remarks
