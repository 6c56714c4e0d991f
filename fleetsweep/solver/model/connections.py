"""The ways to get from one trip to the next. Every method takes the rules on links from here."""

import math
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.backend.jit import inlined
from fleetsweep.solver.model.kernel_data import NO_BATTERY, KernelData
from fleetsweep.solver.model.problem import ANY_GARAGE, NO_LINK
from fleetsweep.util.arrays import Floats, Ints

# A link goes `via` one of these two, or via the charger of that index.
DIRECT = -2
GARAGE_STAY = -1


class Link(NamedTuple):
    """One way between two trips. Its cost is infinite if the bus may not take it."""

    cost: float
    kwh_to_site: float
    kwh_from_site: float
    plug_from_s: float
    plug_until_s: float


@inlined
def may_run(data: KernelData, trip: int, garage: int) -> bool:
    """Whether a bus of the garage may run the trip."""
    owner = data.trips[trip]["garage"]
    return bool(owner == garage or owner == ANY_GARAGE)  # noqa: SIM109 (numba compares faster than it searches)


@inlined
def pull_out_s(data: KernelData, first_trip: int, garage: int) -> float:
    home, trip = data.trips[data.trip_count + garage], data.trips[first_trip]
    return float(trip["start_s"] - data.legs[home["origin"], trip["origin"]]["seconds"])


@inlined
def pull_in_s(data: KernelData, last_trip: int, garage: int) -> float:
    home, trip = data.trips[data.trip_count + garage], data.trips[last_trip]
    return float(trip["end_s"] + data.legs[trip["destination"], home["origin"]]["seconds"])


@inlined
def _scheduling_cost(data: KernelData, before: int, after: int, by_garage: bool) -> float:
    """`by_garage` tells whether the link begins in the garage, ends there or passes through it."""
    first, cost = data.trips[before], 0.0
    if by_garage and after < data.trip_count:
        cost += data.pull_out_cost
    if first["published_next"] == after:
        return cost
    if first["published_next"] != NO_LINK:
        cost += data.block_change_cost
    if not by_garage and first["route_at_end"] != data.trips[after]["route_at_start"]:
        cost += data.route_change_cost
    return cost


@inlined
def link_between(data: KernelData, before: int, after: int, garage: int, via: int) -> Link:
    """The link from trip `before` to trip `after` for a bus of `garage`, by the given way.

    The load at a terminal site counts both before and after the session, which may then be at any time.
    """
    forbidden = Link(math.inf, 0.0, 0.0, 0.0, 0.0)
    first, second = data.trips[before], data.trips[after]
    is_pull = before >= data.trip_count or after >= data.trip_count
    if before >= after and not is_pull:  # Keeps trips of no duration from forming a cycle.
        return forbidden

    if via == DIRECT:
        leg = data.legs[first["destination"], second["origin"]]
        idle_s = second["start_s"] - first["end_s"] - leg["seconds"]
        if is_pull:
            allowed, idle_s = idle_s >= 0, 0.0
        else:
            allowed = first["layover_s"] <= idle_s <= data.max_layover_s
            allowed = allowed and leg["seconds"] <= data.max_deadhead_s
        if not allowed:
            return forbidden
        kwh = leg["kwh"] + idle_s * data.standing_kwh_per_s
        cost = leg["cost"] + idle_s * data.standing_cost_per_s
        return Link(cost + _scheduling_cost(data, before, after, is_pull), kwh, 0.0, 0.0, 0.0)

    if via == GARAGE_STAY:
        place, owner = np.int64(data.trips[data.trip_count + garage]["origin"]), np.int64(garage)
    elif data.battery == NO_BATTERY:
        return forbidden
    else:
        place, owner = data.chargers[via]["place"], data.chargers[via]["garage"]
    if owner == ANY_GARAGE:
        allowed = data.pull_charging or not is_pull
    else:
        refills = data.overnight and via != GARAGE_STAY and after >= data.trip_count
        allowed = owner == garage and (refills or (data.garage_stays and not is_pull))
    inward, outward = data.legs[first["destination"], place], data.legs[place, second["origin"]]
    arrival_s, departure_s = first["end_s"] + inward["seconds"], second["start_s"] - outward["seconds"]
    if not allowed or departure_s - arrival_s < (0.0 if is_pull else first["layover_s"]):
        return forbidden
    if via != GARAGE_STAY and departure_s <= arrival_s + data.connect_s:
        return forbidden
    outside_s = departure_s - arrival_s if owner == ANY_GARAGE and not is_pull else 0.0
    standing_kwh = outside_s * data.standing_kwh_per_s * data.counts_terminal_load
    cost = inward["cost"] + outward["cost"] + outside_s * data.standing_cost_per_s
    return Link(
        cost + _scheduling_cost(data, before, after, is_pull or owner != ANY_GARAGE),
        inward["kwh"] + standing_kwh,
        outward["kwh"] + standing_kwh,
        arrival_s + data.connect_s,
        departure_s,
    )


def priced_published_links(data: KernelData) -> Ints:
    """The two trips of each link of today's blocks; none, unless it costs something to change them."""
    after = data.trips["published_next"].astype(np.int64)
    before = np.flatnonzero((after >= 0) & (data.block_change_cost > 0))
    return np.column_stack([before, after[before]])


def cost_of_leaving_blocks(data: KernelData, trips: Ints) -> Floats:
    """What a bus pays after each of the trips, if it does not go on as today's does."""
    return np.where(data.trips["published_next"][trips] == NO_LINK, 0.0, data.block_change_cost)


@inlined
def legs_kwh(link: Link, forwards: bool) -> tuple[float, float]:
    """The energy on either side of a link's site, in the order that a pass through the day meets them."""
    return (link.kwh_to_site, link.kwh_from_site) if forwards else (link.kwh_from_site, link.kwh_to_site)


@inlined
def most_charge_kwh(data: KernelData, link: Link, via: int) -> float:
    """What a bus that has a plug to itself can charge on the link."""
    return data.chargers[via]["kwh_per_s"] * (link.plug_until_s - link.plug_from_s) if via >= 0 else 0.0


@inlined
def link_without_charging(data: KernelData, before: int, after: int, garage: int) -> tuple[float, int]:
    """The cost and the way of the cheapest link for a bus that has no battery."""
    direct = link_between(data, before, after, garage, DIRECT).cost
    stay = link_between(data, before, after, garage, GARAGE_STAY).cost
    return (direct, DIRECT) if direct <= stay else (stay, GARAGE_STAY)
