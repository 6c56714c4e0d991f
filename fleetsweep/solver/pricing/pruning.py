"""Keep only the steps that good blocks use, so that a sweep handles a dozen links a trip, not hundreds."""

import numpy as np

from fleetsweep.solver.kernel import kernel
from fleetsweep.solver.pricing.graph import NO_TRIP, Graph
from fleetsweep.solver.pricing.grid import NEVER, Grid
from fleetsweep.solver.pricing.softmin import Row
from fleetsweep.solver.pricing.sweeps import Terms, empty_values, rate_steps, sweep_backwards, sweep_forwards
from fleetsweep.solver.problem import Floats

_NOISE_TEMPERATURES = 1.5
_FADE = 0.25
"""A step that is not chosen again slips by this share of the ranks kept."""


@kernel
def _note(best: Row, value: np.float32) -> None:
    place = len(best) - 1
    if value < best[place]:
        while place > 0 and value < best[place - 1]:
            best[place], place = best[place - 1], place - 1
        best[place] = value


@kernel
def _rank(grid: Grid, ratings: Row, best_in: Row, best_out: Row) -> None:
    """Replace each step's rating by its rank among the steps into its head or out of its tail, if better."""
    for ranking in (False, True):
        for node in range(len(grid.trip_of)):
            for index in range(grid.first_step[node], grid.first_step[node + 1]):
                head, rating = np.int64(grid.steps[index]["head"]), ratings[index]
                if not ranking:
                    _note(best_out[node], rating)
                    _note(best_in[head], rating)
                    continue
                rank = NEVER
                for best, end in ((best_out, node), (best_in, head)):
                    if grid.trip_of[end] != NO_TRIP and rating <= min(best[end, -1], NEVER / 2):
                        place = 0
                        while best[end, place] < rating:
                            place += 1
                        rank = min(rank, place)
                ratings[index] = rank


class Pruner:
    """Chooses steps by reduced cost. A step stays for a few rounds after it was last chosen.

    The choice is a draw by weight. Otherwise all the trips at a hub would link to the same few others.
    """

    def __init__(self, graph: Graph, grid: Grid, links_per_trip: int) -> None:
        self._graph, self._grid, self._values, self._links = graph, grid, empty_values(grid), links_per_trip
        self._ranks = np.full((2, len(graph.arcs)), NEVER, np.float32)
        self._rng = np.random.default_rng(0)

    def prune(self, prices: Floats, terms: Terms) -> Graph:
        """The graph with each trip's best links in and out, for each type of bus."""
        grid, ranks = self._grid, np.empty_like(self._ranks)
        sweep_backwards(grid, self._values, prices, terms._replace(temperature=0.0))
        sweep_forwards(grid, self._values, prices, terms._replace(temperature=0.0), NEVER)
        rate_steps(grid, self._values, prices, ranks[0], ranks[1])
        for ratings in ranks:
            waits = self._rng.standard_exponential(len(ratings), np.float32)
            ratings += _NOISE_TEMPERATURES * terms.temperature * np.log(waits + np.float32(1e-12))
            _rank(grid, ratings, *np.full((2, len(prices), self._links), NEVER, np.float32))
        self._ranks = np.minimum(ranks, self._ranks + _FADE * self._links)
        diesel, electric = (self._ranks < self._links) | self._graph.arcs["essential"]
        kept = np.flatnonzero(diesel | electric)
        arcs = self._graph.arcs.take(kept)
        arcs["electric_cost"][~electric[kept]] = np.inf
        return self._graph._replace(arcs=arcs)
