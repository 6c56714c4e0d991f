"""Read one service day of a feed."""

import datetime
import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.gtfs import frequencies
from fleetsweep.gtfs.calendar import choose_date, light_day_notes
from fleetsweep.gtfs.checks import publisher_notes, timetable_notes
from fleetsweep.gtfs.feed_trips import read_feed_trips
from fleetsweep.gtfs.files import FeedFiles
from fleetsweep.gtfs.ids import is_among
from fleetsweep.gtfs.midnight import trips_of_day, trips_of_night_before
from fleetsweep.gtfs.misplaced_stops import without_misplaced_stops
from fleetsweep.gtfs.patterns import Pattern, build_patterns
from fleetsweep.gtfs.peaks import peak_notes
from fleetsweep.gtfs.selection import Selection
from fleetsweep.gtfs.shapes import read_shapes
from fleetsweep.gtfs.stop_times import refuse_or_note_unusable, with_stop_times
from fleetsweep.gtfs.through_trips import next_trips
from fleetsweep.gtfs.timetable import Timetable, read_timetable
from fleetsweep.gtfs.week import ordinary_week

ALL_BUSES = Selection()
_ORDER = ["start_s", "end_s", "trip_id"]
TRIP_COLUMNS = (
    *("trip_id", "route_id", "route_short_name", "block_id", "feed_trip_id", "pattern"),
    *("from_stop_id", "to_stop_id", "start_s", "end_s", "from_lat", "from_lon", "to_lat", "to_lon", "miles"),
    "continues_as",
)


@dataclass(frozen=True, eq=False)
class ServiceDay:
    """One day's bus trips. Ids are text, and "" where the feed gives none."""

    date: datetime.date
    date_reason: str
    """Why this date, as a phrase to follow it."""
    sha256: str
    """Of the zip, or of a folder's tables."""
    trips: pd.DataFrame
    """`TRIP_COLUMNS`, sorted by `start_s`, `end_s` and `trip_id`. Times are seconds from the start of the
    service day. `feed_trip_id` is the id in trips.txt, which the departures of one template share.
    `continues_as` is the trip that the same bus must run next."""
    night_before: pd.DataFrame
    """The same for the later trips of the day before, on this day's clock, if they may reach into it."""
    stops: pd.DataFrame
    """`stop_id`, `stop_name`, `lat` and `lon` of the stops that the trips serve, sorted by id."""
    patterns: tuple[Pattern, ...]
    """Indexed by `trips.pattern`."""
    feed_trips: pd.DataFrame
    """Every row and column of trips.txt, as text. Those of a supplement follow, told apart by `feed_file`."""
    notes: tuple[str, ...]
    """Everything dropped, guessed or repaired, as sentences."""
    week_miles: tuple[float, ...] = ()
    """If asked for: the revenue miles of each day of its week from Monday, with holidays replaced."""


def read_day(
    feed: str | os.PathLike[str],
    date: datetime.date | None = None,
    selection: Selection = ALL_BUSES,
    with_week: bool = False,
) -> ServiceDay:
    """The selected trips of a GTFS zip or folder on `date`, by default a typical Wednesday.

    Raises `InputError` if the feed cannot be read, has no service that day, or has too many unusable trips.
    """
    files = FeedFiles(Path(feed).expanduser())
    notes: list[str] = []
    timetable = read_timetable(files, selection, notes)
    date, date_reason = choose_date(timetable.trips_by_day, date, notes)
    timetable.check_day(date, notes)
    today = trips_of_day(timetable, date, notes)
    night = trips_of_night_before(timetable, date, today)
    notes.extend(publisher_notes(files, date, set(today["agency_id"])))

    week_miles = _week_miles(files, timetable, date, selection) if with_week else ()
    measured, stops, patterns = _measure(files, timetable, today, night, selection, notes)
    trips = _placed(measured, today, timetable, notes)
    notes.extend(timetable_notes(trips))
    served = {stop_id for pattern in patterns for stop_id in pattern.stop_ids}
    day_notes = peak_notes(timetable, date, trips) or light_day_notes(timetable.trips_by_day, date)
    return ServiceDay(
        date=date,
        date_reason=date_reason,
        sha256=files.sha256(),
        trips=trips[list(TRIP_COLUMNS)],
        night_before=_placed(measured, night, timetable, [])[list(TRIP_COLUMNS)],
        stops=stops[stops["stop_id"].isin(served)].reset_index(drop=True),
        patterns=patterns,
        feed_trips=read_feed_trips(files),
        notes=(*day_notes, *notes),
        week_miles=week_miles,
    )


