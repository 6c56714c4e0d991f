"""The forward-backward pass over (node, battery level), which weighs all blocks at once.

A block's reduced cost is its cost and the prices on its arcs, less the duals of its trips.
Its weight is exp(-reduced cost / temperature). With soft minima over a node's arcs,

    remaining[node, level] = softmin(cost - dual[head] + remaining[head, level'])
    spent[head, level']    = softmin(cost - dual[head] + spent[node, level])

and the blocks through a state weigh exp(-(spent + remaining) / temperature). Diesel buses have one level.
"""

from typing import NamedTuple

import numpy as np

from fleetsweep.solver.backend.jit import vectorised
from fleetsweep.solver.lagrangian.metered import choose, fill_options, split
from fleetsweep.solver.lagrangian.network import NO_TRIP, SOURCE
from fleetsweep.solver.lagrangian.rounded_network import NEVER, RoundedNetwork
from fleetsweep.solver.lagrangian.softmin import Row, Single, fold, least_sum, merge, soft_min, weight_of
from fleetsweep.util.arrays import Floats, Records


class Values(NamedTuple):
    """Reduced costs to and from each node. The electric ones are rows of levels, laid end to end."""

    diesel_spent: Row
    diesel_remaining: Row
    spent: Row
    remaining: Row
    through: Floats
    """The soft minimum over the blocks that run each trip."""
    flow: Floats
    """By priced arc, per bus of the fleet: the electric buses on it, or the levels bought on it."""
    own: Row
    scratch: Row
    options: Row


class PassParams(NamedTuple):
    """What a pass weighs blocks by, besides the duals."""

    diesel_bus_cost: float
    electric_bus_cost: float
    temperature: float


def empty_values(rounded: RoundedNetwork) -> Values:
    def never(size: int) -> Row:
        return np.full(size, NEVER, np.float32)

    nodes, states = len(rounded.trip_of), len(rounded.trip_of) * rounded.levels
    rows = never(nodes), never(nodes), never(states), never(states)
    working = never(rounded.levels), never(rounded.levels), never(2 * rounded.levels)
    return Values(*rows, np.full(nodes, NEVER), np.zeros(len(rounded.arcs)), *working)


@vectorised
def _copy(target: Row, source: Row, count: int, added: Single) -> None:
    for k in range(count):
        target[k] = source[k] + added


@vectorised
def _fill(target: Row, count: int, value: float) -> None:
    for k in range(count):
        target[k] = value


@vectorised
def _clamped(arc: Records) -> int:
    """How many levels the arc charges to full, or past it."""
    return max(0, min(int(arc["least"] - arc["shift"]), int(arc["levels"])))


@vectorised
def _add_level_costs(rounded: RoundedNetwork, row: Row, node: int) -> None:
    if len(rounded.level_costs) and rounded.trip_of[node] != NO_TRIP:
        costs = rounded.level_costs[rounded.trip_of[node]]
        for level in range(rounded.levels):
            row[level] += costs[level]


@vectorised
def _through_node(rounded: RoundedNetwork, values: Values, node: int, temperature: Single) -> Single:
    spent, remaining = values.spent[node * rounded.levels :], values.remaining[node * rounded.levels :]
    for k in range(rounded.levels):
        values.scratch[k] = spent[k] + remaining[k]
    diesel = values.diesel_spent[node] + values.diesel_remaining[node]
    return soft_min(diesel, fold(values.scratch, rounded.levels, temperature), temperature)


@vectorised
def _pull(
    rounded: RoundedNetwork, values: Values, node: int, arc: Records, node_cost: Single, temperature: Single
) -> None:
    """Add the ways over an arc to what remains from its tail, whose electric row is in `values.own`."""
    head, own = arc["head"], values.own
    diesel = arc["diesel_cost"] + node_cost + values.diesel_remaining[head]
    values.diesel_remaining[node] = soft_min(values.diesel_remaining[node], diesel, temperature)
    levels = min(int(arc["levels"]), 1 if node == SOURCE else rounded.levels)
    if levels == 0:
        return
    row, cost, clamped = head * rounded.levels, arc["electric_cost"] + node_cost, min(_clamped(arc), levels)
    if arc["offered"]:
        declining, buying = fill_options(arc, values.remaining[row:], rounded.levels, values.options)
        choose(declining, buying, levels, temperature)
        merge(own, declining, levels, cost, temperature)
        return
    cost += arc["price"]
    for level in range(clamped):
        own[level] = soft_min(own[level], values.remaining[row + arc["least"]] + cost, temperature)
    merge(
        own[clamped:], values.remaining[row + clamped + arc["shift"] :], levels - clamped, cost, temperature
    )


