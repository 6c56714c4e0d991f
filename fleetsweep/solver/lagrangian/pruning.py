"""Keep only the arcs that good blocks use, so that a pass handles a dozen links a trip, not hundreds."""

import numpy as np

from fleetsweep.solver.backend.jit import kernel
from fleetsweep.solver.lagrangian.network import NO_TRIP, Network
from fleetsweep.solver.lagrangian.rounded_network import RoundedNetwork
from fleetsweep.solver.lagrangian.softmin import NEVER, Row
from fleetsweep.util.arrays import Ints

_NOISE_TEMPERATURES = 1.5
_FADE = 0.25
"""An arc that is not chosen again slips by this share of the ranks kept."""


@kernel
def _keep_if_among_least(best: Row, value: np.float32) -> None:
    place = len(best) - 1
    if value < best[place]:
        while place > 0 and value < best[place - 1]:
            best[place], place = best[place - 1], place - 1
        best[place] = value


@kernel
def _rank(rounded: RoundedNetwork, costs: Row, best_in: Row, best_out: Row) -> None:
    """Replace each reduced cost by the arc's better rank, among the arcs into its head or out of its tail."""
    for ranking in (False, True):
        for node in range(len(rounded.trip_of)):
            for index in range(rounded.first_arc[node], rounded.first_arc[node + 1]):
                head, reduced_cost = np.int64(rounded.arcs[index]["head"]), costs[index]
                if not ranking:
                    _keep_if_among_least(best_out[node], reduced_cost)
                    _keep_if_among_least(best_in[head], reduced_cost)
                    continue
                rank = NEVER
                for best, end in ((best_out, node), (best_in, head)):
                    if rounded.trip_of[end] != NO_TRIP and reduced_cost <= min(best[end, -1], NEVER / 2):
                        place = 0
                        while best[end, place] < reduced_cost:
                            place += 1
                        rank = min(rank, place)
                costs[index] = rank


class Pruner:
    """Chooses arcs by reduced cost. An arc stays for a few rounds after it was last chosen.

    The choice is a draw by weight. Otherwise all the trips at a hub would link to the same few others.
    """

    def __init__(self, network: Network, rounded: RoundedNetwork, links_per_trip: int) -> None:
        self._rounded, self._links, self._is_essential = rounded, links_per_trip, network.arcs["essential"]
        self._ranks = np.full(len(network.arcs), NEVER, np.float32)
        self._rng = np.random.default_rng(network.vehicle_type)

    def choose(self, reduced_costs: Row, temperature: float) -> Ints:
        """Each trip's best links in and out, as indices of arcs."""
        waits = self._rng.standard_exponential(len(reduced_costs), np.float32)
        ranks = reduced_costs + np.float32(_NOISE_TEMPERATURES * temperature) * np.log(
            waits + np.float32(1e-12)
        )
        best_in, best_out = np.full((2, len(self._rounded.trip_of), self._links), NEVER, np.float32)
        _rank(self._rounded, ranks, best_in, best_out)
        self._ranks = np.minimum(ranks, self._ranks + _FADE * self._links)
        return np.flatnonzero((self._ranks < self._links) | self._is_essential)
