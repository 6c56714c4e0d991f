"""Rounds of pricing and diving, at the points of a sweep where the gaps are widest."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from fleetsweep.solver.charging.sizing import plugs_are_scarce
from fleetsweep.solver.coordinator.columns import columns_task, suits_columns
from fleetsweep.solver.coordinator.dives import fine_dives, rough_dives
from fleetsweep.solver.coordinator.local_search import deepen, easy_search_length
from fleetsweep.solver.coordinator.plug_counts import search_at_priced_plugs
from fleetsweep.solver.coordinator.points import Point, families, points_with_share_multiplier, spread
from fleetsweep.solver.coordinator.pricing_task import Pricing, dive_task, pricing_task
from fleetsweep.solver.coordinator.share_bounds import list_fleet_mixes
from fleetsweep.solver.coordinator.state import Request, SeedStream, SolverState
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.lagrangian.continuation import Precision
from fleetsweep.solver.master.over_cuts import MasterOverCuts
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.packing import unpack
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.runner import task

FIRST_POINTS = 5
_LATER_POINTS = 2
_ROUGH_BRANCHINGS, _FINE_BRANCHINGS = 1, 4
_TILT = 0.15
"""Of the price of an electric bus, for the cuts that limit the count."""
_FINE_PROOF_STEPS, _FINE_LINKS_PER_TRIP = 16384, 10

Key = tuple[str, Rates]


def price_and_dive(state: SolverState, cases: Sequence[int], only_if_scarce: bool = False) -> None:
    """Price a spread of points, and then in each round those with the largest gaps, until all are small.

    `only_if_scarce` is for cases that were already priced with more plugs.
    """
    cases, rounds = state.with_plans(cases), _Rounds(state)
    for turn in range(int(only_if_scarce), state.options.pricing_rounds):
        wide = (k for k in cases if state.gap(k) > state.options.target_gap)
        points = [point for k in wide for point in points_with_share_multiplier(state, k)]
        if turn == 0:
            chosen = spread(points, FIRST_POINTS)
        else:
            points = [point for point in points if not only_if_scarce or _has_scarce_plugs(state, point)]
            chosen = list(_widest(state, points, rounds.attempts))
        if not chosen or state.deadline.passed:
            break
        rounds.run(chosen, turn)
        list_fleet_mixes(state, cases)
    rounds.generate_columns()


def _pricing_at(state: SolverState, point: Point, turn: int) -> Pricing:
    """Rough in the first round, unless charging has a price. Then energy is dear, and so is rounding it."""
    options, case, problem = state.options, state.cases[point.case], point.problem
    if turn == 0 and not _needs_meters(state, point):
        return Pricing(Precision(options.pricing_sweeps * 5 // 6, options.energy_steps), False, is_rough=True)
    buses = state.pool(problem).best(point.rates).bus_count
    metered = problem.rules.overnight or any(
        c.plugs < buses or c.limit_kw < math.inf for c in problem.chargers
    )
    steps = options.energy_steps * (1 if not metered else 2 if problem.rules.overnight else 4)
    shares = (case.min_electric_share, case.max_electric_share) if len(case.problems) == 1 else (0.0, 1.0)
    return Pricing(
        Precision(options.pricing_sweeps, steps, _FINE_PROOF_STEPS, _FINE_LINKS_PER_TRIP), metered, shares
    )


def _needs_meters(state: SolverState, point: Point) -> bool:
    """Whether it is plain from the start that a bound without prices on charging would be weak."""
    problem = point.problem
    return problem.has_priced_charging or (problem.rules.overnight and _has_scarce_plugs(state, point))


def _has_scarce_plugs(state: SolverState, point: Point) -> bool:
    problem = point.problem
    return not problem.is_sized and plugs_are_scarce(problem, unpack(state.best_plan(problem, point.rates)))


class _Rounds:
    """Remembers each point's duals, so that a repeat costs only its dives."""

    def __init__(self, state: SolverState) -> None:
        self._state = state
        self._starts: dict[tuple[Key, Pricing], Sequence[DiveStart]] = {}
        self._dives: Counter[tuple[Key, Pricing]] = Counter()
        self._last_pricings: dict[Point, Pricing] = {}
        self.attempts: Counter[Key] = Counter()

    def run(self, points: Sequence[Point], turn: int) -> None:
        state, replicas = self._state, 2 if len(points) == 1 else 1
        pricings = {point: _pricing_at(state, point, turn) for point in points}
        self._price(pricings, turn)
        self._last_pricings |= pricings
        self.attempts.update(point.key for point in points)
        sized = {
            point: self._starts[point.key, pricings[point]] for point in points if point.problem.is_sized
        }
        if turn == 0:
            search_at_priced_plugs(
                state, {point: own for point, own in sized.items() if pricings[point].metered}
            )
        dives = {point: list(self._dives_at(point, pricings[point], turn, replicas)) for point in points}
        state.run("Diving" if turn == 0 else f"Diving, round {turn + 1}", chain(*dives.values()))
        fresh = (point for point in points if dives[point] or (turn == 0 and point in sized))
        deepen(state, [point for point in fresh if point.key in state.energy_prices], turn)

    def _price(self, pricings: Mapping[Point, Pricing], turn: int) -> None:
        state, tasks = self._state, {}
        for point, pricing in pricings.items():
            branchings = _ROUGH_BRANCHINGS if pricing.is_rough else _FINE_BRANCHINGS
            if (point.key, pricing) not in self._starts:
                tasks[point] = task(
                    pricing_task, point.problem, point.rates, pricing, branchings, state.deadline
                )
        requests = [(point.case, one) for point, one in tasks.items()]
        requests += _beyond_the_ends(state, list(pricings)) if turn == 0 else ()
        results = state.run("Pricing trips" if turn == 0 else f"Pricing, round {turn + 1}", requests)
        for point, one in tasks.items():
            starts = results[one.identity].starts if one.identity in results else ()
            self._starts[point.key, pricings[point]] = starts
            if starts and pricings[point].metered:
                state.energy_prices[point.key] = starts[0].per_kwh

    def _dives_at(self, point: Point, pricing: Pricing, turn: int, replicas: int) -> Iterator[Request]:
        state, key, (k, problem, rates) = self._state, (point.key, pricing), point
        starts = [start for start in self._starts[key] if start.lower_bound < state.best_cost(problem, rates)]
        if not starts:
            return
        length = easy_search_length(problem) if pricing.is_rough else 1.0
        searching = state.polishing(length, scarce_plugs=pricing.metered)._replace(holds_fleet=True)
        if pricing.is_rough:
            dives = rough_dives(starts, replicas)
        else:
            dives = fine_dives(state, point, starts, replicas, self._dives[key])
        for start, diving in dives:
            self._dives[key] += 1
            diving = diving._replace(rounds=min(diving.rounds, state.options.pricing_sweeps))
            seed = state.seed(SeedStream.PRICING, turn, self._dives[key])
            yield k, task(dive_task, problem, rates, pricing, start, (diving, searching), seed)

    def generate_columns(self) -> None:
        """From each priced point's last duals, where its garages are open to all buses and its gap is too."""
        state, requests, seed = self._state, [], self._state.seed(SeedStream.COLUMNS)
        for (k, problem, rates), pricing in self._last_pricings.items():
            plan, starts = state.best_plan(problem, rates), self._starts[(problem.key, rates), pricing]
            if starts and suits_columns(problem, plan) and state.gap(k) > state.options.target_gap:
                arguments = rates, plan, starts[0], state.polishing(0.5), seed
                requests.append((k, task(columns_task, problem, *arguments)))
        state.run("Generating columns", requests)


