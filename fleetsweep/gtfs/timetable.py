"""The selected trips of every day of a feed, with their rough times. Nothing here is held to strict rules."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.gtfs import frequencies
from fleetsweep.gtfs.calendar import Calendar, read_calendar
from fleetsweep.gtfs.faults import refuse_or_note
from fleetsweep.gtfs.files import FeedFiles
from fleetsweep.gtfs.ids import is_among, refuse_rewritten
from fleetsweep.gtfs.repeated_services import Repeat, RepeatFinder, Services
from fleetsweep.gtfs.selection import (
    Selection,
    check_routes,
    read_routes,
    selection_notes,
    without_excluded_services,
)
from fleetsweep.gtfs.stop_times import StopTimes
from fleetsweep.gtfs.tables import read_table, without_repeats
from fleetsweep.gtfs.through_trips import read_links, with_linked_blocks
from fleetsweep.util.wording import counted, examples

MAX_TRIPS = 200_000
# The solver works out its own empty running.
_EMPTY_RUNNING = r"(?i).*(pull.?(out|in|back)|dead.?head).*"


@dataclass(frozen=True, eq=False)
class Timetable:
    trips: pd.DataFrame
    """All of trips.txt with each trip's route, why it is `left_out`, and its number of `departures`."""
    routes: pd.DataFrame
    frequencies: pd.DataFrame
    """As text."""
    windows: pd.DataFrame
    links: pd.DataFrame
    """The in-seat transfers."""
    calendar: Calendar
    stop_times: StopTimes
    keep_repeated_services: bool

    @cached_property
    def selected(self) -> pd.DataFrame:
        """The trips that are not left out, with rough `start_s` and `end_s`, and a `linked_block`."""
        trips = self.trips[self.trips["left_out"] == ""].drop_duplicates()
        return with_linked_blocks(trips, self.links).join(self.stop_times.spans(), on="trip_id")

    @cached_property
    def _kinds_of_day(self) -> tuple[pd.Series, dict[int, Services]]:
        return self.calendar.kinds_of_day(set(self.selected["service_id"].unique()))

    @property
    def kind_by_day(self) -> pd.Series:
        """By ordinal, a number that the days with the same services share."""
        return self._kinds_of_day[0]

    @cached_property
    def _repeats_of_kind(self) -> dict[int, list[Repeat]]:
        listed = self._kinds_of_day[1]
        if self.keep_repeated_services or all(len(services) == 1 for services in listed.values()):
            return {}
        # A service that is too large to plan is not expanded.
        sizes = self.selected.groupby("service_id")["departures"].transform("sum")
        finder = RepeatFinder(self.departures(self.selected[sizes <= MAX_TRIPS]), listed.values())
        return {kind: finder.repeats_among(services) for kind, services in listed.items()}

    @cached_property
    def services_of_kind(self) -> dict[int, Services]:
        """Those of the calendar, but for any that only repeat another."""
        return {
            kind: services.difference(*(repeat.left_out for repeat in self._repeats_of_kind.get(kind, ())))
            for kind, services in self._kinds_of_day[1].items()
        }

    @cached_property
    def trips_by_day(self) -> pd.Series:
        sizes = self.selected.groupby("service_id")["departures"].sum().to_dict()
        counts = self.kind_by_day.map(
            {kind: sum(sizes[name] for name in services) for kind, services in self.services_of_kind.items()}
        )
        return counts[counts > 0]

    def on(self, date: datetime.date) -> pd.DataFrame:
        services = self.services_of_kind.get(self.kind_by_day.get(date.toordinal(), 0), ())
        return self.selected[self.selected["service_id"].isin(services)]

    def next_to(self, date: datetime.date, days: int) -> datetime.date:
        """The day before or after. Past the feed's first or last day, the same weekday a week further in."""
        day, known = date.toordinal() + days, self.trips_by_day.index
        return datetime.date.fromordinal(day + 7 * (day < known[0]) - 7 * (day > known[-1]))

    def departures(self, trips: pd.DataFrame) -> pd.DataFrame:
        """Those of the `selected` trips that have times, with each template's departures in its place."""
        trips = trips[trips["end_s"] >= trips["start_s"]]
        is_template = is_among(trips["trip_id"], self.windows["trip_id"])
        if not is_template.any():
            return trips
        return pd.concat([trips[~is_template], frequencies.departures_of(trips[is_template], self.windows)])

    def check_day(self, date: datetime.date, notes: list[str]) -> None:
        """Refuse the faults that touch the day, note the others, and say what the day leaves out."""
        self.calendar.check_day(date, notes)
        running = self.trips[self.trips["service_id"].isin(self.calendar.services_on(date))]
        routes = self.routes
        refuse_or_note(check_routes, routes[is_among(routes["route_id"], running["route_id"])], routes, notes)
        refuse_or_note(self._check_route_ids, running, self.trips, notes)
        planned = running[running["left_out"] == ""]
        windows = self.frequencies[is_among(self.frequencies["trip_id"], self.selected["trip_id"])]
        refuse_or_note(
            frequencies.check_windows,
            windows[is_among(windows["trip_id"], planned["trip_id"])],
            windows,
            notes,
        )
        notes.extend(selection_notes(running))
        planned = without_repeats(planned, "trips", ["trip_id"], notes)
        for repeat in self._repeats_of_kind.get(self.kind_by_day[date.toordinal()], ()):
            notes.append(repeat.note())
            planned = planned[~planned["service_id"].isin(repeat.left_out)]
        if (count := int(planned["departures"].sum())) > MAX_TRIPS:
            raise InputError(
                f"{date} has {count:,} trips, above the limit of {MAX_TRIPS:,}. Check headway_secs in "
                "frequencies.txt, or plan a part of the feed with agency.agency_ids or agency.routes."
            )

    def _check_route_ids(self, trips: pd.DataFrame, _: list[str]) -> None:
        refuse_rewritten(
            "route_id", "routes", set(self.routes["route_id"]), "trips", set(trips["route_id"].unique())
        )


