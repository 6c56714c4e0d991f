"""Finds the first year that a transition cannot get through, and the rule that stops it."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.transition.model import FailingRules, Transition
from fleetsweep.solver.transition.over_cuts import KnownCuts
from fleetsweep.solver.transition.over_days import KnownDays
from fleetsweep.solver.transition.yearly_master import Effort

_ANY_SOLUTION = 1e9
"""As a gap."""


def _with_open_sites(transition: Transition) -> Transition:
    return replace(transition, sites=tuple(site._replace(opens=0) for site in transition.sites))


def _with_any_parking(transition: Transition) -> Transition:
    sites = (site._replace(shared=site.shared._replace(max_buses=math.inf)) for site in transition.sites)
    return replace(transition, sites=tuple(sites))


def _with_all_for_sale(transition: Transition) -> Transition:
    prices = (tuple(own._replace(for_sale=True) for own in by_type) for by_type in transition.bus_prices)
    return replace(transition, bus_prices=tuple(prices))


_WITHOUT: dict[str, Callable[[Transition], Transition]] = {
    "budget": Transition.without_budget,
    "min_electric_fleet": lambda one: one.with_policy(min_electric_fleet=(0.0,) * one.years),
    "min_electric_purchases": lambda one: one.with_policy(min_electric_purchases=(0.0,) * one.years),
    "first_year": _with_open_sites,
    "max_buses": _with_any_parking,
    "for_sale": _with_all_for_sale,
}
"""By rule, in the order in which they are blamed."""


def failing_rule_task(
    _: Problem, transition: Transition, known: KnownDays | KnownCuts, nodes: int
) -> FailingRules:
    """For a transition that has no solution over what is known."""

    def fails(changed: Transition) -> bool:
        found = known.solve(changed, Effort(_ANY_SOLUTION, nodes))
        return found == "infeasible" or (found == "undecided" and isinstance(known, KnownDays))

    year = bisect_left(range(transition.years - 1), True, key=lambda t: fails(_shortened(transition, t + 1)))
    stuck = _shortened(transition, year + 1)
    in_force = [rule for rule, without in _WITHOUT.items() if without(stuck) != stuck]
    if alone := [rule for rule in in_force if not fails(_WITHOUT[rule](stuck))]:
        return FailingRules(year, tuple(alone))
    for count, rule in enumerate(in_force, 1):
        stuck = _WITHOUT[rule](stuck)
        if count > 1 and not fails(stuck):
            return FailingRules(year, tuple(reversed(in_force[:count])), is_alone=False)
    return FailingRules(year, ())


def _shortened(transition: Transition, years: int) -> Transition:
    policy = transition.policy
    return replace(transition, years=years).with_policy(
        min_electric_purchases=policy.min_electric_purchases[:years],
        min_electric_fleet=policy.min_electric_fleet[:years],
        budget=policy.budget[:years],
    )
