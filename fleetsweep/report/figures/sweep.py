"""Cost, fleet and replacement ratio over any grid."""

import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fleetsweep.report.figures import style
from fleetsweep.report.grid import BUS_PRICES, axis_value, slice_along, varied_axes
from fleetsweep.report.labels import agency_name, capitalised, setting_name, setting_value, shortened
from fleetsweep.report.trends import NEAR_LEAST, is_quantity
from fleetsweep.results import SHARE_AXIS, Results

_MAX_LABELLED_COLUMNS, _MAX_LABELLED_ROWS = 11, 15
_LABEL_WIDTH, _MAX_LABEL_LINES = 24, 3
_DARK_FROM = 0.62
_UNSOLVED = "\N{MULTIPLICATION SIGN}"


class Measure(NamedTuple):
    column: str
    title: str
    form: str
    colour: str
    colour_map: str


class Axis(NamedTuple):
    name: str
    labels: list[str]
    """Of its distinct values."""
    places: np.ndarray
    """Each scenario's index into the labels."""


_COST = Measure("total_cost", "Cost a day", "${:,.0f}", style.BLUE, "Blues")
_SHARE = Measure("electric_share", "Electric share of the fleet", "{:.0%}", style.VERMILION, "Oranges")
_BUSES = Measure("buses", "Buses, electric and diesel together", "{:,.0f}", style.VERMILION, "Oranges")
_RATIO = Measure("replacement_ratio", "Replacement ratio", "{:.2f}", style.GREEN, "Greens")


def has_sweep_figure(results: Results) -> bool:
    """A bus price alone has the charts against the cost ratio."""
    axes = varied_axes(results)
    return len(axes) > 1 or any(key not in BUS_PRICES for key in axes)


def plot_sweep(results: Results, figure: Figure) -> None:
    """Over the first two axes that vary, with any others held at the headline scenario's values."""
    keys = varied_axes(results)[:2]
    rows, held = slice_along(results, keys)
    rows = rows.assign(buses=(rows["electric_buses"] + rows["diesel_buses"]).astype("float64"))
    # A held share would only repeat its own axis.
    measures = [_COST, _BUSES if results.compares_shares else _SHARE, _RATIO]
    figure.suptitle(f"{agency_name(results.provenance)}: cost and fleet over the sweep", x=0.01, ha="left")
    notes = [f"Held at {', '.join(held)}."] if held else []
    if (rows["status"] != "solved").any():
        notes.append(f"{_UNSOLVED} marks a scenario without a plan.")
    if len(keys) == 2:
        notes += _heat_maps(figure, rows, [_axis(results, rows, key) for key in keys], measures)
    elif is_quantity(rows[keys[0]]):
        _lines(figure, results, rows.sort_values(keys[0]), keys[0], measures)
    else:
        _bars(figure, rows, _axis(results, rows, keys[0]), measures)
    if lines := textwrap.wrap(" ".join(notes), 80):
        figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=8.5, color=style.GREY)
        figure.set_figheight(figure.get_figheight() + 0.16 * len(lines))


