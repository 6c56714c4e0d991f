"""The forward-backward pass over (node, battery level), which weighs all blocks of one type at once.

A block's reduced cost is its cost and the prices on its arcs, less the duals of its trips.
Its weight is exp(-reduced cost / temperature). Backwards, over the ways out of each state,

    way = cost - dual[head] + remaining[head, level'],    weight = exp((least way - way) / temperature)
    remaining[node, level] = least way - temperature x log(total weight)

Forwards, the buses in a state divide among its ways by those weights.
A bus without a battery stays on the first level, which is quicker to work out by itself.
"""

from typing import NamedTuple

import numpy as np

from fleetsweep.solver.backend.jit import inlined, kernel
from fleetsweep.solver.backend.lanes import (
    LANES,
    Lanes,
    in_all_lanes,
    lane_numbers,
    lane_sum,
    lesser,
    load,
    store,
    where_below,
)
from fleetsweep.solver.lagrangian.network import NO_TRIP, SOURCE
from fleetsweep.solver.lagrangian.rounded_network import RoundedNetwork
from fleetsweep.solver.lagrangian.softmin import NEVER, Row, Single, chance, soft_min_of, weight_of
from fleetsweep.solver.lagrangian.ways import (
    SHARPNESS,
    WAY,
    Move,
    cost_over,
    levels_bought,
    list_ways,
    move_of,
    options,
)
from fleetsweep.util.arrays import Floats, Ints, Records

_NO_BUSES = 1e-8
"""Of the fleet, in one state."""


class Values(NamedTuple):
    """What the passes work out. The first four have a padded row of levels for each node, end to end."""

    remaining: Row
    least: Row
    total: Row
    buses: Row
    """As shares of the fleet."""
    windows: Ints
    """By node, the range of levels that the passes cover. It must hold all that a block can have there."""
    coverage: Floats
    """The buses through each node."""
    on_arc: Row
    bought: Row
    """The levels, on each metered arc."""
    ways: Records
    way_costs: Row
    """These two are working space."""


def empty_values(rounded: RoundedNetwork) -> Values:
    nodes, arcs, most_ways = len(rounded.trip_of), len(rounded.arcs), np.diff(rounded.first_arc).max() + 1
    remaining = np.full(nodes * rounded.row_length, NEVER, Single)
    remaining[-rounded.row_length :][: rounded.levels] = 0.0
    least, total, buses = np.zeros((3, len(remaining)), Single)
    windows = np.tile([0, rounded.levels], (nodes, 1))
    windows[SOURCE, 1] = 1
    on_arc, bought = np.zeros((2, arcs), Single)
    space = np.zeros(most_ways, WAY), np.zeros(most_ways * LANES, Single)
    return Values(remaining, least, total, buses, windows, np.zeros(nodes), on_arc, bought, *space)


@kernel
def backward_pass(rounded: RoundedNetwork, values: Values, duals: Floats, temperature: float) -> None:
    """Fill in what remains to be paid from each state. Duals are by node."""
    for node in range(len(duals) - 2, -1, -1):
        count = list_ways(rounded, duals, node, values.ways)
        if not rounded.has_battery:
            _weigh_first_level(values, node * rounded.row_length, count, Single(temperature))
            continue
        for level in range(values.windows[node, 0], values.windows[node, 1], LANES):
            _weigh_ways(rounded, values, node, level, count, Single(temperature))


@inlined
def _weigh_first_level(values: Values, state: int, count: int, temperature: Single) -> None:
    least, total = Single(NEVER), Single(0)
    for k in range(count):
        values.way_costs[k] = values.remaining[values.ways[k]["head_row"]] + values.ways[k]["cost"]
        least = min(least, values.way_costs[k])
    for k in range(count if temperature else 0):
        total += weight_of(values.way_costs[k] - least, temperature)
    values.least[state], values.total[state] = least, max(total, Single(1))
    values.remaining[state] = soft_min_of(least, values.total[state], temperature)


