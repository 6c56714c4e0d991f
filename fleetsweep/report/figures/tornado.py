"""How far each assumption moves the saving and the number of electric buses."""

import textwrap
from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fleetsweep.config.keys import value_at
from fleetsweep.report.figures import style
from fleetsweep.report.grid import axis_value, settings_of, words_of
from fleetsweep.report.labels import capitalised, rounded_money, setting_name
from fleetsweep.report.trends import variations
from fleetsweep.results import Results

_COLOURS = {"Lower value": style.BLUE, "Higher value": style.ORANGE}


def plot_saving_tornado(results: Results, figure: Figure) -> None:
    style.set_title(figure, "what moves the saving", results)
    axes = _draw(
        results,
        figure,
        "yearly_saving",
        lambda amount: rounded_money(amount, results.settings.units).replace(" million", "M"),
    )
    axes.set_xlabel(f"Saving in a year of {settings_of(results, results.headline).cost.days:g} days")


def plot_count_tornado(results: Results, figure: Figure) -> None:
    electric = words_of(results).electric
    style.set_title(figure, f"what moves the {electric} fleet", results)
    axes = _draw(results, figure, "electric_buses", "{:,.0f}".format)
    axes.set_xlabel(f"{capitalised(electric)} buses in service")


def _draw(results: Results, figure: Figure, column: str, form: Callable[[float], str]) -> Axes:
    """A row for each assumption, the widest first. Each bar runs from the central scenario's value."""
    (_, central), *varied = variations(results).items()
    centre = central[column].astype("float64").fillna(0).iloc[0]
    values = {key: rows[column].astype("float64") for key, rows in varied}
    varied.sort(key=lambda pair: -_width(values[pair[0]], centre))
    figure.set_size_inches(style.WIDTH_INCHES, 1.5 + 0.52 * len(varied))
    axes = figure.subplots()
    for place, (key, rows) in enumerate(varied):
        for setting, value in zip(rows[key], values[key], strict=True):
            is_higher = bool(setting > value_at(results.settings, key))
            row, end = place + 0.36 * is_higher - 0.18, centre if pd.isna(value) else value
            axes.barh(row, end - centre, 0.34, centre, color=list(_COLOURS.values())[is_higher])
            side = -1 if end < centre else 1
            text, align = "no plan" if pd.isna(value) else form(value), "right" if side < 0 else "left"
            axes.annotate(
                text, (end, row), (3 * side, 0), textcoords="offset points", ha=align, va="center", size=8
            )
    axes.axvline(centre, color=style.INK, lw=1)
    axes.set_title(f"Central: {form(centre)}" if central[column].notna().all() else "Central: no plan")
    axes.set_yticks(range(len(varied)), [_label(results, key, rows) for key, rows in varied], fontsize=8)
    axes.tick_params(axis="y", length=0)
    axes.invert_yaxis()
    ends = pd.concat([pd.Series([centre]), *values.values()])
    margin = 0.28 * (ends.max() - ends.min()) or 1.0
    axes.set(xlim=(ends.min() - margin * (ends.min() < centre) - margin / 8, ends.max() + margin), xticks=[])
    axes.spines[["left", "bottom"]].set_visible(False)
    keys = [Patch(color=colour, label=label) for label, colour in _COLOURS.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    return axes


def _width(values: pd.Series, centre: float) -> float:
    ends = [centre, *values.dropna()]
    return float(max(ends) - min(ends))


def _label(results: Results, key: str, rows: pd.DataFrame) -> str:
    tried = " or ".join(axis_value(row, key, results.settings) for row in rows.to_dict("records"))
    return f"{capitalised(setting_name(key, results.settings))}\n{textwrap.fill(tried, 36)}"
