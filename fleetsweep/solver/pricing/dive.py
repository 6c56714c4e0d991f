"""From balanced prices to blocks: fix the likeliest block, balance the remaining trips again, and repeat."""

import math

import numpy as np

from fleetsweep.solver.blocks import Route
from fleetsweep.solver.deadline import Deadline
from fleetsweep.solver.kernel import vectorised
from fleetsweep.solver.links import Timetable
from fleetsweep.solver.pricing.annealing import Precision, Priced, affordable_steps
from fleetsweep.solver.pricing.balance import Balancer, Fleet
from fleetsweep.solver.pricing.cover import Cover
from fleetsweep.solver.pricing.graph import NO_TRIP, SOURCE, Graph
from fleetsweep.solver.pricing.grid import NEVER, Grid
from fleetsweep.solver.pricing.sweeps import CLOSED, Values, step_price, sweep_backwards
from fleetsweep.solver.problem import Floats, Ints

_STAGES_OF_SWEEPS = 10
"""A whole dive sweeps as much as this many temperatures of annealing."""
_MAX_BALANCINGS = 80
_PRUNE_AT = 0.9
_MAX_REFUSALS = 20
# In temperatures. Electric blocks go first, since diesel buses can run whatever they leave.
_ELECTRIC_HEAD_START = 20.0
_BOTTLENECK_RAISE = 5.0


@vectorised
def _follow(
    grid: Grid, values: Values, prices: Floats, electric: bool, first_step: int, path: Ints
) -> tuple[int, float]:
    """Take a step from the source, then always the step with the most weight. Fills `path` with the steps.

    Returns their number, and the block's reduced cost without its bus.
    """
    node, level, length, total = SOURCE, 0, 0, 0.0
    while node != len(prices) - 1:
        best, least, best_level, best_cost = -1, NEVER / 2, 0, 0.0
        first, limit = (
            (first_step, first_step + 1)
            if node == SOURCE
            else (grid.first_step[node], grid.first_step[node + 1])
        )
        for index in range(first, limit):
            step = grid.steps[index]
            if prices[step["head"]] == CLOSED or (electric and level >= step["levels"]):
                continue
            cost = step_price(grid, prices, node, step) + (
                step["electric_cost"] if electric else step["diesel_cost"]
            )
            reached = max(level + step["shift"], step["least"]) if electric else 0
            remaining = (
                values.remaining[step["head"] * grid.levels + reached]
                if electric
                else values.diesel_remaining[step["head"]]
            )
            if cost + remaining < least:
                best, least, best_level, best_cost = index, cost + remaining, reached, cost
        if best < 0:
            return 0, NEVER
        path[length], length, total = best, length + 1, total + best_cost
        node, level = grid.steps[best]["head"], best_level
    return length, total


@vectorised
def _rate_starts(grid: Grid, values: Values, prices: Floats, path: Ints, costs: Floats) -> None:
    for electric in range(2):
        for start in range(costs.shape[1]):
            costs[electric, start] = _follow(grid, values, prices, electric == 1, start, path)[1]


def _likeliest_block(balancer: Balancer, rng: np.random.Generator) -> tuple[bool, Ints]:
    """Whether it is electric, and its steps; none if no block is left."""
    grid, values, prices, terms = balancer.grid, balancer.values, balancer.prices, balancer.terms
    sweep_backwards(grid, values, prices, terms)
    costs, path = np.zeros((2, grid.first_step[SOURCE + 1])), np.zeros(len(prices), np.int64)
    _rate_starts(grid, values, prices, path, costs)
    costs[0] += terms.diesel_bus_cost
    costs[1] += terms.electric_bus_cost - _ELECTRIC_HEAD_START * terms.temperature
    if costs.min(initial=NEVER) > NEVER / 2:
        return False, path[:0]
    noisy = costs + terms.temperature * rng.random(costs.shape)
    electric, start = divmod(int(noisy.argmin()), costs.shape[1])
    return bool(electric), path[: _follow(grid, values, prices, bool(electric), start, path)[0]]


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

    A block that would leave the other trips a bus short is refused, and the trips that it should have relieved
    are made dearer. Energy is rounded, so a route may overdraw its battery a little.
    """
    balancer, is_open = Balancer(table, graph, start.prices), graph.trip_of != NO_TRIP
    penalty = max(cost for cost in (table.diesel_bus_cost, table.electric_bus_cost) if cost < math.inf)
    stride = math.ceil(cover.buses / _MAX_BALANCINGS)
    sweeps = min(precision.sweeps // 2, _STAGES_OF_SWEEPS * precision.sweeps * stride // cover.buses)
    routes: list[Route] = []
    refusals, prune_at = 0, is_open.sum()
    while is_open.any():
        if deadline.passed:
            return []
        if prune := is_open.sum() <= prune_at or refusals % 4 == 3:
            balancer.prune(affordable_steps(graph, precision.energy_steps))
            prune_at = _PRUNE_AT * is_open.sum()
        if prune or refusals or len(routes) % stride == 0:
            balancer.balance(start.temperature, Fleet.of_exactly(max(1, cover.buses), penalty), sweeps, 1)
        electric, path = _likeliest_block(balancer, rng)
        if len(path) == 0:
            break
        steps = balancer.grid.steps[path]
        nodes = steps["head"][is_open[steps["head"]]].astype(np.int64)
        bottleneck = cover.close(nodes)
        if bottleneck is None:
            routes.append(Route(electric, tuple(graph.trip_of[nodes].tolist())))
            balancer.prices[nodes], is_open[nodes], refusals = CLOSED, False, 0
            balancer.take_plugs(steps["head"][:-1][steps["holds_plug"][1:]])
        elif (refusals := refusals + 1) > _MAX_REFUSALS:
            cover.add_buses(1)
        else:
            balancer.prices[is_open] += _BOTTLENECK_RAISE * refusals * start.temperature * bottleneck[is_open]
    stranded = graph.trip_of[is_open].tolist()
    return routes + [Route(table.diesel_bus_cost == math.inf, (trip,)) for trip in stranded]
