"""Prints a table of texts within the terminal's width."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from fleetsweep.cli.console import MAX_TEXT_WIDTH, printable
from fleetsweep.report import decision


def print_text_table(table: decision.Table, console: Console) -> None:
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