def _axis(results: Results, rows: pd.DataFrame, key: str) -> Axis:
    """Numbers rise, and then comes null. Other values keep the grid's order."""
    places = pd.factorize(rows[key], sort=rows[key].dtype.kind in "if", use_na_sentinel=False)[0]
    firsts = rows.iloc[np.unique(places, return_index=True)[1]].to_dict("records")
    labels = [
        textwrap.fill(shortened(axis_value(row, key), (_LABEL_WIDTH - 2) * _MAX_LABEL_LINES), _LABEL_WIDTH)
        for row in firsts
    ]
    if len(set(labels)) < len(labels):
        labels = [f"{number}. {label}" for number, label in enumerate(labels, 1)]
    return Axis(capitalised(setting_name(key, results.settings)), labels, places)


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
        _scale(axes, measure, values)
    _mark_costs(panels[0], results, rows, key)
    panels[-1].set_xlabel(capitalised(setting_name(key, results.settings)))
    widest = max(len(setting_value(key, float(value))) for value in rows[key])
    whole = bool((rows[key] % 1 == 0).all())
    panels[-1].xaxis.set_major_locator(MaxNLocator(max(2, min(6, 48 // (widest + 2))), integer=whole))
    panels[-1].xaxis.set_major_formatter(lambda value, _: setting_value(key, round(float(value), 9) + 0.0))


def _scale(axes: Axes, measure: Measure, values: pd.Series) -> None:
    if values.isna().all():
        axes.text(0.5, 0.5, _why_empty(measure), ha="center", color=style.GREY, transform=axes.transAxes)
        axes.set_yticks([])
        return
    if measure is _SHARE:
        axes.set(ylim=(-0.05, 1.08), yticks=np.linspace(0, 1, 5))
    else:
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=measure is not _RATIO))
    if measure is _RATIO:
        axes.set_ylim(min(0.95, values.min() - 0.03), max(1.15, values.max() * 1.05))
    elif measure is _BUSES:
        axes.set_ylim(values.min() - 1, values.max() + 1)
    axes.yaxis.set_major_formatter(lambda value, _: measure.form.format(value))
    axes.grid(axis="y")


def _mark_costs(axes: Axes, results: Results, rows: pd.DataFrame, key: str) -> None:
    if rows["total_cost"].isna().all():
        return
    diesel = rows["baseline"].map(results.scenarios.set_index("scenario")["total_cost"])
    axes.plot(rows[key], diesel, color=style.GREY, ls="--", lw=1, label="All diesel")
    if results.compares_shares and key == SHARE_AXIS:
        least = rows["total_cost"].min()
        axes.axhspan(least, least * (1 + NEAR_LEAST), color=style.SKY, alpha=0.3, lw=0, label="Within 1%")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, borderpad=0.2)


def _bars(figure: Figure, rows: pd.DataFrame, axis: Axis, measures: Sequence[Measure]) -> None:
    pitch = 0.08 + 0.15 * _most_lines(axis)
    figure.set_size_inches(style.WIDTH_INCHES, 0.7 + len(measures) * (0.5 + pitch * len(axis.labels)))
    figure.supylabel(axis.name, fontsize=10)
    for axes, measure in zip(figure.subplots(len(measures)), measures, strict=True):
        values = rows[measure.column]
        bars = axes.barh(axis.places, values.fillna(0), 0.7, color=measure.colour)
        texts = [_cell(measure.form, *cell) for cell in zip(values, rows["status"], strict=True)]
        axes.bar_label(bars, texts, padding=3, fontsize=9)
        axes.set_yticks(range(len(axis.labels)), axis.labels, fontsize=9)
        axes.set(title=measure.title, xticks=[], xlim=(0, 1.3 * values.fillna(0).max() or 1))
        axes.spines["bottom"].set_visible(False)
        axes.tick_params(length=0)
        axes.invert_yaxis()


def _heat_maps(
    figure: Figure, rows: pd.DataFrame, pair: list[Axis], measures: Sequence[Measure]
) -> list[str]:
    """Returns a note if there is no room for a number in every cell."""
    # Rows have more room than columns, for long labels and for many.
    across, up = sorted(pair, key=lambda axis: (_most_lines(axis), len(axis.labels)))
    shape = len(up.labels), len(across.labels)
    row_step, column_step = (
        math.ceil(shape[0] / _MAX_LABELLED_ROWS),
        math.ceil(shape[1] / _MAX_LABELLED_COLUMNS),
    )
    thinned = max(row_step, column_step) > 1
    shown_rows, shown_columns = (
        range(row_step // 2, shape[0], row_step),
        range(column_step // 2, shape[1], column_step),
    )
    slanted = len(shown_columns) * (2 + max(len(label) for label in across.labels)) > 52
    height = max(1.1, len(shown_rows) * (0.05 + 0.14 * _most_lines(up)))
    figure.set_size_inches(style.WIDTH_INCHES, 0.8 + len(measures) * (height + 0.7 + 0.35 * slanted))
    status = np.full(shape, "", dtype=object)
    status[up.places, across.places] = rows["status"]
    panels = figure.subplots(len(measures))
    for axes, measure in zip(panels, measures, strict=True):
        values = np.full(shape, np.nan)
        values[up.places, across.places] = rows[measure.column]
        title, form = measure.title, measure.form
        if measure is _COST and len(shown_columns) > 5 and rows["total_cost"].max() >= 1000:
            digits = max(0, 2 - int(math.log10(rows["total_cost"].max() / 1000)))
            title, form, values = f"{title}, in thousands of dollars", f"{{:,.{digits}f}}", values / 1000
        low, high = _colour_range(values)
        if thinned:  # A number spills over its neighbours, so all must be pale enough for dark text.
            high = low + (high - low) / _DARK_FROM
        mesh = axes.pcolormesh(
            np.arange(shape[1]), np.arange(shape[0]), values, cmap=measure.colour_map, vmin=low, vmax=high
        )
        for row, column in np.ndindex(shape):
            if status[row, column] in ("infeasible", "failed") or (
                row in shown_rows and column in shown_columns
            ):
                axes.text(
                    column,
                    row,
                    _cell(form, float(values[row, column]), str(status[row, column])),
                    color="white" if values[row, column] > low + _DARK_FROM * (high - low) else style.INK,
                    fontsize=9 if len(shown_columns) <= 5 and not thinned else 7,
                    ha="center",
                    va="center_baseline",
                    in_layout=False,
                )
        axes.set_yticks(shown_rows, [up.labels[row] for row in shown_rows], fontsize=8.5)
        axes.set_xticks(shown_columns, [across.labels[column] for column in shown_columns], fontsize=8.5)
        if slanted:
            for label in axes.get_xticklabels():
                label.set(rotation=35, ha="right", rotation_mode="anchor")
        mesh.set(edgecolor="face" if thinned else "white", linewidth=0.1 if thinned else 1)
        axes.set_title(title)
        axes.spines[:].set_visible(False)
        axes.tick_params(length=2 * thinned)
    panels[-1].set_xlabel(across.name)
    figure.supylabel(up.name, fontsize=10)
    return ["Darker is higher. Only some cells have room for their number."] * thinned


def _colour_range(values: np.ndarray) -> tuple[float, float]:
    """Wide enough that a trifling difference does not look like a great one."""
    known = values[~np.isnan(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    span = max(high - low, 0.02 * high) or 1
    return low - 0.1 * span, low + 1.1 * span


def _cell(form: str, value: float, status: str) -> str:
    if status != "solved":
        return _UNSOLVED if status else ""
    return "\N{EN DASH}" if pd.isna(value) else form.format(value)


def _most_lines(axis: Axis) -> int:
    return max(label.count("\n") + 1 for label in axis.labels)


def _why_empty(measure: Measure) -> str:
    return "No scenario displaces a diesel bus" if measure is _RATIO else "No mixed fleet was found"
