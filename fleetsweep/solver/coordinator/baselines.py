"""The exact diesel plans: the answer to a baseline, and the first plan of every other case."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

from fleetsweep.solver.bounds.infeasibility import too_few_places
from fleetsweep.solver.bounds.relaxation import joined, parts_of
from fleetsweep.solver.charging.sizing import fits_garages
from fleetsweep.solver.coordinator.pool import Candidate, TaskResult, candidate_of, total_cost
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.coordinator.tasks import diesel_task
from fleetsweep.solver.model.case import Outcome
from fleetsweep.solver.model.packing import Packed, PackedPlans, unpack
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.rates import BusRates
from fleetsweep.solver.runner import Task, task


def diesel_tasks(state: SolverState) -> dict[tuple[int, Problem], list[Task[TaskResult]]]:
    """For each problem of each case that has a baseline, a task per garage."""
    alike: dict[str, Problem] = {}

    @cache
    def garages(problem: Problem) -> list[Problem]:
        blanks = (part.problem for part in parts_of(problem.without_batteries()))
        return [alike.setdefault(blank.key, blank) for blank in blanks]

    return {
        (k, problem): [
            task(diesel_task, garage, replace(case.rates, electric=BusRates(0.0)))
            for garage in garages(problem)
        ]
        for k, case in enumerate(state.cases)
        if case.has_baseline
        for problem in case.problems
    }


def solve_diesel_baselines(state: SolverState) -> None:
    """Start each pool with the diesel optimum, and settle the diesel-only cases."""
    tasks = diesel_tasks(state)
    results = state.run("Diesel baseline", ((k, one) for (k, _), own in tasks.items() for one in own))

    @cache
    def pooled(problem: Problem, *plans: Packed) -> Candidate:
        optimum = candidate_of(problem, joined(parts_of(problem.without_batteries()), map(unpack, plans)))
        if fits_garages(problem, optimum.plan):
            state.pool(problem).add(optimum)
        return optimum

    picks: dict[int, list[Candidate]] = defaultdict(list)
    for (k, problem), own in tasks.items():
        if not state.failure(k):
            picks[k].append(pooled(problem, *(results[one.identity].candidates[0].packed for one in own)))
    for k, pick in picks.items():
        case = state.cases[k]
        # By way of a terminal site, an electric bus may link trips that a diesel bus cannot.
        has_terminals = any(c.garage == ANY_GARAGE for problem in case.problems for c in problem.chargers)
        if not all(state.pools(k)) and (case.is_baseline or not has_terminals):
            state.outcomes[k] = too_few_places(case.problems, [candidate.plan for candidate in pick])
        elif case.is_baseline:
            plans, cost = PackedPlans(tuple(c.packed for c in pick)), total_cost(pick, case.rates)
            state.outcomes[k] = Outcome("solved", plans, cost, cost, electric_range=(0, 0))
