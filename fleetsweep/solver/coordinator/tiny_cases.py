"""Hand the cases with very few trips to the mixed-integer programme, at as few prices as will do."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

from fleetsweep.solver.bounds.claims import ROUNDING, is_refuted, undercut, withhold
from fleetsweep.solver.bounds.price_samples import at_price, price_of, tilted_prices
from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.coordinator.subproblems import Subproblem
from fleetsweep.solver.coordinator.workers import Workers
from fleetsweep.solver.exact.solve import programme_task
from fleetsweep.solver.master.day import day_of, total_cost
from fleetsweep.solver.model.case import Outcome

MOST_TRIPS = 16
MOST_RESCUED_TRIPS = 24
"""Of a case for which the search finds no plan."""
_MOST_NODES = 1000
"""Of one programme. A case that they do not settle goes on to the search."""

PriceRange = tuple[Subproblem, ...]
"""Cases that differ only in the price of an electric bus, by rising price."""


def solve_tiny_cases(workers: Workers, given: Sequence[Subproblem], found: Findings) -> Findings:
    return _solve_ranges(workers, [one for one in given if one.case.trip_count <= MOST_TRIPS], found)


def rescue_small_cases(workers: Workers, given: Sequence[Subproblem], found: Findings) -> Findings:
    """The search books plugs in slots of up to a minute, and can miss a plan that fits to the second."""
    small = [one for one in given if MOST_TRIPS < one.case.trip_count <= MOST_RESCUED_TRIPS]
    unsolved = [one for one in small if found.best_pick(one.case) is None and found.gap(one.case) > 0]
    return _solve_ranges(workers, unsolved, found)


def _solve_ranges(workers: Workers, given: Sequence[Subproblem], found: Findings) -> Findings:
    """Solve each range of prices just beyond its ends, and then in the middle of whatever is still open."""
    groups: dict[Hashable, list[Subproblem]] = defaultdict(list)
    for one in sorted(given, key=lambda one: price_of(one.case)) if workers.options.pricing_rounds else ():
        groups[at_price(one.case, 0.0).key].append(one)
    asked: Mapping[PriceRange, Sequence[float]] = {
        tuple(own): tilted_prices(price_of(own[0].case), price_of(own[-1].case)) for own in groups.values()
    }
    while asked and not workers.deadline.passed:
        requests, seconds_left = {}, workers.deadline.seconds_left
        for cases, prices in asked.items():
            askers = [k for one in cases for k in one.askers]
            for price in prices:
                priced = at_price(cases[0].case, price)
                requests[cases, price] = askers, programme_task(priced, seconds_left, _MOST_NODES)
        results, following = workers.results("Solving exactly", requests), {}
        for cases, prices in asked.items():
            outcomes = {price: results[cases, price] for price in prices if (cases, price) in results}
            found = _with_outcomes(cases, outcomes, found)
            is_proven = all(_is_proven(outcomes.get(price), workers.options.target_gap) for price in prices)
            if is_proven and (middles := _middles(cases, found)):
                following[cases] = middles
        asked = following
    return found


def _is_proven(outcome: Outcome | None, target_gap: float) -> bool:
    if outcome is None or outcome.lower_bound is None:
        return False
    return outcome.lower_bound >= (outcome.cost or math.inf) * (1 - target_gap - ROUNDING)


def _with_outcomes(cases: PriceRange, outcomes: Mapping[float, Outcome], found: Findings) -> Findings:
    """If a plan refutes one of the range's bounds, all are dropped, and its cases go on to the search."""
    case = cases[0].case
    key, bounds, picks = at_price(case, 0.0).key, dict(found.exact_range(case).bounds), []
    for price, outcome in outcomes.items():
        if outcome.status == "infeasible":
            return found.plus(settled={one.case.key: outcome for one in cases})
        if outcome.status == "solved":
            picks.append(tuple(map(day_of, case.problems, outcome.plans)))
        if outcome.lower_bound is not None:
            bounds[price] = outcome.lower_bound
    found = found.with_days(pair for pick in picks for pair in zip(case.problems, pick, strict=True))
    for price, bound in bounds.items():
        priced = at_price(case, price)
        if (pick := found.best_pick(priced)) and is_refuted(bound, total_cost(priced, pick)):
            withhold(undercut(bound, total_cost(priced, pick)))
            bounds = {}
            break
    known = found.exact_range(case)
    return found.plus(exact_ranges={key: known._replace(bounds=bounds, picks=(*known.picks, *picks))})


def _middles(cases: PriceRange, found: Findings) -> list[float]:
    """Between each two prices that were solved, the middle one of the cases that are not yet proven."""
    bounds, between = found.exact_range(cases[0].case).bounds, defaultdict(list)
    for one in cases if bounds else ():
        if (price := price_of(one.case)) not in bounds and found.is_open(one.case):
            between[sum(solved < price for solved in bounds)].append(price)
    return [prices[len(prices) // 2] for prices in between.values()]
