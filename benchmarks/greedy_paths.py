"""The cheapest blocks after a backward pass at temperature 0, as columns for `textbook.py`."""

import numba
import numpy as np

from fleetsweep.solver.lagrangian.forward_backward import Values
from fleetsweep.solver.lagrangian.network import SOURCE
from fleetsweep.solver.lagrangian.rounded_network import RoundedNetwork
from fleetsweep.solver.lagrangian.softmin import NEVER
from fleetsweep.util.arrays import Floats, Ints


@numba.njit
def follow(
    rounded: RoundedNetwork, values: Values, duals: Floats, start: int, path: Ints
) -> tuple[int, float]:
    """Write the nodes from the source's arc `start` on to `path`. Returns their number and reduced cost."""
    node, level, length, total = SOURCE, 0, 0, 0.0
    while node != len(duals) - 1:
        first, limit = (
            (start, start + 1) if node == SOURCE else (rounded.first_arc[node], rounded.first_arc[node + 1])
        )
        least, best = NEVER / 2, (-1, 0, 0.0)
        for arc in rounded.arcs[first:limit]:
            head, reached = np.int64(arc["head"]), np.int64(max(level + arc["shift"], arc["least"]))
            if level >= arc["levels"]:
                continue
            cost = arc["cost"] - duals[head]
            onward = values.remaining[head * rounded.row_length + reached]
            if cost + onward < least:
                least, best = cost + onward, (head, reached, cost)
        if best[0] < 0:
            return 0, NEVER
        node, level, cost = best
        path[length], length, total = node, length + 1, total + cost
    return length, total


@numba.njit
def reduced_costs_by_start(rounded: RoundedNetwork, values: Values, duals: Floats, path: Ints) -> Floats:
    costs = np.zeros(rounded.first_arc[SOURCE + 1])
    for start in range(len(costs)):
        costs[start] = follow(rounded, values, duals, start, path)[1]
    return costs
