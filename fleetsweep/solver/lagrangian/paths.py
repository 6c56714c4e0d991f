"""Read chains of trips off a backward pass, by drawing blocks and matching their links."""

import math

import numpy as np
from numpy.typing import NDArray

from fleetsweep.solver.backend.highs import add_columns, add_equations, new_highs, run_to_optimum
from fleetsweep.solver.backend.jit import vectorised
from fleetsweep.solver.lagrangian.forward_backward import PassParams, Values
from fleetsweep.solver.lagrangian.metered import SHARPNESS
from fleetsweep.solver.lagrangian.network import NO_TRIP, SOURCE
from fleetsweep.solver.lagrangian.rounded_network import NEVER, RoundedNetwork
from fleetsweep.solver.lagrangian.smoothed_dual import SmoothedDual
from fleetsweep.solver.model.solution import TripChain
from fleetsweep.util.arrays import Floats, Ints, Records

_DRAWS_PER_BUS, _EARLIER_WEIGHT = 60, 0.02
_UNSEEN_LINK_COST, _EXTRA_BUS_COST = 12.0, 1000.0
"""Beside -log(chance), which a link that was drawn costs."""


@vectorised
def _chance(cost: float, other_cost: float, temperature: float) -> float:
    """That the first of two ways is taken."""
    return 1 / (1 + math.exp(min(50.0, (cost - other_cost) / temperature)))


@vectorised
def _electric_over(
    rounded: RoundedNetwork, values: Values, arc: Records, level: int, temperature: float, draw: float
) -> tuple[float, int]:
    """What remains to be paid over an arc, the head's dual apart, and the level that it leads to."""
    onward, cost = values.remaining[arc["head"] * rounded.levels :], float(arc["electric_cost"])
    if level >= arc["levels"]:
        return NEVER, 0
    if not arc["offered"]:
        reached = max(level + arc["shift"], arc["least"])
        return cost + arc["price"] + onward[reached], int(reached)
    without, bought = level + arc["shift"] + arc["far"], min(level + arc["shift"], arc["offered"])
    declining = onward[without] if without < rounded.levels else NEVER
    buying = onward[without - bought] + bought * arc["price"] if without - bought < rounded.levels else NEVER
    buys = draw < _chance(buying, declining, temperature / SHARPNESS)
    return cost + min(buying, declining), int(without - bought * buys)


@vectorised
def draw_blocks(
    rounded: RoundedNetwork,
    values: Values,
    duals: Floats,
    params: PassParams,
    rng: np.random.Generator,
    links: Ints,
) -> int:
    """Write (trip, next trip, is electric) to the rows of `links` for as many blocks as fit; return the rows.

    `NO_TRIP` stands for the garage at either end. Each arc is drawn by the Gumbel-max trick.
    """
    temperature, sink, used = params.temperature, len(duals) - 1, 0
    by_diesel = params.diesel_bus_cost + values.diesel_remaining[SOURCE]
    electric_share = _chance(params.electric_bus_cost + values.remaining[SOURCE], by_diesel, temperature)
    while True:
        electric, node, level, last, row = rng.random() < electric_share, SOURCE, 0, NO_TRIP, used
        while node != sink:
            least, chosen, reached = NEVER / 2, sink, 0
            for index in range(rounded.first_arc[node], rounded.first_arc[node + 1]):
                arc = rounded.arcs[index]
                cost, after = float(arc["diesel_cost"] + values.diesel_remaining[arc["head"]]), 0
                if electric:
                    cost, after = _electric_over(rounded, values, arc, level, temperature, rng.random())
                cost -= duals[arc["head"]]
                if cost < least + 20 * temperature:
                    cost += temperature * math.log(1e-300 - math.log(1 - rng.random()))
                    if cost < least:
                        least, chosen, reached = cost, arc["head"], after
            node, level = chosen, reached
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
