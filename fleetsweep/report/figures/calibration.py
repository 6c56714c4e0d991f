"""How well a calibration predicts the rows that it left out, and the margin that covers the days."""

import numpy as np
from matplotlib.figure import Figure

from fleetsweep.calibration.calibration import COVERED_SHARE, Calibration
from fleetsweep.report.figures import style


def plot_calibration(found: Calibration, figure: Figure) -> None:
    figure.set_size_inches(style.WIDTH_INCHES, 6.4)
    style.set_title(figure, "Measured and fitted consumption")
    scatter, margins = figure.subplots(2, height_ratios=(3, 2))
    trial, days = found.trial, found.days
    for column, colour, name, error in (
        ("flat_kwh", style.ORANGE, "A flat figure", found.flat_error),
        ("fitted_kwh", style.BLUE, "The fit", found.error),
    ):
        label = f"{name}: mean error {error:.1%}"
        scatter.scatter(
            trial["kwh"], trial[column], s=9, color=colour, alpha=0.7, lw=0, label=label, rasterized=True
        )
        excess = np.sort(100 * (days["kwh"] / days[column] - 1))
        margins.step(excess, 100 * np.arange(1, len(excess) + 1) / len(excess), color=colour, where="post")
    scatter.axline((0, 0), slope=1, color=style.GREY, lw=0.8)
    scatter.set_title("The rows that were left out of a trial fit")
    scatter.set(xlabel="Measured kWh", ylabel="Predicted kWh", xlim=(0, None), ylim=(0, None))
    scatter.legend(markerscale=2)
    margins.axhline(100 * COVERED_SHARE, color=style.GREY, lw=0.8)
    margins.plot(
        100 * found.energy_margin, 100 * COVERED_SHARE, "o", ms=9, mfc="none", mec=style.VERMILION, mew=1.6
    )
    title = f"With the fit, a margin of {found.energy_margin:.0%} covers {COVERED_SHARE:.0%} of the days"
    margins.set(title=title, xlabel="Energy margin", ylabel="Days covered", ylim=(0, 102))
    margins.xaxis.set_major_formatter(lambda margin, _: f"{margin:g}%".replace("-", "\N{MINUS SIGN}"))
    margins.yaxis.set_major_formatter("{x:.0f}%")
