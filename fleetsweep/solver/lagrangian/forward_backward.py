"""The forward-backward pass over (node, battery level), which weighs all blocks at once.

A block's reduced cost is its cost and the prices on its arcs, less the duals of its trips.
Its weight is exp(-reduced cost / temperature). Backwards, over the ways out of each state,

    way = cost - dual[head] + remaining[head, level'],    weight = exp((least way - way) / temperature)
    remaining[node, level] = least way - temperature x log(total weight)

Forwards, the buses in a state divide among its ways by those weights. Diesel buses have one level.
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
from fleetsweep.solver.lagrangian.softmin import NEVER, Row, Single, chance, soft_min, soft_min_of, weight_of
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
from fleetsweep.util.arrays import Floats, Ints, Record, Records

_NO_BUSES = 1e-8
"""Of the fleet, in one state."""


class States(NamedTuple):
    """For one type of bus, by node. The electric ones are rows of levels, padded and laid end to end."""

    remaining: Row
    least: Row
    total: Row
    buses: Row
    """As shares of the fleet."""


class Values(NamedTuple):
    """What the passes work out."""

    diesel: States
    electric: States
    windows: Ints
    """By node, the range of levels that the passes cover. It must hold all that a block can have there."""
    coverage: Floats
    """The buses through each node."""
    on_arc: Row
    """The diesel buses on each arc, and in a second row the electric ones."""
    bought: Row
    """The levels, on each metered arc."""
    ways: Records
    way_costs: Row
    """These two are working space."""


class PassParams(NamedTuple):
    """What a pass weighs blocks by, besides the duals."""

    diesel_bus_cost: float
    electric_bus_cost: float
    temperature: float


def empty_values(rounded: RoundedNetwork) -> Values:
    nodes, arcs, most_ways = len(rounded.trip_of), len(rounded.arcs), np.diff(rounded.first_arc).max() + 1
    diesel, electric = (
        States(np.full(size, NEVER, Single), *np.zeros((3, size), Single))
        for size in (nodes, nodes * rounded.row_length)
    )
    diesel.remaining[-1] = electric.remaining[-rounded.row_length :][: rounded.levels] = 0.0
    windows = np.tile([0, rounded.levels], (nodes, 1))
    windows[SOURCE, 1] = 1
    results = np.zeros(nodes), np.zeros((2, arcs), Single), np.zeros(arcs, Single)
    return Values(
        diesel, electric, windows, *results, np.zeros(most_ways, WAY), np.zeros(most_ways * LANES, Single)
    )


@inlined
def diesel_way(diesel: States, arc: Record, duals: Floats) -> Single:
    return Single(arc["diesel_cost"] - Single(duals[arc["head"]]) + diesel.remaining[np.uint32(arc["head"])])


@kernel
def backward_pass(rounded: RoundedNetwork, values: Values, duals: Floats, params: PassParams) -> float:
    """Fill in what remains to be paid from each state. Returns the soft minimum over all blocks."""
    temperature = Single(params.temperature)
    for node in range(len(duals) - 2, -1, -1):
        _weigh_diesel_ways(rounded, values, duals, node, temperature)
        count = list_ways(rounded, duals, node, values.ways)
        for level in range(values.windows[node, 0], values.windows[node, 1], LANES):
            _weigh_electric_ways(rounded, values, node, level, count, temperature)
    diesel, electric = costs_by_type(values, params)
    return float(soft_min(diesel, electric, temperature))


@inlined
def costs_by_type(values: Values, params: PassParams) -> tuple[Single, Single]:
    """The soft minimum over the diesel blocks, and over the electric ones."""
    diesel = Single(params.diesel_bus_cost) + values.diesel.remaining[SOURCE]
    return diesel, Single(params.electric_bus_cost) + values.electric.remaining[SOURCE]


@inlined
def _weigh_diesel_ways(
    rounded: RoundedNetwork, values: Values, duals: Floats, node: int, temperature: Single
) -> None:
    diesel, arcs = values.diesel, rounded.arcs[rounded.first_arc[node] : rounded.first_arc[node + 1]]
    least, total = Single(NEVER), Single(0)
    for k in range(len(arcs)):
        values.way_costs[k] = diesel_way(diesel, arcs[k], duals)
        least = lesser(least, values.way_costs[k])
    for k in range(0, len(arcs) if temperature else 0, LANES):
        weights = weight_of(load(values.way_costs, k) - least, temperature)
        total += lane_sum(where_below(lane_numbers(), len(arcs) - k, weights, 0))
    diesel.least[node], diesel.total[node] = least, max(total, Single(1))
    diesel.remaining[node] = soft_min_of(least, diesel.total[node], temperature)


@inlined
def _weigh_electric_ways(
    rounded: RoundedNetwork, values: Values, node: int, level: int, count: int, temperature: Single
) -> None:
    electric, least, total = values.electric, in_all_lanes(NEVER), in_all_lanes(0)
    for k in range(count):
        costs = cost_over(rounded, electric.remaining, values.ways[k], level, temperature)
        store(values.way_costs, k * LANES, costs)
        least = lesser(least, costs)
    for k in range(count if temperature else 0):
        total += weight_of(load(values.way_costs, k * LANES) - least, temperature)
    total, state = where_below(total, 1, 1, total), node * rounded.row_length + level
    remaining = soft_min_of(least, total, temperature)
    if len(rounded.level_costs) and rounded.trip_of[node] != NO_TRIP:
        remaining += load(rounded.level_costs[rounded.trip_of[node]], level)
    store(electric.remaining, state, remaining)
    store(electric.least, state, least)
    store(electric.total, state, total)


@kernel
def forward_pass(rounded: RoundedNetwork, values: Values, duals: Floats, params: PassParams) -> None:
    """Send the fleet through the network. Follows a backward pass at a temperature above zero."""
    temperature, (diesel_cost, electric_cost) = Single(params.temperature), costs_by_type(values, params)
    for row in (values.diesel.buses, values.electric.buses, values.on_arc[1], values.bought):
        for k in range(len(row)):
            row[k] = 0.0
    values.diesel.buses[SOURCE] = chance(diesel_cost, electric_cost, temperature)
    values.electric.buses[SOURCE] = chance(electric_cost, diesel_cost, temperature)
    for node in range(len(duals) - 1):
        values.coverage[node] = _send_diesel(rounded, values, duals, node, temperature)
        count = list_ways(rounded, duals, node, values.ways)
        for level in range(values.windows[node, 0], values.windows[node, 1], LANES):
            values.coverage[node] += _send_electric(rounded, values, node, level, count, temperature)


@inlined
def _send_diesel(
    rounded: RoundedNetwork, values: Values, duals: Floats, node: int, temperature: Single
) -> Single:
    """Returns the buses at the node."""
    diesel = values.diesel
    per_weight = where_below(diesel.buses[node], _NO_BUSES, 0, diesel.buses[node]) / diesel.total[node]
    for index in range(rounded.first_arc[node], rounded.first_arc[node + 1]):
        arc, taken = rounded.arcs[index], Single(0)
        if per_weight:
            taken = per_weight * weight_of(diesel_way(diesel, arc, duals) - diesel.least[node], temperature)
            diesel.buses[np.uint32(arc["head"])] += taken
        values.on_arc[0, index] = taken
    return Single(diesel.buses[node])


@inlined
def _send_electric(
    rounded: RoundedNetwork, values: Values, node: int, level: int, count: int, temperature: Single
) -> Single:
    """Returns the buses at these levels of the node."""
    electric, state, width = values.electric, node * rounded.row_length + level, rounded.levels
    buses = load(electric.buses, state)
    buses = where_below(buses, _NO_BUSES, 0, buses)
    at_node = lane_sum(buses)
    per_weight = buses / load(electric.total, state)
    for k in range(count if at_node else 0):
        way = values.ways[k]
        excess = cost_over(rounded, electric.remaining, way, level, temperature) - load(electric.least, state)
        arc, taken = rounded.arcs[way["arc"]], per_weight * weight_of(excess, temperature)
        values.on_arc[1, way["arc"]] += lane_sum(taken)
        if arc["is_plain"]:
            reached = way["head_row"] + min(level + arc["shift"], width)
            store(electric.buses, reached, load(electric.buses, reached) + taken)
            continue
        if arc["offered"]:
            declining, buying = options(rounded, electric.remaining, way, level)
            buyers = taken * chance(buying, declining, temperature / Single(SHARPNESS))
            values.bought[way["arc"]] += lane_sum(buyers * levels_bought(arc, level))
            _arrive(electric.buses, way["head_row"], width, level, move_of(arc, True), buyers)
            taken -= buyers
        _arrive(electric.buses, way["head_row"], width, level, move_of(arc, False), taken)
    return Single(at_node)


@inlined
def _arrive(buses: Row, head_row: int, width: int, level: int, move: Move, taken: Lanes) -> None:
    reached = level + move.shift
    full = where_below(lane_numbers() + reached, move.least, taken, 0)
    state = head_row + min(reached, width)
    store(buses, state, load(buses, state) + (taken - full))
    buses[head_row + move.least] += lane_sum(full)
