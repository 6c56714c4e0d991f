"""Hand the cases with very few trips to the mixed-integer programme, at as few prices as will do."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence

from fleetsweep.solver.bounds.claims import ROUNDING, is_refuted, undercut, withhold
from fleetsweep.solver.bounds.price_samples import (
    at_price,
    bound_between,
    electric_range,
    price_of,
    tilted_prices,
)
from fleetsweep.solver.coordinator.fleet_mix import best_pick
from fleetsweep.solver.coordinator.state import Proof, SolverState
from fleetsweep.solver.exact.solve import programme_task
from fleetsweep.solver.master.day import day_of, total_cost

MOST_TRIPS = 16
MOST_RESCUED_TRIPS = 24
"""Of a case for which the search finds no plan."""
_MOST_NODES = 1000
"""Of one programme. A case that they do not settle goes on to the search."""

Bounds = dict[float, float]
"""By the price of an electric bus."""


def solve_tiny_cases(state: SolverState) -> None:
    _solve_ranges(state, [k for k in state.open_cases() if state.cases[k].trip_count <= MOST_TRIPS])


def rescue_small_cases(state: SolverState) -> None:
    """The search books plugs in slots of up to a minute, and can miss a plan that fits to the second."""
    small = [k for k in state.open_cases() if MOST_TRIPS < state.cases[k].trip_count <= MOST_RESCUED_TRIPS]
    unsolved = [k for k in small if not state.failure(k) and state.best_pick(k) is None]
    _solve_ranges(state, [k for k in unsolved if state.gap(k) > 0])


def _solve_ranges(state: SolverState, cases: Sequence[int]) -> None:
    """Solve each range of prices just beyond its ends, and then in the middle of whatever is still open."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for k in cases if state.options.pricing_rounds else ():
        if price_of(state.cases[k]) < math.inf:
            groups[state.identity(at_price(state.cases[k], 0.0))].append(k)
    ranges = [sorted(group, key=lambda k: _price(state, k)) for group in groups.values()]
    bounds: list[Bounds] = [{} for _ in ranges]
    asked: dict[int, Sequence[float]] = {
        index: tilted_prices(_price(state, cases[0]), _price(state, cases[-1]))
        for index, cases in enumerate(ranges)
    }
    solved: set[tuple[int, float]] = set()
    while asked and not state.deadline.passed:
        settled = _solve(state, ranges, asked, bounds)
        solved |= {(index, price) for index, prices in asked.items() for price in prices}
        for index in asked:
            if refutation := _refutation(state, ranges[index][0], bounds[index]):
                # The cases go on to the search, and to the Lagrangian bound.
                withhold(refutation)
                bounds[index].clear()
                settled.discard(index)
            _record_proofs(state, ranges[index], bounds[index])
        middles = {index: _middles(state, ranges[index], bounds[index]) for index in sorted(settled)}
        fresh = {index: [p for p in prices if (index, p) not in solved] for index, prices in middles.items()}
        asked = {index: prices for index, prices in fresh.items() if prices}


def _price(state: SolverState, k: int) -> float:
    return price_of(state.cases[k])


def _solve(
    state: SolverState,
    ranges: Sequence[Sequence[int]],
    asked: Mapping[int, Sequence[float]],
    bounds: Sequence[Bounds],
) -> set[int]:
    """Pool the plans and note the bounds. Returns the ranges whose programmes were all solved to the end."""
    left_s = state.deadline.seconds_left
    tasks = {
        (index, price): programme_task(at_price(state.cases[ranges[index][0]], price), left_s, _MOST_NODES)
        for index, prices in asked.items()
        for price in prices
    }
    results = state.scheduler.run(
        "Solving exactly", ((k, one) for (index, _), one in tasks.items() for k in ranges[index])
    )
    settled = set(asked)
    for (index, price), one in tasks.items():
        outcome = results.get(one.identity)
        if outcome and outcome.status == "infeasible":
            state.outcomes |= dict.fromkeys(ranges[index], outcome)
        if outcome and outcome.status == "solved":
            pick = tuple(map(day_of, state.cases[ranges[index][0]].problems, outcome.plans))
            for pool, day in zip(state.pools(ranges[index][0]), pick, strict=True):
                pool.add(day)
            for k in ranges[index]:
                state.whole_picks[k].append(pick)
        if outcome and outcome.lower_bound is not None:
            bounds[index][price] = outcome.lower_bound
        if not outcome or (outcome.lower_bound or 0.0) < (outcome.cost or math.inf) * (
            1 - state.options.target_gap - ROUNDING
        ):
            settled.discard(index)
    return settled


def _record_proofs(state: SolverState, cases: Sequence[int], bounds: Bounds) -> None:
    for k in cases:
        state.proofs.pop(k, None)
    for k in state.with_plans(cases):
        case, bound = state.cases[k], bound_between(bounds, _price(state, k))
        if bound is not None and (pick := state.best_pick(k)):
            cost = total_cost(case, pick)
            counts = electric_range(bounds, _price(state, k), cost, case.trip_count)
            state.proofs[k] = Proof(bound, counts, is_optimal=bound >= cost * (1 - ROUNDING))


def _refutation(state: SolverState, k: int, bounds: Bounds) -> str:
    for price, bound in bounds.items() if all(state.pools(k)) else ():
        priced = at_price(state.cases[k], price)
        if (pick := best_pick(priced, state.pools(k))) and is_refuted(
            bound, cost := total_cost(priced, pick)
        ):
            return undercut(bound, cost)
    return ""


def _middles(state: SolverState, cases: Sequence[int], bounds: Bounds) -> list[float]:
    """Between each two prices that were solved, the middle one of the cases that are not yet proven."""
    between = defaultdict(list)
    for k in cases:
        price = _price(state, k)
        if price not in bounds and not (k in state.proofs and state.proofs[k].is_optimal):
            between[sum(solved < price for solved in bounds)].append(price)
    return [prices[len(prices) // 2] for prices in between.values()]