def read_timetable(files: FeedFiles, selection: Selection, notes: list[str]) -> Timetable:
    routes = read_routes(files, selection, notes)
    trips = without_excluded_services(_with_routes(read_table(files, "trips", notes), routes), selection)
    headways = read_table(files, "frequencies", notes, only=trips["trip_id"])
    bus_trips = trips.loc[trips["left_out"] == "", "trip_id"]
    windows = frequencies.with_minutes_as_seconds(frequencies.windows_of(headways), bus_trips, notes)
    trips["departures"] = frequencies.departure_counts(trips["trip_id"], windows)
    calendar = read_calendar(files, set(trips["service_id"]), notes)
    is_undated = (trips["left_out"] == "") & ~trips["service_id"].isin(calendar.service_ids)
    if len(undated := trips[is_undated].drop_duplicates()["service_id"]):
        notes.append(
            f"Left out {counted(len(undated), 'trip')} whose service_id is in no calendar: "
            f"{examples(undated)}."
        )
    stop_times = StopTimes(files, set(trips["trip_id"]), notes)
    links = read_links(files, notes)
    return Timetable(
        trips, routes, headways, windows, links, calendar, stop_times, selection.keep_repeated_services
    )


def _with_routes(trips: pd.DataFrame, routes: pd.DataFrame) -> pd.DataFrame:
    trips["route_known"] = trips["route_id"].isin(routes["route_id"])
    # A trip of an unknown route may be a bus trip, so it stays in, to be counted as unusable.
    routes = routes.sort_values("left_out", kind="stable").drop_duplicates("route_id")
    trips = trips.merge(routes.drop(columns="route_type"), on="route_id", how="left").fillna("")
    runs_empty = trips.pop("tods_trip_type").str.fullmatch(_EMPTY_RUNNING) & (trips["left_out"] == "")
    trips.loc[runs_empty, "left_out"] = "empty running (TODS_trip_type), which is planned anew"
    return trips
