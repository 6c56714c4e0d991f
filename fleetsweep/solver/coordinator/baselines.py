"""The exact diesel plans: the answer to a baseline, and the first plan of every other case."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

from fleetsweep.solver.bounds.infeasibility import too_few_places
from fleetsweep.solver.bounds.relaxation import joined, parts_of
from fleetsweep.solver.charging.sizing import fits_garages, fits_shared_sites
from fleetsweep.solver.coordinator.pool import Candidate, Pick, TaskResult, candidate_of, total_cost
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.coordinator.tasks import diesel_task
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.packing import Packed, PackedPlans, unpack
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.rates import BusRates
from fleetsweep.solver.runner import Task, task


def diesel_tasks(
    state: SolverState, cases: Iterable[int], fewest: bool = False
) -> dict[tuple[int, Problem], list[Task[TaskResult]]]:
    """For each problem of each case that has a baseline, a task per garage: for the least cost or buses."""
    alike: dict[str, Problem] = {}

    @cache
    def garages(problem: Problem) -> list[Problem]:
        blanks = (part.problem for part in parts_of(problem.without_batteries()))
        blanks = (replace(blank, max_buses=(0,)) if fewest else blank for blank in blanks)
        return [alike.setdefault(blank.key, blank) for blank in blanks]

    return {
        (k, problem): [
            task(diesel_task, garage, replace(rates, electric=BusRates(0.0))) for garage in garages(problem)
        ]
        for k in cases
        if state.cases[k].has_baseline
        for problem, rates in state.cases[k].priced
    }


def solve_diesel_baselines(state: SolverState) -> None:
    """Start each pool with the diesel optimum, and settle the diesel-only cases."""
    cheapest = _diesel_picks(state, range(len(state.cases)))
    # Each class keeps to a garage's places by itself, but together they may need their smallest fleets.
    crowded = [k for k, pick in cheapest.items() if not _fits(state.cases[k], pick)]
    smallest = _diesel_picks(state, [k for k in crowded if state.cases[k].shared], fewest=True)
    for k, pick in (cheapest | smallest).items():
        case = state.cases[k]
        # By way of a terminal site, an electric bus may link trips that a diesel bus cannot.
        has_terminals = any(c.garage == ANY_GARAGE for problem in case.problems for c in problem.chargers)
        if k in crowded and not _fits(case, pick) and (case.is_baseline or not has_terminals):
            state.outcomes[k] = too_few_places(case, [candidate.plan for candidate in pick])
        elif case.is_baseline:
            plans, bound = PackedPlans(tuple(c.packed for c in pick)), total_cost(case, cheapest[k])
            state.outcomes[k] = Outcome("solved", plans, total_cost(case, pick), bound, electric_range=(0, 0))


def _fits(case: Case, pick: Pick) -> bool:
    if not (case.shared or any(problem.max_buses for problem in case.problems)):
        return True
    plans = [candidate.plan for candidate in pick]
    return all(map(fits_garages, case.problems, plans)) and fits_shared_sites(case, plans)


def _diesel_picks(state: SolverState, cases: Iterable[int], fewest: bool = False) -> dict[int, Pick]:
    tasks = diesel_tasks(state, cases, fewest)
    results = state.scheduler.run(
        "Diesel baseline", ((k, one) for (k, _), own in tasks.items() for one in own)
    )

    @cache
    def pooled(problem: Problem, *plans: Packed) -> Candidate:
        optimum = candidate_of(problem, joined(parts_of(problem.without_batteries()), map(unpack, plans)))
        if fits_garages(problem, optimum.plan):
            state.pool(problem).add(optimum)
        return optimum

    picks: dict[int, Pick] = defaultdict(tuple)
    for (k, problem), own in tasks.items():
        if not state.failure(k):
            picks[k] += (pooled(problem, *(results[one.identity].candidates[0].packed for one in own)),)
    return dict(picks)
