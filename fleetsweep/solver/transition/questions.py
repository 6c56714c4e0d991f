"""What is known of each transition: the best plan over the menus, and the best bound over the cuts."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Concatenate

from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.model.packing import Packed
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.runner import Arguments, Result, Task, by_key, task
from fleetsweep.solver.transition.menu import Menu
from fleetsweep.solver.transition.model import DayPlan, Obstacle, Policy, Purchases, Transition
from fleetsweep.solver.transition.programme import least_electric_bought
from fleetsweep.solver.transition.purchases import Days, Effort, purchases_task

_USUAL, _EXACT = Effort(gap=5e-4, nodes=30), Effort(gap=0.0, nodes=5000)
_OPTIMAL_GAP = 1e-7
_ROUNDING, _BUDGET_ROUNDING = 1e-7, 1e-9


@dataclass(eq=False)
class Question:
    """One transition, with the menus of its problems."""

    transition: Transition
    menus: Sequence[Menu]
    plan: Purchases | None = None
    day_plans: tuple[tuple[DayPlan, ...], ...] = ()
    """The plan's, by year and problem."""
    bound: Purchases | None = None
    lower_bound: float = 0.0
    """Infinite if there is no plan."""
    obstacle: Obstacle | None = None

    @property
    def is_exact(self) -> bool:
        return all(menu.is_exact for menu in self.menus)

    @property
    def is_open(self) -> bool:
        if self.plan is None:
            return self.lower_bound < math.inf
        target_gap = _OPTIMAL_GAP if self.is_exact else self.transition.target_gap
        return self.lower_bound < self.plan.objective * (1 - target_gap)

    @property
    def effort(self) -> Effort:
        return _EXACT if self.is_exact else _USUAL

    def offered(self) -> list[list[DayPlan]]:
        """Where none can be bought, only the plans that the roster has the electric buses for."""
        most = self.transition.most_electric_buses
        return [[plan for plan in menu.plans if sum(plan.counts.electric) <= most] for menu in self.menus]

    def over_menus(self) -> Days:
        return Days(
            menus=tuple(tuple(plan._replace(packed=Packed(b"")) for plan in own) for own in self.offered())
        )

    def over_cuts(self, state: SolverState) -> Days:
        bounds = (
            menu.needs._replace(
                cuts=tuple(state.cuts(menu.problem, menu.rates)), count_cuts=tuple(menu.count_cuts)
            )
            for menu in self.menus
            if menu.needs
        )
        return Days(bounds=tuple(bounds))

    def request(
        self,
        function: Callable[Concatenate[Problem, Transition, Arguments], Result],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> tuple[int, Task[Result]]:
        """A task passes one problem, although the transition holds them all."""
        return self.menus[0].index, task(
            function, self.menus[0].problem, self.transition, *arguments, **named
        )

    def failure(self, state: SolverState) -> str:
        failures = (state.failure(menu.index) for menu in self.menus)
        return next((failure.reason for failure in failures if failure), "")


def answer(state: SolverState, questions: Sequence[Question], with_bounds: bool = True) -> None:
    """Solve both programmes of each question, and keep what is better than before."""
    requests = {}
    for one in (one for one in questions if not one.failure(state)):
        requests[one, False] = one.request(purchases_task, one.over_menus(), one.effort)
        if with_bounds and one.transition.case.can_be_bounded:
            requests[one, True] = one.request(purchases_task, one.over_cuts(state), one.effort)
    for (one, is_bound), found in by_key(state.scheduler.run, "Choosing the purchases", requests).items():
        if is_bound and found == "infeasible":
            one.lower_bound = math.inf
        elif is_bound and isinstance(found, Purchases):
            one.bound, one.lower_bound = found, max(one.lower_bound, found.lower_bound)
        elif isinstance(found, Purchases) and (one.plan is None or found.objective < one.plan.objective):
            offered, one.plan = one.offered(), found
            one.day_plans = tuple(
                tuple(own[day.entry or 0] for own, day in zip(offered, days, strict=True))
                for days in found.days
            )


def share_solutions(questions: Sequence[Question]) -> None:
    """Each takes the cheapest plan that keeps its policy, so that a looser policy never costs more."""
    alike = defaultdict(list)
    for one in questions:
        alike[replace(one.transition, policy=Policy.free(0))].append(one)
    for group in alike.values():
        for one, other in permutations(group, 2):
            is_cheaper = other.plan and (one.plan is None or other.plan.objective < one.plan.objective)
            if other.plan and is_cheaper and keeps_policy(other.plan, one.transition):
                one.plan, one.day_plans = other.plan, other.day_plans


def keeps_policy(plan: Purchases, transition: Transition) -> bool:
    policy = transition.policy
    for t, (diesel, electric) in enumerate(plan.owned):
        bought = {
            kind: sum(
                n for c, n in plan.bought if (c.model_year, c.electric) == (transition.first_year + t, kind)
            )
            for kind in (False, True)
        }
        if (
            plan.capital[t] > policy.budget[t] * (1 + _BUDGET_ROUNDING)
            or electric < policy.min_electric_fleet[t] * (diesel + electric) - _ROUNDING
            or bought[True] < least_electric_bought(policy.min_electric_purchases[t], sum(bought.values()))
        ):
            return False
    return policy.buys_electric or not any(cohort.electric for cohort, _ in plan.bought)
