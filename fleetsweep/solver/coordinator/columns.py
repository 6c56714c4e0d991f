"""Column generation, for days whose buses may choose their garage.

The network lets a path end at another garage than it began, so its duals misjudge such a day. Here each
garage prices its own blocks, a master LP corrects the duals, and HiGHS picks a plan from the blocks found.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import highspy
import numpy as np

from fleetsweep.solver.backend.highs import (
    PRIMAL_SIMPLEX,
    add_columns,
    add_equations,
    best_integers,
    new_highs,
    run_to_optimum,
)
from fleetsweep.solver.bounds.relaxation import part_of
from fleetsweep.solver.coordinator.pool import TaskResult
from fleetsweep.solver.coordinator.tasks import found
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.lagrangian.network import NO_TRIP, build_network
from fleetsweep.solver.lagrangian.softmin import soft_choice
from fleetsweep.solver.lagrangian.weighed_network import WeighedNetwork
from fleetsweep.solver.lns.fitter import Draft, Fitter
from fleetsweep.solver.lns.search import SearchParams, search_from_chains, typical_pull_out_cost
from fleetsweep.solver.model.costs import block_costs
from fleetsweep.solver.model.kernel_data import fleet_data_of
from fleetsweep.solver.model.packing import Packed, unpack
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import Block, TripChain, chain_of
from fleetsweep.util.arrays import Floats

_MOST_TRIPS, _MOST_TRIPS_PER_BUS = 1000, 10
"""Long blocks make the master dense and degenerate."""
_GROUP_TRIPS, _VISITS = 110, 8
"""HiGHS settles a group of so many trips in seconds. A larger day has each block in about so many groups."""
_SCATTER = 2.0
"""The most by which chance stretches the distance between two blocks."""
_ROUNDS = 20
_TEMPERATURES, _BOX = (0.35, 0.12), 0.15
"""In typical pull-outs: of the first and the last round's draws; and how far a dual may move in a round."""
_LINKS_PER_TRIP = 30
"""That all the garages draw in a round."""
_COLUMNS_PER_TRIP, _MOST_NODES = 15, 100
"""Of the integer programme."""
_ENERGY_STEPS = 512


def suits_columns(problem: Problem) -> bool:
    is_open = len(problem.garage_places) > 1 and ANY_GARAGE in problem.trips.garage
    return is_open and len(problem.trips) <= _MOST_TRIPS


class _Garage:
    """One garage's networks."""

    def __init__(self, whole: Problem, rates: Rates, garage: int) -> None:
        self._part = part_of(whole, (garage,))
        fleet = fleet_data_of(self._part.problem, rates)
        self._bus_costs = fleet.types["bus_cost"][fleet.on_offer]
        self._networks = [WeighedNetwork(build_network(fleet, own), _ENERGY_STEPS) for own in fleet.on_offer]

    def draw(
        self, trip_duals: Floats, temperature: float, links: int, rng: np.random.Generator
    ) -> Iterator[TripChain]:
        """Blocks by weight, with about so many links in all."""
        costs = [own.weigh(trip_duals[self._part.trips], temperature) for own in self._networks]
        _, shares = soft_choice(self._bus_costs + costs, temperature)
        for own, share in zip(self._networks, shares, strict=True):
            trips = []
            for _, trip in own.draw(links, round(share * links), rng).tolist():
                if trip != NO_TRIP:
                    trips.append(self._part.trips.item(trip))
                elif trips:
                    yield TripChain(own.network.vehicle_type, tuple(trips))
                    trips = []


class _Master:
    """The LP over blocks, with a given number of buses. Slack columns keep each dual near its last value."""

    def __init__(self, trips: int, buses: int, bus_costs: Floats) -> None:
        self._bus_costs = bus_costs
        self._totals = np.append(np.ones(trips), buses)
        self._highs = new_highs(simplex_strategy=PRIMAL_SIMPLEX)
        self.drafts: list[Draft] = []
        add_equations(self._highs, self._totals)
        slacks = np.arange(2 * trips)
        add_columns(self._highs, np.zeros(len(slacks)), slacks, slacks % trips, np.repeat([1.0, -1.0], trips))

    def add(self, drafts: Sequence[Draft]) -> None:
        drafts = [one._replace(cost=one.cost + self._bus_costs[one.block.vehicle_type]) for one in drafts]
        self.drafts += drafts
        _add_blocks(self._highs, drafts, len(self._totals) - 1)

    def duals_near(self, centre: Floats, box: float) -> Floats:
        costs = np.append(centre + box, box - centre)
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
        return np.array(run_to_optimum(self._highs).row_dual[:-1])

    def cheapest_plan(self, duals: Floats) -> list[Draft]:
        """Among the blocks of least reduced cost, and the first ones, which are a plan."""
        trips, buses = len(duals), int(self._totals[-1])
        others = sorted(self.drafts[buses:], key=lambda one: one.cost - duals[list(one.block.trips)].sum())
        offered = [*self.drafts[:buses], *others[: _COLUMNS_PER_TRIP * trips]]
        highs = new_highs(mip_max_nodes=_MOST_NODES, mip_rel_gap=0.0)
        add_equations(highs, self._totals)
        _add_blocks(highs, offered, trips)
        return [offered[k] for k in best_integers(highs, np.arange(len(offered)) < buses)]


