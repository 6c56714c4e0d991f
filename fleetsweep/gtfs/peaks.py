"""The most trips under way at once on each day of a feed. A fleet is bought for the highest ordinary day."""

import datetime
from functools import cache

import numpy as np
import pandas as pd

from fleetsweep.gtfs.calendar import WEDNESDAY
from fleetsweep.gtfs.timetable import MAX_TRIPS, Timetable
from fleetsweep.util.arrays import Floats
from fleetsweep.util.intervals import most_at_once
from fleetsweep.util.units import DAY_S
from fleetsweep.util.wording import counted

# A peak is ordinary if this many days have it, or half of the days of one weekday. Others are events.
_ORDINARY_DAYS = 3


def peak_notes(timetable: Timetable, date: datetime.date, planned: pd.DataFrame) -> list[str]:
    """A note if another ordinary day has a higher peak than the planned trips."""
    days = peaks_by_day(timetable).rename("peak").to_frame()
    own = max(days.loc[date.toordinal(), "peak"], most_at_once(planned["start_s"], planned["end_s"]))
    days["weekday"] = (days.index - 1) % 7
    days["alike"] = days.groupby("peak")["peak"].transform("size")
    share = days.groupby(["peak", "weekday"]).transform("size") / days.groupby("weekday").transform("size")
    higher = days[(days["peak"] > own) & ((days["alike"] >= _ORDINARY_DAYS) | (share >= 0.5))]
    if higher.empty:
        return []
    highest = higher[higher["peak"] == higher["peak"].max()]
    day = (highest["weekday"] == WEDNESDAY).idxmax()
    other = datetime.date.fromordinal(day)
    return [
        f"Another day needs more buses: {other:%A} {other} has a peak of {highest.loc[day, 'peak']:,} trips "
        f"under way at once, against {own:,} on the planned day. The feed has "
        f"{counted(highest.loc[day, 'alike'], 'such day')}. Set agency.date={other} to size the fleet for it."
    ]


def peaks_by_day(timetable: Timetable) -> pd.Series:
    """For each day with service, by ordinal. The trips of the night before count in its morning."""
    trips = timetable.selected[["trip_id", "route_id", "service_id", "start_s", "end_s", "departures"]]
    # Calendars that overlap by mistake list the same trip twice.
    times = ["route_id", "start_s", "end_s"]
    trips = trips.assign(copy=trips.groupby([*times, "service_id"], dropna=False).cumcount())
    trips = trips.assign(copy=trips.groupby([*times, "copy"], dropna=False).ngroup())
    trips["copy"] = trips["copy"].where(
        ~trips["trip_id"].isin(timetable.windows["trip_id"]), -1 - trips.index
    )
    rows_of = trips.groupby("service_id").indices
    kinds = timetable.kind_by_day

    @cache
    def spans(kind: int) -> Floats:
        if not kind:
            return np.empty((0, 2))
        own = trips.iloc[np.concatenate([rows_of[name] for name in timetable.services_of_kind[kind]])]
        own = own.drop_duplicates("copy").head(0 if own["departures"].sum() > MAX_TRIPS else None)
        return np.asarray(timetable.departures(own)[["start_s", "end_s"]], np.float64)

    @cache
    def peak(kind: int, kind_before: int) -> int:
        night = spans(kind_before) - DAY_S
        night = np.maximum(night[night[:, 1] > 0], 0)
        return most_at_once(*np.concatenate([spans(kind), night]).T)

    first_day = datetime.date.fromordinal(kinds.index[0])
    before = kinds.reindex([timetable.next_to(first_day, -1).toordinal(), *kinds.index[1:] - 1], fill_value=0)
    return pd.Series(map(peak, kinds.tolist(), before.tolist()), index=kinds.index)
