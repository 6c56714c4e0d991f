"""Cost, fleet and replacement ratio over any grid."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fleetsweep.report.bus_words import BusWords
from fleetsweep.report.figures import style
from fleetsweep.report.figures.heat_maps import draw_heat_maps
from fleetsweep.report.figures.measures import (
    RATIO,
    UNSOLVED,
    Axis,
    Measure,
    axis_of,
    buses_measure,
    cell_text,
    cost_measure,
    share_measure,
)
from fleetsweep.report.grid import slice_along, varied_axes, varies_a_bus_price, words_of
from fleetsweep.report.labels import capitalised, setting_name, setting_value
from fleetsweep.report.trends import NEAR_LEAST, is_quantity
from fleetsweep.results import SHARE_AXIS, Results


def has_sweep_figure(results: Results) -> bool:
    """A bus price alone has the charts against the cost ratio."""
    axes = varied_axes(results)
    return len(axes) > 1 or (len(axes) == 1 and not varies_a_bus_price(results))


def plot_sweep(results: Results, figure: Figure) -> None:
    """Over the first two axes that vary, with any others held at the headline scenario's values."""
    keys = varied_axes(results)[:2]
    rows, held = slice_along(results, keys)
    rows = rows.assign(buses=(rows["electric_buses"] + rows["diesel_buses"]).astype("float64"))
    # A held share would only repeat its own axis.
    fleet_measure = buses_measure if results.compares_shares else share_measure
    measures = [cost_measure(results.settings.units), fleet_measure(words_of(results)), RATIO]
    style.set_title(figure, "cost and fleet over the sweep", results)
    notes = [f"Held at {', '.join(held)}."] if held else []
    if (rows["status"] != "solved").any():
        notes.append(f"{UNSOLVED} marks a scenario without a plan.")
    if len(keys) == 2:
        notes += draw_heat_maps(figure, rows, [axis_of(results, rows, key) for key in keys], measures)
    elif is_quantity(rows[keys[0]]):
        _lines(figure, results, rows.sort_values(keys[0]), keys[0], measures)
    else:
        _bars(figure, rows, axis_of(results, rows, keys[0]), measures)
    if lines := textwrap.wrap(" ".join(notes), 80):
        figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=8.5, color=style.GREY)
        figure.set_figheight(figure.get_figheight() + 0.16 * len(lines))


def _lines(
    figure: Figure, results: Results, rows: pd.DataFrame, key: str, measures: Sequence[Measure]
) -> None:
    figure.set_size_inches(style.WIDTH_INCHES, 6.4)
    panels, unsolved = figure.subplots(len(measures), sharex=True), rows[key][rows["status"] != "solved"]
    for axes, measure in zip(panels, measures, strict=True):
        values = rows[measure.column]
        axes.set_title(measure.title)
        axes.plot(rows[key], values, color=measure.colour, marker="o", ms=5 if len(rows) < 20 else 3, lw=2)
        foot = axes.get_xaxis_transform()
        axes.plot(unsolved, [0.07] * len(unsolved), "x", color=style.INK, transform=foot)
        axes.margins(x=0.05, y=0.2)
        _scale(axes, measure, values, words_of(results))
    _mark_costs(panels[0], results, rows, key)
    panels[-1].set_xlabel(capitalised(setting_name(key, results.settings)))
    settings = results.settings
    widest = max(len(setting_value(key, float(value), settings)) for value in rows[key])
    whole = bool((rows[key] % 1 == 0).all())
    panels[-1].xaxis.set_major_locator(MaxNLocator(max(2, min(6, 48 // (widest + 2))), integer=whole))
    panels[-1].xaxis.set_major_formatter(
        lambda value, _: setting_value(key, round(float(value), 9) + 0.0, settings)
    )


def _scale(axes: Axes, measure: Measure, values: pd.Series, words: BusWords) -> None:
    if values.isna().all():
        axes.text(
            0.5, 0.5, _why_empty(measure, words), ha="center", color=style.GREY, transform=axes.transAxes
        )
        axes.set_yticks([])
        return
    if measure.column == "electric_share":
        axes.set(ylim=(-0.05, 1.08), yticks=np.linspace(0, 1, 5))
    else:
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=measure is not RATIO))
    if measure is RATIO:
        axes.set_ylim(min(0.95, values.min() - 0.03), max(1.15, values.max() * 1.05))
    elif measure.column == "buses":
        axes.set_ylim(values.min() - 1, values.max() + 1)
    axes.yaxis.set_major_formatter(lambda value, _: measure.form(value))
    axes.grid(axis="y")


def _mark_costs(axes: Axes, results: Results, rows: pd.DataFrame, key: str) -> None:
    if rows["total_cost"].isna().all():
        return
    diesel = rows["baseline"].map(results.scenarios.set_index("scenario")["total_cost"])
    label = capitalised(words_of(results).baseline_column)
    axes.plot(rows[key], diesel, color=style.GREY, ls="--", lw=1, label=label)
    if results.compares_shares and key == SHARE_AXIS:
        least = rows["total_cost"].min()
        axes.axhspan(least, least * (1 + NEAR_LEAST), color=style.SKY, alpha=0.3, lw=0, label="Within 1%")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, borderpad=0.2)


def _bars(figure: Figure, rows: pd.DataFrame, axis: Axis, measures: Sequence[Measure]) -> None:
    pitch = 0.08 + 0.15 * axis.most_lines
    figure.set_size_inches(style.WIDTH_INCHES, 0.7 + len(measures) * (0.5 + pitch * len(axis.labels)))
    figure.supylabel(axis.name, fontsize=10)
    for axes, measure in zip(figure.subplots(len(measures)), measures, strict=True):
        values = rows[measure.column]
        bars = axes.barh(axis.places, values.fillna(0), 0.7, color=measure.colour)
        texts = [cell_text(measure.form, *cell) for cell in zip(values, rows["status"], strict=True)]
        axes.bar_label(bars, texts, padding=3, fontsize=9)
        axes.set_yticks(range(len(axis.labels)), axis.labels, fontsize=9)
        axes.set(title=measure.title, xticks=[], xlim=(0, 1.3 * values.fillna(0).max() or 1))
        axes.spines["bottom"].set_visible(False)
        axes.tick_params(length=0)
        axes.invert_yaxis()


def _why_empty(measure: Measure, words: BusWords) -> str:
    return f"No scenario displaces a {words.diesel} bus" if measure is RATIO else "No mixed fleet was found"
