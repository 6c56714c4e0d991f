"""Read chains of trips off the duals, by drawing blocks and matching their links."""

import numpy as np
from numpy.typing import NDArray

from fleetsweep.solver.backend.highs import add_columns, add_equations, new_highs, run_to_optimum
from fleetsweep.solver.lagrangian.smoothed_dual import SmoothedDual
from fleetsweep.solver.model.solution import TripChain
from fleetsweep.util.arrays import Floats, Ints

_DRAWS_PER_BUS, _EARLIER_WEIGHT = 60, 0.02
_UNSEEN_LINK_COST, _EXTRA_BUS_COST = 12.0, 1000.0
"""Beside -log(chance), which a link that was drawn costs."""


def drawn_links(smoothed: SmoothedDual, buses: int, rng: np.random.Generator) -> Ints:
    """Rows of (trip, next trip, type of bus), for `_DRAWS_PER_BUS` whole fleets. Must follow a pass."""
    most_links, found = _DRAWS_PER_BUS * (len(smoothed.trip_duals) + buses), []
    blocks_by_type = rng.multinomial(_DRAWS_PER_BUS * buses, smoothed.shares)
    for priced, blocks in zip(smoothed.networks, blocks_by_type.tolist(), strict=True):
        links = priced.pruned.draw(blocks, most_links, rng)
        found.append(np.column_stack([links, np.full(len(links), priced.network.vehicle_type)]))
    return np.concatenate(found)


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

    votes = np.zeros((trips + 1, drawn[:, 2].max(initial=0) + 1))
    np.add.at(votes, (drawn[:, 1] + 1, drawn[:, 2]), 1)
    # A chain none of whose trips was drawn gets the commonest type.
    votes += votes.sum(axis=0) / (votes.sum() + 1) / trips
    successor, chains = dict(zip(before[chosen].tolist(), after[chosen].tolist(), strict=True)), []
    for first in after[chosen & (before == 0) & (after > 0)].tolist():
        chain = [first]
        while successor[chain[-1]]:
            chain.append(successor[chain[-1]])
        vehicle_type = int(votes[chain].sum(axis=0).argmax())
        chains.append(TripChain(vehicle_type, tuple(trip - 1 for trip in chain)))
    return chains


def _matching(before: Ints, after: Ints, costs: Floats, trips: int, buses: int) -> NDArray[np.bool_]:
    """The cheapest links that leave and enter each trip once, and the garage once for each bus."""
    highs = new_highs()
    add_equations(highs, np.tile(np.append(float(buses), np.ones(trips)), 2))
    rows = np.column_stack([before, trips + 1 + after]).ravel()
    add_columns(highs, costs, np.arange(0, len(rows), 2), rows, np.ones(len(rows)))
    add_columns(highs, np.array([_EXTRA_BUS_COST]), np.array([0]), np.array([0, trips + 1]), -np.ones(2))
    return np.array(run_to_optimum(highs).col_value[:-1]) > 0.5