@vectorised
def _push(
    rounded: RoundedNetwork, values: Values, node: int, arc: Records, node_cost: Single, temperature: Single
) -> None:
    """Add the ways over an arc to what is spent at its head. The tail's electric row is in `values.own`."""
    head, own = arc["head"], values.own
    diesel = values.diesel_spent[node] + arc["diesel_cost"] + node_cost
    values.diesel_spent[head] = soft_min(values.diesel_spent[head], diesel, temperature)
    levels = min(int(arc["levels"]), 1 if node == SOURCE else rounded.levels)
    if levels and not arc["offered"]:
        move = (levels, int(arc["shift"]), int(arc["least"]))
        cost = arc["electric_cost"] + node_cost + arc["price"]
        _arrive(values.spent[head * rounded.levels :], own, values.scratch, move, cost, temperature)


@vectorised
def _arrive(
    spent: Row, source: Row, scratch: Row, move: tuple[int, int, int], cost: Single, temperature: Single
) -> None:
    """Merge the first `count` levels of `source` into `spent`, each at max(level + shift, least)."""
    count, shift, least = move
    clamped = max(0, min(least - shift, count))
    if clamped:
        _copy(scratch, source, clamped, cost)
        spent[least] = soft_min(spent[least], fold(scratch, clamped, temperature), temperature)
    merge(spent[clamped + shift :], source[clamped:], count - clamped, cost, temperature)


@vectorised
def _push_metered(
    rounded: RoundedNetwork,
    values: Values,
    arc: Records,
    node_cost: Single,
    temperature: Single,
    all_blocks: Single,
) -> Single:
    """`_push` for an electric bus on a metered arc. Returns the arc's `Values.flow`."""
    width, levels, far = rounded.levels, int(arc["levels"]), int(arc["far"])
    row, cost = arc["head"] * width, arc["electric_cost"] + node_cost
    options = fill_options(arc, values.remaining[row:], width, values.options)
    bought = split(arc, values.own, options, levels, temperature, all_blocks - cost)
    for buys in range(2):
        shift = arc["shift"] - buys * arc["offered"] + far
        move = (max(0, min(levels, width - shift)), shift, far)
        _arrive(values.spent[row:], options[buys], values.scratch, move, cost, temperature)
    return bought


@vectorised
def _weigh(
    rounded: RoundedNetwork, values: Values, node: int, arc: Records, all_blocks: Single, temperature: Single
) -> Single:
    """The `Values.flow` of an arc that is not metered."""
    onward, weight = values.remaining[arc["head"] * rounded.levels :], Single(0)
    for level in range(min(int(arc["levels"]), 1 if node == SOURCE else rounded.levels)):
        reached = max(level + arc["shift"], arc["least"])
        reduced_cost = values.own[level] + arc["electric_cost"] + arc["price"] + onward[reached]
        weight += weight_of((reduced_cost - all_blocks) / max(temperature, Single(1e-6)))
    return weight


@vectorised
def _all_blocks(values: Values, params: PassParams) -> Single:
    diesel = Single(params.diesel_bus_cost) + values.diesel_remaining[SOURCE]
    electric = Single(params.electric_bus_cost) + values.remaining[SOURCE]
    return soft_min(diesel, electric, Single(params.temperature))


@vectorised
def backward_pass(rounded: RoundedNetwork, values: Values, duals: Floats, params: PassParams) -> float:
    """Fill in what remains to be paid from each state. Returns the soft minimum over all blocks."""
    temperature, width, sink = Single(params.temperature), rounded.levels, len(duals) - 1
    values.diesel_remaining[sink] = 0.0
    _fill(values.remaining[sink * width :], width, 0.0)
    for node in range(sink - 1, -1, -1):
        values.diesel_remaining[node] = NEVER
        _fill(values.own, width, NEVER)
        for index in range(rounded.first_arc[node], rounded.first_arc[node + 1]):
            arc = rounded.arcs[index]
            _pull(rounded, values, node, arc, Single(-duals[arc["head"]]), temperature)
        _add_level_costs(rounded, values.own, node)
        _copy(values.remaining[node * width :], values.own, width, Single(0))
    return float(_all_blocks(values, params))


