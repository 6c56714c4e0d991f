"""Read chains of trips off a backward pass, by drawing blocks and matching their links."""

import numpy as np
from numpy.typing import NDArray

from fleetsweep.solver.backend.highs import add_columns, add_equations, new_highs, run_to_optimum
from fleetsweep.solver.backend.jit import inlined, kernel
from fleetsweep.solver.backend.lanes import Lanes, lane_min, lane_numbers, where_below
from fleetsweep.solver.lagrangian.forward_backward import PassParams, Values, costs_by_type, diesel_way
from fleetsweep.solver.lagrangian.network import NO_TRIP, SOURCE
from fleetsweep.solver.lagrangian.rounded_network import RoundedNetwork
from fleetsweep.solver.lagrangian.smoothed_dual import SmoothedDual
from fleetsweep.solver.lagrangian.softmin import NEVER, Single, chance, weight_of
from fleetsweep.solver.lagrangian.ways import SHARPNESS, cost_over, list_ways, move_of, options
from fleetsweep.solver.model.solution import TripChain
from fleetsweep.util.arrays import Floats, Ints

_DRAWS_PER_BUS, _EARLIER_WEIGHT = 60, 0.02
_UNSEEN_LINK_COST, _EXTRA_BUS_COST = 12.0, 1000.0
"""Beside -log(chance), which a link that was drawn costs."""


@inlined
def _first_lane(lanes: Lanes) -> Single:
    return Single(lane_min(where_below(lane_numbers(), 1, lanes, NEVER)))


@inlined
def _draw_diesel(
    rounded: RoundedNetwork, values: Values, duals: Floats, node: int, temperature: Single, draw: float
) -> int:
    """The node that a bus goes on to. Rounding can leave some weight over, which the best way gets."""
    left, best = draw * values.diesel.total[node], len(duals) - 1
    for index in range(rounded.first_arc[node], rounded.first_arc[node + 1]):
        excess = diesel_way(values.diesel, rounded.arcs[index], duals) - values.diesel.least[node]
        left -= weight_of(excess, temperature) * (excess < NEVER / 2)
        if left < 0 or excess == 0:
            best = rounded.arcs[index]["head"]
        if left < 0:
            break
    return best


@inlined
def _draw_electric(
    rounded: RoundedNetwork,
    values: Values,
    duals: Floats,
    state: tuple[int, int],
    temperature: Single,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """Likewise, from a node and level to the next."""
    electric, (node, level) = values.electric, state
    least, total = (
        electric.least[node * rounded.row_length + level],
        electric.total[node * rounded.row_length + level],
    )
    left, best = rng.random() * total, -1
    for k in range(list_ways(rounded, duals, node, values.ways)):
        cost = _first_lane(cost_over(rounded, electric.remaining, values.ways[k], level, temperature))
        left -= weight_of(cost - least, temperature) * (cost < NEVER / 2)
        if cost < NEVER / 2 and (left < 0 or best < 0 or cost <= least):
            best = k
        if left < 0:
            break
    if best < 0:
        return len(duals) - 1, 0
    arc, buys = rounded.arcs[values.ways[best]["arc"]], False
    if arc["offered"]:
        declining, buying = options(rounded, electric.remaining, values.ways[best], level)
        buys = bool(rng.random() < _first_lane(chance(buying, declining, temperature / Single(SHARPNESS))))
    move = move_of(arc, buys)
    return int(arc["head"]), min(max(level + move.shift, move.least), rounded.levels - 1)


@kernel
def draw_blocks(
    rounded: RoundedNetwork,
    values: Values,
    duals: Floats,
    params: PassParams,
    rng: np.random.Generator,
    links: Ints,
) -> int:
    """Write (trip, next trip, is electric) to the rows of `links` for as many blocks as fit; return the rows.

    `NO_TRIP` stands for the garage at either end.
    """
    temperature, sink, used = Single(params.temperature), len(duals) - 1, 0
    diesel_cost, electric_cost = costs_by_type(values, params)
    electric_share = chance(electric_cost, diesel_cost, temperature)
    while True:
        electric, node, level, last, row = rng.random() < electric_share, SOURCE, 0, NO_TRIP, used
        while node != sink:
            if electric:
                node, level = _draw_electric(rounded, values, duals, (node, level), temperature, rng)
            else:
                node = _draw_diesel(rounded, values, duals, node, temperature, rng.random())
            if node == sink or rounded.trip_of[node] != NO_TRIP:
                if row == len(links):
                    return used
                links[row, 0], links[row, 1], links[row, 2] = last, rounded.trip_of[node], electric
                last, row = rounded.trip_of[node], row + 1
        used = row


def drawn_links(smoothed: SmoothedDual, buses: int, rng: np.random.Generator) -> Ints:
    """As `draw_blocks` writes them, for `_DRAWS_PER_BUS` whole fleets. Must follow a backward pass."""
    trips = int((smoothed.rounded.trip_of != NO_TRIP).sum())
    links = np.zeros((_DRAWS_PER_BUS * (trips + buses), 3), np.int64)
    return links[: draw_blocks(smoothed.rounded, smoothed.values, *smoothed.priced(), rng, links)]


def likeliest_chains(drawn: Ints, drawn_earlier: Ints, trips: int, buses: int) -> list[TripChain]:
    """The chains whose links are likeliest together, on so many buses or as few more as can be.

    Links that were drawn earlier in the dive count for little, but can spare a bus.
    """
    # From here on the garage is 0, and trips count from 1.
    before, after = np.concatenate([drawn, drawn_earlier]).T[:2] + 1
    keys, key_of = np.unique(before * (trips + 1) + after, return_inverse=True)
    times = np.bincount(key_of, np.repeat([1.0, _EARLIER_WEIGHT], [len(drawn), len(drawn_earlier)]))
    everyone = np.arange(1, trips + 1)
    before, after = np.divmod(np.concatenate([keys, everyone, everyone * (trips + 1)]), trips + 1)
    costs = np.append(-np.log(times / _DRAWS_PER_BUS), np.full(2 * trips, _UNSEEN_LINK_COST))
    chosen = _matching(before, after, np.where(before == after, _EXTRA_BUS_COST, costs), trips, buses)

    diesel_votes = np.bincount(drawn[:, 1] + 1, 1 - 2 * drawn[:, 2], trips + 1)
    successor, chains = dict(zip(before[chosen].tolist(), after[chosen].tolist(), strict=True)), []
    for first in after[chosen & (before == 0) & (after > 0)].tolist():
        chain = [first]
        while successor[chain[-1]]:
            chain.append(successor[chain[-1]])
        electric = diesel_votes[chain].sum() < 0 or drawn[:, 2].all()
        chains.append(TripChain(bool(electric), tuple(trip - 1 for trip in chain)))
    return chains


def _matching(before: Ints, after: Ints, costs: Floats, trips: int, buses: int) -> NDArray[np.bool_]:
    """The cheapest links that leave and enter each trip once, and the garage once for each bus."""
    highs = new_highs()
    add_equations(highs, np.tile(np.append(float(buses), np.ones(trips)), 2))
    rows = np.column_stack([before, trips + 1 + after]).ravel()
    add_columns(highs, costs, np.arange(0, len(rows), 2), rows, np.ones(len(rows)))
    add_columns(highs, np.array([_EXTRA_BUS_COST]), np.array([0]), np.array([0, trips + 1]), -np.ones(2))
    return np.array(run_to_optimum(highs).col_value[:-1]) > 0.5
