"""From what is known of each transition to its outcome."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from fleetsweep.solver.bounds.claims import is_refuted, undercut, withhold, without_rounding
from fleetsweep.solver.charging.sessions import daily_bill
from fleetsweep.solver.charging.sizing import new_plug_cost
from fleetsweep.solver.coordinator.outcomes import as_reported
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.model.case import Outcome
from fleetsweep.solver.model.costs import plan_cost
from fleetsweep.solver.model.packing import pack_all, unpack
from fleetsweep.solver.runner import by_key
from fleetsweep.solver.transition.model import Assets, DayPlan, Transition, TransitionOutcome
from fleetsweep.solver.transition.placement import placement_task
from fleetsweep.solver.transition.questions import Question


def outcomes_of(
    state: SolverState, transitions: Sequence[Transition], questions: Mapping[Transition, Question]
) -> list[TransitionOutcome]:
    given = [questions[one] for one in transitions]
    requests = {one: one.request(placement_task, one.plan, one.day_plans) for one in given if one.plan}
    placed = by_key(state.scheduler.run, "Placing the buses", requests)
    return [
        replace(
            _outcome(state, one, placed.get(one)),
            free_cost=_cost(questions[one.transition.without_mandates()]),
            diesel_cost=_cost(questions[one.transition.buying_no_electric()]),
        )
        for one in given
    ]


def _outcome(state: SolverState, one: Question, assets: Assets | None) -> TransitionOutcome:
    if reason := one.failure(state):
        return TransitionOutcome("failed", reason=reason)
    if assets is None:
        return TransitionOutcome(
            "infeasible" if one.lower_bound == math.inf else "failed", obstacle=one.obstacle
        )
    has_cuts = all(state.cuts(menu.problem, menu.rates) or menu.count_cuts for menu in one.menus)
    days = tuple(map(partial(_day, one.transition), one.day_plans, assets.plugs))
    cost = _cost(one)
    assert cost is not None
    if is_refuted(one.lower_bound, cost):
        return TransitionOutcome(
            "solved", cost, None, days, assets, reason=withhold(undercut(one.lower_bound, cost))
        )
    bound = without_rounding(one.lower_bound, cost) if one.bound and has_cuts else None
    return TransitionOutcome("solved", cost, bound, days, assets)


def _day(transition: Transition, own: Sequence[DayPlan], plugs: tuple[tuple[int, ...], ...]) -> Outcome:
    """Its cost is that of one day's scenario, with the plugs that are owned and the buses that it uses."""
    case, plans = transition.case, [unpack(plan.packed) for plan in own]
    cost = sum(map(plan_cost, case.problems, case.rates, plans)) + daily_bill(
        zip(case.problems, plans, strict=True)
    )
    for site in (site.shared for site in transition.sites):
        by_user = (
            [plugs[k][c] for c in indices]
            for (k, _), indices in zip(site.users, case.chargers_at(site), strict=True)
        )
        cost += new_plug_cost(case.kinds_at(site), [*map(sum, zip(*by_user, strict=True))])
    return Outcome("solved", pack_all(*as_reported(case, plans, plugs)), cost, plugs=plugs)


def _cost(one: Question) -> float | None:
    """A tariff's bill is scaled for heating over the whole agency, and the menus scale it by problem."""
    transition, problems = one.transition, one.transition.case.problems
    if one.plan is None:
        return None
    cost = one.plan.present_cost
    for t, own in enumerate(one.day_plans if any(problem.tariff for problem in problems) else ()):
        planned = [(problem, unpack(plan.packed)) for problem, plan in zip(problems, own, strict=True)]
        difference = daily_bill(planned) - sum(daily_bill([alone]) for alone in planned)
        cost += transition.discount(t) * transition.days_per_year * difference
    return cost
