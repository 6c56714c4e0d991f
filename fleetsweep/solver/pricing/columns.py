"""Many promising blocks for a small problem, drawn at balanced prices, for HiGHS to choose among."""

import numpy as np

from fleetsweep.solver.blocks import Block, Route
from fleetsweep.solver.links import Timetable
from fleetsweep.solver.pricing.annealing import Precision, Priced, affordable_steps
from fleetsweep.solver.pricing.balance import Balancer, Fleet
from fleetsweep.solver.pricing.graph import Graph
from fleetsweep.solver.pricing.paths import sample_routes
from fleetsweep.solver.search.fitter import Fitter

_MAX_TRIPS = 200
_MAX_TRIPS_PER_BUS = 8
_WARMINGS = (1, 2, 4, 8)
_DRAWS_PER_TRIP = 25
_COLUMNS_PER_TRIP = 15


def suits_columns(trips: int, buses: int) -> bool:
    """Whether set partitioning is quick: long blocks make it dense and degenerate."""
    return trips <= min(_MAX_TRIPS, _MAX_TRIPS_PER_BUS * buses)


def promising_blocks(
    table: Timetable, graph: Graph, priced: Priced, precision: Precision, rng: np.random.Generator
) -> list[Block]:
    """The drawn blocks of least reduced cost. Each is valid if it has the plugs to itself."""
    balancer, fitter = Balancer(table, graph, priced.prices, priced.temperature), Fitter(table)
    routes: list[Route] = []
    for warming in _WARMINGS:
        balancer.prune(affordable_steps(graph, precision.energy_steps))
        balancer.balance(warming * priced.temperature, Fleet.of_at_least(priced.buses), precision.sweeps // 2)
        routes += sample_routes(balancer, _DRAWS_PER_TRIP * table.trip_count, rng)
    drafts = [draft for draft in map(fitter.best_draft, dict.fromkeys(routes)) if draft and draft.is_valid]
    prices = priced.prices[graph.trip_nodes]
    drafts.sort(key=lambda draft: draft.cost - prices[list(draft.block.trips)].sum())
    return [draft.block for draft in drafts[: _COLUMNS_PER_TRIP * table.trip_count]]
