"""Sweeps over (node, battery level) that weigh all blocks at once, and move prices to balance the weights.

A block's reduced cost is its cost less the prices of its nodes: its trips, and plugs at negative prices.
Its weight is exp(-reduced cost / temperature). With soft minima over a node's steps,

    remaining[node, level] = softmin(cost - price[head] + remaining[head, level'])
    spent[head, level']    = softmin(cost - price[head] + spent[node, level])

and the blocks through a state weigh exp(-(spent + remaining) / temperature). Diesel buses have one level.
"""

import math
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.kernel import vectorised
from fleetsweep.solver.links import Records
from fleetsweep.solver.pricing.graph import NO_TRIP, SOURCE
from fleetsweep.solver.pricing.grid import NEVER, Grid
from fleetsweep.solver.pricing.softmin import Row, Single, fold, least_sum, merge, soft_min
from fleetsweep.solver.problem import Floats

CLOSED = -NEVER
"""The price of a trip that no block may take."""


class Values(NamedTuple):
    """Reduced costs to and from each node. The electric ones are rows of levels, laid end to end."""

    diesel_spent: Row
    diesel_remaining: Row
    spent: Row
    remaining: Row
    through: Floats
    """The soft minimum over the blocks that run each trip, or that hold a plug at each rationed tick."""
    own: Row
    scratch: Row


class Terms(NamedTuple):
    """What a sweep weighs blocks by, besides prices."""

    diesel_bus_cost: float
    electric_bus_cost: float
    temperature: float


def empty_values(grid: Grid) -> Values:
    def never(size: int) -> Row:
        return np.full(size, NEVER, np.float32)

    nodes, states = len(grid.trip_of), len(grid.trip_of) * grid.levels
    rows = never(nodes), never(nodes), never(states), never(states)
    return Values(*rows, np.full(nodes, NEVER), never(grid.levels), never(grid.levels))


@vectorised
def _copy(target: Row, source: Row, count: int, added: Single) -> None:
    for k in range(count):
        target[k] = source[k] + added


@vectorised
def _fill(target: Row, count: int, value: float) -> None:
    for k in range(count):
        target[k] = value


@vectorised
def _clamped(step: Records) -> int:
    """How many levels the step charges to full, or past it."""
    return max(0, min(int(step["least"] - step["shift"]), int(step["levels"])))


@vectorised
def _through_node(grid: Grid, values: Values, node: int, heat: Single) -> Single:
    spent, remaining = values.spent[node * grid.levels :], values.remaining[node * grid.levels :]
    for k in range(grid.levels):
        values.scratch[k] = spent[k] + remaining[k]
    diesel = values.diesel_spent[node] + values.diesel_remaining[node]
    return soft_min(diesel, fold(values.scratch, grid.levels, heat), heat)


@vectorised
def _pull(grid: Grid, values: Values, node: int, step: Records, price: Single, heat: Single) -> None:
    """Add the ways over a step to what remains from its tail, whose electric row is in `values.own`."""
    head, own = step["head"], values.own
    diesel = step["diesel_cost"] + price + values.diesel_remaining[head]
    values.diesel_remaining[node] = soft_min(values.diesel_remaining[node], diesel, heat)
    levels = min(int(step["levels"]), 1 if node == SOURCE else grid.levels)
    if levels == 0:
        return
    row, cost, clamped = head * grid.levels, step["electric_cost"] + price, min(_clamped(step), levels)
    for level in range(clamped):
        own[level] = soft_min(own[level], values.remaining[row + step["least"]] + cost, heat)
    merge(own[clamped:], values.remaining[row + clamped + step["shift"] :], levels - clamped, cost, heat)


@vectorised
def _push(grid: Grid, values: Values, node: int, step: Records, price: Single, heat: Single) -> None:
    """Add the ways over a step to what is spent at its head. The tail's electric row is in `values.own`."""
    head, own = step["head"], values.own
    diesel = values.diesel_spent[node] + step["diesel_cost"] + price
    values.diesel_spent[head] = soft_min(values.diesel_spent[head], diesel, heat)
    levels = min(int(step["levels"]), 1 if node == SOURCE else grid.levels)
    if levels == 0:
        return
    row, cost, clamped = head * grid.levels, step["electric_cost"] + price, min(_clamped(step), levels)
    if clamped:
        _copy(values.scratch, own, clamped, cost)
        full = row + step["least"]
        values.spent[full] = soft_min(values.spent[full], fold(values.scratch, clamped, heat), heat)
    merge(values.spent[row + clamped + step["shift"] :], own[clamped:], levels - clamped, cost, heat)


