"""How buses spend their day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from fleetsweep.evaluation.metrics import activity_shares
from fleetsweep.report.figures.style import (
    ACTIVITY_COLOURS,
    GREY,
    INK,
    WIDTH_INCHES,
    agency_labels,
    set_title,
)
from fleetsweep.report.grid import words_of
from fleetsweep.report.labels import ACTIVITY_NAMES, capitalised
from fleetsweep.results import Results
from fleetsweep.tables.schema import BUS_TYPES

_LEAST_LABELLED_SHARE = 0.045


def plot_activity_shares(agencies: Sequence[Results], figure: Figure) -> None:
    """A stacked bar per agency and bus type, in the order of the legend."""
    figure.set_size_inches(WIDTH_INCHES, 2.9 + 0.7 * len(agencies))
    set_title(figure, "Share of time by activity")
    tables = [activity_shares(results.scenarios, results.activity_seconds) for results in agencies]
    rows, words = np.arange(len(agencies)), words_of(*agencies)
    for axes, bus_type in zip(figure.subplots(2, sharex=True), BUS_TYPES, strict=True):
        kind = words.of(bus_type)
        shares = pd.DataFrame([table[bus_type] for table in tables])[list(ACTIVITY_COLOURS)].fillna(0)
        starts = shares.cumsum(axis=1) - shares
        for activity, colour in ACTIVITY_COLOURS.items():
            bars = axes.barh(
                rows, shares[activity], 0.75, left=starts[activity], color=colour, ec="white", lw=0.4
            )
            labels = [
                f"{100 * share:.0f}" if share >= _LEAST_LABELLED_SHARE else "" for share in shares[activity]
            ]
            is_dark = np.dot(to_rgb(colour), (0.3, 0.6, 0.1)) < 0.5
            axes.bar_label(bars, labels, label_type="center", color="white" if is_dark else INK, fontsize=8)
        for row in rows[shares.sum(axis=1) == 0]:
            axes.text(0.02, row, f"no {kind} bus in a mixed fleet", va="center", color=GREY, fontsize=9)
        axes.set_yticks(rows, agency_labels(agencies))
        axes.set(title=f"{capitalised(kind)} buses", xlim=(0, 1), ylim=(len(rows) - 0.5, -0.5))
        axes.tick_params(axis="y", length=0)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    keys = [
        Patch(color=colour, label=ACTIVITY_NAMES[activity]) for activity, colour in ACTIVITY_COLOURS.items()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
