"""What is known of each transition: the best plan over the menus, and the best bound over the cuts."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.coordinator.workers import Workers
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.runner import task
from fleetsweep.solver.transition.menu import Menu
from fleetsweep.solver.transition.model import Transition
from fleetsweep.solver.transition.over_cuts import KnownCuts
from fleetsweep.solver.transition.over_days import KnownDays
from fleetsweep.solver.transition.yearly_master import (
    ROUNDING,
    Effort,
    NoSolution,
    Purchases,
    least_electric_bought,
)

_USUAL, _EXACT = Effort(gap=5e-4, nodes=30), Effort(gap=0.0, nodes=5000)
_BUDGET_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Answer:
    """The best solutions so far of one transition's master problem."""

    transition: Transition
    menus: Sequence[Menu]
    """By problem."""
    plan: Purchases | None = None
    bound: Purchases | None = None
    lower_bound: float = 0.0
    """Infinite if there is no plan."""

    @property
    def askers(self) -> list[int]:
        return [self.menus[0].index]

    @property
    def is_exact(self) -> bool:
        return all(menu.is_exact for menu in self.menus)

    @property
    def effort(self) -> Effort:
        return _EXACT if self.is_exact else _USUAL

    @property
    def is_open(self) -> bool:
        if self.plan is None:
            return self.lower_bound < math.inf
        target_gap = ROUNDING if self.is_exact else self.transition.target_gap
        return self.lower_bound < self.plan.objective * (1 - target_gap)

    def known_days(self, found: Findings) -> KnownDays:
        return KnownDays([menu.days(found) for menu in self.menus])

    def known_cuts(self, found: Findings) -> KnownCuts:
        exact = [found.exact_cuts.get((menu.problem.key, menu.rates), ()) for menu in self.menus]
        return KnownCuts([found.cuts(menu.problem, menu.rates) for menu in self.menus], exact)

    def failure(self, workers: Workers) -> str:
        failures = (workers.failures[menu.index] for menu in self.menus if menu.index in workers.failures)
        return next((failure.reason for failure in failures), "")

    def with_plan(self, plan: Purchases | None) -> "Answer":
        """If it is cheaper than the one so far."""
        is_cheaper = plan is not None and (self.plan is None or plan.objective < self.plan.objective)
        return replace(self, plan=plan) if is_cheaper else self


Answers = Mapping[Transition, Answer]


def purchases_task(
    _: Problem, transition: Transition, known: KnownDays | KnownCuts, effort: Effort
) -> Purchases | NoSolution:
    """A task passes one problem, although the transition holds them all."""
    return known.solve(transition, effort)


def choose_purchases(
    workers: Workers, answers: Answers, found: Findings, with_bounds: bool = True
) -> Answers:
    """Solve each transition's master problem in both its forms, and keep what is better than before."""
    requests = {}
    for one in (one for one in answers.values() if not one.failure(workers)):
        forms: list[KnownDays | KnownCuts] = [one.known_days(found)]
        if with_bounds and one.transition.case.can_be_bounded:
            forms.append(one.known_cuts(found))
        for known in forms:
            asked = task(purchases_task, one.menus[0].problem, one.transition, known, one.effort)
            requests[one.transition, isinstance(known, KnownCuts)] = one.askers, asked
    better = dict(answers)
    for (transition, is_bound), solution in workers.results("Choosing the purchases", requests).items():
        one = better[transition]
        if not isinstance(solution, Purchases):
            if is_bound and solution == "infeasible":
                better[transition] = replace(one, lower_bound=math.inf)
        elif is_bound:
            better[transition] = replace(
                one, bound=solution, lower_bound=max(one.lower_bound, solution.lower_bound)
            )
        else:
            better[transition] = one.with_plan(solution)
    return better


def with_plans_shared(answers: Answers) -> Answers:
    """Each takes the cheapest plan that keeps its policy, so that a looser policy never costs more."""
    alike, shared = defaultdict(list), dict(answers)
    for transition in answers:
        alike[transition.buying_no_electric()].append(transition)
    for group in alike.values():
        for transition, other in permutations(group, 2):
            if (plan := shared[other].plan) and keeps_policy(plan, transition):
                shared[transition] = shared[transition].with_plan(plan)
    return shared


def keeps_policy(plan: Purchases, transition: Transition) -> bool:
    policy, electric_types = transition.policy, transition.electric_types
    for t, owned in enumerate(plan.owned):
        new = {
            one: buses for one, buses in plan.bought.items() if one.model_year == transition.first_year + t
        }
        electric_bought = sum(buses for cohort, buses in new.items() if cohort.vehicle_type in electric_types)
        if (
            plan.capital[t] > policy.budget[t] * (1 + _BUDGET_ROUNDING)
            or sum(owned[own] for own in electric_types)
            < policy.min_electric_fleet[t] * sum(owned) - ROUNDING
            or electric_bought < least_electric_bought(policy.min_electric_purchases[t], sum(new.values()))
        ):
            return False
    return set(plan.bought) <= set(transition.cohorts)
