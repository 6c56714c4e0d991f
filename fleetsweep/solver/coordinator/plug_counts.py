"""Where the solver chooses the plugs: plans with a few more and fewer, and the costs that they trace."""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from fleetsweep.solver.charging.sizing import new_plug_cost
from fleetsweep.solver.coordinator.fleet_mix import Pick, meets_shares
from fleetsweep.solver.coordinator.points import Point, points_with_share_multiplier, spread
from fleetsweep.solver.coordinator.pool import Candidate, total_cost
from fleetsweep.solver.coordinator.state import Request, SeedStream, SolverState
from fleetsweep.solver.coordinator.tasks import Terms, fewest_plugs_task, search_task
from fleetsweep.solver.model.case import PlugPoint
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.runner import task

_CHANGES = (-2, -1, 0, 1, 2)
"""Of a site's plugs, along its curve."""
_POINTS = 4
_MOST_ROUNDS = 6
_SEARCH_LENGTH = 0.3
_STRIDES = (0.15, 0.35)
"""Shares of a site's plugs to do without, where no duals have said how many pay."""


def search_plug_counts(state: SolverState, cases: Sequence[int]) -> None:
    """Search with the numbers of plugs around each best plan's, until the best plan stays where it is."""
    sized = [k for k in state.with_plans(cases) if any(p.is_sized for p in state.cases[k].problems)]
    tried: set[Hashable] = set()
    for _ in range(_MOST_ROUNDS if sized else 0):
        points = [
            point for k in sized for point in points_with_share_multiplier(state, k) if point.problem.is_sized
        ]
        best = [
            (k, task(fewest_plugs_task, p, state.best_plan(p, rates)))
            for k, p, rates in points
            if not p.tariff
        ]
        state.run("Taking away idle plugs", [request for request in best if request[1].identity not in tried])
        tried |= {one.identity for _, one in best}
        requests = [
            request for point in spread(points, _POINTS) for request in _neighbours(state, point, tried)
        ]
        if not requests or state.deadline.passed:
            return
        state.run("Trying other numbers of plugs", requests)


def _neighbours(state: SolverState, point: Point, tried: set[Hashable]) -> Iterator[Request]:
    """Each starts from the cheapest plan with about as many plugs."""
    k, problem, rates = point
    ranked = state.pool(problem).by_cost(rates)
    electric = [candidate for candidate in ranked if candidate.electric_buses]
    params = state.polishing(_SEARCH_LENGTH, scarce_plugs=True)._replace(refits=True)
    seed = state.seed(SeedStream.PLUG_COUNTS)
    for site in problem.chargers_by_site.values():
        count = sum(ranked[0].plugs[c] for c in site)
        strides = () if state.cuts(problem, rates) else (-round(share * count) for share in _STRIDES)
        for change in dict.fromkeys([*_CHANGES, *strides]):
            plugs = _changed(problem, ranked[0].plugs, site, change)
            if plugs is None or not change or (key := (point.key, plugs)) in tried:
                continue
            tried.add(key)
            start = min(
                electric[:_POINTS] or ranked, key=lambda one: np.abs(np.subtract(one.plugs, plugs)).sum()
            )
            if start.plugs != plugs or not start.electric_buses:
                terms = Terms(state.energy_prices.get(point.key, b""), plugs=plugs)
                yield k, task(search_task, problem, rates, start.packed, params, seed, terms)


def _changed(
    problem: Problem, plugs: Sequence[int], site: Sequence[int], change: int
) -> tuple[int, ...] | None:
    """With more of the site's cheapest kind, or fewer of the cheapest bought; None if that cannot be."""
    chargers, counts = problem.chargers, list(plugs)
    for _ in range(abs(change)):
        kinds = [c for c in site if chargers[c].is_sized and (change > 0 or counts[c] > chargers[c].plugs)]
        if not kinds:
            return None
        counts[min(kinds, key=lambda c: chargers[c].new_plug_cost)] += 1 if change > 0 else -1
    return tuple(counts)


def plug_curve(state: SolverState, k: int, pick: Pick, least_cost: float | None) -> Iterator[PlugPoint]:
    """For each site and number of plugs near the pick's: the cheapest plans found, and a bound on any."""
    case = state.cases[k]
    for index, problem in enumerate(case.problems):
        others = pick[:index] + pick[index + 1 :]
        for site in problem.chargers_by_site.values() if problem.is_sized else ():
            candidates = [
                one for one in state.pool(problem).by_cost(case.rates) if meets_shares(case, (*others, one))
            ]
            for change in _CHANGES:
                if _changed(problem, pick[index].plugs, site, change) is None:
                    continue
                plugs = sum(pick[index].plugs[c] for c in site) + change
                options = [(*others, one) for c in candidates if (one := _topped_up(problem, c, site, plugs))]
                best = min(options, key=lambda option: total_cost(option, case.rates), default=None)
                cost, electric = (
                    (total_cost(best, case.rates), sum(c.electric_buses for c in best))
                    if best
                    else (None, None)
                )
                bound = least_cost
                if (
                    least_cost is not None
                    and (model := state.count_model(k))
                    and len(model.counts) == len(pick)
                ):
                    model.require([model.counts[index].plugs[c] for c in site], plugs, plugs)
                    bound = min(max(least_cost, model.lower_bound() or 0.0), cost or math.inf)
                yield PlugPoint(index, site[0], plugs, cost, bound, electric)


def _topped_up(problem: Problem, candidate: Candidate, site: Sequence[int], plugs: int) -> Candidate | None:
    """The plan with idle plugs added until the site has so many; None if it needs more."""
    missing = plugs - sum(candidate.plugs[c] for c in site)
    if missing < 0 or (counts := _changed(problem, candidate.plugs, site, missing)) is None:
        return None
    added_cost = new_plug_cost(problem, counts) - new_plug_cost(problem, candidate.plugs)
    return candidate._replace(bill=candidate.bill + added_cost, plugs=counts)