@inlined
def _weigh_ways(
    rounded: RoundedNetwork, values: Values, node: int, level: int, count: int, temperature: Single
) -> None:
    least, total = in_all_lanes(NEVER), in_all_lanes(0)
    for k in range(count):
        costs = cost_over(rounded, values.remaining, values.ways[k], level, temperature)
        store(values.way_costs, k * LANES, costs)
        least = lesser(least, costs)
    for k in range(count if temperature else 0):
        total += weight_of(load(values.way_costs, k * LANES) - least, temperature)
    total, state = where_below(total, 1, 1, total), node * rounded.row_length + level
    remaining = soft_min_of(least, total, temperature)
    if len(rounded.level_costs) and rounded.trip_of[node] != NO_TRIP:
        remaining += load(rounded.level_costs[rounded.trip_of[node]], level)
    store(values.remaining, state, remaining)
    store(values.least, state, least)
    store(values.total, state, total)


@kernel
def forward_pass(
    rounded: RoundedNetwork, values: Values, duals: Floats, temperature: float, share: float
) -> None:
    """Send a share of the fleet through the network. Follows a backward pass at a temperature above zero."""
    for row in (values.buses, values.on_arc, values.bought):
        for k in range(len(row)):
            row[k] = 0.0
    values.buses[SOURCE] = share
    for node in range(len(duals) - 1):
        values.coverage[node] = 0.0
        if not rounded.has_battery and values.buses[node * rounded.row_length] < _NO_BUSES:
            continue
        count = list_ways(rounded, duals, node, values.ways)
        if not rounded.has_battery:
            values.coverage[node] = _send_first_level(
                values, node * rounded.row_length, count, Single(temperature)
            )
            continue
        for level in range(values.windows[node, 0], values.windows[node, 1], LANES):
            values.coverage[node] += _send(rounded, values, node, level, count, Single(temperature))


@inlined
def _send_first_level(values: Values, state: int, count: int, temperature: Single) -> Single:
    per_weight = values.buses[state] / values.total[state]
    for way in values.ways[:count]:
        excess = values.remaining[way["head_row"]] + way["cost"] - values.least[state]
        values.on_arc[way["arc"]] = per_weight * weight_of(excess, temperature)
        values.buses[way["head_row"]] += values.on_arc[way["arc"]]
    return Single(values.buses[state])


@inlined
def _send(
    rounded: RoundedNetwork, values: Values, node: int, level: int, count: int, temperature: Single
) -> Single:
    """Returns the buses at these levels of the node."""
    state, width = node * rounded.row_length + level, rounded.levels
    buses = load(values.buses, state)
    buses = where_below(buses, _NO_BUSES, 0, buses)
    at_node = lane_sum(buses)
    per_weight = buses / load(values.total, state)
    for k in range(count if at_node else 0):
        way = values.ways[k]
        excess = cost_over(rounded, values.remaining, way, level, temperature) - load(values.least, state)
        arc, taken = rounded.arcs[way["arc"]], per_weight * weight_of(excess, temperature)
        values.on_arc[way["arc"]] += lane_sum(taken)
        if arc["is_plain"]:
            reached = way["head_row"] + min(level + arc["shift"], width)
            store(values.buses, reached, load(values.buses, reached) + taken)
            continue
        if arc["offered"]:
            declining, buying = options(rounded, values.remaining, way, level)
            buyers = taken * chance(buying, declining, temperature / Single(SHARPNESS))
            values.bought[way["arc"]] += lane_sum(buyers * levels_bought(arc, level))
            _arrive(values.buses, way["head_row"], width, level, move_of(arc, True), buyers)
            taken -= buyers
        _arrive(values.buses, way["head_row"], width, level, move_of(arc, False), taken)
    return Single(at_node)


@inlined
def _arrive(buses: Row, head_row: int, width: int, level: int, move: Move, taken: Lanes) -> None:
    reached = level + move.shift
    full = where_below(lane_numbers() + reached, move.least, taken, 0)
    state = head_row + min(reached, width)
    store(buses, state, load(buses, state) + (taken - full))
    buses[head_row + move.least] += lane_sum(full)
