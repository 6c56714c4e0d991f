from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure

from fleetsweep.report.figures.charts import plot_cost_ratio, plot_link_density, plot_replacement_ratio
from fleetsweep.report.figures.load import plot_load_curve
from fleetsweep.report.figures.placing import label_points
from fleetsweep.report.figures.shares import plot_activity_shares
from fleetsweep.report.figures.style import STYLE
from fleetsweep.report.figures.sweep import has_sweep_figure, plot_sweep

POWERS = "sweep.grid.chargers.power_kw=[450,50,125]"


def drawn(plot, results):
    figure = Figure()
    plot(results, figure)
    return figure


def by_power(settings):
    """No plan at 50 kW. A site limit adds $100, and each seed after the first $1."""
    chargers = settings.chargers
    cost = 1899.0 - chargers.power_kw + 100 * bool(chargers.site_limit_kw) + chargers.seed
    return None if chargers.power_kw == 50 else {"total_cost": cost}


def test_a_bus_price_alone_has_no_sweep_figure(make_results):
    assert not has_sweep_figure(make_results("sweep=cost", "sweep.grid.chargers.seed=[3]"))


def test_one_numeric_axis_gives_lines_with_the_unsolved_marked(make_results):
    costs, unsolved, diesel = drawn(plot_sweep, make_results(POWERS, outcome=by_power)).axes[0].lines
    assert costs.get_xydata()[1:].tolist() == [[125, 1775], [450, 1450]]
    assert list(unsolved.get_xdata()) == [50]
    assert list(diesel.get_ydata()) == [2000] * 3


def test_an_axis_with_a_null_gives_bars(make_results):
    results = make_results("sweep.grid.chargers.site_limit_kw=[null,500]", outcome=by_power)
    cost = drawn(plot_sweep, results).axes[0]
    labels = [label.get_text() for label in cost.get_yticklabels()]
    widths = {labels[round(bar.get_center()[1])]: bar.get_width() for bar in cost.patches}
    assert widths == {"500 kW": 1875, "none": 1775}


def test_heat_maps_hold_a_third_axis_at_the_headline(make_results):
    others = "sweep.grid.chargers.site_limit_kw=[null,500]", "sweep.grid.chargers.seed=[5,1]"
    figure = drawn(plot_sweep, make_results(POWERS, *others, outcome=by_power))
    cells = [text.get_text() for text in figure.axes[0].texts]
    assert cells == ["\N{MULTIPLICATION SIGN}"] * 2 + ["$1,875", "$1,775", "$1,550", "$1,450"]
    assert figure.get_supxlabel().startswith("Held at seed of that draw 1.")


def test_the_load_curve_stacks_the_night_under_the_limit_and_shades_the_prices(make_results):
    figure = drawn(plot_load_curve, make_results("cost=time_of_use"))
    garage, terminal = figure.axes
    *spans, by_day, total = garage.patches
    assert [span.get_x() for span in spans] == [0, 6, 16, 21, 22]
    assert [patch.get_data().values.sum() / 4 for patch in (by_day, total)] == pytest.approx([300, 700])
    assert garage.lines[0].get_ydata()[0] == 600
    assert terminal.get_title() == "Terminal <b>Hub</b> (stop 7): peak 100 kW"


@pytest.mark.parametrize(
    "plot", [plot_cost_ratio, plot_link_density, plot_replacement_ratio, plot_activity_shares]
)
def test_a_long_agency_name_stays_inside_the_figure(make_results, plot):
    results = make_results()
    results = replace(
        results, provenance=replace(results.provenance, agency="long_name_" * 8, synthetic=True)
    )
    with rc_context(STYLE):
        figure = Figure(layout="constrained")
        plot(results if plot is plot_cost_ratio else [results, results], figure)
        figure.draw_without_rendering()
        box = figure.get_tightbbox()
    assert 0 <= box.x0 < box.x1 <= figure.get_figwidth()


def test_labels_of_points_at_one_spot_do_not_cover_each_other():
    axes = Figure().subplots(subplot_kw={"xlim": (-1, 1), "ylim": (-1, 1)})
    label_points(axes, np.zeros((14, 2)), [str(number) for number in range(14)])
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) == 14
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
