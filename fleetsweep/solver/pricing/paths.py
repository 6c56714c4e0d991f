"""Read blocks off the values that a backward sweep left."""

import math

import numpy as np

from fleetsweep.solver.blocks import Route
from fleetsweep.solver.kernel import vectorised
from fleetsweep.solver.pricing.balance import Balancer
from fleetsweep.solver.pricing.graph import NO_TRIP, SOURCE
from fleetsweep.solver.pricing.grid import NEVER, Grid
from fleetsweep.solver.pricing.sweeps import CLOSED, Values, sweep_backwards
from fleetsweep.solver.problem import Floats, Ints

ANY_START = -1
# In temperatures. Electric blocks go first, since diesel buses can run whatever they leave.
_ELECTRIC_HEAD_START = 20.0


@vectorised
def follow(
    grid: Grid,
    values: Values,
    prices: Floats,
    electric: bool,
    start: int,
    path: Ints,
    noise: float,
    rng: np.random.Generator,
) -> tuple[int, float]:
    """Take the source's step `start`, then always the step with the most weight. Fills `path` with the nodes.

    With the sweep's temperature as `noise`, each step is instead drawn in proportion to its weight. Returns
    the number of nodes, and the block's reduced cost without its bus.
    """
    node, level, length, total = SOURCE, 0, 0, 0.0
    while node != len(prices) - 1:
        best, least, best_level, best_cost = -1, NEVER / 2, 0, 0.0
        first, limit = grid.first_step[node], grid.first_step[node + 1]
        if node == SOURCE and start != ANY_START:
            first, limit = start, start + 1
        for index in range(first, limit):
            step = grid.steps[index]
            head = step["head"]
            if prices[head] == CLOSED or (electric and level >= step["levels"]):
                continue
            if electric:
                cost = step["electric_cost"] - prices[head]
                reached = max(level + step["shift"], step["least"])
                whole = cost + values.remaining[head * grid.levels + reached]
            else:
                cost, reached = step["diesel_cost"] - prices[head], 0
                whole = cost + values.diesel_remaining[head]
            if noise:  # The least under Gumbel noise is a draw by weight.
                whole += noise * math.log(1e-300 - math.log(1 - rng.random()))
            if whole < least:
                best, least, best_level, best_cost = head, whole, reached, cost
        if best < 0:
            return 0, NEVER
        path[length], length, total = best, length + 1, total + best_cost
        node, level = best, best_level
    return length, total


@vectorised
def rate_starts(
    grid: Grid, values: Values, prices: Floats, path: Ints, rng: np.random.Generator, costs: Floats
) -> None:
    """The reduced cost of what `follow` finds from each start: a row for diesel and a row for electric."""
    for electric in range(2):
        for start in range(costs.shape[1]):
            costs[electric, start] = follow(grid, values, prices, electric == 1, start, path, 0.0, rng)[1]


def route_along(grid: Grid, electric: bool, nodes: Ints) -> Route:
    trips = grid.trip_of[nodes]
    return Route(electric, tuple(trips[trips != NO_TRIP].tolist()))


def likeliest_block(balancer: Balancer, rng: np.random.Generator) -> tuple[bool, Ints]:
    """Whether it is electric, and its nodes; none if no block is left."""
    grid, values, prices, terms = balancer.grid, balancer.values, balancer.prices, balancer.terms
    sweep_backwards(grid, values, prices, terms)
    costs, path = np.zeros((2, grid.first_step[SOURCE + 1])), np.zeros(len(prices), np.int64)
    rate_starts(grid, values, prices, path, rng, costs)
    costs[0] += terms.diesel_bus_cost
    costs[1] += terms.electric_bus_cost - _ELECTRIC_HEAD_START * terms.temperature
    if costs.min(initial=NEVER) > NEVER / 2:
        return False, path[:0]
    noisy = costs + terms.temperature * rng.random(costs.shape)
    electric, start = divmod(int(noisy.argmin()), costs.shape[1])
    return bool(electric), path[: follow(grid, values, prices, bool(electric), start, path, 0.0, rng)[0]]


def sample_routes(balancer: Balancer, count: int, rng: np.random.Generator) -> list[Route]:
    """The distinct routes among `count` draws for each type of bus on offer, each block by its weight."""
    grid, values, prices, terms = balancer.grid, balancer.values, balancer.prices, balancer.terms
    sweep_backwards(grid, values, prices, terms)
    path, routes = np.zeros(len(prices), np.int64), []
    for electric, bus_cost in ((False, terms.diesel_bus_cost), (True, terms.electric_bus_cost)):
        for _ in range(count if bus_cost < NEVER else 0):
            length, _ = follow(grid, values, prices, electric, ANY_START, path, terms.temperature, rng)
            routes.append(route_along(grid, electric, path[:length]))
    return [route for route in dict.fromkeys(routes) if route.trips]
