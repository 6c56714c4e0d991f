"""What each energy margin costs, against the bus-days that run short in its stress test."""

from matplotlib.figure import Figure

from fleetsweep.report.figures import style
from fleetsweep.report.reliability import margin_rows
from fleetsweep.results import MARGIN_AXIS, Results


def plot_margin_curve(results: Results, figure: Figure) -> None:
    rows, units = margin_rows(results), results.settings.units
    margins = 100 * rows[MARGIN_AXIS].to_numpy(float)
    figure.set_size_inches(style.WIDTH_INCHES, 5.0)
    style.set_title(figure, "what a margin costs and prevents", results)
    costs, risks = figure.subplots(2, sharex=True)

    least = rows["yearly_cost"].iloc[0]
    costs.plot(margins, rows["yearly_cost"] - least, "o-", color=style.BLUE, ms=4, label="Best plan found")
    if rows["lower_bound"].notna().all():
        bounds = rows["lower_bound"] * rows["days_per_year"] - least
        costs.plot(margins, bounds, "_--", color=style.GREY, label="No plan costs less")
        costs.fill_between(margins, bounds, rows["yearly_cost"] - least, color=style.PALE, lw=0)
    costs.set_title(f"Cost a year, beyond that of the plan with {margins[0]:.4g}%")
    costs.yaxis.set_major_formatter(lambda cost, _: "\N{MINUS SIGN}" * int(cost < 0) + units.money(abs(cost)))
    costs.legend()

    below, flat = 1000 * rows["below_reserve_share"], 1000 * rows["flat_share"]
    risks.plot(margins, below, "o-", color=style.ORANGE, ms=4, label="Below the reserve", clip_on=False)
    risks.plot(margins, flat, "s-", color=style.VERMILION, ms=4, label="Flat", clip_on=False)
    risks.set(title="Bus-days in 1,000 that run short", xlabel="Energy margin", xticks=margins)
    risks.set_ylim(0, max(1.0, 1.05 * below.max()))
    risks.xaxis.set_major_formatter("{x:.4g}%")
    risks.legend()
