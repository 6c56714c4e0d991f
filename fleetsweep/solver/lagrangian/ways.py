"""What a bus pays from an arc's tail to the sink, for `LANES` battery levels at a time.

On a metered arc a bus chooses whether to buy what is offered. That choice is made at a far lower temperature
than those between arcs. A night has hundreds of them, and their entropy would otherwise count for more than
the differences between blocks.
"""

from typing import NamedTuple

import numpy as np

from fleetsweep.solver.backend.jit import inlined
from fleetsweep.solver.backend.lanes import Lanes, lane_numbers, lesser, load, where_below
from fleetsweep.solver.lagrangian.rounded_network import RoundedNetwork
from fleetsweep.solver.lagrangian.softmin import NEVER, Row, Single, soft_min
from fleetsweep.util.arrays import Floats, Record, Records

SHARPNESS = 16
"""The temperature between arcs over that of buying."""
WAY = np.dtype([("arc", "i8"), ("head_row", "i8"), ("cost", "f4")], align=True)
"""An arc that the bus may take: its index, where its head's levels begin, and its reduced cost."""


class Move(NamedTuple):
    """It takes a bus from each level to max(level + shift, least)."""

    shift: int
    least: int


@inlined
def list_ways(rounded: RoundedNetwork, duals: Floats, node: int, ways: Records) -> int:
    """Write the ways out of a node, and return their number. A cost leaves out any energy that is bought."""
    count = 0
    for index in range(rounded.first_arc[node], rounded.first_arc[node + 1]):
        arc, way = rounded.arcs[index], ways[count]
        way["arc"], way["head_row"] = index, arc["head"] * rounded.row_length
        way["cost"] = arc["cost"] - Single(duals[arc["head"]]) + arc["price"] * (arc["offered"] == 0)
        count += arc["levels"] > 0
    return count


@inlined
def move_of(arc: Record, buys: bool) -> Move:
    return Move(arc["shift"] + arc["far"] - buys * arc["offered"], np.int64(arc["least"]) + arc["far"])


@inlined
def levels_bought(arc: Record, level: int) -> Lanes:
    """All that are offered, or enough to be full."""
    return lesser(lane_numbers() + (level + arc["shift"]), arc["offered"])


@inlined
def _after(remaining: Row, head_row: int, width: int, level: int, move: Move) -> Lanes:
    reached = level + move.shift
    beyond = load(remaining, head_row + min(reached, width))
    return where_below(lane_numbers() + reached, move.least, remaining[head_row + move.least], beyond)


@inlined
def options(rounded: RoundedNetwork, remaining: Row, way: Record, level: int) -> tuple[Lanes, Lanes]:
    """What remains to be paid after a metered arc: if the bus buys nothing, and if it buys."""
    arc, width = rounded.arcs[way["arc"]], rounded.levels
    declining = _after(remaining, way["head_row"], width, level, move_of(arc, False))
    bought = levels_bought(arc, level)
    buying = _after(remaining, way["head_row"], width, level, move_of(arc, True)) + bought * arc["price"]
    return declining, where_below(bought, 1, NEVER, buying)


@inlined
def cost_over(rounded: RoundedNetwork, remaining: Row, way: Record, level: int, temperature: Single) -> Lanes:
    """From `level` and those after it. It is `NEVER` where the battery does not allow the arc."""
    arc = rounded.arcs[way["arc"]]
    if arc["is_plain"]:
        return load(remaining, way["head_row"] + min(level + arc["shift"], rounded.levels)) + way["cost"]
    if arc["offered"]:
        declining, buying = options(rounded, remaining, way, level)
        onward = soft_min(declining, buying, temperature / Single(SHARPNESS))
    else:
        onward = _after(remaining, way["head_row"], rounded.levels, level, move_of(arc, False))
    return where_below(lane_numbers() + level, arc["levels"], onward + way["cost"], NEVER)
