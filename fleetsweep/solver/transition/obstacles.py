"""Finds the first year that a transition cannot get through, and the rule that stops it."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import reduce

from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.transition.model import Obstacle, Transition
from fleetsweep.solver.transition.purchases import Days, Effort, solved

_ANY_SOLUTION = 1e9
"""As a gap."""


def _with_sites(transition: Transition, is_open: bool = False, is_roomy: bool = False) -> Transition:
    sites = (
        site._replace(
            opens=0 if is_open else site.opens,
            shared=site.shared._replace(max_buses=math.inf) if is_roomy else site.shared,
        )
        for site in transition.sites
    )
    return replace(transition, sites=tuple(sites))


_WITHOUT: dict[str, Callable[[Transition], Transition]] = {
    "budget": lambda one: one.with_policy(budget=(math.inf,) * one.years),
    "min_electric_fleet": lambda one: one.with_policy(min_electric_fleet=(0.0,) * one.years),
    "min_electric_purchases": lambda one: one.with_policy(min_electric_purchases=(0.0,) * one.years),
    "first_year": lambda one: _with_sites(one, is_open=True),
    "max_buses": lambda one: _with_sites(one, is_roomy=True),
}
"""By rule, in the order in which they are blamed."""


def obstacle_task(_: Problem, transition: Transition, days: Days, nodes: int) -> Obstacle:
    """For a transition that has no solution over these days."""

    def fails(shorter: Transition) -> bool:
        results = solved(shorter, days, Effort(_ANY_SOLUTION, nodes))
        return results == "infeasible" or (results == "undecided" and not days.bounds)

    def until(t: int) -> Transition:
        policy = transition.policy
        cut_short = {
            name: value[: t + 1] for name, value in policy._asdict().items() if isinstance(value, tuple)
        }
        return replace(transition, years=t + 1).with_policy(**cut_short)

    year = bisect_left(range(transition.years - 1), True, key=lambda t: fails(until(t)))
    stuck = until(year)
    in_force = [rule for rule, without in _WITHOUT.items() if without(stuck) != stuck]
    if alone := [rule for rule in in_force if not fails(_WITHOUT[rule](stuck))]:
        return Obstacle(year, tuple(alone))
    for count in range(2, len(in_force) + 1):
        if not fails(reduce(lambda one, rule: _WITHOUT[rule](one), in_force[:count], stuck)):
            return Obstacle(year, tuple(reversed(in_force[:count])), is_alone=False)
    return Obstacle(year, ())
