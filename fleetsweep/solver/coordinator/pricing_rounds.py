"""Rounds of pricing and diving, at the points of a sweep where the gaps are widest."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, product

import numpy as np

from fleetsweep.solver.bounds.count_model import lower_bound
from fleetsweep.solver.charging.queueing import plugs_are_scarce
from fleetsweep.solver.coordinator.local_search import deepen, workload
from fleetsweep.solver.coordinator.points import Point, families, points_with_share_multiplier, spread
from fleetsweep.solver.coordinator.pricing_task import Pricing, dive_task, pricing_task
from fleetsweep.solver.coordinator.share_bounds import list_fleet_mixes
from fleetsweep.solver.coordinator.state import Request, SeedStream, SolverState
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.lagrangian.continuation import Precision
from fleetsweep.solver.lagrangian.counts import ALL_BUSES, FIRST_PLUGS
from fleetsweep.solver.lagrangian.dive import DiveParams
from fleetsweep.solver.model.packing import unpack
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.runner import task

FIRST_POINTS = 4
_LATER_POINTS = 2
_ROUGH_DIVE, _METERED_DIVE = DiveParams(18), DiveParams(50, most_repeats=3)
_LATER_BRANCHINGS = 4
_PLUG_MARGINS = (0.015, 0.03, 0.01, 0.02)
"""Dives take turns with these, since the best differs from case to case."""
_DIVE_TRIPS = 2400
"""A round with meters gives a point dives over about this many trips in all, and up to `_MOST_DIVES`."""
_MOST_DIVES = 4
_NEAR_TARGET = 1.7
"""A gap within this many times the target is not worth more dives; twice that, in a large garage."""
_TILT = 0.15
"""Of the price of an electric bus, for the cuts that limit the count."""
_FINE_PROOF_STEPS = 16384
_MOST_SIZED_MARGIN = 0.15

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
            return
        rounds.run(chosen, turn)
        list_fleet_mixes(state, cases)


def pricing_at(state: SolverState, point: Point, turn: int) -> Pricing:
    """Rough in the first round, unless charging has a price. Then energy is dear, and so is rounding it."""
    options, case, metered = state.options, state.cases[point.case], turn > 0 or _needs_meters(state, point)
    if not metered:
        return Pricing(Precision(options.pricing_sweeps, options.energy_steps), metered)
    steps = options.energy_steps * (2 if point.problem.rules.overnight else 4)
    shares = (case.min_electric_share, case.max_electric_share) if len(case.problems) == 1 else (0.0, 1.0)
    return Pricing(
        Precision(options.pricing_sweeps, steps, _FINE_PROOF_STEPS, links_per_trip=10), metered, shares
    )


def _needs_meters(state: SolverState, point: Point) -> bool:
    """Whether it is plain from the start that a bound without prices on charging would be weak."""
    problem = point.problem
    if problem.tariff or any(c.is_sized and c.new_plug_cost + c.site_cost for c in problem.chargers):
        return True
    return problem.rules.overnight and _has_scarce_plugs(state, point)


def _has_scarce_plugs(state: SolverState, point: Point) -> bool:
    problem = point.problem
    return not problem.is_sized and plugs_are_scarce(problem, unpack(state.best_plan(problem, point.rates)))


class _Rounds:
    """Remembers each point's duals, so that a repeat costs only its dives."""

    def __init__(self, state: SolverState) -> None:
        self._state = state
        self._starts: dict[tuple[Key, Pricing], Sequence[DiveStart]] = {}
        self._dives: Counter[tuple[Key, Pricing]] = Counter()
        self.attempts: Counter[Key] = Counter()

    def run(self, points: Sequence[Point], turn: int) -> None:
        state, pricings = self._state, [pricing_at(self._state, point, turn) for point in points]
        unpriced = {
            (point.key, pricing): (
                point.case,
                task(
                    pricing_task,
                    point.problem,
                    point.rates,
                    pricing,
                    _LATER_BRANCHINGS if pricing.metered else 1,
                    state.deadline,
                ),
            )
            for point, pricing in zip(points, pricings, strict=True)
            if (point.key, pricing) not in self._starts
        }
        requests = [*unpriced.values(), *(_beyond_the_ends(state, points) if turn == 0 else ())]
        results = state.run("Pricing trips" if turn == 0 else f"Pricing, round {turn + 1}", requests)
        for key, (_, one) in unpriced.items():
            self._starts[key] = results[one.identity].starts if one.identity in results else ()
        self.attempts.update(point.key for point in points)
        dives = {
            point: list(self._dives_at(point, pricing, turn, len(points)))
            for point, pricing in zip(points, pricings, strict=True)
        }
        state.run("Diving" if turn == 0 else f"Diving, round {turn + 1}", chain(*dives.values()))
        for point, pricing in zip(points, pricings, strict=True):
            if (starts := self._starts[point.key, pricing]) and pricing.metered:
                state.energy_prices[point.key] = starts[0].per_kwh
        deepen(state, [point for point in points if dives[point] and point.key in state.energy_prices], turn)

    def _dives_at(self, point: Point, pricing: Pricing, turn: int, points: int) -> Iterator[Request]:
        state, key, (k, problem, rates) = self._state, (point.key, pricing), point
        best_cost, count = state.pool(problem).best(rates).cost(rates), 2 if points == 1 else 1
        starts = [start for start in self._starts[key] if start.lower_bound < best_cost]
        if not starts:
            return
        if pricing.metered:
            dives, searching = (
                _metered_dives(problem, starts, best_cost),
                state.polishing(1.0, scarce_plugs=True),
            )
            effort = min(_MOST_DIVES, _DIVE_TRIPS / workload(problem))
            count *= max(1, round(effort / 2))
            is_near = state.gap(k) < _NEAR_TARGET * state.options.target_gap * (1 if effort > 1.5 else 2)
            if self._dives[key] >= count * (1 if is_near else 2):
                return
        else:  # Too few buses would leave more to repair than a short search can.
            largest = max(starts, key=lambda start: start.limits.least[ALL_BUSES])
            dives, searching = [(largest, _ROUGH_DIVE)], state.polishing()
        for _ in range(count):
            start, diving = dives[self._dives[key] % len(dives)]
            self._dives[key] += 1
            seed, params = (
                state.seed(SeedStream.PRICING, turn, self._dives[key]),
                (diving, searching._replace(holds_fleet=True)),
            )
            yield k, task(dive_task, problem, rates, pricing, start, params, seed)


