"""Fit one bus to a given run of trips: its links, and for an electric bus its charging sessions."""

import math
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.kernel import kernel
from fleetsweep.solver.links import (
    GARAGE_STAY,
    TOLERANCE_KWH,
    Records,
    Timetable,
    diesel_link,
    link_between,
)
from fleetsweep.solver.problem import ANY_GARAGE, Floats, Ints
from fleetsweep.solver.search.labels import (
    Duty,
    Fronts,
    chargeable_kwh,
    duty_of,
    empty_fronts,
    extend,
    start_front,
    toll_on,
)
from fleetsweep.solver.search.plugs import Bookings, longest_opening_s, quietest_start_s
from fleetsweep.solver.search.roster import WAY


class Fitting(NamedTuple):
    """Working space for one block."""

    route: Ints
    """The garage's empty trip, the block's trips, and the garage's empty trip again."""
    ways: Records
    """The result: the link after each entry of `route`."""
    fronts: Fronts
    needed_kwh: Floats
    """What the battery should hold on leaving each link's site."""


def empty_fitting(trip_count: int) -> Fitting:
    size = trip_count + 2
    return Fitting(np.zeros(size, np.int64), np.zeros(size, WAY), empty_fronts(size), np.zeros(size))


@kernel
def fit_diesel(table: Timetable, work: Fitting, length: int, garage: int) -> float:
    """Link the `length` trips of `work.route` for a diesel bus, and return its cost."""
    route = work.route
    route[0] = route[length + 1] = table.trip_count + garage
    total = table.diesel_bus_cost
    for position in range(length + 1):
        cost, via = diesel_link(table, route[position], route[position + 1], garage)
        way = work.ways[position]
        way["via"], way["start_s"], way["end_s"] = via, 0.0, 0.0
        total += cost + table.trips[route[position + 1]]["diesel_cost"]
    return total


@kernel
def fit_electric(
    table: Timetable,
    bookings: Bookings,
    work: Fitting,
    length: int,
    garage: int,
    penalty_per_kwh: float,
    early: bool,
) -> tuple[float, float]:
    """Link the trips for an electric bus and time its sessions, without booking them.

    Returns the cost with any toll but without the penalty, and the energy overdrawn. The bus charges no more
    than it needs: at its first chances if `early`, else at its last.
    """
    route, fronts = work.route, work.fronts
    route[0] = route[length + 1] = table.trip_count + garage
    duty = duty_of(table, route[1], garage, penalty_per_kwh)
    start_front(fronts, 0, table.electric_bus_cost, 0.0)
    for position in range(length + 1):
        trips = (route[position], route[position + 1])
        extend(table, bookings, fronts, (position, position + 1), trips, duty, True)

    best, least = -1, math.inf
    for k in range(fronts.sizes[length + 1]):
        label = fronts.labels[length + 1, k]
        cost = label["cost"] + penalty_per_kwh * max(0.0, label["kwh"] - table.usable_kwh)
        cost += toll_on(table, bookings, label["driven_kwh"])
        if cost < least:
            best, least = k, cost
    if best < 0:
        return math.inf, 0.0

    # Trace the best label back to the pull-out, adding up what the rest of the day needs.
    needed_kwh, toll = 0.0, toll_on(table, bookings, fronts.labels[length + 1, best]["driven_kwh"])
    for position in range(length, -1, -1):
        label = fronts.labels[position + 1, best]
        via, best = int(np.int64(label["via"])), label["parent"]
        link = link_between(table, route[position], route[position + 1], garage, via)
        needed_kwh += table.trips[route[position + 1]]["kwh"] + link.kwh_from_site
        work.ways[position]["via"], work.needed_kwh[position] = via, needed_kwh
        if not early:
            charged_kwh = chargeable_kwh(table, bookings, via, link, duty.due_s)
            needed_kwh = max(0.0, min(needed_kwh, table.usable_kwh) - charged_kwh)
        needed_kwh += link.kwh_to_site
    late = bookings.toll_per_kwh > 0 and not early
    cost, overdraft_kwh = _time_sessions(table, bookings, work, length, duty, late)
    return cost + toll, overdraft_kwh


@kernel
def _time_sessions(
    table: Timetable, bookings: Bookings, work: Fitting, length: int, duty: Duty, late: bool
) -> tuple[float, float]:
    """Drive the chosen links, charging at each site up to `work.needed_kwh`."""
    cost, level_kwh, overdraft_kwh = table.electric_bus_cost, table.usable_kwh, 0.0
    for position in range(length + 1):
        way, after = work.ways[position], work.route[position + 1]
        via = way["via"]
        link = link_between(table, work.route[position], after, duty.garage, via)
        level_kwh -= link.kwh_to_site
        overdraft_kwh, level_kwh = overdraft_kwh + max(0.0, -level_kwh), max(0.0, level_kwh)
        way["start_s"] = way["end_s"] = 0.0
        if via >= 0:
            charger = table.chargers[via]
            wanted_kwh = min(work.needed_kwh[position], table.usable_kwh) - level_kwh
            if wanted_kwh <= TOLERANCE_KWH / 2 and charger["garage"] != ANY_GARAGE:
                way["via"] = GARAGE_STAY
            else:  # A bus may stand at a terminal site only to charge, however briefly.
                until_s = min(link.plug_until_s, duty.due_s)
                room_s = longest_opening_s(bookings, via, link.plug_from_s, until_s)
                length_s = min(max(1.0, np.ceil(wanted_kwh / charger["kwh_per_s"])), room_s)
                way["start_s"] = quietest_start_s(bookings, via, link.plug_from_s, until_s, length_s, late)
                way["end_s"] = way["start_s"] + length_s
                level_kwh = min(table.usable_kwh, level_kwh + length_s * charger["kwh_per_s"])
        level_kwh -= link.kwh_from_site + table.trips[after]["kwh"]
        cost += link.electric_cost + table.trips[after]["electric_cost"]
    overdraft_kwh += max(0.0, -level_kwh)
    return cost, overdraft_kwh if overdraft_kwh > TOLERANCE_KWH else 0.0
