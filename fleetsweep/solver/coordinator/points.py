"""The points of a sweep at which to work. Few need a proof, since a cut holds at every bus price."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.coordinator.fleet_mix import share_multiplier, share_rates
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates


class Point(NamedTuple):
    """One garage at one case's rates."""

    case: int
    problem: Problem
    rates: Rates

    @property
    def key(self) -> tuple[str, Rates]:
        return self.problem.key, self.rates


def points_of(state: SolverState, cases: Iterable[int]) -> list[Point]:
    return [Point(k, problem, rates) for k in cases for problem, rates in state.cases[k].priced]


def families(points: Sequence[Point]) -> list[list[Point]]:
    """The distinct points that can share cuts, by rising price of an electric bus over a diesel one."""
    grouped: dict[tuple[str, Rates], dict[Rates, Point]] = defaultdict(dict)
    for point in points:
        grouped[point.problem.key, running_rates(point.rates)].setdefault(point.rates, point)
    return [
        sorted(family.values(), key=lambda point: point.rates.electric.per_bus - point.rates.diesel.per_bus)
        for family in grouped.values()
    ]


def spread(points: Sequence[Point], count: int) -> list[Point]:
    """Up to `count` evenly spaced points of each family, its ends included."""
    return [
        family[index]
        for family in families(points)
        for index in np.unique(np.linspace(0, len(family) - 1, count).round().astype(int))
    ]


def points_with_share_multiplier(state: SolverState, k: int) -> list[Point]:
    """The case's garages, with the multiplier of a binding share added to the buses' prices."""
    case = state.cases[k]
    if case.min_electric_share == 1:
        rates = case.plus_per_bus(combustion=math.inf, electric=0.0).rates
    else:
        rates = share_rates(case, share_multiplier(case, state.pools(k)))
    return [Point(k, problem, own) for problem, own in zip(case.problems, rates, strict=True)]
