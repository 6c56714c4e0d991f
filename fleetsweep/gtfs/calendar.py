"""Which services run on which day, and which day is typical."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fleetsweep.errors import InputError
from fleetsweep.gtfs import values
from fleetsweep.gtfs.faults import refuse_or_note
from fleetsweep.gtfs.files import CALENDAR_TABLES, FeedFiles
from fleetsweep.gtfs.tables import WEEKDAYS, read_table, without_repeats
from fleetsweep.util.wording import counted

WEDNESDAY, FRIDAY = 2, 4
# A day with less than this share of the trips of its busiest like weekday would undersize a fleet.
LIGHT_DAY_SHARE = 0.8
# Under this share, a day is a remnant: one shuttle whose calendar outlasts the timetable, say.
REMNANT_SHARE = 0.25
_ALL_TIME = np.array([1, datetime.date.max.toordinal()])
# An unreadable date of this form, such as 20260231, is no other spelling of a real day.
_NO_DAY = r"[0-9]{4}-?[0-9]{2}-?[0-9]{2}|[^0-9]*"


@dataclass(frozen=True, eq=False)
class Calendar:
    """Days are ordinals, as from `datetime.date.toordinal`. In doubt a service runs: see `check_day`."""

    weekly: pd.DataFrame
    """`service_id`, `first_day`, `last_day` and a flag for each weekday."""
    exceptions: pd.DataFrame
    """`service_id`, `day`, `added`."""
    weekly_text: pd.DataFrame
    exception_text: pd.DataFrame

    @property
    def service_ids(self) -> set[str]:
        """A service that is only ever removed is in no calendar."""
        return {*self.weekly["service_id"], *self.exceptions.loc[self.exceptions["added"], "service_id"]}

    def services_on(self, date: datetime.date) -> set[str]:
        today = self.exceptions[self.exceptions["day"] == date.toordinal()]
        regular = set(self.weekly.loc[_runs_on(self.weekly, date), "service_id"]) - set(today["service_id"])
        return regular | set(today.loc[today["added"], "service_id"])

    def kinds_of_day(self, service_ids: set[str]) -> tuple[pd.Series, dict[int, frozenset[str]]]:
        """A number for each day on which any of these services runs, and the services of each number."""
        # Days with the same services have the same sum of random weights, and others almost surely do not.
        weights = np.random.default_rng(0).integers(1, 2**44, len(service_ids))
        kinds = self.trips_by_day(pd.Series(weights, index=sorted(service_ids)))
        return kinds, {
            kind: frozenset(self.services_on(_date(day)) & service_ids)
            for day, kind in kinds.drop_duplicates().items()
        }

    def check_day(self, date: datetime.date, notes: list[str]) -> None:
        """Refuse the faults that leave the day's services in doubt, and note the others."""
        weekly, exceptions = self.weekly_text, self.exception_text
        may_run = weekly.loc[_runs_on(_weekly(weekly, _ALL_TIME), date), "service_id"]
        other_weekdays = {name: "0" for name in WEEKDAYS if name != WEEKDAYS[date.weekday()]}
        planned = weekly[weekly["service_id"].isin(may_run)].assign(**other_weekdays)
        refuse_or_note(_check_weekly, planned, weekly, notes)
        days = values.day_numbers(exceptions["date"])
        may_be_today = np.isnan(days) & ~exceptions["date"].str.fullmatch(_NO_DAY).to_numpy(bool)
        refuse_or_note(
            _check_exceptions, exceptions[(days == date.toordinal()) | may_be_today], exceptions, notes
        )

    def trips_by_day(self, trips_by_service: pd.Series) -> pd.Series:
        """The trip count of every day that has any, in order of day."""
        weights = trips_by_service.to_dict()
        weekly = self.weekly[self.weekly["service_id"].isin(weights)]
        exceptions = self.exceptions[self.exceptions["service_id"].isin(weights)]
        bounds = np.concatenate([weekly["first_day"], weekly["last_day"], exceptions["day"]])
        days = np.arange(bounds.min(), bounds.max() + 1) if len(bounds) else np.arange(0)
        counts = np.zeros(len(days), dtype=np.int64)
        periods = {}
        for service, first, last, *flags in weekly[["service_id", "first_day", "last_day", *WEEKDAYS]].values:
            periods[service] = (first, last, flags)
            for day in range(first, min(first + 7, last + 1)):
                if flags[(day - 1) % 7]:
                    counts[day - days[0] : last - days[0] + 1 : 7] += weights[service]
        for service, day, added in exceptions[["service_id", "day", "added"]].values:
            first, last, flags = periods.get(service, (0, 0, []))
            regular = first <= day <= last and flags[(day - 1) % 7]
            counts[day - days[0]] += weights[service] * (int(added) - int(regular))
        return pd.Series(counts[counts > 0], index=days[counts > 0])


