"""The least reduced cost of a block over each arc of a rounded network."""

import numpy as np

from fleetsweep.solver.backend.jit import inlined, kernel
from fleetsweep.solver.backend.lanes import (
    LANES,
    Lanes,
    lane_min,
    lane_numbers,
    lesser,
    load,
    store,
    where_below,
)
from fleetsweep.solver.lagrangian.forward_backward import Values
from fleetsweep.solver.lagrangian.network import SOURCE
from fleetsweep.solver.lagrangian.rounded_network import RoundedNetwork
from fleetsweep.solver.lagrangian.softmin import NEVER, Row, Single
from fleetsweep.solver.lagrangian.ways import Move, cost_over, levels_bought, list_ways, move_of
from fleetsweep.util.arrays import Floats


def reduced_costs(rounded: RoundedNetwork, values: Values, duals: Floats) -> Row:
    """Must follow a backward pass at a temperature of zero.

    It also narrows `values.windows` to the levels that blocks have, which no duals change.
    """
    spent = values.buses  # The next forward pass clears it.
    spent[:] = NEVER
    spent[SOURCE] = 0.0
    found = np.full(len(rounded.arcs), NEVER, Single)
    _evaluate_arcs(rounded, values, duals, spent, found)
    return found


@kernel
def _evaluate_arcs(rounded: RoundedNetwork, values: Values, duals: Floats, spent: Row, found: Row) -> None:
    """found = spent + way, where `spent` is the least that is paid on reaching a state."""
    remaining, width = values.remaining, rounded.levels
    for node in range(len(duals) - 1):
        row, window = node * rounded.row_length, values.windows[node]
        while window[0] < window[1] and spent[row + window[0]] + remaining[row + window[0]] > NEVER / 2:
            window[0] += 1
        while (
            window[0] < window[1] and spent[row + window[1] - 1] + remaining[row + window[1] - 1] > NEVER / 2
        ):
            window[1] -= 1
        for k in range(list_ways(rounded, duals, node, values.ways)):
            way = values.ways[k]
            arc = rounded.arcs[way["arc"]]
            for level in range(window[0], min(window[1], arc["levels"]), LANES):
                so_far = where_below(lane_numbers() + level, arc["levels"], load(spent, row + level), NEVER)
                least = lane_min(so_far + cost_over(rounded, remaining, way, level, Single(0)))
                found[way["arc"]] = lesser(found[way["arc"]], least)
                for buys in range(1 + (arc["offered"] > 0)):
                    paid = so_far + way["cost"] + levels_bought(arc, level) * (buys * arc["price"])
                    _reach(spent, way["head_row"], width, level, move_of(arc, buys > 0), paid)


@inlined
def _reach(spent: Row, head_row: int, width: int, level: int, move: Move, paid: Lanes) -> None:
    levels, state = lane_numbers() + (level + move.shift), head_row + min(level + move.shift, width)
    store(spent, state, lesser(load(spent, state), where_below(levels, move.least, NEVER, paid)))
    if level + move.shift < move.least:
        full = lane_min(where_below(levels, move.least, paid, NEVER))
        spent[head_row + move.least] = lesser(spent[head_row + move.least], full)
