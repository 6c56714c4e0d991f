"""One look for all figures. The colours, from Okabe, Ito and Tol, are safe for colour-blind readers."""

import math
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fleetsweep.report.labels import agency_name, shortened
from fleetsweep.results import Results

INK, GREY, PALE = "#1d2733", "#5b6673", "#e3e7eb"
BLUE, ORANGE, VERMILION, GREEN, SKY, PINK = "#0072b2", "#e69f00", "#d55e00", "#009e73", "#56b4e9", "#cc79a7"
AGENCY_COLOURS = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, INK)
AGENCY_MARKERS = "osD^vPX*"
ACTIVITY_COLOURS = {
    "revenue_trip": "#332288",
    "layover_at_trip": "#88ccee",
    "deadhead_to_trip": "#117733",
    "pull_out": "#ddcc77",
    "pull_in": "#882255",
    "deadhead_to_station": "#44aa99",
    "deadhead_from_station": "#aa4499",
    "layover_at_station": "#dddddd",
    "waiting": "#555555",
    "charging": ORANGE,
}
WIDTH_INCHES = 5.4
_TITLE_WIDTH, _LABEL_WIDTH = 54, 20  # In characters.
_SYNTHETIC_WIDTH = len(" (synthetic)")

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # Names come from feeds, and may hold dollar signs.
    "text.usetex": False,
    "font.size": 10,
    "pdf.fonttype": 42,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.axisbelow": True,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.07,
    "figure.titlesize": 11,
    "figure.titleweight": "bold",
    "grid.color": PALE,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
}


def set_title(figure: Figure, subject: str, results: Results | None = None) -> None:
    """With `results`, after the name of their agency."""
    if results is not None:
        name = _name_within(results, _TITLE_WIDTH - 1)
        subject = name + (": " if _width(name + subject) + 2 <= _TITLE_WIDTH else ":\n") + subject
    figure.suptitle(subject, x=0.01, ha="left")


def agency_labels(agencies: Sequence[Results]) -> list[str]:
    """For an axis or a legend: on two short lines at the most."""
    labels = []
    for results in agencies:
        name = _name_within(results, 2 * _LABEL_WIDTH)
        letters_per_line = math.ceil(_LABEL_WIDTH * len(name) / _width(name))
        labels.append(textwrap.fill(name, letters_per_line, break_on_hyphens=False))
    return labels


def _name_within(results: Results, width: int) -> str:
    """With room for the label of a synthetic timetable."""
    room, name = width - _SYNTHETIC_WIDTH, results.provenance.agency
    length = room
    while _width(shortened(name, length)) > room:
        length -= 1
    return agency_name(results.provenance, length)


def _width(text: str) -> int:
    """In characters, of which a Chinese, Japanese or Korean one takes two."""
    return sum(2 if unicodedata.east_asian_width(letter) in ("W", "F") else 1 for letter in text)


def say_why_empty(axes: Axes, reason: str) -> None:
    axes.text(0.5, 0.5, reason, ha="center", va="center", color=GREY, transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
