"""Whole timetables that the calendar runs on top of each other, such as a holiday's left on all week."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetsweep.util.arrays import Ints
from fleetsweep.util.wording import counted, examples

Services = frozenset[str]
# A holiday's trip may leave at the same time, and arrive sooner.
_SAME_TRIP = ["route_id", "first_stop_id", "last_stop_id", "start_s"]
# Fewer repeats may well be second buses on crowded trips.
_LEAST_REPEATS = 3


class Repeat(NamedTuple):
    left_out: Services
    kept: Services
    trips: int
    """Of the services that are left out."""
    repeated_trips: int

    def note(self) -> str:
        return (
            f"Left out {counted(self.trips, 'trip')} of service {examples(self.left_out)}: it runs on top of "
            f"{examples(self.kept)}, and {self.repeated_trips:,} of them repeat a trip's route, ends and "
            "departure time. The calendars were taken to overlap by mistake. Set "
            "agency.keep_repeated_services=true if both run, or choose the one to leave out with "
            "agency.exclude_services."
        )


class RepeatFinder:
    """Two services are versions of one timetable if one of them runs its routes alone on some day,
    and the other repeats most of its trips. The smaller is then left out of the days that have both.
    """

    def __init__(self, departures: pd.DataFrame, days: Iterable[Services]) -> None:
        """`days` has the services of every kind of day."""
        same_trip = departures.groupby(_SAME_TRIP).ngroup().to_numpy()
        routes = departures["route_id"].to_numpy()
        rows_of = {str(name): rows for name, rows in departures.groupby("service_id").indices.items()}
        self._trips = {name: np.unique(same_trip[rows]) for name, rows in rows_of.items()}
        self._sizes = {name: len(rows) for name, rows in rows_of.items()}
        self._routes = {name: set(routes[rows]) for name, rows in rows_of.items()}
        self._days = [day.intersection(rows_of) for day in days]

    def repeats_among(self, services: Services) -> list[Repeat]:
        running, repeats = services.intersection(self._trips), []
        copies = self._copies(running)
        for name in sorted(running, key=lambda name: (self._sizes[name], name)):
            if name not in running:
                continue
            repeated = self._trips[name][copies[self._trips[name]] > 1]
            if len(repeated) < _LEAST_REPEATS or len(repeated) <= self._sizes[name] / 2:
                continue
            if repeat := self._repeat_of(name, repeated, running - {name}, services - running):
                repeats.append(repeat)
                running -= repeat.left_out
                copies = self._copies(running)
        return repeats

    def _repeat_of(self, name: str, repeated: Ints, others: Services, gone: Services) -> Repeat | None:
        if not self._ever_runs_alone(name, gone):
            return None
        partners = frozenset(other for other in others if np.isin(self._trips[other], repeated).any())
        left_out, kept = sorted((frozenset({name}), partners), key=self._size_of)
        if len(repeated) <= self._size_of(left_out) / 2:
            return None
        # No route may lose all its service.
        if not self._routes_of(left_out) <= self._routes_of((others | {name}) - left_out):
            return None
        return Repeat(left_out, kept, self._size_of(left_out), len(repeated))

    def _ever_runs_alone(self, name: str, gone: Services) -> bool:
        """But for the services that are left out already. Extra trips, such as a school day's, never do."""
        days = (day - gone for day in self._days if name in day)
        return any(self._routes[name].isdisjoint(self._routes_of(day - {name})) for day in days)

    def _copies(self, services: Services) -> Ints:
        """For each trip, how many of the services run it."""
        return np.bincount(np.concatenate([np.zeros(0, int), *(self._trips[name] for name in services)]))

    def _size_of(self, services: Services) -> int:
        return sum(self._sizes[name] for name in services)

    def _routes_of(self, services: Services) -> set[str]:
        return {route for name in services for route in self._routes[name]}
