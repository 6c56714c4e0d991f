"""The ordinary week around a planned day, from which the year's service is worked out."""

import datetime

import pandas as pd

from fleetsweep.gtfs.calendar import LIGHT_DAY_SHARE

_NEARBY_WEEKS = 4


def ordinary_week(trips_by_day: pd.Series, date: datetime.date) -> list[datetime.date]:
    """Monday to Sunday of the date's week, with each holiday replaced by a like weekday's usual service.

    If the planned day has its usual service, any day that lacks its own is a holiday. In a week that is
    unusual as a whole, only a day that is much lighter still is one.
    """
    planned = date.toordinal()
    level = min(1.0, trips_by_day[planned] / max(1, _usual_day(trips_by_day, planned)[1]))
    week = []
    for day in range(planned - date.weekday(), planned - date.weekday() + 7):
        usual_day, usual_trips = _usual_day(trips_by_day, day)
        is_holiday = trips_by_day.get(day, 0) < (1 if level == 1 else LIGHT_DAY_SHARE * level) * usual_trips
        week.append(datetime.date.fromordinal(usual_day if is_holiday else day))
    return week


def _usual_day(trips_by_day: pd.Series, day: int) -> tuple[int, int]:
    """The nearest like weekday with the most common number of trips in nearby weeks, and that number."""
    around = sorted(
        range(day - 7 * _NEARBY_WEEKS, day + 7 * _NEARBY_WEEKS + 1, 7), key=lambda other: abs(other - day)
    )
    known = [other for other in around if trips_by_day.index[0] <= other <= trips_by_day.index[-1]]
    counts = trips_by_day.reindex(known or [day], fill_value=0)
    usual = int(counts.mode().max())
    return int(counts.index[counts == usual][0]), usual
