"""From what is known of each transition to its outcome."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from fleetsweep.solver.charging.sessions import daily_bill
from fleetsweep.solver.charging.sizing import new_plug_cost
from fleetsweep.solver.coordinator.outcomes import as_reported
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.model.case import Outcome
from fleetsweep.solver.model.costs import plan_cost
from fleetsweep.solver.model.packing import pack_all, unpack
from fleetsweep.solver.runner import task
from fleetsweep.solver.transition.model import DayPlan, Status, Transition, TransitionOutcome
from fleetsweep.solver.transition.placement import placement_task
from fleetsweep.solver.transition.questions import Question


def outcomes_of(
    state: SolverState, transitions: Sequence[Transition], questions: Mapping[Transition, Question]
) -> list[TransitionOutcome]:
    given = [questions[one] for one in transitions]
    tasks = {
        one: task(placement_task, one.menus[0].problem, one.transition, one.plan, one.day_plans)
        for one in given
        if one.plan
    }
    results = state.scheduler.run("Placing the buses", ((q.menus[0].index, one) for q, one in tasks.items()))

    def outcome(one: Question) -> TransitionOutcome:
        compared = (
            questions[one.transition.without_mandates()],
            questions[one.transition.staying_with_diesel()],
        )
        free_cost, diesel_cost = map(_cost, compared)
        if reason := one.failure(state):
            return TransitionOutcome("failed", reason=reason)
        if one.plan is None:
            status: Status = "infeasible" if one.lower_bound == math.inf else "failed"
            return TransitionOutcome(
                status, free_cost=free_cost, diesel_cost=diesel_cost, obstacle=one.obstacle
            )
        assets = results[tasks[one].identity]
        has_cuts = all(state.cuts(menu.problem, menu.rates) or menu.count_cuts for menu in one.menus)
        return TransitionOutcome(
            "solved",
            cost=_cost(one),
            lower_bound=one.lower_bound if one.bound and has_cuts else None,
            days=tuple(map(partial(_day, one.transition), one.day_plans, assets.plugs)),
            assets=assets,
            free_cost=free_cost,
            diesel_cost=diesel_cost,
        )

    return list(map(outcome, given))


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
