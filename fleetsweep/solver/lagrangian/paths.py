"""Draw blocks at random from a backward pass, each by its weight."""

import numpy as np

from fleetsweep.solver.backend.jit import inlined, kernel
from fleetsweep.solver.backend.lanes import Lanes, lane_min, lane_numbers, where_below
from fleetsweep.solver.lagrangian.forward_backward import Values
from fleetsweep.solver.lagrangian.network import NO_TRIP, SOURCE
from fleetsweep.solver.lagrangian.rounded_network import RoundedNetwork
from fleetsweep.solver.lagrangian.softmin import NEVER, Single, chance, weight_of
from fleetsweep.solver.lagrangian.ways import SHARPNESS, cost_over, list_ways, move_of, options
from fleetsweep.util.arrays import Floats, Ints


@inlined
def _first_lane(lanes: Lanes) -> Single:
    return Single(lane_min(where_below(lane_numbers(), 1, lanes, NEVER)))


@inlined
def _draw_step(
    rounded: RoundedNetwork,
    values: Values,
    duals: Floats,
    state: tuple[int, int],
    temperature: Single,
    rng: np.random.Generator,
) -> tuple[int, int]:
    """From a node and level to the next. Rounding can leave some weight over, which the best way gets."""
    node, level = state
    index = node * rounded.row_length + level
    least, left, best = values.least[index], rng.random() * values.total[index], -1
    for k in range(list_ways(rounded, duals, node, values.ways)):
        cost = _first_lane(cost_over(rounded, values.remaining, values.ways[k], level, temperature))
        left -= weight_of(cost - least, temperature) * (cost < NEVER / 2)
        if cost < NEVER / 2 and (left < 0 or best < 0 or cost <= least):
            best = k
        if left < 0:
            break
    if best < 0:
        return len(duals) - 1, 0
    arc, buys = rounded.arcs[values.ways[best]["arc"]], False
    if arc["offered"]:
        declining, buying = options(rounded, values.remaining, values.ways[best], level)
        buys = bool(rng.random() < _first_lane(chance(buying, declining, temperature / Single(SHARPNESS))))
    move = move_of(arc, buys)
    return int(arc["head"]), min(max(level + move.shift, move.least), rounded.levels - 1)


@kernel
def draw_blocks(
    rounded: RoundedNetwork,
    values: Values,
    duals: Floats,
    temperature: float,
    blocks: int,
    rng: np.random.Generator,
    links: Ints,
) -> int:
    """Write (trip, next trip) to the rows of `links` for so many blocks, or as many as fit; return the rows.

    `NO_TRIP` stands for the garage at either end.
    """
    sink, used = len(duals) - 1, 0
    for _ in range(blocks):
        node, level, last, row = SOURCE, 0, NO_TRIP, used
        while node != sink:
            node, level = _draw_step(rounded, values, duals, (node, level), Single(temperature), rng)
            if node == sink or rounded.trip_of[node] != NO_TRIP:
                if row == len(links):
                    return used
                links[row, 0], links[row, 1] = last, rounded.trip_of[node]
                last, row = rounded.trip_of[node], row + 1
        used = row
    return used
