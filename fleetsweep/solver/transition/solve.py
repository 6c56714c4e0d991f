"""The transition's entry point, and the stages of its method."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product

from fleetsweep.solver.charging.division import trip_energies_kwh, with_divided_plugs
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.coordinator.tiny_cases import MOST_TRIPS
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.runner import Runner, by_key, run_in_turn
from fleetsweep.solver.transition.menu import Menu
from fleetsweep.solver.transition.menu_search import fill_menus
from fleetsweep.solver.transition.model import DayPlan, Transition, TransitionOutcome
from fleetsweep.solver.transition.obstacles import obstacle_task
from fleetsweep.solver.transition.outcomes import outcomes_of
from fleetsweep.solver.transition.questions import Question, answer, keeps_policy, share_solutions
from fleetsweep.solver.transition.refinement import refine

_MOST_EXACT_ROUNDS = 30


def solve_transitions(
    transitions: Sequence[Transition], options: Options, runner: Runner = run_in_turn
) -> list[TransitionOutcome]:
    """Each is also solved without its mandates and without buying electric buses, for comparison."""
    state, menus = _menus_of(transitions, options, runner)
    fill_menus(state, list(dict.fromkeys(menu for own in menus.values() for menu in own)))
    first_plans = {menu: list(menu.plans) for own in menus.values() for menu in own}
    questions = {
        variant: Question(variant, menus[one])
        for one in transitions
        for variant in (one, one.without_mandates(), one.buying_no_electric())
    }
    # A comparison that runs the roster's electric buses needs the plan's effort, or it flatters the plan.
    asked = [
        one
        for variant, one in questions.items()
        if variant in menus or one.is_exact or 0 < variant.most_electric_buses < math.inf
    ]
    _close_gaps(state, asked)
    answer(state, [one for one in questions.values() if one not in asked], with_bounds=False)

    stuck = [
        questions[one] for one in menus if questions[one].plan is None and not questions[one].failure(state)
    ]
    least_budgets = _least_budgets(state, stuck, first_plans)
    share_solutions([*questions.values()])
    _find_obstacles(state, [one for one in stuck if one.plan is None], least_budgets)
    return outcomes_of(state, transitions, questions)


def _close_gaps(state: SolverState, questions: Sequence[Question]) -> None:
    """Solve the two programmes, and add plans and cuts where they disagree, until they nearly agree."""
    for turn in range(_MOST_EXACT_ROUNDS):
        answer(state, questions)
        questions = [one for one in questions if one.is_open]
        if state.deadline.passed or not refine(state, questions, turn):
            return


def _least_budgets(
    state: SolverState, stuck: Sequence[Question], first_plans: Mapping[Menu, list[DayPlan]]
) -> dict[Question, float]:
    """They are sought over the first menus alone, so that a run with that budget is sure to find a plan.

    Such a run finds it here at the latest, and then lowers its cost.
    """
    sought = {
        one: Question(
            one.transition.seeking_budget(),
            one.menus if one.is_exact else _with_plans(one.menus, map(first_plans.__getitem__, one.menus)),
        )
        for one in stuck
        if min(one.transition.policy.budget) < math.inf
    }
    _close_gaps(state, [least for least in sought.values() if least.is_exact])
    answer(state, [least for least in sought.values() if not least.is_exact], with_bounds=False)
    for one, least in sought.items():
        if least.plan and keeps_policy(least.plan, one.transition):
            used = (list(dict.fromkeys(own)) for own in zip(*least.day_plans, strict=True))
            plan = least.plan._replace(objective=least.plan.present_cost)
            cheaper = Question(one.transition, _with_plans(one.menus, used), plan, least.day_plans)
            answer(state, [cheaper], with_bounds=False)
            one.plan, one.day_plans = cheaper.plan, cheaper.day_plans
    return {one: max(least.plan.capital) for one, least in sought.items() if least.plan}


def _with_plans(menus: Sequence[Menu], plans: Iterable[list[DayPlan]]) -> list[Menu]:
    return [replace(menu, plans=own) for menu, own in zip(menus, plans, strict=True)]


def _find_obstacles(
    state: SolverState, stuck: Sequence[Question], least_budgets: Mapping[Question, float]
) -> None:
    """Over the cuts, where those prove that there is no plan."""
    days = {one: one.over_cuts(state) if one.lower_bound == math.inf else one.over_menus() for one in stuck}
    requests = {one: one.request(obstacle_task, days[one], one.effort.nodes) for one in stuck}
    for one, obstacle in by_key(state.scheduler.run, "Finding the rule that fails", requests).items():
        one.obstacle = obstacle._replace(least_budget=least_budgets.get(one))


def _menus_of(
    transitions: Sequence[Transition], options: Options, runner: Runner
) -> tuple[SolverState, dict[Transition, list[Menu]]]:
    known: dict[Hashable, Menu] = {}
    menus: dict[Transition, list[Menu]] = {}
    for transition in transitions:
        case = transition.case
        shared = (site.shared for site in transition.sites if len(site.shared.users) > 1)
        parts = with_divided_plugs(case, {site: trip_energies_kwh(case, site) for site in shared})
        menus[transition] = []
        for (problem, rates), part in zip(case.priced, parts, strict=True):
            rates = replace(rates, electric=replace(rates.electric, per_bus=0.0))
            is_exact = options.name == "exact" or len(problem.trips) <= MOST_TRIPS
            menu = Menu(len(known), problem, problem if part.key == problem.key else part, rates, is_exact)
            menus[transition].append(known.setdefault((problem.key, part.key, rates), menu))
        for (k, menu), t in product(enumerate(menus[transition]), range(transition.years)):
            if 0 < len(closed := transition.closed_garages(k, t)) < len(menu.problem.garage_places):
                menu.closed_garages.add(closed)
    cases = [Case.of([menu.problem], menu.rates) for menu in known.values()]
    return SolverState(cases, options, runner), menus
