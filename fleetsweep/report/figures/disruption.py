"""The cost and the electric buses, against the links of today's blocks that change."""

from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fleetsweep.report.disruption import disruption_rows, share_name
from fleetsweep.report.figures import style
from fleetsweep.report.grid import words_of
from fleetsweep.report.labels import capitalised
from fleetsweep.results import Results


def plot_disruption(results: Results, figure: Figure) -> None:
    rows, units = disruption_rows(results), results.settings.units
    figure.set_size_inches(style.WIDTH_INCHES, 5.6)
    style.set_title(figure, "how much to re-cut", results)
    costs, buses = figure.subplots(2, sharex=True)
    least = rows["yearly_cost"].min()
    looks = cycle(zip(style.AGENCY_COLOURS, style.AGENCY_MARKERS, strict=False))
    for (_, own), (colour, marker) in zip(rows.groupby("least_share"), looks, strict=False):
        links, label = own["links_changed"].to_numpy(int), share_name(own["least_share"].iloc[0], results)
        costs.plot(links, own["yearly_cost"] - least, color=colour, marker=marker, ms=5, label=label)
        buses.plot(links, own["electric_buses"].to_numpy(int), color=colour, marker=marker, ms=5)

    costs.set_title("Extra cost a year, without the scheduling prices")
    costs.yaxis.set_major_formatter(lambda cost, _: units.money(cost) if cost >= 0 else "")
    buses.set_title(f"{capitalised(words_of(results).electric)} buses in service")
    buses.set_xlabel("Links of today's blocks that change")
    for axis in (buses.xaxis, buses.yaxis):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    for axes in (costs, buses):
        axes.grid(axis="y")
    figure.legend(loc="outside lower center", ncols=3)