def _metered_dives(
    problem: Problem, starts: Sequence[DiveStart], best_cost: float
) -> list[tuple[DiveStart, DiveParams]]:
    """From the two best branches that promise a clear gain, with one margin on the plugs after another.

    Where plugs are for sale, each is first tried with a spare one, which is the cheapest margin there is.
    """
    dives = []
    promising = [
        start for start in starts if start.lower_bound < (starts[0].lower_bound + 3 * best_cost) / 4
    ][:2]
    for margin, start in product(_PLUG_MARGINS, promising):
        bought = {
            count: start.limits.most[count]
            for count, charger in enumerate(problem.chargers, FIRST_PLUGS)
            if charger.is_sized and charger.garage != ANY_GARAGE and 0 < start.limits.most[count] < math.inf
        }
        if bought:
            count = min(bought, key=lambda count: problem.chargers[count - FIRST_PLUGS].new_plug_cost)
            plugs = bought[count] + max(1, round(margin * bought[count]))
            spare = min(_MOST_SIZED_MARGIN, 1 - bought[count] / plugs)
            dives.append(
                (
                    start._replace(limits=start.limits.fixed(count, plugs)),
                    _METERED_DIVE._replace(plug_margin=spare),
                )
            )
        dives.append((start, _METERED_DIVE._replace(plug_margin=margin)))
    return dives


def _beyond_the_ends(state: SolverState, points: Sequence[Point]) -> Iterator[Request]:
    """Cuts at a lower and a higher price of an electric bus, which limit how many an optimal plan has."""
    for family in families(points):
        for point, sign in ((family[0], -1), (family[-1], 1)):
            pricing = pricing_at(state, point, 0)
            pricing = pricing._replace(
                precision=pricing.precision._replace(
                    passes=pricing.precision.passes * 2 // 3, energy_steps=state.options.energy_steps
                )
            )
            if math.isfinite(change := sign * _TILT * point.rates.electric.per_bus):
                rates = point.rates.plus_per_bus(diesel=0.0, electric=change)
                yield point.case, task(pricing_task, point.problem, rates, pricing, 0, state.deadline)


def _widest(state: SolverState, points: Sequence[Point], attempts: Counter[Key]) -> Iterator[Point]:
    """In each family, the points with the largest gaps. One that was tried before counts less."""
    for family in families(points):
        needs = []
        for k, problem, rates in family:
            bound, pool = lower_bound([(problem, state.cuts(problem, rates))], rates), state.pool(problem)
            gap = 1 - bound / pool.best(rates).cost(rates) if bound and pool else 1.0
            tried = attempts[problem.key, rates]
            # Under a binding share, a plan near the multiplier helps even if the garage's own gap is small.
            is_alone = len(state.cases[k].problems) == 1
            wanted = (
                is_alone or gap > state.options.target_gap or (not tried and rates != state.cases[k].rates)
            )
            needs.append(wanted * max(gap, 1e-9) / (1 + tried))
        for index in np.argsort(needs, kind="stable")[::-1][:_LATER_POINTS]:
            if needs[index] > 0:
                yield family[index]
