"""The exact diesel plans: the answer to a baseline, and the first plan of every other case."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

from fleetsweep.solver.bounds.infeasibility import TOO_FEW_BUSES, too_few_places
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
from fleetsweep.solver.model.vehicles import DIESEL
from fleetsweep.solver.runner import Task, task


def diesel_tasks(
    state: SolverState, cases: Iterable[int], fewest: bool = False
) -> dict[tuple[int, Problem], list[Task[TaskResult]]]:
    """For each problem of each case that has a baseline, a task per garage: for the least cost or buses."""
    alike: dict[str, Problem] = {}

    @cache
    def garages(problem: Problem) -> list[tuple[Problem, tuple[int, ...]]]:
        parts = parts_of(problem.without_batteries())
        return [(alike.setdefault(part.problem.key, part.problem), part.garages) for part in parts]

    return {
        (k, problem): [
            task(diesel_task, blank, _seed_rates(problem, rates.at_garages(own)), fewest)
            for blank, own in garages(problem)
        ]
        for k in cases
        if state.cases[k].has_baseline
        for problem, rates in state.cases[k].priced
    }


def _seed_type(problem: Problem, rates: Rates) -> int:
    """One that is for sale, if any is, and then the cheapest to run."""
    buses = {own: rates.by_type[own] for own in rates.on_offer(problem.combustion_types)}
    return min(buses, key=lambda own: (buses[own].per_bus == math.inf, buses[own].per_mile))


def _seed_rates(problem: Problem, rates: Rates) -> Rates:
    """With the seed's type in the place of diesel, and no price that would keep two tasks from matching."""
    seed = _seed_type(problem, rates)
    owned = tuple(replace(own, vehicle_type=DIESEL) for own in rates.owned if own.vehicle_type == seed)
    return Rates(rates.by_type[seed], BusRates(0.0), rates.operator_per_hour, owned=owned)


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
        elif case.is_baseline and total_cost(case, pick) == math.inf:
            state.outcomes[k] = TOO_FEW_BUSES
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
