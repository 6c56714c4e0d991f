"""Which cases the programme takes, and a task for each."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fleetsweep.errors import InputError
from fleetsweep.solver.bounds.claims import with_checked_claims
from fleetsweep.solver.bounds.infeasibility import TOO_FEW_BUSES, too_few_places
from fleetsweep.solver.bounds.price_samples import at_price, electric_range, price_of, tilted_prices
from fleetsweep.solver.diesel import diesel_optimum
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.costs import plans_cost
from fleetsweep.solver.model.limits import keeps_fleet_limits
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.model.packing import pack_all
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.runner import Runner, Scheduler, Task, run_in_turn, task

MAX_TRIPS = 60
"""Over all garages, since they share one programme."""
_MOST_TILTED_NODES = 20_000
_NEARLY_OPTIMAL = 1e-3


def refuse_if_out_of_scope(cases: Sequence[Case]) -> None:
    """Raise `InputError` if a case needs the programme, and has too many trips."""
    sizes = (case.trip_count for case in cases if not case.is_baseline)
    if (trips := max(sizes, default=0)) > MAX_TRIPS:
        raise InputError(
            f"solver=exact takes at most {MAX_TRIPS} trips, and this day has {trips:,}. "
            "Use solver=default, or list a few routes in agency.routes to plan a part of the network."
        )


def solve_exactly(cases: Sequence[Case], options: Options, runner: Runner = run_in_turn) -> list[Outcome]:
    """The outcome of each case. The time limit is on HiGHS's time for one programme."""
    scheduler, limit_s = Scheduler(runner), options.time_limit_seconds
    tasks = [programme_task(case, limit_s) for case in cases]
    results = scheduler.run("Solving exactly", enumerate(tasks))
    outcomes = {k: results[one.identity] for k, one in enumerate(tasks) if one.identity in results}
    outcomes |= {k: Outcome("failed", reason=failure.reason) for k, failure in scheduler.failures.items()}

    # Solving again at a slightly lower and higher price shows whether any other count is optimal too.
    tilted = {
        (k, price): programme_task(at_price(case, price), limit_s, most_nodes=_MOST_TILTED_NODES)
        for k, case in enumerate(cases)
        if _is_optimal(outcomes[k]) and not case.is_baseline
        for price in tilted_prices(price_of(case), price_of(case))
    }
    results = scheduler.run("Proving the range", ((k, one) for (k, _), one in tilted.items()))
    bounds: dict[int, dict[float, float]] = defaultdict(dict)
    for (k, price), one in tilted.items():
        if one.identity in results and (bound := results[one.identity].lower_bound) is not None:
            bounds[k][price] = bound
    for k, own in bounds.items():
        counts = electric_range(own, price_of(cases[k]), outcomes[k].cost or 0.0, cases[k].trip_count)
        outcomes[k] = replace(outcomes[k], electric_range=counts)
    checked = (with_checked_claims(case, outcomes[k]) for k, case in enumerate(cases))
    return [replace(outcome, seconds=scheduler.seconds[k]) for k, outcome in enumerate(checked)]


def _is_optimal(outcome: Outcome) -> bool:
    return (outcome.lower_bound or 0.0) > (outcome.cost or math.inf) * (1 - _NEARLY_OPTIMAL)


def programme_task(case: Case, time_limit_s: float | None, most_nodes: int | None = None) -> Task[Outcome]:
    """A `Task` passes one problem, but the share bounds tie all of a case's problems together."""
    return task(_solve_case, case.problems[0], case, time_limit_s, most_nodes)


def _solve_case(_first: Problem, case: Case, time_limit_s: float | None, most_nodes: int | None) -> Any:
    """An `Outcome`, or a `Failure`, which the scheduler keeps apart."""
    if case.is_baseline and not any(
        len(site.users) > 1 and site.max_buses < math.inf for site in case.shared
    ):
        plans = tuple(
            diesel_optimum(problem, rates, rates.on_offer(problem.combustion_types)[0])
            for problem, rates in case.priced
        )
        if not all(map(keeps_fleet_limits, case.problems, plans)):
            return too_few_places(case, plans)
        if (cost := plans_cost(case.problems, case.rates, plans)) == math.inf:
            return TOO_FEW_BUSES
        return Outcome("solved", pack_all(*plans), cost, lower_bound=cost, electric_range=(0, 0))
    from fleetsweep.solver.exact.programme import solve_programme

    return solve_programme(case, time_limit_s, most_nodes)
