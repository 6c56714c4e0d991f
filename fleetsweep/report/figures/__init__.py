"""The figures. Some show one agency, and three compare all the agencies of a run."""

import io
import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import matplotlib as mpl
from fontTools import subset
from matplotlib.figure import Figure

from fleetsweep.report.disruption import disruption_rows
from fleetsweep.report.figures import transition
from fleetsweep.report.figures.bridge import plot_bridge
from fleetsweep.report.figures.charts import plot_cost_ratio, plot_link_density, plot_replacement_ratio
from fleetsweep.report.figures.disruption import plot_disruption
from fleetsweep.report.figures.fonts import families_with, missing_letters
from fleetsweep.report.figures.load import plot_load_curve
from fleetsweep.report.figures.maps import plot_footprint, plot_network
from fleetsweep.report.figures.margin import plot_margin_curve
from fleetsweep.report.figures.plug_chart import chart_names, plot_plug_chart
from fleetsweep.report.figures.plug_curve import plot_plug_curve
from fleetsweep.report.figures.shares import plot_activity_shares
from fleetsweep.report.figures.style import STYLE
from fleetsweep.report.figures.sweep import has_sweep_figure, plot_sweep
from fleetsweep.report.figures.tornado import plot_count_tornado, plot_saving_tornado
from fleetsweep.report.grid import varies_a_bus_price
from fleetsweep.report.reliability import margin_rows
from fleetsweep.report.sites import headline_rows, plug_curves
from fleetsweep.report.transition import rows_of
from fleetsweep.results import Results
from fleetsweep.util.replaced import replaced
from fleetsweep.util.writing import written_whole

log = logging.getLogger(__name__)

_UNUSED_FONT_TABLES = [*subset.Options().drop_tables, "GDEF", "GPOS", "GSUB", "MATH", "kern"]
"""A PDF places each glyph itself, and cutting these tables down would take half of a figure's time."""
Subject = TypeVar("Subject")


class Picture(NamedTuple):
    png: bytes
    pdf: bytes
    missing_letters: frozenset[str] = frozenset()
    """Those that are drawn as boxes."""


Pictures = dict[str, Picture]


def agency_pictures(results: Results) -> Pictures:
    if results.transition_tables:
        return _transition_pictures(results)
    plots = {"network_map": plot_network, "footprint_map": plot_footprint}
    if varies_a_bus_price(results):
        plots["cost_ratio"] = plot_cost_ratio
    if not headline_rows(results, "bridge").empty:
        plots["bridge"] = plot_bridge
    if results.settings.sweep.one_at_a_time and len(results.grid_rows) > 1:
        plots |= {"saving_tornado": plot_saving_tornado, "count_tornado": plot_count_tornado}
    if len(disruption_rows(results)):
        plots["disruption"] = plot_disruption
    elif has_sweep_figure(results):
        plots["sweep"] = plot_sweep
    if len(margin_rows(results)):
        plots["margin_curve"] = plot_margin_curve
    if not headline_rows(results, "load").empty:
        plots["load_curve"] = plot_load_curve
    if any(chosen for _, chosen, _ in plug_curves(results)):
        plots["plug_curve"] = plot_plug_curve
    return _draw_all(plots | _plug_charts(results), results)


def _plug_charts(results: Results) -> dict[str, Callable[[Results, Figure], None]]:
    return {name: partial(plot_plug_chart, garage) for garage, name in chart_names(results).items()}


def _transition_pictures(results: Results) -> Pictures:
    plots: dict[str, Callable[[Results, Figure], None]] = {}
    if len(years := rows_of(results, "transition_years")):
        plots |= {
            "transition_fleet": transition.plot_fleet,
            "transition_purchases": transition.plot_purchases,
            **({"transition_plugs": transition.plot_plugs} if years["plugs"].any() else {}),
            "transition_spending": transition.plot_spending,
            "transition_co2": transition.plot_emissions,
            "transition_cost": transition.plot_present_costs,
        }
    if results.transition_years["transition_id"].nunique() > 1:
        plots["transition_grid"] = transition.plot_grid
    return _draw_all(plots | _plug_charts(results), results)


def comparison_pictures(agencies: Sequence[Results]) -> Pictures:
    """Those that would be a single point or bar are left out, and so are transitions."""
    if not (agencies := [results for results in agencies if not results.transition_tables]):
        return {}
    plots = {"activity_shares": plot_activity_shares}
    if len(agencies) > 1 or varies_a_bus_price(agencies[0]):
        plots["replacement_ratio"] = plot_replacement_ratio
    if len(agencies) > 1:
        plots["link_density"] = plot_link_density
    return _draw_all(plots, agencies)


def save_pictures(pictures: Pictures, folder: Path) -> None:
    for name, picture in pictures.items():
        for suffix, content in (("png", picture.png), ("pdf", picture.pdf)):
            with written_whole(folder / f"{name}.{suffix}") as draft:
                draft.write_bytes(content)


def _draw_all(plots: Mapping[str, Callable[[Subject, Figure], None]], subject: Subject) -> Pictures:
    pictures = {}
    for name, plot in plots.items():
        try:
            pictures[name] = draw(plot, subject)
        except Exception as error:  # One figure must not cost the whole report.
            log.warning(
                "The figure %s could not be drawn (%r), and is left out. The tables are not affected.",
                name,
                error,
            )
    return pictures


def draw(plot: Callable[[Subject, Figure], None], subject: Subject) -> Picture:
    """Only drawing shows all of a figure's text, so one that needs more fonts is drawn twice."""
    picture = _draw_in(STYLE, plot, subject)
    if not (fallbacks := families_with(picture.missing_letters)):
        return picture
    # Type 42 holds only TrueType outlines, which many of these fonts lack.
    fonts = {"font.family": [*mpl.rcParams["font.family"], *fallbacks], "pdf.fonttype": 3}
    return _draw_in(STYLE | fonts, plot, subject)


def _draw_in(style: dict[Any, Any], plot: Callable[[Subject, Figure], None], subject: Subject) -> Picture:
    png, pdf = io.BytesIO(), io.BytesIO()
    with mpl.rc_context(style), missing_letters() as missing:
        figure = Figure(layout="constrained")
        plot(subject, figure)
        figure.savefig(png, format="png", dpi=220)
        figure.set_layout_engine(None)  # It is laid out now.
        with replaced(subset.Options, _drop_tables_default=_UNUSED_FONT_TABLES):
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(png.getvalue(), pdf.getvalue(), frozenset(missing))
