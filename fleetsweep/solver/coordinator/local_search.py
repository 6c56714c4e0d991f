"""The stages of large neighbourhood search that come before and after pricing."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from fleetsweep.solver.charging.sizing import plugs_are_scarce
from fleetsweep.solver.coordinator.points import Point, points_of, spread
from fleetsweep.solver.coordinator.state import Request, SeedStream, SolverState
from fleetsweep.solver.coordinator.tasks import Terms, search_task
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.model.packing import unpack
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.runner import task

_LEAST_GAIN = 2e-4
_TRIPS_AT_FULL_LENGTH = 1000
_DEEPENINGS, _DEEPENED_TRIPS = 3, 1600
"""The most searches in a row after a dive, and the trips in all after which no other is begun."""


def search_from_baselines(state: SolverState, cases: Sequence[int]) -> None:
    state.run("Searching", first_searches(state, cases))


def first_searches(state: SolverState, cases: Sequence[int]) -> Iterator[Request]:
    """At every point; or, if pricing follows, only at the ends of each range of prices."""
    options, points = state.options, points_of(state, cases)
    if options.pricing_rounds:
        points = spread(points, 2)
    points_per_garage = Counter(garage for garage, _ in {point.key for point in points})
    for k, problem, rates in points:
        start = state.best_plan(problem, rates)
        for replica in range(math.ceil(options.min_searches / points_per_garage[problem.key])):
            seed = state.seed(SeedStream.FIRST_SEARCH, replica)
            terms = Terms(low_peaks=replica % 2 == 1)  # Either way may be the better one under a tariff.
            yield k, task(search_task, problem, rates, start, state.searching(), seed, terms)
        if (narrowed := _with_one_battery_type(problem, rates)) != rates:
            # A search can give every block a small battery, and then find no bus that is full in time.
            start, seed = state.best_plan(problem, narrowed), state.seed(SeedStream.FIRST_SEARCH)
            yield k, task(search_task, problem, narrowed, start, state.searching(), seed)


def _with_one_battery_type(problem: Problem, rates: Rates) -> Rates:
    """The same rates, with only the largest battery on offer."""
    batteries = {own: battery for own in rates.on_offer() if (battery := problem.types[own].battery)}
    smaller = sorted(batteries, key=lambda own: batteries[own].usable_kwh)[:-1]
    return rates.with_types(
        replace(bus, per_bus=math.inf) if own in smaller else bus for own, bus in enumerate(rates.by_type)
    )


def polish(state: SolverState, cases: Sequence[int]) -> None:
    """Search near each point's best plan, which may have been found at another price."""
    seed, requests = state.seed(SeedStream.POLISH), []
    points = [] if state.deadline.passed else points_of(state, state.with_plans(cases))
    for k, problem, rates in (point for point in points if point.key not in state.energy_prices):
        plan = state.best_plan(problem, rates)
        is_scarce = plugs_are_scarce(problem, unpack(plan)) or problem.is_sized
        params = state.polishing(0.5 * (1.0 if is_scarce else easy_search_length(problem)), is_scarce)
        requests.append((k, task(search_task, problem, rates, plan, params, seed)))
    state.run("Polishing", requests)


def easy_search_length(problem: Problem) -> float:
    """Of a search near a good plan, where plugs are ample. A large garage gains nothing beyond half."""
    return min(1.0, max(0.5, _TRIPS_AT_FULL_LENGTH / len(problem.trips)))


def workload(problem: Problem) -> float:
    """Its trips, weighted for the work that each further charger adds to a metered pass or a search."""
    return len(problem.trips) * (1 + 0.5 * max(0, len(problem.chargers) - 1))


def deepen(state: SolverState, points: Sequence[Point], turn: int) -> None:
    """Search from each point's best plans, at its energy prices, while that gains and its gap is open."""
    params, replicas = state.deepening(), 1 + (len(points) == 1)
    for repeat in range(_DEEPENINGS):
        starts = {
            point: _best_by_plugs(state, point, replicas)
            for point in ([] if state.deadline.passed else points)
            if repeat * workload(point.problem) < _DEEPENED_TRIPS
            and state.gap(point.case) > state.options.target_gap
        }
        requests = []
        for (point, own), replica in product(starts.items(), range(replicas)):
            seed = state.seed(SeedStream.DEEPENING, turn, repeat, replica)
            start, terms = own[replica % len(own)].packed, Terms(state.energy_prices[point.key])
            requests.append(
                (point.case, task(search_task, point.problem, point.rates, start, params, seed, terms))
            )
        state.run("Filling the plugs", requests)
        points = [
            point
            for point, own in starts.items()
            if any(
                new.cost(point.rates) < old.cost(point.rates) * (1 - _LEAST_GAIN)
                for old, new in zip(own, _best_by_plugs(state, point, replicas), strict=False)
            )
        ]


def _best_by_plugs(state: SolverState, point: Point, count: int) -> list[Day]:
    """The cheapest plan and, where plugs are for sale, the cheapest with fewer: it has more to gain."""
    ranked = state.pool(point.problem).by_cost(point.rates)
    if not point.problem.is_sized:
        return ranked[:1]
    best, *others = [day for day in ranked if day.electric_buses] or ranked
    with_fewer = [
        other for other in others if other.charging_cost < best.charging_cost and other.plugs != best.plugs
    ]
    return [best, *with_fewer][:count]