@vectorised
def forward_pass(
    rounded: RoundedNetwork, values: Values, duals: Floats, params: PassParams, one_bus: float
) -> None:
    """Fill in what has been paid on reaching each state, and `values.through`. Follows a backward pass.

    Unless `one_bus` is `NEVER`, it is the soft minimum that stands for one bus, and each dual in turn is set
    to put one bus on its trip. That is Sinkhorn scaling, in order of time.
    """
    temperature, width, sink = Single(params.temperature), rounded.levels, len(duals) - 1
    all_blocks = _all_blocks(values, params)
    _fill(values.diesel_spent, len(values.diesel_spent), NEVER)
    _fill(values.spent, len(values.spent), NEVER)
    values.diesel_spent[SOURCE], values.spent[SOURCE] = params.diesel_bus_cost, params.electric_bus_cost
    for node in range(sink):
        values.through[node], move = NEVER, 0.0
        if rounded.trip_of[node] != NO_TRIP:
            values.through[node] = _through_node(rounded, values, node, temperature)
            if max(one_bus, values.through[node]) < NEVER / 2:
                move = values.through[node] - one_bus
                duals[node] += move
                values.diesel_spent[node] -= Single(move)
        _copy(values.own, values.spent[node * width :], width, Single(-move))
        _add_level_costs(rounded, values.own, node)
        for index in range(rounded.first_arc[node], rounded.first_arc[node + 1]):
            arc = rounded.arcs[index]
            node_cost = Single(-duals[arc["head"]])
            if arc["offered"]:
                values.flow[index] = _push_metered(rounded, values, arc, node_cost, temperature, all_blocks)
            elif arc["is_priced"]:
                values.flow[index] = _weigh(rounded, values, node, arc, all_blocks - node_cost, temperature)
            if arc["head"] != sink:
                _push(rounded, values, node, arc, node_cost, temperature)


@vectorised
def evaluate_arcs(rounded: RoundedNetwork, values: Values, duals: Floats, diesel: Row, electric: Row) -> None:
    """The least reduced cost of a block over each arc, by type of bus. Must follow both passes."""
    for node in range(len(duals) - 1):
        spent = values.spent[node * rounded.levels :]
        for index in range(rounded.first_arc[node], rounded.first_arc[node + 1]):
            arc = rounded.arcs[index]
            head, diesel[index], electric[index] = arc["head"], NEVER, NEVER
            node_cost, clamped, row = Single(-duals[head]), _clamped(arc), head * rounded.levels
            diesel[index] = (
                values.diesel_spent[node] + arc["diesel_cost"] + node_cost + values.diesel_remaining[head]
            )
            if arc["levels"] and arc["offered"]:
                declining, buying = fill_options(arc, values.remaining[row:], rounded.levels, values.options)
                choose(declining, buying, arc["levels"], Single(0))
                electric[index] = (
                    least_sum(spent, declining, arc["levels"]) + arc["electric_cost"] + node_cost
                )
            elif arc["levels"]:
                onward = values.remaining[row + clamped + arc["shift"] :]
                least = least_sum(spent[clamped:], onward, arc["levels"] - clamped)
                for level in range(clamped):
                    least = min(least, spent[level] + values.remaining[row + arc["least"]])
                electric[index] = least + arc["electric_cost"] + node_cost + arc["price"]


@vectorised
def weigh_arcs(
    rounded: RoundedNetwork, values: Values, duals: Floats, params: PassParams, diesel: Row, electric: Row
) -> None:
    """The share of the fleet on each arc into or out of a trip, by type of bus. Must follow both passes."""
    temperature, all_blocks = Single(params.temperature), _all_blocks(values, params)
    coldness = Single(1) / temperature
    for node in range(len(duals) - 1):
        spent = values.own
        _copy(spent, values.spent[node * rounded.levels :], rounded.levels, Single(0))
        _add_level_costs(rounded, spent, node)
        for index in range(rounded.first_arc[node], rounded.first_arc[node + 1]):
            arc = rounded.arcs[index]
            head, diesel[index], electric[index] = arc["head"], 0.0, 0.0
            if rounded.trip_of[node] == rounded.trip_of[head]:
                continue
            beyond = Single(-duals[head]) - all_blocks
            by_diesel = values.diesel_spent[node] + arc["diesel_cost"] + values.diesel_remaining[head]
            diesel[index] = weight_of((by_diesel + beyond) * coldness)
            onward, levels = values.remaining[head * rounded.levels :], int(arc["levels"])
            beyond += arc["electric_cost"]
            if arc["offered"]:
                onward, buying = fill_options(arc, onward, rounded.levels, values.options)
                choose(onward, buying, levels, temperature)
            else:
                beyond += arc["price"]
                for level in range(levels):
                    values.options[level] = onward[max(level + arc["shift"], arc["least"])]
                onward = values.options
            total = Single(0)
            for level in range(levels):
                total += weight_of((spent[level] + onward[level] + beyond) * coldness)
            electric[index] = total
