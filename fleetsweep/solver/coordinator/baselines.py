"""The exact diesel plans: the answer to a baseline, and the first plan of every other case."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from fleetsweep.solver.bounds.infeasibility import too_few_places
from fleetsweep.solver.bounds.relaxation import joined, parts_of
from fleetsweep.solver.charging.sizing import fits_shared_sites
from fleetsweep.solver.coordinator.pool import Pick, TaskResult
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.coordinator.tasks import diesel_task
from fleetsweep.solver.master.day import Day, day_of, total_cost
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.limits import keeps_fleet_limits
from fleetsweep.solver.model.packing import Packed, PackedPlans, unpack
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.rates import BusRates, Rates
from fleetsweep.solver.runner import Task, task


def diesel_tasks(
    state: SolverState, cases: Iterable[int], fewest: bool = False
) -> dict[tuple[int, Problem], list[Task[TaskResult]]]:
    """For each problem of each case that has a baseline, a task per garage: for the least cost or buses."""
    alike: dict[str, Problem] = {}

    @cache
    def garages(problem: Problem) -> list[Problem]:
        blanks = (part.problem for part in parts_of(problem.without_batteries()))
        return [alike.setdefault(blank.key, blank) for blank in blanks]

    return {
        (k, problem): [
            task(diesel_task, garage, _seed_rates(problem, rates), fewest) for garage in garages(problem)
        ]
        for k in cases
        if state.cases[k].has_baseline
        for problem, rates in state.cases[k].priced
    }


def _seed_type(problem: Problem, rates: Rates) -> int:
    return rates.on_offer(problem.combustion_types)[0]


def _seed_rates(problem: Problem, rates: Rates) -> Rates:
    """With the seed's type in the place of diesel, and no price that would keep two tasks from matching."""
    return Rates(rates.by_type[_seed_type(problem, rates)], BusRates(0.0), rates.operator_per_hour)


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
            state.outcomes[k] = too_few_places(case, [day.plan for day in pick])
        elif case.is_baseline:
            plans, bound = PackedPlans(tuple(c.packed for c in pick)), total_cost(case, cheapest[k])
            state.outcomes[k] = Outcome("solved", plans, total_cost(case, pick), bound, electric_range=(0, 0))


def _fits(case: Case, pick: Pick) -> bool:
    if not (case.shared or any(problem.max_buses for problem in case.problems)):
        return True
    plans = [day.plan for day in pick]
    return all(map(keeps_fleet_limits, case.problems, plans)) and fits_shared_sites(case, plans)


def _diesel_picks(state: SolverState, cases: Iterable[int], fewest: bool = False) -> dict[int, Pick]:
    tasks = diesel_tasks(state, cases, fewest)
    results = state.scheduler.run(
        "Diesel baseline", ((k, one) for (k, _), own in tasks.items() for one in own)
    )

    @cache
    def pooled(problem: Problem, vehicle_type: int, *plans: Packed) -> Day:
        blocks = joined(parts_of(problem.without_batteries()), map(unpack, plans))
        optimum = day_of(problem, tuple(block._replace(vehicle_type=vehicle_type) for block in blocks))
        if keeps_fleet_limits(problem, optimum.plan):
            state.pool(problem).add(optimum)
        return optimum

    picks: dict[int, Pick] = defaultdict(tuple)
    for k in dict.fromkeys(k for k, _ in tasks if not state.failure(k)):
        for problem, rates in state.cases[k].priced:
            plans = (results[one.identity].days[0].packed for one in tasks[k, problem])
            picks[k] += (pooled(problem, _seed_type(problem, rates), *plans),)
    return dict(picks)
