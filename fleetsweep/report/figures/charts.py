"""Results against the cost ratio, and link density."""

import textwrap
from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fleetsweep.evaluation.metrics import link_densities, solved_mixed
from fleetsweep.report.figures import style
from fleetsweep.report.grid import slice_along, words_of
from fleetsweep.report.labels import capitalised, share_text
from fleetsweep.results import Results

_COST_RATIO = "Cost ratio: electric bus price / diesel bus price"


def price_slice(results: Results) -> tuple[pd.DataFrame, list[str]]:
    """The scenarios that differ from the headline one only in a bus price, and the keys held fixed."""
    keys = results.settings.sweep.grid
    price = "fleet.electric.price" if "fleet.electric.price" in keys else "fleet.diesel.price"
    rows, held = slice_along(results, [price])
    return solved_mixed(rows).sort_values("cost_ratio"), held


def plot_cost_ratio(results: Results, figure: Figure) -> None:
    """Cost change and electric share. With no scenario at equal prices, the saving replaces the change."""
    rows, fixed = price_slice(results)
    figure.set_size_inches(style.WIDTH_INCHES, 5.0)
    style.set_title(figure, "cost and fleet mix", results)
    cost, share = figure.subplots(2, sharex=True)
    if rows["cost_change"].notna().any():
        column, title = "cost_change", "Daily cost, against equal bus prices"
    else:
        column, title = "saving", "Saving against the all-diesel fleet"
    cost.set_title(title)
    share.set_title("Electric share of the fleet")
    _label_cost_ratio(share, rows["cost_ratio"], fixed)
    if rows.empty:
        for axes in (cost, share):
            style.say_why_empty(axes, "No mixed fleet was found")
        return
    for axes, values, colour, marker in (
        (cost, rows[column], style.BLUE, "o"),
        (share, rows["electric_share"], style.VERMILION, "s"),
    ):
        axes.plot(rows["cost_ratio"], values, color=colour, marker=marker, ms=5, lw=2, clip_on=False)
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:z.3g}%")
        axes.grid(axis="y")
        axes.margins(x=0.06, y=0.18)
        for end in sorted({0, len(rows) // 2, len(rows) - 1}):
            text = share_text(values.iloc[end]) if axes is share else f"{values.iloc[end]:z.1%}"
            point = rows["cost_ratio"].iloc[end], values.iloc[end]
            axes.annotate(text, point, (0, 7), textcoords="offset points", ha="center", fontsize=9)
    share.set(ylim=(0, 1.16), yticks=np.linspace(0, 1, 5))


def plot_replacement_ratio(agencies: Sequence[Results], figure: Figure) -> None:
    figure.set_size_inches(style.WIDTH_INCHES, 3.7 + 0.2 * ((len(agencies) + 1) // 2))
    style.set_title(figure, "Replacement ratio")
    axes = figure.subplots()
    words = words_of(*agencies)
    axes.set_title(f"{capitalised(words.electric)} buses bought per {words.diesel} bus displaced")
    slices = [price_slice(results) for results in agencies]
    everything = pd.concat([rows for rows, _ in slices])
    _label_cost_ratio(axes, everything["cost_ratio"], slices[0][1])
    if everything["replacement_ratio"].isna().all():
        style.say_why_empty(axes, f"No scenario displaces a {words.diesel} bus")
        return
    # Lines often coincide, so each has hollow markers of its own size and shape.
    sizes = np.linspace(4, min(13, 4 + 3 * (len(agencies) - 1)), len(agencies))
    looks = zip(cycle(style.AGENCY_COLOURS), cycle(style.AGENCY_MARKERS), sizes)
    lines = [
        axes.plot(
            rows["cost_ratio"], rows["replacement_ratio"], c=colour, marker=marker, ms=size, mfc="none"
        )[0]
        for (rows, _), (colour, marker, size) in zip(slices, looks, strict=True)
    ]
    axes.axhline(1, color=style.GREY, ls="--", lw=1, zorder=1)
    ratios = everything["replacement_ratio"]
    axes.set_ylim(min(0.95, ratios.min() - 0.03), max(1.15, ratios.max() + 0.03))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.grid(axis="y")
    figure.legend(lines, style.agency_labels(agencies), loc="outside lower center", ncols=2)


def plot_link_density(agencies: Sequence[Results], figure: Figure) -> None:
    figure.set_size_inches(style.WIDTH_INCHES, 1.9 + 0.6 * len(agencies))
    style.set_title(figure, "Link density")
    axes, rows = figure.subplots(), np.arange(len(agencies))
    facts = pd.DataFrame(link_densities(results.links, results.footprint) for results in agencies)
    units = agencies[0].settings.units
    facts /= units.per_mile
    for offset, column, label, colour in (
        (-0.19, "link_density_by_pattern", "Once per stop pattern", style.BLUE),
        (0.19, "link_density", "Each stop pair once", style.SKY),
    ):
        bars = axes.barh(rows + offset, facts[column].fillna(0), 0.36, color=colour, label=label)
        labels = ["no footprint" if pd.isna(value) else f"{value:.1f}" for value in facts[column]]
        axes.bar_label(bars, labels, padding=3, fontsize=9)
    axes.set_yticks(rows, style.agency_labels(agencies))
    axes.tick_params(axis="y", length=0)
    axes.invert_yaxis()
    axes.margins(x=0.12)
    axes.set_xlim(left=0)
    axes.set_xlabel(
        f"Link {units.distance_unit} per square {units.distance_unit.removesuffix('s')} of footprint"
    )
    axes.grid(axis="x")
    figure.legend(loc="outside lower center", ncols=2)


def _label_cost_ratio(axes: Axes, ratios: pd.Series, fixed: list[str]) -> None:
    held = textwrap.wrap(f"at {', '.join(fixed)}", 60) if fixed else []
    axes.set_xlabel("\n".join([_COST_RATIO, *held]))
    if ratios.nunique() == 1:
        axes.set_xticks([ratios.iloc[0]])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
