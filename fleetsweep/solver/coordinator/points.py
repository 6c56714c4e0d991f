"""The points of a sweep at which to work. Few need a proof, since a cut holds at every bus price."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Concatenate, NamedTuple

import numpy as np

from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.coordinator.allotment import allotted_by_plan
from fleetsweep.solver.coordinator.findings import Findings, PointKey
from fleetsweep.solver.coordinator.fleet_mix import share_multiplier, share_rates
from fleetsweep.solver.coordinator.pool import TaskResult
from fleetsweep.solver.coordinator.subproblems import Subproblem
from fleetsweep.solver.coordinator.workers import Request
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.runner import Arguments, task

_TRIPS_AT_FULL_LENGTH = 1000


class Point(NamedTuple):
    """One problem of a subproblem, at the rates that guide the work on it."""

    owner: Subproblem
    problem: Problem
    rates: Rates

    @property
    def key(self) -> PointKey:
        return self.problem.key, self.rates

    def request(
        self,
        function: Callable[Concatenate[Problem, Rates, Arguments], TaskResult],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Request:
        return self.owner.askers, task(function, self.problem, self.rates, *arguments, **named)


def points_of(owner: Subproblem, case: Case) -> list[Point]:
    """`case` is the subproblem's, perhaps at other rates."""
    return [Point(owner, problem, rates) for problem, rates in case.priced]


def guiding_rates(case: Case, found: Findings, apart: Case | None = None) -> Sequence[Rates]:
    """Of an allotted case: with the multiplier of a binding share added to the buses' prices.

    Until joined garages have plans of their own, the multiplier is that of the garages `apart`.
    """
    if case.min_electric_share == 1:
        return case.plus_per_bus(combustion=math.inf, electric=0.0).rates
    return share_rates(case, share_multiplier(apart or case, found.pools(apart or case)))


def guided_points(
    subproblems: Iterable[Subproblem],
    found: Findings,
    allotted: Callable[[Case, Findings], Case] = allotted_by_plan,
) -> list[Point]:
    """With all that the problems share turned into their own prices and limits."""
    points = []
    for one in subproblems:
        rates = guiding_rates(allotted(one.case, found), found)
        points += [Point(one, *priced) for priced in zip(one.case.problems, rates, strict=True)]
    return points


def families(points: Sequence[Point]) -> list[list[Point]]:
    """The distinct points that can share cuts, by rising price of an electric bus over a diesel one."""
    grouped: dict[PointKey, dict[Rates, Point]] = defaultdict(dict)
    for point in points:
        grouped[point.problem.key, running_rates(point.rates)].setdefault(point.rates, point)
    return [sorted(family.values(), key=_electric_premium) for family in grouped.values()]


def _electric_premium(point: Point) -> float:
    def total_price(types: Sequence[int]) -> float:
        prices = (point.rates.by_type[own].per_bus for own in types)
        return sum(price for price in prices if price < math.inf)

    if not point.rates.on_offer(point.problem.combustion_types):
        return -math.inf
    return total_price(point.problem.electric_types) - total_price(point.problem.combustion_types)


def spread(points: Sequence[Point], count: int) -> list[Point]:
    """Up to `count` evenly spaced points of each family, its ends included."""
    return [
        family[index]
        for family in families(points)
        for index in np.unique(np.linspace(0, len(family) - 1, count).round().astype(int))
    ]


def easy_search_length(problem: Problem) -> float:
    """Of a search near a good plan, where plugs are ample. A large garage gains nothing beyond half."""
    return min(1.0, max(0.5, _TRIPS_AT_FULL_LENGTH / len(problem.trips)))


def workload(problem: Problem) -> float:
    """Its trips, weighted for the work that each further charger adds to a metered pass or a search."""
    return len(problem.trips) * (1 + 0.5 * max(0, len(problem.chargers) - 1))