def _add_blocks(highs: highspy.Highs, drafts: Sequence[Draft], fleet_row: int) -> None:
    if drafts:
        rows = [(*draft.block.trips, fleet_row) for draft in drafts]
        starts, entries = np.cumsum([0, *map(len, rows[:-1])]), np.concatenate(rows)
        add_columns(highs, np.array([draft.cost for draft in drafts]), starts, entries, np.ones(len(entries)))


def columns_task(
    problem: Problem,
    rates: Rates,
    plan: Packed,
    start: DiveStart,
    polishing: SearchParams,
    seed: tuple[int, ...],
) -> TaskResult:
    """A plan with as many buses, from one group of neighbouring blocks at a time.

    Each new block counts on a free plug, and a search then settles any clashes.
    """
    rng, blocks = np.random.default_rng(seed), list(unpack(plan))
    if len(problem.trips) > _MOST_TRIPS_PER_BUS * len(blocks):
        return TaskResult()
    duals = np.frombuffer(start.duals, "<f4")[: len(problem.trips)]
    groups = 1 + round(_VISITS * max(0, len(problem.trips) / _GROUP_TRIPS - 1))
    for _ in range(groups):
        if polishing.deadline.passed:
            break
        group = _neighbouring_blocks(problem, blocks, rng)
        trips = np.sort(np.concatenate([block.trips for block in group]))
        own = [block._replace(trips=tuple(trips.searchsorted(block.trips).tolist())) for block in group]
        part = replace(problem, trips=problem.trips.take(trips))
        better = _best_blocks(part, rates, own, duals[trips].astype(float), rng)
        blocks = [block for block in blocks if block not in group]
        blocks += [block._replace(trips=tuple(trips[list(block.trips)].tolist())) for block in better]
    return found(problem, search_from_chains(problem, rates, list(map(chain_of, blocks)), polishing, seed))


def _neighbouring_blocks(problem: Problem, blocks: Sequence[Block], rng: np.random.Generator) -> list[Block]:
    """A random block, and those whose trips could most cheaply be linked with its own."""
    trips, centre = problem.trips, list(blocks[int(rng.integers(len(blocks)))].trips)
    onward = problem.deadheads.miles[np.ix_(trips.destination[centre], trips.origin)]
    inward = problem.deadheads.miles[np.ix_(trips.destination, trips.origin[centre])]
    miles = np.minimum(onward, inward.T).min(axis=0)
    apart = [miles[list(block.trips)].mean() * rng.uniform(1, _SCATTER) for block in blocks]
    nearest = [blocks[k] for k in np.argsort(apart)]
    return nearest[: np.cumsum([len(block.trips) for block in nearest]).searchsorted(_GROUP_TRIPS) + 1]


def _best_blocks(
    problem: Problem, rates: Rates, blocks: Sequence[Block], duals: Floats, rng: np.random.Generator
) -> list[Block]:
    """As many as the given ones, which run the problem's trips, and no dearer."""
    fleet, trip_count = fleet_data_of(problem, rates), len(problem.trips)
    fitter, scale = Fitter(fleet), typical_pull_out_cost(fleet)
    garages = [_Garage(problem, rates, garage) for garage in sorted({block.garage for block in blocks})]
    master = _Master(trip_count, len(blocks), fleet.types["bus_cost"])
    master.add([Draft(*pair, 0.0) for pair in zip(blocks, block_costs(problem, rates, blocks), strict=True)])
    seen = {TripChain(block.vehicle_type, block.trips) for block in blocks}
    links = _LINKS_PER_TRIP * trip_count // len(garages) + trip_count
    for temperature in scale * np.geomspace(*_TEMPERATURES, _ROUNDS):
        for own in garages:
            chains = [
                chain
                for chain in dict.fromkeys(own.draw(duals, temperature, links, rng))
                if chain not in seen
            ]
            seen.update(chains)
            master.add([draft for draft in map(fitter.best_draft, chains) if draft and draft.is_valid])
        duals = master.duals_near(duals, _BOX * scale)
    return [draft.block for draft in master.cheapest_plan(duals)]
