"""The tables by year that end a transition."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from fleetsweep.cli.console import MAX_TEXT_WIDTH, printable
from fleetsweep.report import decision
from fleetsweep.report.transition import (
    grid_table,
    purchases_by_type,
    site_table,
    transition_answer,
    yearly_tables,
)
from fleetsweep.results import Results


def print_transition(results: Results, console: Console) -> None:
    answer, width = transition_answer(results), min(console.width, MAX_TEXT_WIDTH)
    tables = [
        *yearly_tables(results)[:2],
        purchases_by_type(results),
        site_table(results),
        grid_table(results),
    ]
    for table in filter(None, tables):
        _print_table(table, console)
    console.print(printable(f"\n{answer.advice}"), width=width, style="bold")
    for line in answer.reasons:
        console.print(printable(line), width=width)
    for warning in answer.warnings:
        console.print(printable(f"Warning: {warning}"), width=width, style="yellow")


def _print_table(table: decision.Table, console: Console) -> None:
    console.print(printable(f"\n{table.title}"), style="bold")
    names, *columns = zip(table.headings, *table.rows, strict=True)
    _print_columns(names, columns, console)
    if table.note:
        console.print(printable(table.note), width=min(console.width, MAX_TEXT_WIDTH))


def _print_columns(names: Sequence[str], columns: Sequence[Sequence[str]], console: Console) -> None:
    """Each begins with its heading. Where they do not fit, they make two tables."""
    widths = [max(map(len, [*heading.split(), *cells])) for heading, *cells in columns]
    least_width = max(map(len, " ".join(names).split())) + sum(width + 2 for width in widths)
    if least_width > console.width and (half := len(columns) // 2):
        _print_columns(names, columns[:half], console)
        console.print()
        _print_columns(names, columns[half:], console)
        return
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    drawn.add_column(printable(names[0]), overflow="fold")
    for column, width in zip(columns, widths, strict=True):
        drawn.add_column(printable(column[0]), justify="right", width=width)
    for row in list(zip(names, *columns, strict=True))[1:]:
        drawn.add_row(*map(printable, row))
    console.print(drawn)
