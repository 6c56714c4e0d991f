"""What `fleetsweep stress` prints."""

from fleetsweep.cli.console import MAX_TEXT_WIDTH, plain_console, printable
from fleetsweep.cli.text_tables import print_text_table
from fleetsweep.report.labels import agency_name
from fleetsweep.report.reliability import method_note, risk_table, stress_sentences
from fleetsweep.results import Results


def print_stress_test(results: Results, scenario: str) -> None:
    console = plain_console()
    width = min(console.width, MAX_TEXT_WIDTH)
    console.print(
        printable(f"{agency_name(results.provenance)}, scenario {scenario}"), style="bold", soft_wrap=True
    )
    for sentence in stress_sentences(results, scenario):
        console.print(printable(sentence), width=width)
    if table := risk_table(results, scenario):
        print_text_table(table, console)
    console.print(f"\n{method_note(results, scenario)}", width=width)
    console.print(printable(f"\nTable: {results.location}/stress.parquet"), soft_wrap=True)
    console.print(
        "fleetsweep report adds it to the report and the workbook, and fleetsweep upload to MLflow.",
        width=width,
    )