def read_calendar(files: FeedFiles, service_ids: set[str], notes: list[str]) -> Calendar:
    """The calendar of the given services."""
    weekly, dated = (read_table(files, name, notes, only=service_ids) for name in CALENDAR_TABLES)
    days = values.day_numbers(dated["date"])
    all_days = np.concatenate(
        [days, *(values.day_numbers(weekly[end]) for end in ("start_date", "end_date"))]
    )
    if np.isnan(all_days).all():
        _check_weekly(weekly, notes)
        _check_exceptions(dated, notes)
    exceptions = dated[["service_id"]].assign(day=days, added=values.numbers(dated["exception_type"]) != 2)
    exceptions = exceptions.dropna().astype({"day": np.int64}).sort_values("added", kind="stable")
    return Calendar(
        _weekly(weekly.drop_duplicates("service_id"), all_days[~np.isnan(all_days)]),
        exceptions.drop_duplicates(["service_id", "day"], keep="last"),
        weekly,
        dated,
    )


def _weekly(text: pd.DataFrame, known_days: ArrayLike) -> pd.DataFrame:
    """An unreadable flag is taken as service, and an unreadable date as the first or last known day."""
    first, last = (values.day_numbers(text[end]) for end in ("start_date", "end_date"))
    return text[["service_id"]].assign(
        **{weekday: values.flags(text[weekday]) != 0 for weekday in WEEKDAYS},
        first_day=np.nan_to_num(first, nan=np.min(known_days, initial=_ALL_TIME[1])).astype(np.int64),
        last_day=np.nan_to_num(last, nan=np.max(known_days, initial=_ALL_TIME[0])).astype(np.int64),
    )


def _runs_on(weekly: pd.DataFrame, date: datetime.date) -> pd.Series:
    day = date.toordinal()
    return weekly[WEEKDAYS[date.weekday()]] & (weekly["first_day"] <= day) & (day <= weekly["last_day"])


def _check_weekly(text: pd.DataFrame, notes: list[str]) -> None:
    text = without_repeats(text, "calendar", ["service_id"], notes)
    if blanks := int((text[list(WEEKDAYS)] == "").to_numpy().sum()):
        notes.append(f"Took {counted(blanks, 'blank weekday')} in calendar.txt to mean no service.")
    for weekday in WEEKDAYS:
        values.require(~np.isnan(values.flags(text[weekday])), text[weekday], "calendar", "0 or 1")
    if backwards := int((_days(text["start_date"], "calendar") > _days(text["end_date"], "calendar")).sum()):
        notes.append(f"Ignored {counted(backwards, 'row')} in calendar.txt with end_date before start_date.")


def _check_exceptions(text: pd.DataFrame, notes: list[str]) -> None:
    one_spelling = text.groupby(_days(text["date"], "calendar_dates"))["date"].transform("first")
    text = without_repeats(text.assign(date=one_spelling), "calendar_dates", ["service_id", "date"], notes)
    kind = text["exception_type"]
    values.require(np.isin(values.numbers(kind), (1, 2)), kind, "calendar_dates", "1 (added) or 2 (removed)")


def choose_date(
    trips_by_day: pd.Series, asked: datetime.date | None, notes: list[str]
) -> tuple[datetime.date, str]:
    """The day to plan, and why: the one asked for, else a typical Wednesday, else the busiest weekday."""
    if trips_by_day.empty:
        raise InputError(
            "No selected trip runs on any date. Check that the service_id values of trips.txt "
            "are in calendar.txt or calendar_dates.txt."
        )
    weekdays = (trips_by_day.index - 1) % 7
    wednesdays = trips_by_day[weekdays == WEDNESDAY]
    if len(wednesdays):
        # Of equally common counts take the largest: the smaller ones are holidays.
        usual = int(wednesdays[wednesdays >= REMNANT_SHARE * wednesdays.max()].mode().max())
        date = _date(wednesdays.index[wednesdays == usual][0])
        reason = (
            f"the first Wednesday with the most common trip count "
            f"({(wednesdays == usual).sum():,} of {counted(len(wednesdays), 'Wednesday')})"
        )
    else:
        workdays = trips_by_day[weekdays <= FRIDAY]
        date = _date((workdays if len(workdays) else trips_by_day).idxmax())
        reason = f"the busiest {'weekday' if len(workdays) else 'day'}, as the feed has no Wednesday service"

    if asked is not None:
        if asked.toordinal() not in trips_by_day.index:
            raise InputError(
                f"No bus service on {asked:%A} {asked}. The feed covers {_date(trips_by_day.index[0])} to "
                f"{_date(trips_by_day.index[-1])}. Set agency.date to a day with service, such as {date}."
            )
        date, reason = asked, "set by agency.date"
    elif wednesdays.empty:
        notes.append(f"The feed has no Wednesday service, so {date:%A} {date} is planned instead.")

    return date, reason


def light_day_notes(trips_by_day: pd.Series, date: datetime.date) -> list[str]:
    count, alike = (
        trips_by_day[date.toordinal()],
        trips_by_day[(trips_by_day.index - 1) % 7 == date.weekday()],
    )
    if count >= LIGHT_DAY_SHARE * alike.max():
        return []
    return [
        f"{date} has {counted(count, 'trip')}, but the busiest {date:%A}, {_date(alike.idxmax())}, has "
        f"{alike.max():,}. Set agency.date to size the fleet for that day."
    ]


def _days(text: pd.Series, table: str) -> NDArray[np.int64]:
    days = values.day_numbers(text)
    values.require(~np.isnan(days), text, table, "a date written YYYYMMDD")
    return days.astype(np.int64)


def _date(day: int) -> datetime.date:
    return datetime.date.fromordinal(int(day))
