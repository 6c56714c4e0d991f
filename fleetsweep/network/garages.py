"""Gives each trip to a garage."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.geometry import great_circle_miles
from fleetsweep.network.deadheads import deadhead_miles
from fleetsweep.network.estimate import estimate_garages
from fleetsweep.settings import Agency, Garage, Schedule
from fleetsweep.solver.problem import Ints

_UNCLAIMED = -1


@dataclass(frozen=True, eq=False)
class Network:
    """An agency's day, divided among its garages. It is the same in every scenario."""

    garages: tuple[Garage, ...]
    """All of them, in order of name, whether or not they have trips."""
    trips: pd.DataFrame
    """The service day's trips, in order of start and end, with a `garage` column."""
    notes: tuple[str, ...]
    """What was guessed or looks wrong, in sentences for the user."""
    garages_estimated: bool
    stops: pd.DataFrame
    """As in `ServiceDay`."""

    @cached_property
    def trip_counts(self) -> Counter[str]:
        """By garage name."""
        return Counter(self.trips["garage"])

    def trips_of(self, garage: Garage) -> pd.DataFrame:
        return self.trips[self.trips["garage"] == garage.name]


def build_network(
    trips: pd.DataFrame, agency: Agency, schedule: Schedule, stops: pd.DataFrame | None = None
) -> Network:
    """Give a trip to the first garage that claims it, and each remaining route to its nearest garage."""
    garages = agency.garages or estimate_garages(trips, agency.trips_per_estimated_garage)
    notes = []
    if not agency.garages:
        places = "; ".join(f"{garage.name} at {garage.lat:.4f}, {garage.lon:.4f}" for garage in garages)
        notes.append(f"Garage locations are estimates from the trip ends ({places}). Set agency.garages.")
    for garage in garages:
        _check_position(garage, trips, agency.max_garage_miles)
    owner = _claims(trips, garages, notes)
    unclaimed = owner == _UNCLAIMED
    owner[unclaimed] = _nearest_by_route(trips[unclaimed], garages, schedule)
    notes += [f"Garage {garage.name} has no trips." for i, garage in enumerate(garages) if i not in owner]
    return Network(
        garages=tuple(sorted(garages, key=lambda garage: garage.name)),
        trips=trips.assign(garage=[garages[i].name for i in owner]).reset_index(drop=True),
        notes=tuple(notes),
        garages_estimated=not agency.garages,
        stops=pd.DataFrame(columns=["stop_id", "stop_name", "lat", "lon"]) if stops is None else stops,
    )


def _check_position(garage: Garage, trips: pd.DataFrame, limit_miles: float) -> None:
    lats = np.concatenate([trips["from_lat"], trips["to_lat"]])
    lons = np.concatenate([trips["from_lon"], trips["to_lon"]])

    def miles_from(lat: float, lon: float) -> float:
        return float(np.min(great_circle_miles(lat, lon, lats, lons)))

    if (miles := miles_from(garage.lat, garage.lon)) <= limit_miles:
        return
    if miles_from(garage.lon, garage.lat) <= limit_miles:
        fix = "Its lat and lon are swapped."
    elif miles_from(garage.lat, -garage.lon) <= limit_miles:
        fix = "Its lon has the wrong sign."
    else:
        fix = "Check its lat and lon and that agency.feed is this agency's, or raise agency.max_garage_miles."
    raise InputError(f"Garage {garage.name!r} is {miles:,.0f} miles from the nearest end of a trip. {fix}")


def _claims(trips: pd.DataFrame, garages: tuple[Garage, ...], notes: list[str]) -> Ints:
    """For each trip, the first garage that lists its route or whose pattern is in its id."""
    owner = np.full(len(trips), _UNCLAIMED, dtype=np.int64)
    running = {*trips["route_id"], *trips["route_short_name"]}
    for index, garage in enumerate(garages):
        # Only a note: a route that is listed may simply not run on this day.
        if unknown := [route for route in garage.routes if route not in running]:
            notes.append(f"Garage {garage.name} lists routes with no trips that day: {', '.join(unknown)}.")
        listed = trips["route_id"].isin(garage.routes) | trips["route_short_name"].isin(garage.routes)
        claimed = listed.to_numpy()
        if garage.trip_id_pattern is not None:
            pattern = re.compile(garage.trip_id_pattern)
            matched = np.array([pattern.search(trip_id) is not None for trip_id in trips["trip_id"]])
            if not matched.any():
                notes.append(f"Garage {garage.name}'s trip_id_pattern {pattern.pattern!r} matches no trip.")
            claimed = claimed | matched
        owner[claimed & (owner == _UNCLAIMED)] = index
    return owner


def _nearest_by_route(trips: pd.DataFrame, garages: tuple[Garage, ...], schedule: Schedule) -> Ints:
    """For each trip, the garage with the least deadhead miles to both ends of all its route's trips."""
    homes = np.array([(garage.lat, garage.lon) for garage in garages])
    miles = deadhead_miles(trips[["from_lat", "from_lon"]].to_numpy(), homes, schedule)
    miles += deadhead_miles(trips[["to_lat", "to_lon"]].to_numpy(), homes, schedule)
    route_of_trip, routes = pd.factorize(trips["route_id"])
    totals = np.zeros((len(routes), len(garages)))
    np.add.at(totals, route_of_trip, miles)
    return np.asarray(totals.argmin(axis=1)[route_of_trip], dtype=np.int64)
