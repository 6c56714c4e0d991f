"""The transition's entry point, and the stages of its method."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.charging.division import trip_energies_kwh, with_divided_plugs
from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.coordinator.tiny_cases import MOST_TRIPS
from fleetsweep.solver.coordinator.workers import Workers
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.runner import Runner, run_in_turn
from fleetsweep.solver.transition.answers import (
    Answer,
    Answers,
    choose_purchases,
    keeps_policy,
    with_plans_shared,
)
from fleetsweep.solver.transition.menu import Menu
from fleetsweep.solver.transition.menu_points import EnergyPrices
from fleetsweep.solver.transition.menu_search import fill_menus
from fleetsweep.solver.transition.model import Transition, TransitionOutcome
from fleetsweep.solver.transition.outcomes import outcomes_of
from fleetsweep.solver.transition.refinement import refine

_MOST_EXACT_ROUNDS = 30


def solve_transitions(
    transitions: Sequence[Transition], options: Options, runner: Runner = run_in_turn
) -> list[TransitionOutcome]:
    """Each is also solved without its mandates and without buying electric buses, for comparison."""
    workers, menus = Workers(options, runner), _menus_of(transitions, options)
    first, prices = fill_menus(workers, list(dict.fromkeys(menu for own in menus.values() for menu in own)))
    answers = {
        variant: Answer(variant, menus[one])
        for one in transitions
        for variant in (one, one.without_mandates(), one.buying_no_electric())
    }
    asked = {key: one for key, one in answers.items() if key in menus or _needs_refining(one)}
    closed, found = _close_gaps(workers, asked, first, prices)
    compared = {key: one for key, one in answers.items() if key not in asked}
    answers = {**closed, **choose_purchases(workers, compared, found, with_bounds=False)}

    stuck = [answers[one] for one in menus if answers[one].plan is None and not answers[one].failure(workers)]
    least_budgets = {}
    for one in (one for one in stuck if min(one.transition.policy.budget) < math.inf):
        least, found = _least_budget(workers, one, first, found)
        if least.plan:
            least_budgets[one.transition] = max(least.plan.capital)
            answers[one.transition] = _from_least_budget(workers, one, least)
    return outcomes_of(workers, transitions, with_plans_shared(answers), found, least_budgets)


def _needs_refining(comparison: Answer) -> bool:
    """One that runs the roster's electric buses, or several fuels, would otherwise flatter the plan."""
    transition = comparison.transition
    has_electric = any(entry.cohort.vehicle_type in transition.electric_types for entry in transition.roster)
    has_other_types = any(len(menu.problem.types) > 2 for menu in comparison.menus)
    return comparison.is_exact or has_other_types or (has_electric and not transition.policy.buys_electric)


def _close_gaps(
    workers: Workers, answers: Answers, found: Findings, prices: EnergyPrices
) -> tuple[Answers, Findings]:
    """Solve the master problem's two forms, and add days and cuts where they disagree."""
    still_open = answers
    for turn in range(_MOST_EXACT_ROUNDS):
        chosen = choose_purchases(workers, still_open, found)
        answers, still_open = {**answers, **chosen}, {key: one for key, one in chosen.items() if one.is_open}
        if workers.deadline.passed:
            break
        if (refined := refine(workers, list(still_open.values()), found, prices, turn)) is found:
            break
        found = refined
    return answers, found


def _least_budget(workers: Workers, one: Answer, first: Findings, found: Findings) -> tuple[Answer, Findings]:
    """It is sought over the first menus alone, so that a run with that budget is sure to find a plan."""
    seeking = one.transition.without_budget().with_policy(seeks_budget=True)
    sought = {seeking: Answer(seeking, one.menus)}
    if one.is_exact:
        closed, found = _close_gaps(workers, sought, found, {})
        return closed[seeking], found
    return choose_purchases(workers, sought, first, with_bounds=False)[seeking], found


def _from_least_budget(workers: Workers, one: Answer, least: Answer) -> Answer:
    """Where the least budget is within the given one, its plan serves, and its days may serve for less."""
    if least.plan is None or not keeps_policy(least.plan, one.transition):
        return one
    one, problems = (
        one.with_plan(replace(least.plan, objective=least.plan.present_cost)),
        one.transition.case.problems,
    )
    used = Findings().with_days(pair for days in least.plan.days for pair in zip(problems, days, strict=True))
    return choose_purchases(workers, {one.transition: one}, used, with_bounds=False)[one.transition]


def _menus_of(transitions: Sequence[Transition], options: Options) -> dict[Transition, list[Menu]]:
    known: dict[Hashable, Menu] = {}
    menus: dict[Transition, list[Menu]] = {}
    for transition in transitions:
        case = transition.case
        shared = (site.shared for site in transition.sites if len(site.shared.users) > 1)
        parts = with_divided_plugs(case, {site: trip_energies_kwh(case, site) for site in shared})
        menus[transition] = []
        for k, ((problem, rates), part) in enumerate(zip(case.priced, parts, strict=True)):
            most_buses = transition.most_buses(transition.bus_classes[k])
            closed = {transition.closed_garages(k, t) for t in range(transition.years)}
            menu = Menu(
                index=len(known),
                problem=problem,
                own_part=problem if part.key == problem.key else part,
                rates=running_rates(rates),
                diesel_price=rates.diesel.per_bus,
                types=tuple(own for own, most in enumerate(most_buses) if most),
                is_exact=options.name == "exact" or len(problem.trips) <= MOST_TRIPS,
                closed_garages=tuple(
                    sorted(own for own in closed if 0 < len(own) < len(problem.garage_places))
                ),
            )
            key = problem.key, part.key, menu.rates, menu.diesel_price, menu.types, menu.closed_garages
            menus[transition].append(known.setdefault(key, menu))
    return menus
