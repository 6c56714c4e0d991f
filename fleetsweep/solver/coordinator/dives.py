"""Which dives a point gets from the branches that its pricing left, and how many."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

from fleetsweep.solver.coordinator.local_search import workload
from fleetsweep.solver.coordinator.points import Point
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.lagrangian.counts import ALL_BUSES, FIRST_PLUGS
from fleetsweep.solver.lagrangian.dive import DiveParams
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem

_ROUGH, _FINE = DiveParams(18), DiveParams(50, most_repeats=3)
_PLUG_MARGINS = (0.015, 0.03, 0.01, 0.02)
"""Dives take turns with these, since the best differs from case to case."""
_MOST_SPARE_MARGIN = 0.15
_SMALL_WORKLOAD, _LARGE_WORKLOAD = 800, 1600
"""A small garage gets twice the dives in a round. A large one gets a second round only for a wide gap."""
_NEAR_TARGET, _NEAR_TARGET_IF_LARGE = 1.7, 3.4
"""A gap within so many times the target is not worth a second round of dives."""

Dive = tuple[DiveStart, DiveParams]


def rough_dives(starts: Sequence[DiveStart], replicas: int) -> list[Dive]:
    """From the largest fleet: fewer buses would leave more to repair than a short search can."""
    return [(max(starts, key=lambda start: start.limits.least[ALL_BUSES]), _ROUGH)] * replicas


def fine_dives(
    state: SolverState, point: Point, starts: Sequence[DiveStart], replicas: int, done: int
) -> list[Dive]:
    """The next ones, after so many are `done`. The starts are in order of their bounds."""
    size, best_cost = workload(point.problem), state.best_cost(point.problem, point.rates)
    count = replicas * (2 if size < _SMALL_WORKLOAD else 1)
    if done >= count * _rounds(point.problem, state.gap(point.case), state.options.target_gap):
        return []
    promising = [one for one in starts if one.lower_bound < (starts[0].lower_bound + 3 * best_cost) / 4]
    dives = list(_with_margins(point.problem, promising[:2]))
    return [dives[turn % len(dives)] for turn in range(done, done + count)]


def _rounds(problem: Problem, gap: float, target_gap: float) -> int:
    """Of dives, in all. Sized plugs have had a search at the duals' prices, which may do instead."""
    is_large, is_near = workload(problem) >= _LARGE_WORKLOAD, gap < target_gap * _NEAR_TARGET
    if not problem.is_sized:
        return 1 if is_near or (is_large and gap < target_gap * _NEAR_TARGET_IF_LARGE) else 2
    return 0 if gap <= target_gap or (is_near and is_large) else 1 if is_near else 2


def _with_margins(problem: Problem, starts: Sequence[DiveStart]) -> Iterator[Dive]:
    """Where plugs are for sale, a start is first tried with a spare one: the cheapest margin there is."""
    for margin, start in product(_PLUG_MARGINS, starts):
        most = start.limits.most
        prices = {
            count: charger.new_plug_cost
            for count, charger in enumerate(problem.chargers, FIRST_PLUGS)
            if charger.is_sized and charger.garage != ANY_GARAGE and 0 < most[count] < math.inf
        }
        if prices:
            count = min(prices, key=prices.__getitem__)
            plugs = most[count] + max(1, round(margin * most[count]))
            params = _FINE._replace(plug_margin=min(_MOST_SPARE_MARGIN, 1 - most[count] / plugs))
            yield start._replace(limits=start.limits.fixed(count, plugs)), params
        yield start, _FINE._replace(plug_margin=margin)
