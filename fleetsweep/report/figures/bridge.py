"""From the study's fleet to the fleet to own, as a waterfall."""

from matplotlib.figure import Figure

from fleetsweep.report.decision import bridge_steps
from fleetsweep.report.figures import style
from fleetsweep.report.grid import words_of
from fleetsweep.report.sites import headline_rows
from fleetsweep.results import Results


def plot_bridge(results: Results, figure: Figure) -> None:
    steps = headline_rows(results, "bridge")
    owned = int(steps["buses"].iloc[-1])
    added, ends = [*steps["added_buses"], owned], [*steps["buses"], owned]
    figure.set_size_inches(style.WIDTH_INCHES, 1.2 + 0.36 * len(added))
    style.set_title(figure, "from the study's fleet to this one", results)
    axes, totals = figure.subplots(), (0, len(added) - 1)
    for row, (count, end) in enumerate(zip(added, ends, strict=True)):
        axes.barh(row, count, 0.62, end - count, color=style.GREY if row in totals else style.BLUE)
        text = f"{count:,}" if row in totals else f"{count:+,}" if count else "0"
        axes.annotate(text, (max(end, end - count), row), (4, 0), textcoords="offset points", va="center")
        if row != totals[1]:
            axes.plot([end, end], [row - 0.31, row + 0.69], color=style.GREY, lw=0.7)
    names = bridge_steps(words_of(results))
    axes.set_yticks(range(len(added)), [*(names[step] for step in steps["step"]), "Buses to own"])
    axes.tick_params(axis="y", length=0)
    axes.invert_yaxis()
    axes.set(xlim=(0, 1.14 * max(ends)), xlabel="Buses")
    axes.locator_params(axis="x", integer=True, nbins=6)
