"""Solve all of an agency's cases together, so that each gains from the plans found for the others."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from fleetsweep.solver.agency.baselines import diesel_requests, solve_baselines
from fleetsweep.solver.agency.fleet_mix import Pick
from fleetsweep.solver.agency.inheritance import final_picks
from fleetsweep.solver.agency.pool import total_cost
from fleetsweep.solver.agency.price_search import FIRST_POINTS, Point, search_by_prices, spread
from fleetsweep.solver.agency.sample import sample_case
from fleetsweep.solver.agency.share_search import polish_within_shares, search_within_shares
from fleetsweep.solver.agency.steps import recombine_step, search_step
from fleetsweep.solver.agency.tightening import fit_to_fewer_plugs, fit_to_the_whole_day
from fleetsweep.solver.agency.workbench import Request, Stream, Workbench
from fleetsweep.solver.bounds.reach import proven_infeasible
from fleetsweep.solver.cases import Case, Effort, Outcome, Runner, Task
from fleetsweep.solver.charging.queueing import plugs_are_scarce, without_needless_waiting
from fleetsweep.solver.charging.warm import warm_up
from fleetsweep.solver.packing import PackedPlans, pack_all, unpack

log = logging.getLogger(__name__)

_RECOMBINED_PLANS = 8


def run_in_turn(stage: str, tasks: Sequence[Task]) -> list[tuple[Any, float]]:
    """A `Runner` that needs no workers."""
    results = []
    for task in tasks:
        started = time.perf_counter()
        results.append((task.function(task.problem, *task.arguments), time.perf_counter() - started))
    return results


def solve_cases(cases: Sequence[Case], effort: Effort, runner: Runner = run_in_turn) -> list[Outcome]:
    """The outcome of each case. It depends on the cases and the effort alone, never on the runner.

    Cases are solved from the loosest relaxation inwards, and most are their own.
    """
    bench = Workbench(cases, effort, runner)
    settled = solve_baselines(bench)
    settled |= {k: refusal for k in bench.by_day if (refusal := proven_infeasible(cases[k]))}
    mixed = [k for k in bench.by_day if k not in settled]
    by_day = list(dict.fromkeys(bench.by_day[k] for k in mixed))
    loosest = list(dict.fromkeys(bench.with_most_plugs[k] for k in by_day))

    bench.run("Searching", _first_searches(bench, loosest))
    _improve(bench, loosest, lambda some: search_by_prices(bench, some))
    fewer_plugs = [k for k in by_day if k not in loosest and all(bench.pools(bench.with_most_plugs[k]))]
    fit_to_fewer_plugs(bench, fewer_plugs)
    _improve(bench, fewer_plugs, lambda some: search_by_prices(bench, some, only_if_scarce=True))
    whole_day = [k for k in mixed if _is_harder_than_by_day(bench, k)]
    fit_to_the_whole_day(bench, whole_day)
    _improve(bench, whole_day, lambda some: None)

    settled |= {k: _outcome(bench, k, pick) for k, pick in final_picks(bench, mixed).items()}
    for k in range(len(cases)):
        if failure := bench.failure(k):
            settled[k] = Outcome("failed", reason=failure.reason)
    return [
        replace(
            settled[k], seconds=seconds, lower_bound=settled[k].lower_bound if case.can_be_bounded else None
        )
        for k, (case, seconds) in enumerate(zip(cases, _seconds(bench, len(cases)), strict=True))
    ]


def count_tasks(cases: Sequence[Case], effort: Effort) -> int:
    """About how many tasks `solve_cases` runs if no share binds and the first pricing closes the gaps."""
    bench = Workbench(cases, effort, run_in_turn)
    loosest = list(dict.fromkeys(bench.with_most_plugs.values()))

    def distinct_points(some: Iterable[int]) -> int:
        return len({(point.problem.key, point.rates) for point in _points(bench, some)})

    first = [*chain.from_iterable(diesel_requests(bench).values()), *_first_searches(bench, loosest)]
    priced = len(spread(_points(bench, loosest), FIRST_POINTS)) if effort.pricing_rounds else 0
    polished = distinct_points([*loosest, *bench.with_most_plugs, *bench.by_day])
    refitted = polished - distinct_points(loosest)
    return len({request.identity for request in first}) + priced + (priced == 1) + refitted + polished


def _improve(bench: Workbench, cases: Sequence[int], by_prices: Callable[[Sequence[int]], None]) -> None:
    cases = [k for k in cases if all(bench.pools(k)) and not bench.failure(k)]
    search_within_shares(bench, cases)
    by_prices(cases)
    bench.run("Polishing", _polishes(bench, cases))
    polish_within_shares(bench, cases)


def _is_harder_than_by_day(bench: Workbench, k: int) -> bool:
    relaxed = bench.by_day[k]
    return bench.pools(k) != bench.pools(relaxed) and all(bench.pools(relaxed))


def _seconds(bench: Workbench, count: int) -> list[float]:
    """The workers' time for each given case, with an equal part of that of its relaxations."""
    seconds = bench.seconds.copy()
    for relaxation_of in (bench.with_most_plugs, bench.by_day):
        users, spent = Counter(relaxation_of.values()), seconds.copy()
        for relaxed in users:
            seconds[relaxed] = 0.0
        for k, relaxed in relaxation_of.items():
            seconds[k] += spent[relaxed] / users[relaxed]
    return seconds[:count]


def _points(bench: Workbench, cases: Iterable[int]) -> list[Point]:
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
            arguments = (rates, start, bench.cooling(), bench.seed(Stream.FIRST_SEARCH, replica), None)
            yield Request(k, search_step, problem, arguments)


def _polishes(bench: Workbench, cases: Sequence[int]) -> Iterator[Request]:
    """Polish each point's best plan. After pricing, first recombine it with the next best."""
    seed = bench.seed(Stream.POLISH)
    for k, problem, rates in [] if bench.deadline.passed else _points(bench, cases):
        plans = tuple(c.packed for c in bench.pool(problem).by_cost(rates)[:_RECOMBINED_PLANS])
        cooling = bench.polishing(0.5, plugs_are_scarce(problem, unpack(plans[0])))
        if bench.effort.pricing_rounds:
            yield Request(k, recombine_step, problem, (rates, PackedPlans(plans), cooling, seed))
        else:
            yield Request(k, search_step, problem, (rates, plans[0], cooling, seed, None))


def _outcome(bench: Workbench, k: int, pick: Pick | None) -> Outcome:
    case = bench.cases[k]
    if pick is None:
        return Outcome("failed", reason=f"no plan was found with {case.share_text}")
    plans = pack_all(*map(without_needless_waiting, case.problems, (candidate.plan for candidate in pick)))
    # The plan shows that the floors allow a fleet, so only HiGHS can be the cause.
    if (bound := bench.lower_bound(k)) is None and all(bench.floors_of_case(k)):
        log.warning("HiGHS could not work out a scenario's lower bound. Its plan has no proven gap.")
    return Outcome("solved", plans, total_cost(pick, case.rates), bound)


def compile_kernels() -> None:
    """Solve a tiny case, so that workers find the kernels compiled instead of each compiling its own."""
    warm_up()
    solve_cases(
        [sample_case()], Effort(seed=0, cuts_per_trip=1, min_searches=1, pricing_rounds=1, pricing_sweeps=4)
    )