def _beyond_the_ends(state: SolverState, points: Sequence[Point]) -> Iterator[Request]:
    """Cuts at a lower and a higher price of an electric bus, which limit how many an optimal plan has."""
    rough = {"passes": state.options.pricing_sweeps // 2, "energy_steps": state.options.energy_steps}
    for family in families(points):
        for point, sign in ((family[0], -1), (family[-1], 1)):
            pricing = _pricing_at(state, point, 0)
            pricing = pricing._replace(precision=pricing.precision._replace(**rough))
            if math.isfinite(
                change := sign * _TILT * point.rates.least_per_bus(point.problem.electric_types)
            ):
                rates = point.rates.plus_per_bus(*point.problem.by_type(combustion=0.0, electric=change))
                yield point.case, task(pricing_task, point.problem, rates, pricing, 0, state.deadline)


def _widest(state: SolverState, points: Sequence[Point], attempts: Counter[Key]) -> Iterator[Point]:
    """In each family, the points with the largest gaps. One that was tried before counts less."""
    for family in families(points):
        needs = []
        for k, problem, rates in family:
            cuts, pool = state.cuts(problem, rates), state.pool(problem)
            bound = MasterOverCuts(Case.of([problem], rates), [cuts]).lower_bound() if cuts else None
            gap = 1 - bound / pool.best(rates).cost(rates) if bound and pool else 1.0
            tried = attempts[problem.key, rates]
            # Under a binding share, a plan near the multiplier helps even if the garage's own gap is small.
            is_alone = len(state.cases[k].problems) == 1
            wanted = (
                is_alone
                or gap > state.options.target_gap
                or (not tried and rates not in state.cases[k].rates)
            )
            needs.append(wanted * max(gap, 1e-9) / (1 + tried))
        for index in np.argsort(needs, kind="stable")[::-1][:_LATER_POINTS]:
            if needs[index] > 0:
                yield family[index]
