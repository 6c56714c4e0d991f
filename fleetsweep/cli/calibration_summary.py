"""What `fleetsweep calibrate` prints."""

from pathlib import Path

from fleetsweep.calibration.calibration import Calibration
from fleetsweep.cli.console import MAX_TEXT_WIDTH, plain_console, printable
from fleetsweep.cli.text_tables import print_text_table
from fleetsweep.report.calibration import findings, row_sentences, terms_table
from fleetsweep.util.shell import command_line


def print_calibration(found: Calibration, to: str | None) -> None:
    console = plain_console()
    width = min(console.width, MAX_TEXT_WIDTH)
    for line in (*found.notes, *row_sentences(found)):
        console.print(printable(line), width=width)
    print_text_table(terms_table(found), console)
    console.print()
    for line in findings(found):
        console.print(printable(line), width=width)
    for line in _next_steps(to):
        console.print(printable(line), soft_wrap=True)


def _next_steps(to: str | None) -> list[str]:
    if to is None:
        return ["\nTo write a preset and a figure, add --to my_conf/fleet/measured.yaml."]
    preset = Path(to)
    is_in_place = preset.parent.name == "fleet"
    folder = str(preset.parent.parent) if is_in_place else "my_conf"
    command = command_line(["fleetsweep", "--config-dir", folder, f"fleet={preset.stem}", "profile=planning"])
    use = "Use it" if is_in_place else "Move it into my_conf/fleet, and use it"
    return [
        f"\nPreset: {preset}",
        f"Figure: {preset.with_suffix('.png')}",
        f"{use} with your agency: {command}",
    ]
