"""Gives each trip to a garage."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Agency, Garage, Schedule
from fleetsweep.errors import InputError
from fleetsweep.gtfs.through_trips import first_trips
from fleetsweep.inputs.deadheads import deadhead_miles
from fleetsweep.inputs.garage_estimates import divided, estimate_garages
from fleetsweep.inputs.instant_trips import in_running_order
from fleetsweep.inputs.night_overlap import with_night_before
from fleetsweep.util.arrays import Ints
from fleetsweep.util.geometry import great_circle_miles
from fleetsweep.util.wording import counted, examples

MAX_GARAGE_TRIPS = 12_000
_UNCLAIMED = -1
_GARAGES_IN_A_NOTE = 4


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
    trips: pd.DataFrame,
    agency: Agency,
    schedule: Schedule,
    stops: pd.DataFrame | None = None,
    night_before: pd.DataFrame | None = None,
) -> Network:
    """Give a trip to the first garage that claims it, and each remaining route to its nearest garage."""
    trips = trips.assign(continues_as=trips.get("continues_as", ""), block_id=trips.get("block_id", ""))
    garages = agency.garages or estimate_garages(
        trips, agency.trips_per_estimated_garage, agency.max_garage_miles
    )
    notes: list[str] = []
    for garage in garages:
        _check_position(garage, trips, agency.max_garage_miles)
    owner = _claims(trips, garages, notes)
    unclaimed = owner == _UNCLAIMED
    owner[unclaimed] = _nearest_by_route(trips[unclaimed], garages, schedule)
    if not agency.garages:
        garages, owner = divided(garages, owner, trips["route_id"], MAX_GARAGE_TRIPS)
        first, more = garages[:_GARAGES_IN_A_NOTE], len(garages) - _GARAGES_IN_A_NOTE
        places = "; ".join(f"{garage.name} at {garage.lat:.4f}, {garage.lon:.4f}" for garage in first)
        places += f"; and {more} more" if more > 0 else ""
        notes.append(f"Garage locations are estimates from the trip ends ({places}). Set agency.garages.")
    if moved := int((owner != (with_first := owner[first_trips(trips)])).sum()):
        notes.append(
            f"Gave {counted(moved, 'through trip')} to the garage of the trip that the bus runs first."
        )
        owner = with_first
    notes += [f"Garage {garage.name} has no trips." for i, garage in enumerate(garages) if i not in owner]
    notes += _remote_routes(trips, [garages[i] for i in owner], agency.max_garage_miles)
    trips = trips.assign(garage=[garages[i].name for i in owner])
    if night_before is not None and len(night_before):
        trips = _with_nights(trips, night_before, garages, schedule, notes)
    return Network(
        garages=tuple(sorted(garages, key=lambda garage: garage.name)),
        trips=in_running_order(trips, {garage.name: garage for garage in garages}, schedule),
        notes=tuple(notes),
        garages_estimated=not agency.garages,
        stops=pd.DataFrame(columns=["stop_id", "stop_name", "lat", "lon"]) if stops is None else stops,
    )


def refuse_oversized_garages(network: Network) -> None:
    """A garage is solved as one problem, whose time and memory grow faster than its trips."""
    ((name, trips),) = network.trip_counts.most_common(1)
    if trips > MAX_GARAGE_TRIPS:
        raise InputError(
            f"Garage {name!r} has {trips:,} trips, above the limit of {MAX_GARAGE_TRIPS:,}. Split it: list "
            f"it {math.ceil(trips / MAX_GARAGE_TRIPS)} or more times in agency.garages, at one lat and lon "
            "under different names, and share out its routes (or use trip_id_pattern) and its chargers."
        )


def routes_by_name(trips: pd.DataFrame) -> dict[str, set[str]]:
    """The ids of the routes that each id or short name stands for."""
    found: dict[str, set[str]] = defaultdict(set)
    for route_id, short_name in trips[["route_id", "route_short_name"]].drop_duplicates().to_numpy():
        for name in filter(None, (route_id, short_name)):
            found[name].add(route_id)
    return dict(found)


def _with_nights(
    trips: pd.DataFrame,
    night: pd.DataFrame,
    garages: tuple[Garage, ...],
    schedule: Schedule,
    notes: list[str],
) -> pd.DataFrame:
    """A trip of the night before goes to the garage that claims it, or else to the one that has its route."""
    names = np.array([garage.name for garage in garages], object)
    by_route = night["route_id"].map(trips.groupby("route_id")["garage"].first()).to_numpy(object)
    unclaimed = np.where(pd.isna(by_route), names[_nearest_by_route(night, garages, schedule)], by_route)
    owner = _claims(night, garages, [])
    homes = np.where(owner == _UNCLAIMED, unclaimed, names[owner])[first_trips(night)]
    today_home = night["trip_id"].map(trips.set_index("trip_id")["garage"]).to_numpy(object)
    night = night.assign(garage=np.where(pd.isna(today_home), homes, today_home))
    parts = []
    for garage in garages:
        today, before = trips[trips["garage"] == garage.name], night[night["garage"] == garage.name]
        parts.append(with_night_before(today, before, garage, schedule, notes))
    return pd.concat(parts).sort_values(["start_s", "end_s", "trip_id"])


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


def _remote_routes(trips: pd.DataFrame, homes: list[Garage], limit_miles: float) -> list[str]:
    lat, lon = np.array([(garage.lat, garage.lon) for garage in homes]).T
    out, back = (
        great_circle_miles(lat, lon, trips[f"{end}_lat"], trips[f"{end}_lon"]) for end in ("from", "to")
    )
    nearest = pd.Series(np.minimum(out, back)).groupby(trips["route_id"].to_numpy()).min()
    remote = nearest.index[nearest > limit_miles]
    if remote.empty:
        return []
    return [
        f"Buses run over {limit_miles:g} miles empty to reach {counted(len(remote), 'route')}: "
        f"{examples(remote)}. Add a nearer garage, or choose the routes with agency.routes."
    ]


def _claims(trips: pd.DataFrame, garages: tuple[Garage, ...], notes: list[str]) -> Ints:
    """For each trip, the first garage that lists its route or whose pattern is in its id."""
    owner = np.full(len(trips), _UNCLAIMED, dtype=np.int64)
    running = routes_by_name(trips)
    for index, garage in enumerate(garages):
        # Only a note: a route that is listed may simply not run on this day.
        if unknown := [route for route in garage.routes if route not in running]:
            notes.append(f"Garage {garage.name} lists routes with no trips that day: {', '.join(unknown)}.")
        if unclear := [
            route for route in garage.routes if route in running.get(route, ()) and running[route] - {route}
        ]:
            notes.append(
                f"Garage {garage.name} lists {examples(unclear)}, which is one route's id and another's "
                "short name, and so claims both."
            )
        if taken := set(garage.routes) & {route for other in garages[:index] for route in other.routes}:
            notes.append(f"Garage {garage.name} lists {examples(taken)}, which an earlier garage has taken.")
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
