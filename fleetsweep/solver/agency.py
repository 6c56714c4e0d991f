"""Solve all of an agency's cases together, so that each gains from the plans found for the others."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from fleetsweep.solver.cases import Case, Effort, Outcome, Runner, Task
from fleetsweep.solver.diesel import is_a_flow
from fleetsweep.solver.fleet_mix import best_pick
from fleetsweep.solver.pool import candidate_of
from fleetsweep.solver.price_search import Point, search_by_prices, spread
from fleetsweep.solver.queueing import plugs_are_scarce, without_needless_waiting
from fleetsweep.solver.rates import BusRates
from fleetsweep.solver.reach import proven_infeasible
from fleetsweep.solver.share_search import polish_within_shares, search_within_shares
from fleetsweep.solver.steps import diesel_step, recombine_step, search_step
from fleetsweep.solver.workbench import Request, Workbench

_RECOMBINED_PLANS = 8


def run_in_turn(stage: str, tasks: Sequence[Task]) -> list[tuple[Any, float]]:
    """A `Runner` that needs no workers."""
    results = []
    for task in tasks:
        started = time.perf_counter()
        results.append((task.function(task.problem, *task.arguments), time.perf_counter() - started))
    return results


def solve_cases(cases: Sequence[Case], effort: Effort, runner: Runner = run_in_turn) -> list[Outcome]:
    """The outcome of each case. It depends on the cases and the effort alone, never on the runner."""
    bench = Workbench(cases, effort, runner)
    settled = _solve_diesel(bench)
    for k, case in enumerate(cases):
        if k not in settled and (refusal := proven_infeasible(case)):
            settled[k] = refusal
    mixed = [k for k in range(len(cases)) if k not in settled]
    bench.run("Searching", _first_searches(bench, mixed))
    mixed = [k for k in mixed if all(bench.pools(k))]
    search_within_shares(bench, mixed)
    search_by_prices(bench, mixed)
    bench.run("Polishing", _polishes(bench, mixed))
    polish_within_shares(bench, mixed)
    outcomes = (settled.get(k) or _best_outcome(bench, k) for k in range(len(cases)))
    return [
        replace(outcome, seconds=seconds, lower_bound=outcome.lower_bound if case.can_be_bounded else None)
        for case, outcome, seconds in zip(cases, outcomes, bench.seconds, strict=True)
    ]


def _has_baseline(case: Case) -> bool:
    return case.rates.diesel.per_bus < math.inf and all(map(is_a_flow, case.problems))


def _solve_diesel(bench: Workbench) -> dict[int, Outcome]:
    """Start each pool with the diesel optimum, and return the outcomes of the diesel-only cases."""
    with_baseline = [(k, case) for k, case in enumerate(bench.cases) if _has_baseline(case)]
    slots = [(k, problem) for k, case in with_baseline for problem in case.problems]
    blank = {problem.key: problem.without_batteries() for problem in {problem for _, problem in slots}}
    rates = [replace(case.rates, electric=BusRates(0.0)) for case in bench.cases]
    requests = (Request(k, diesel_step, blank[problem.key], (rates[k],)) for k, problem in slots)
    optima, known = {}, {}
    for (k, problem), findings in zip(slots, bench.run("Diesel baseline", requests), strict=True):
        plan = findings.candidates[0].plan
        if (problem.key, id(plan)) not in known:
            known[problem.key, id(plan)] = candidate_of(problem, plan)
        optima[k, problem.key] = known[problem.key, id(plan)]
        bench.pool(problem).add(optima[k, problem.key])
    outcomes = {}
    for k, case in with_baseline:
        if case.max_electric_share == 0:
            pick = [optima[k, problem.key] for problem in case.problems]
            cost = sum(candidate.cost(case.rates) for candidate in pick)
            outcomes[k] = Outcome("solved", tuple(c.plan for c in pick), cost, lower_bound=cost)
    return outcomes


def _points(bench: Workbench, cases: Sequence[int]) -> list[Point]:
    return [Point(k, problem, bench.cases[k].rates) for k in cases for problem in bench.cases[k].problems]


def _first_searches(bench: Workbench, cases: Sequence[int]) -> Iterator[Request]:
    """At every point; or, if pricing follows, only at the ends of each range of prices."""
    effort, points = bench.effort, _points(bench, cases)
    if effort.pricing_rounds:
        points = spread(points, 2)
    points_of = Counter(key for key, _ in {(point.problem.key, point.rates) for point in points})
    for k, problem, rates in points:
        start = bench.best_plan(problem, rates)
        for replica in range(math.ceil(effort.min_searches / points_of[problem.key])):
            arguments = (rates, start, bench.cooling(), (effort.seed, 0, replica), None)
            yield Request(k, search_step, problem, arguments)


def _polishes(bench: Workbench, cases: Sequence[int]) -> Iterator[Request]:
    """Polish each point's best plan. After pricing, first recombine it with the next best."""
    seed = (bench.effort.seed, 1)
    for k, problem, rates in [] if bench.deadline.passed else _points(bench, cases):
        plans = tuple(candidate.plan for candidate in bench.pool(problem).by_cost(rates)[:_RECOMBINED_PLANS])
        cooling = bench.polishing(0.5, plugs_are_scarce(problem, plans[0]))
        if bench.effort.pricing_rounds:
            yield Request(k, recombine_step, problem, (rates, plans, cooling, seed))
        else:
            yield Request(k, search_step, problem, (rates, plans[0], cooling, seed, None))


def _best_outcome(bench: Workbench, k: int) -> Outcome:
    case = bench.cases[k]
    pick = best_pick(case, bench.pools(k)) if all(bench.pools(k)) else None
    if pick is None:
        shares = f"{case.min_electric_share:g} to {case.max_electric_share:g}"
        return Outcome("failed", reason=f"no plan was found with an electric share from {shares}")
    cost = sum(candidate.cost(case.rates) for candidate in pick)
    plans = tuple(map(without_needless_waiting, case.problems, (candidate.plan for candidate in pick)))
    return Outcome("solved", plans, cost, bench.lower_bound(k))


def compile_kernels() -> None:
    """Solve a tiny case, so that workers find the kernels compiled instead of each compiling its own."""
    from fleetsweep.solver.sample import sample_case

    solve_cases(
        [sample_case()], Effort(seed=0, cuts_per_trip=1, min_searches=1, pricing_rounds=1, pricing_sweeps=4)
    )