@vectorised
def sweep_backwards(grid: Grid, values: Values, prices: Floats, terms: Terms) -> float:
    """Fill in what remains to be paid from each state. Returns the soft minimum over all blocks."""
    heat, width, sink = Single(terms.temperature), grid.levels, len(prices) - 1
    values.diesel_remaining[sink] = 0.0
    _fill(values.remaining[sink * width :], width, 0.0)
    for node in range(sink - 1, -1, -1):
        if prices[node] == CLOSED:
            continue
        values.diesel_remaining[node] = NEVER
        _fill(values.own, width, NEVER)
        for index in range(grid.first_step[node], grid.first_step[node + 1]):
            step = grid.steps[index]
            if prices[step["head"]] != CLOSED:
                _pull(grid, values, node, step, Single(-prices[step["head"]]), heat)
        _copy(values.remaining[node * width :], values.own, width, Single(0))
    diesel = Single(terms.diesel_bus_cost) + values.diesel_remaining[SOURCE]
    return float(soft_min(diesel, Single(terms.electric_bus_cost) + values.remaining[SOURCE], heat))


@vectorised
def sweep_forwards(grid: Grid, values: Values, prices: Floats, terms: Terms, one_bus: float) -> None:
    """Fill in what has been paid on reaching each state, and `values.through`. Follows a backward sweep.

    Unless `one_bus` is `NEVER`, it is the soft minimum that stands for one bus, and each price in turn is set
    to put one bus on its trip, or at most its plugs on a tick. That is Sinkhorn scaling, in order of time.
    """
    heat, width, sink = Single(terms.temperature), grid.levels, len(prices) - 1
    _fill(values.diesel_spent, len(values.diesel_spent), NEVER)
    _fill(values.spent, len(values.spent), NEVER)
    values.diesel_spent[SOURCE], values.spent[SOURCE] = terms.diesel_bus_cost, terms.electric_bus_cost
    for node in range(sink):
        values.through[node], move = NEVER, 0.0
        if prices[node] == CLOSED:
            continue
        if grid.trip_of[node] != NO_TRIP or grid.plugs[node] > 0:
            values.through[node] = _through_node(grid, values, node, heat)
            if max(one_bus, values.through[node]) < NEVER / 2:
                move = values.through[node] - one_bus
                if grid.plugs[node] > 0:
                    move = min(-prices[node], move + heat * math.log(grid.plugs[node]))
                prices[node] += move
                values.diesel_spent[node] -= Single(move)
        _copy(values.own, values.spent[node * width :], width, Single(-move))
        for index in range(grid.first_step[node], grid.first_step[node + 1]):
            step = grid.steps[index]
            if step["head"] != sink and prices[step["head"]] != CLOSED:
                _push(grid, values, node, step, Single(-prices[step["head"]]), heat)


@vectorised
def rate_steps(grid: Grid, values: Values, prices: Floats, diesel: Row, electric: Row) -> None:
    """The least reduced cost of a block over each step, by type of bus. Must follow a pair of sweeps."""
    for node in range(len(prices) - 1):
        spent = values.spent[node * grid.levels :]
        for index in range(grid.first_step[node], grid.first_step[node + 1]):
            step = grid.steps[index]
            head, diesel[index], electric[index] = step["head"], NEVER, NEVER
            if prices[node] == CLOSED or prices[head] == CLOSED:
                continue
            price, clamped, row = Single(-prices[head]), _clamped(step), head * grid.levels
            diesel[index] = (
                values.diesel_spent[node] + step["diesel_cost"] + price + values.diesel_remaining[head]
            )
            if step["levels"]:
                onward = values.remaining[row + clamped + step["shift"] :]
                least = least_sum(spent[clamped:], onward, step["levels"] - clamped)
                for level in range(clamped):
                    least = min(least, spent[level] + values.remaining[row + step["least"]])
                electric[index] = least + step["electric_cost"] + price
