"""What the figures of a sweep show, and along which axes."""

import textwrap
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Units
from fleetsweep.report.bus_words import BusWords
from fleetsweep.report.figures import style
from fleetsweep.report.grid import axis_value
from fleetsweep.report.labels import capitalised, setting_name, share_text, shortened
from fleetsweep.results import Results

UNSOLVED = "\N{MULTIPLICATION SIGN}"
_LABEL_WIDTH, _MAX_LABEL_LINES = 24, 3


class Measure(NamedTuple):
    column: str
    title: str
    form: Callable[[float], str]
    colour: str
    colour_map: str


class Axis(NamedTuple):
    name: str
    labels: list[str]
    """Of its distinct values."""
    places: np.ndarray
    """Each scenario's index into the labels."""

    @property
    def most_lines(self) -> int:
        return max(label.count("\n") + 1 for label in self.labels)


RATIO = Measure("replacement_ratio", "Replacement ratio", "{:.2f}".format, style.GREEN, "Greens")


def share_measure(words: BusWords) -> Measure:
    title = f"{capitalised(words.electric)} share of the fleet"
    return Measure("electric_share", title, share_text, style.VERMILION, "Oranges")


def buses_measure(words: BusWords) -> Measure:
    title = f"Buses, {words.electric} and {words.diesel} together"
    return Measure("buses", title, "{:,.0f}".format, style.VERMILION, "Oranges")


def cost_measure(units: Units) -> Measure:
    return Measure("total_cost", "Cost a day", units.money, style.BLUE, "Blues")


def axis_of(results: Results, rows: pd.DataFrame, key: str) -> Axis:
    """Numbers rise, and then comes null. Other values keep the grid's order."""
    places = pd.factorize(rows[key], sort=rows[key].dtype.kind in "if", use_na_sentinel=False)[0]
    firsts = rows.iloc[np.unique(places, return_index=True)[1]].to_dict("records")
    texts = (axis_value(row, key, results.settings) for row in firsts)
    labels = [
        textwrap.fill(shortened(text, (_LABEL_WIDTH - 2) * _MAX_LABEL_LINES), _LABEL_WIDTH) for text in texts
    ]
    if len(set(labels)) < len(labels):
        labels = [f"{number}. {label}" for number, label in enumerate(labels, 1)]
    return Axis(capitalised(setting_name(key, results.settings)), labels, places)


def cell_text(form: Callable[[float], str], value: float, status: str) -> str:
    if status != "solved":
        return UNSOLVED if status else ""
    return "\N{EN DASH}" if pd.isna(value) else form(value)
