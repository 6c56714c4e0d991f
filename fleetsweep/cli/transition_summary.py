"""The tables by year that end a transition."""

from rich.console import Console

from fleetsweep.cli.console import MAX_TEXT_WIDTH, printable
from fleetsweep.cli.text_tables import print_text_table
from fleetsweep.report.reliability import stress_sentences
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
        print_text_table(table, console)
    console.print(printable(f"\n{answer.advice}"), width=width, style="bold")
    for line in (*answer.reasons, *stress_sentences(results, results.headline)):
        console.print(printable(line), width=width)
    for warning in answer.warnings:
        console.print(printable(f"Warning: {warning}"), width=width, style="yellow")
