"""Solve all of an agency's cases together, so that each gains from the plans found for the others."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from fleetsweep.solver.cases import Case, Effort, Outcome, Runner, Task
from fleetsweep.solver.fleet_mix import best_pick
from fleetsweep.solver.pool import candidate_of
from fleetsweep.solver.rates import BusRates
from fleetsweep.solver.reach import proven_infeasible
from fleetsweep.solver.search import Cooling, polishing
from fleetsweep.solver.share_search import search_within_shares
from fleetsweep.solver.steps import diesel_step, search_step
from fleetsweep.solver.workbench import Request, Workbench


def run_in_turn(stage: str, tasks: Sequence[Task]) -> list[tuple[Any, float]]:
    """A `Runner` that needs no workers."""
    results = []
    for task in tasks:
        started = time.perf_counter()
        results.append((task.function(task.problem, *task.arguments), time.perf_counter() - started))
    return results


def solve_cases(cases: Sequence[Case], effort: Effort, runner: Runner = run_in_turn) -> list[Outcome]:
    """The outcome of each case. It depends on the cases and the effort alone, never on the runner."""
    bench = Workbench(cases, runner)
    settled = _solve_diesel(bench)
    for k, case in enumerate(cases):
        if k not in settled and (refusal := proven_infeasible(case)):
            settled[k] = refusal
    mixed = [k for k in range(len(cases)) if k not in settled]
    bench.run("Searching", _first_searches(bench, mixed, effort))
    bench.run("Polishing", _polishes(bench, mixed, effort))
    search_within_shares(bench, mixed, effort)
    outcomes = (settled.get(k) or _best_outcome(bench, k) for k in range(len(cases)))
    return [
        replace(outcome, seconds=seconds) for outcome, seconds in zip(outcomes, bench.seconds, strict=True)
    ]


def _solve_diesel(bench: Workbench) -> dict[int, Outcome]:
    """Start each pool with the diesel optimum, and return the outcomes of the diesel-only cases."""
    slots = [(k, problem) for k, case in enumerate(bench.cases) for problem in case.problems]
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
    for k, case in enumerate(bench.cases):
        if case.max_electric_share == 0:
            pick = [optima[k, problem.key] for problem in case.problems]
            cost = sum(candidate.cost(case.rates) for candidate in pick)
            outcomes[k] = Outcome("solved", tuple(c.plan for c in pick), cost, lower_bound=cost)
    return outcomes


def _first_searches(bench: Workbench, cases: Sequence[int], effort: Effort) -> Iterator[Request]:
    points = {(problem.key, bench.cases[k].rates) for k in cases for problem in bench.cases[k].problems}
    points_of = Counter(key for key, _ in points)
    cooling = Cooling(effort.cuts_per_trip)
    for k in cases:
        case = bench.cases[k]
        for problem in case.problems:
            start = bench.pool(problem).best(case.rates).plan
            for replica in range(math.ceil(effort.min_searches / points_of[problem.key])):
                yield Request(
                    k, search_step, problem, (case.rates, start, cooling, (effort.seed, 0, replica), None)
                )


def _polishes(bench: Workbench, cases: Sequence[int], effort: Effort) -> Iterator[Request]:
    for k in cases:
        case = bench.cases[k]
        for problem in case.problems:
            start, cooling = bench.pool(problem).best(case.rates).plan, polishing(effort.cuts_per_trip / 2)
            yield Request(k, search_step, problem, (case.rates, start, cooling, (effort.seed, 1), None))


def _best_outcome(bench: Workbench, k: int) -> Outcome:
    case = bench.cases[k]
    pick = best_pick(case, bench.pools(k))
    if pick is None:
        shares = f"{case.min_electric_share:g} to {case.max_electric_share:g}"
        return Outcome("failed", reason=f"no plan was found with an electric share from {shares}")
    cost = sum(candidate.cost(case.rates) for candidate in pick)
    return Outcome("solved", tuple(candidate.plan for candidate in pick), cost)


def compile_kernels() -> None:
    """Solve a tiny case, so that workers find the kernels compiled instead of each compiling its own."""
    from fleetsweep.solver.sample import sample_case

    solve_cases([sample_case()], Effort(seed=0, cuts_per_trip=1, min_searches=1))
