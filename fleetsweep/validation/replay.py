"""An activities table as arrays, with where each row begins and ends: what the rule checks read."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetsweep.config.schema import Settings
from fleetsweep.tables.schema import AT_SITE
from fleetsweep.util.arrays import Flags, Floats
from fleetsweep.util.geometry import great_circle_miles
from fleetsweep.validation.scheduling import published_successors

_ROUNDING_S = 1e-6


class Places(NamedTuple):
    """One for each row."""

    lat: Floats
    lon: Floats
    id: NDArray[np.object_]
    """As in a deadhead table."""


class Replay:
    """One entry per row of a table whose trips, sites and order of activities are known to be sound."""

    def __init__(
        self,
        activities: pd.DataFrame,
        trips: pd.DataFrame,
        sites: pd.DataFrame,
        settings: Settings,
        deadheads: pd.DataFrame | None,
    ) -> None:
        self.rows = rows = activities.reset_index(drop=True)
        self.sites, self.settings, self._deadheads = sites, settings, deadheads
        self.timetable, self._trusted_pairs = trips, list(_trusted_pairs(trips, settings))
        self._shortest_gaps_s = _shortest_gaps_s(self._trusted_pairs)
        self.start_s, self.end_s = rows["start_s"].to_numpy(), rows["end_s"].to_numpy()
        self.seconds, self.miles = self.end_s - self.start_s, rows["miles"].to_numpy()
        self.bus = pd.factorize(rows["vehicle_id"])[0]
        self.begins_day = np.diff(self.bus, prepend=-1) != 0
        self.is_trip = self.doing("revenue_trip")
        self.link = np.cumsum(self.is_trip | self.begins_day)
        """Shared by a trip and the rows up to the next trip."""
        self.trip = trips.set_index("trip_id").reindex(rows["trip_id"]).reset_index(drop=True)
        """The timetable's entry for each trip row."""
        self.continues_as = self.trip["continues_as"].fillna("").to_numpy(object)
        self.runs_through = self.over_link(self.continues_as != "") > 0
        """Whether the row's link is an in-seat transfer, to which no limit on layovers applies."""
        places = sites.drop_duplicates("site").set_index("site")
        places["stop_id"] = places["stop_id"].where(places["kind"] == "terminal", "garage:" + places.index)
        self.site = places.reindex(rows["site"]).reset_index(drop=True)
        self.origin, self.destination = self._positions(places.reindex(rows["garage"]))

    def doing(self, *names: str) -> Flags:
        return np.asarray(self.rows["activity"].isin(names), dtype=np.bool_)

    def over_link(self, values: Floats | Flags) -> Floats:
        """For each row, the sum of the values over its link."""
        return np.asarray(np.bincount(self.link, weights=values)[self.link], dtype=np.float64)

    def deadhead(self, origin: Places, destination: Places) -> tuple[Floats, Floats]:
        """Miles and seconds between the places, worked out afresh, not read from the solver."""
        schedule = self.settings.schedule
        straight = great_circle_miles(origin.lat, origin.lon, destination.lat, destination.lon)
        miles = straight * schedule.detour_factor * (straight >= schedule.same_place_miles)
        seconds = np.ceil(miles / schedule.deadhead_mph * 3600)
        if self._deadheads is not None:
            given = self._deadheads.reindex(pd.MultiIndex.from_arrays([origin.id, destination.id]))
            known = given["miles"].notna()
            miles, seconds = (
                np.where(known, given["miles"], miles),
                np.where(known, given["seconds"], seconds),
            )
        if self._shortest_gaps_s:
            pairs = zip(origin.id, destination.id, strict=True)
            seconds = np.minimum(seconds, [self._shortest_gaps_s.get(pair, np.inf) for pair in pairs])
        return miles, seconds

    def recovery_s(self) -> Floats:
        """For each trip row, the least layover after it."""
        schedule = self.settings.schedule
        needed_s = np.maximum(schedule.min_layover_s, schedule.layover_share * self.seconds - _ROUNDING_S)
        if not (pairs := self._trusted_pairs):
            return np.asarray(needed_s)
        ends, starts = (
            _places(
                np.array(
                    [[pair[k][f"{end}_{c}"] for c in ("lat", "lon", "stop_id")] for pair in pairs], object
                )
            )
            for k, end in enumerate(("to", "from"))
        )
        gaps_s = np.array([after["start_s"] - before["end_s"] for before, after in pairs])
        spare_s = pd.Series(
            gaps_s - self.deadhead(ends, starts)[1], [before["trip_id"] for before, _ in pairs]
        )
        return np.asarray(np.fmin(needed_s, spare_s.reindex(self.rows["trip_id"]).to_numpy()))

    def faults(self, broken: Flags, fault: str) -> Iterator[str]:
        """One sentence about the first broken row, if there is any."""
        if len(found := np.flatnonzero(broken)):
            row = self.rows.iloc[found[0]]
            more = f" (and {len(found) - 1} more)" if len(found) > 1 else ""
            yield f"bus {row['vehicle_id']} at {row['start_s']} s: {fault}{more}"

    def _positions(self, garages: pd.DataFrame) -> tuple[Places, Places]:
        columns = ["lat", "lon", "stop_id"]
        home, site = garages[columns].to_numpy(object), self.site[columns].to_numpy(object)
        starts, ends_of = (
            self.trip.reindex(columns=[f"{end}_{c}" for c in columns]) for end in ("from", "to")
        )
        next_start, last_end = starts.bfill().to_numpy(object), ends_of.ffill().to_numpy(object)
        origin, destination = np.full((2, len(self.rows), 3), np.nan, object)
        for names, begins, ends in (
            (("revenue_trip",), next_start, last_end),
            (("pull_out",), home, next_start),
            (("pull_in",), last_end, home),
            (("deadhead_to_trip",), last_end, next_start),
            (("layover_at_trip",), next_start, next_start),
            (("deadhead_to_station",), last_end, site),
            (AT_SITE, site, site),
            (("deadhead_from_station",), site, next_start),
        ):
            chosen = self.doing(*names)
            origin[chosen], destination[chosen] = begins[chosen], ends[chosen]
        return _places(origin), _places(destination)


def _trusted_pairs(trips: pd.DataFrame, settings: Settings) -> Iterator[tuple[Any, Any]]:
    """The rows of each two trips that follow each other in a published block, and do not overlap."""
    if settings.schedule.trust_published_blocks:
        row_of = dict(zip(trips["trip_id"], trips.to_dict("records"), strict=True))
        for before, after in published_successors(trips).items():
            yield row_of[before], row_of[after]


def _shortest_gaps_s(pairs: Sequence[tuple[Any, Any]]) -> dict[tuple[str, str], float]:
    gaps_s: dict[tuple[str, str], float] = {}
    for before, after in pairs:
        stops = before["to_stop_id"], after["from_stop_id"]
        gaps_s[stops] = min(gaps_s.get(stops, np.inf), after["start_s"] - before["end_s"])
    return gaps_s


def _places(rows: NDArray[np.object_]) -> Places:
    return Places(rows[:, 0].astype(np.float64), rows[:, 1].astype(np.float64), rows[:, 2])
