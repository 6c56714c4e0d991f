"""Adds plans and cuts where the programme over the menus and the programme over the cuts disagree."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.runner import by_key, task
from fleetsweep.solver.transition.day_tasks import exact_day_task
from fleetsweep.solver.transition.menu import Menu
from fleetsweep.solver.transition.menu_points import MenuPoint, add_plans_of, deepening, fitting, pricing
from fleetsweep.solver.transition.model import Counts, DayChoice, Purchases
from fleetsweep.solver.transition.questions import Question

_EXACT_NODES = 2000
_FITTING_LENGTH = 0.6
_PLANS_PER_MENU, _CUTS_PER_MENU = 5, 2
"""In one round."""
_FURTHER_PLUG = 3.0
"""In a cut at given counts, what one more plug costs, as a multiple of its price."""


def refine(state: SolverState, questions: Sequence[Question], turn: int) -> bool:
    """Returns whether there was anything left to try. The exact model has no limit on its rounds."""
    is_solved = _solve_exactly(state, questions)
    if turn >= state.options.pricing_rounds - 1:
        return is_solved
    used: dict[tuple[Menu, Counts], None] = {}
    wanted: dict[tuple[Menu, Counts], None] = {}
    for one in questions:
        used |= dict.fromkeys(_widest(state, one, one.plan)[: _PLANS_PER_MENU * len(one.menus)])
        untried = [(menu, most) for menu, most in _widest(state, one, one.bound) if most not in menu.tried]
        # A gap is most often the plan's, so the first round spends little on the bound.
        wanted |= dict.fromkeys(untried[: _CUTS_PER_MENU * (len(one.menus) if turn or not one.plan else 1)])

    points, cuts, searches = {key: _point_at(*key) for key in (*used, *wanted)}, [], []
    for (menu, most), point in points.items():
        if (menu, most) in wanted:
            menu.tried.add(most)
            cuts.append(pricing(state, point, True, _held_to(menu.problem, most)))
        if (menu, most) in used:
            searches.append(deepening(state, point, point.start, most.plugs, turn + 1))
        else:
            searches.append(fitting(state, point, point.start, most.plugs, _FITTING_LENGTH))
    state.run("Adding plans and cuts", [*searches, *cuts])
    add_plans_of(state, [*points.values()])
    return is_solved or bool(points)


def _solve_exactly(state: SolverState, questions: Sequence[Question]) -> bool:
    """At the bound's counts. Once all of them are solved, the menus have the bound's own solution."""
    requests = {
        (menu, day.room): (menu.index, task(exact_day_task, menu.problem, menu.rates, day.room, _EXACT_NODES))
        for one in questions
        for days in (one.bound.days if one.bound else ())
        for menu, day in zip(one.menus, days, strict=True)
        if menu.is_exact and day.room not in menu.tried
    }
    results = by_key(state.scheduler.run, "Solving days exactly", requests)
    for (menu, most), (plans, cuts) in results.items():
        menu.tried.add(most)
        menu.add(plans)
        menu.count_cuts += cuts
    return bool(results)


def _widest(state: SolverState, one: Question, solution: Purchases | None) -> list[tuple[Menu, Counts]]:
    """The solution's days on which the menu is furthest above the cuts, over all the years that use them."""
    gaps: defaultdict[tuple[Menu, Counts], float] = defaultdict(float)
    for t, days in enumerate(solution.days if solution else ()):
        for menu, day in zip(one.menus, days, strict=True):
            if not menu.is_exact and menu.plans and any(day.room.electric):
                gaps[menu, day.room] += one.transition.discount(t) * _excess(state, menu, day)
    return sorted((key for key, gap in gaps.items() if gap > 0), key=lambda key: -gaps[key])


def _excess(state: SolverState, menu: Menu, day: DayChoice) -> float:
    """Beyond a gap that no search is likely to close."""
    (diesel, electric, plugs), cuts = day.in_service, state.cuts(menu.problem, menu.rates)
    proven = (
        cut.fixed + sum(cut.terms([sum(diesel), sum(electric)], plugs)) for cut in cuts if cut.is_usable
    )
    found = menu.cost_within(menu.nearest(day.room), day.room)
    return found * (1 - state.options.target_gap) - max(proven, default=0.0)


def _point_at(menu: Menu, most: Counts) -> MenuPoint:
    return MenuPoint(menu, most.electric, any(most.diesel), menu.nearest(most).packed, fewer_electric=2)


def _held_to(problem: Problem, most: Counts) -> Problem:
    chargers = (
        replace(charger, plugs=plugs, new_plug_cost=_FURTHER_PLUG * charger.new_plug_cost)
        for charger, plugs in zip(problem.chargers, most.plugs, strict=True)
    )
    buses = tuple(map(sum, zip(most.diesel, most.electric, strict=True)))
    return replace(problem, chargers=tuple(chargers), max_buses=buses, max_electric=most.electric)
