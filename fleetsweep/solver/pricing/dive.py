"""From balanced prices to blocks: fix the likeliest block, balance the remaining trips again, and repeat."""

import math
from collections.abc import Iterator

import numpy as np

from fleetsweep.solver.blocks import Route
from fleetsweep.solver.deadline import Deadline
from fleetsweep.solver.links import Timetable
from fleetsweep.solver.pricing.annealing import Precision, Priced, affordable_steps
from fleetsweep.solver.pricing.balance import Balancer, Fleet
from fleetsweep.solver.pricing.cover import Cover
from fleetsweep.solver.pricing.graph import NO_TRIP, Graph, without_extra_credit
from fleetsweep.solver.pricing.paths import likeliest_block, route_along
from fleetsweep.solver.pricing.sweeps import CLOSED
from fleetsweep.solver.pricing.timelines import tick_length_s
from fleetsweep.solver.problem import Ints
from fleetsweep.solver.search.plugs import SLOT_S

_STAGES_OF_SWEEPS = 10
"""A whole dive sweeps as much as this many temperatures of annealing."""
_MAX_BALANCINGS = 80
_PRUNE_AT = 0.9
"""Links are chosen anew when the open trips have fallen to this share, and after a few refusals."""
_REFUSALS_PER_PRUNING = 4
_MAX_REFUSALS = 20
"""In a row, before the dive takes another bus."""
_BOTTLENECK_RAISE_TEMPERATURES = 5.0


def _sessions_along(table: Timetable, graph: Graph, path: Ints) -> Iterator[tuple[int, float, float]]:
    """The charger, start and end of each stretch of the path that holds a plug.

    They are rounded to the nearest slot. Sessions that merely touch would otherwise share one, and so cut
    the session on the next plug in two.
    """
    edges = np.flatnonzero(np.diff(graph.plugs[path] > 0, prepend=False, append=False)).reshape(-1, 2)
    for first, limit in edges:
        charger = int(graph.charger_of[path[first]])
        half_s = tick_length_s(table, table.chargers["kwh_per_s"][charger]) / 2
        start_s, end_s = graph.time_s[path[first]] - half_s, graph.time_s[path[limit - 1]] + half_s
        yield charger, SLOT_S * round(start_s / SLOT_S), SLOT_S * round(end_s / SLOT_S)


def dive(
    table: Timetable,
    graph: Graph,
    cover: Cover,
    start: Priced,
    precision: Precision,
    rng: np.random.Generator,
    deadline: Deadline,
) -> list[Route]:
    """Routes that run each trip once, on `cover.buses` buses if it can be done; none after the deadline.

    A block that would leave the other trips a bus short is refused, and the trips that it should have
    relieved are made dearer. Energy is rounded, so a route may overdraw its battery a little.
    """
    if graph.plugs.any():
        graph = without_extra_credit(graph)
    balancer, is_open = Balancer(table, graph, start.prices, start.temperature), graph.trip_of != NO_TRIP
    stride = math.ceil(cover.buses / _MAX_BALANCINGS)
    sweeps = min(precision.sweeps // 2, _STAGES_OF_SWEEPS * precision.sweeps * stride // cover.buses)
    routes: list[Route] = []
    refusals, prune_at = 0, is_open.sum()
    while is_open.any():
        if deadline.passed:
            return []
        prune = is_open.sum() <= prune_at or (refusals + 1) % _REFUSALS_PER_PRUNING == 0
        if prune:
            balancer.prune(affordable_steps(graph, precision.energy_steps))
            prune_at = _PRUNE_AT * is_open.sum()
        if prune or refusals or len(routes) % stride == 0:
            fleet = Fleet.of_exactly(max(1, cover.buses), penalty=table.dearest_bus_cost)
            balancer.balance(start.temperature, fleet, sweeps, scalings=1)
        electric, path = likeliest_block(balancer, rng)
        if len(path) == 0:
            break
        nodes = path[is_open[path]]
        bottleneck = cover.close(nodes)
        if bottleneck is None:
            route = route_along(balancer.grid, electric, nodes)
            routes.append(route._replace(reserved=tuple(_sessions_along(table, graph, path))))
            balancer.prices[nodes], is_open[nodes], refusals = CLOSED, False, 0
            balancer.take_plugs(path[graph.plugs[path] > 0])
        elif (refusals := refusals + 1) > _MAX_REFUSALS:
            cover.add_buses(1)
        else:
            rise = _BOTTLENECK_RAISE_TEMPERATURES * refusals * start.temperature
            balancer.prices[is_open] += rise * bottleneck[is_open]
    stranded = graph.trip_of[is_open].tolist()
    return routes + [Route(table.diesel_bus_cost == math.inf, (trip,)) for trip in stranded]
