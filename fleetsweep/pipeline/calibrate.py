"""From a sheet of telematics to a `fleet` preset and its figure."""

import os
from pathlib import Path

from fleetsweep.calibration.calibration import Calibration, calibration_of
from fleetsweep.errors import InputError
from fleetsweep.report.calibration import preset_text
from fleetsweep.report.figures import draw
from fleetsweep.report.figures.calibration import plot_calibration
from fleetsweep.util.writing import WriteError, written_new


def calibrate(file: str | Path, to: str | Path | None = None) -> Calibration:
    """Fit a battery bus's consumption to a CSV or Excel sheet of telematics. Raises `InputError`.

    `to` is a new `.yaml` file for the `fleet` preset. A figure is written beside it, as `.png`.
    """
    if to is None:
        return calibration_of(file)
    preset = Path(to).expanduser()
    if preset.suffix not in (".yaml", ".yml"):
        raise InputError(f"--to {to} should be a .yaml file, such as my_conf/fleet/measured.yaml.")
    figure = preset.with_suffix(".png")
    for path in filter(os.path.lexists, (preset, figure)):
        raise InputError(f"{path} exists already. Remove it, or choose another file with --to.")
    found = calibration_of(file)
    try:
        with written_new(preset.parent, [preset.name, figure.name]) as (preset_draft, figure_draft):
            preset_draft.write_text(preset_text(found), encoding="utf-8")
            figure_draft.write_bytes(draw(plot_calibration, found).png)
    except WriteError as error:
        raise InputError(str(error)) from None
    return found
