import pytest
from matplotlib.figure import Figure

from fleetsweep.report.figures.load import plot_load_curve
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
