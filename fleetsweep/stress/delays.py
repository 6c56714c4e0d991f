"""When the buses really arrive, if their trips take more or less time than the timetable gives them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetsweep.tables.schema import DRIVING
from fleetsweep.util.arrays import Floats

LATE_S = 300
"""A trip that leaves more than this behind its time is late."""
_WAITS_FOR_ITS_TIME = ("revenue_trip", "deadhead_from_station")


class Timing(NamedTuple):
    arrivals_s: Floats
    """By day and stop."""
    late_share: float
    """Of the trips' departures."""


def timing_of(
    activities: pd.DataFrame, arrival_rows: list[int], days: int, delay_sd: float, rng: np.random.Generator
) -> Timing:
    """`arrival_rows` are the rows of `activities` that end at the stops. Each day starts on time."""
    stop_after = {row: stop for stop, row in enumerate(arrival_rows)}  # A visit has at most one session.
    arrivals_s = np.empty((days, len(arrival_rows)))
    clock_s, trips, late = np.zeros(days), 0, 0
    moves = activities.loc[activities["activity"].isin(DRIVING), ["activity", "start_s", "end_s"]]
    for row, activity, start_s, end_s in moves.itertuples():
        if activity == "pull_out":
            clock_s = np.full(days, float(start_s))
        elif activity in _WAITS_FOR_ITS_TIME:
            clock_s = np.maximum(clock_s, start_s)
        if activity == "revenue_trip":
            trips, late = trips + 1, late + int((clock_s > start_s + LATE_S).sum())
            clock_s += (end_s - start_s) * np.maximum(0.0, rng.normal(1.0, delay_sd, days))
        else:
            clock_s += end_s - start_s
        if row in stop_after:
            arrivals_s[:, stop_after[row]] = clock_s
    return Timing(arrivals_s, float(late / (trips * days)))