def _week_miles(
    files: FeedFiles, timetable: Timetable, date: datetime.date, selection: Selection
) -> tuple[float, ...]:
    """A trip that cannot be used counts for nothing. Only the planned day's faults are reported."""
    days = [
        timetable.on(day).drop_duplicates("trip_id").assign(shift_s=0)
        for day in ordinary_week(timetable.trips_by_day, date)
    ]
    lenient = replace(selection, max_dropped_share=1.0)
    try:
        trips = _measure(files, timetable, pd.concat(days), days[0].head(0), lenient, [], is_last=False)[0]
    except InputError as error:
        raise InputError(
            f"{error} It was read for the whole week, since cost.days_per_year is auto."
        ) from None
    miles = trips.groupby("feed_trip_id")["miles"].sum()
    return tuple(float(miles.reindex(day["trip_id"]).sum()) for day in days)


def _measure(
    files: FeedFiles,
    timetable: Timetable,
    today: pd.DataFrame,
    night: pd.DataFrame,
    selection: Selection,
    notes: list[str],
    is_last: bool = True,
) -> tuple[pd.DataFrame, pd.DataFrame, tuple[Pattern, ...]]:
    """The usable trips of both, with their exact times, ends and miles; their stops; and their patterns."""
    trips = pd.concat([today, night]).drop_duplicates("trip_id", ignore_index=True).drop(columns="shift_s")
    trips, stops = with_stop_times(
        files, trips, timetable.stop_times.take_rows(trips["trip_id"], is_last), notes
    )
    shapes = read_shapes(files, set(trips["shape_id"]) - {""}, notes)
    trips, stops = without_misplaced_stops(trips, stops, shapes, notes)
    refuse_or_note_unusable(
        trips[is_among(trips["trip_id"], today["trip_id"])], selection.max_dropped_share, notes
    )
    trips = trips[trips["fault"] == ""].astype({"start_s": np.int64, "end_s": np.int64})
    trips = frequencies.expand(trips, timetable.windows, notes).sort_values(_ORDER, ignore_index=True)
    patterns, trips["pattern"] = build_patterns(
        trips, stops, shapes, selection.shapeless_detour_factor, notes
    )
    return trips.join(_pattern_columns(patterns, stops), on="pattern"), stops, patterns


def _placed(
    measured: pd.DataFrame, chosen: pd.DataFrame, timetable: Timetable, notes: list[str]
) -> pd.DataFrame:
    """The chosen trips on the planned day's clock, each with the trip that it continues as."""
    trips = measured.join(chosen.set_index("trip_id")["shift_s"], on="feed_trip_id", how="inner")
    trips = trips.assign(start_s=trips["start_s"] + trips["shift_s"], end_s=trips["end_s"] + trips["shift_s"])
    trips = trips.sort_values(_ORDER, ignore_index=True)
    return trips.assign(continues_as=pd.Series(next_trips(trips, timetable.links, notes), dtype=str))


def _pattern_columns(patterns: tuple[Pattern, ...], stops: pd.DataFrame) -> pd.DataFrame:
    """The ends and length of each pattern."""
    columns = pd.DataFrame({"miles": np.array([pattern.miles for pattern in patterns])})
    by_id = stops.set_index("stop_id")
    for end, index in (("from", 0), ("to", -1)):
        stop_ids = [pattern.stop_ids[index] for pattern in patterns]
        columns[f"{end}_stop_id"] = stop_ids
        columns[[f"{end}_lat", f"{end}_lon"]] = by_id.loc[stop_ids, ["lat", "lon"]].to_numpy()
    return columns
