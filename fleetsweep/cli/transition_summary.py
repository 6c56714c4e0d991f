"""The tables by year that end a transition."""

from rich import box
from rich.console import Console
from rich.table import Table

from fleetsweep.cli.console import MAX_TEXT_WIDTH, printable
from fleetsweep.report import decision
from fleetsweep.report.transition import grid_table, site_table, transition_answer, yearly_tables
from fleetsweep.results import Results


def print_transition(results: Results, console: Console) -> None:
    answer, width = transition_answer(results), min(console.width, MAX_TEXT_WIDTH)
    for table in filter(None, [*yearly_tables(results)[:2], site_table(results), grid_table(results)]):
        _print_table(table, console)
    console.print(printable(f"\n{answer.advice}"), width=width, style="bold")
    for line in answer.reasons:
        console.print(printable(line), width=width)
    for warning in answer.warnings:
        console.print(printable(f"Warning: {warning}"), width=width, style="yellow")


def _print_table(table: decision.Table, console: Console) -> None:
    console.print(printable(f"\n{table.title}"), style="bold")
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    drawn.add_column(printable(table.headings[0]), overflow="fold")
    for heading, *cells in list(zip(table.headings, *table.rows, strict=True))[1:]:
        drawn.add_column(heading, justify="right", width=max(map(len, [*heading.split(), *cells])))
    for row in table.rows:
        drawn.add_row(*map(printable, row))
    console.print(drawn)
    if table.note:
        console.print(printable(table.note), width=min(console.width, MAX_TEXT_WIDTH))
