"""Adds plans and cuts where the programme over the menus and the programme over the cuts disagree."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fleetsweep.solver.coordinator.pool import TaskResult
from fleetsweep.solver.coordinator.pricing_task import pricing_task
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.runner import Task, task
from fleetsweep.solver.transition.day_tasks import exact_day_task
from fleetsweep.solver.transition.menu import Menu
from fleetsweep.solver.transition.menu_search import MenuPoint, add_plans_of, deepening, fitting, pricing_of
from fleetsweep.solver.transition.model import Counts, DayChoice, Purchases, Transition

_EXACT_NODES = 2000
_FITTING_LENGTH = 0.6
_PLANS_PER_MENU, _CUTS_PER_MENU = 5, 2
"""In one round."""
_FURTHER_PLUG = 3.0
"""In a cut at given counts, what one more plug costs, as a multiple of its price."""


class Disagreement(NamedTuple):
    """Either solution may be missing."""

    transition: Transition
    menus: Sequence[Menu]
    plan: Purchases | None
    bound: Purchases | None


def refine(state: SolverState, disagreements: Sequence[Disagreement], turn: int, searches: bool) -> bool:
    """Returns whether there was anything left to try. Without `searches`, only the exact model is used."""
    is_solved = _solve_exactly(state, disagreements)
    if not searches:
        return is_solved
    used = {
        key: None
        for one in disagreements
        for key in _widest(state, one, one.plan)[: _PLANS_PER_MENU * len(one.menus)]
    }
    wanted: dict[tuple[Menu, Counts], None] = {}
    for one in disagreements:
        untried = [(menu, most) for menu, most in _widest(state, one, one.bound) if most not in menu.tried]
        # A gap is most often the plan's, so the first round spends little on the bound.
        wanted |= dict.fromkeys(untried[: _CUTS_PER_MENU * (len(one.menus) if turn or not one.plan else 1)])
    for menu, most in wanted:
        menu.tried.add(most)
    state.run("Pricing the bound's days", [(menu.index, _cut_at(state, menu, most)) for menu, most in wanted])
    points = {key: _point_at(*key) for key in (*used, *wanted)}
    requests = [deepening(state, points[key], points[key].start, key[1].plugs, turn + 1) for key in used]
    requests += [
        fitting(state, points[key], points[key].start, key[1].plugs, _FITTING_LENGTH)
        for key in wanted
        if key not in used
    ]
    state.run("Improving the days in use", requests)
    add_plans_of(state, [*points.values()])
    return is_solved or bool(points)


def _solve_exactly(state: SolverState, disagreements: Sequence[Disagreement]) -> bool:
    """At the bound's counts. Once all of them are solved, the menus have the bound's own solution."""
    tasks = {
        (menu, day.room): task(exact_day_task, menu.problem, menu.rates, day.room, _EXACT_NODES)
        for one in disagreements
        for days in (one.bound.days if one.bound else ())
        for menu, day in zip(one.menus, days, strict=True)
        if menu.is_exact and day.room not in menu.tried
    }
    results = state.scheduler.run(
        "Solving days exactly", ((menu.index, one) for (menu, _), one in tasks.items())
    )
    for (menu, most), one in tasks.items():
        plans, cuts = results.get(one.identity, ((), ()))
        menu.tried.add(most)
        menu.add(plans)
        menu.count_cuts += cuts
    return bool(tasks)


def _widest(state: SolverState, one: Disagreement, solution: Purchases | None) -> list[tuple[Menu, Counts]]:
    """The solution's days on which the menu is furthest above the cuts, over all the years that use them."""
    gaps: Counter[tuple[Menu, Counts]] = Counter()
    for t, days in enumerate(solution.days if solution else ()):
        for menu, day in zip(one.menus, days, strict=True):
            if not menu.is_exact and menu.plans and any(day.room.electric):
                gaps[menu, day.room] += one.transition.discount(t) * _excess(state, menu, day)  # type: ignore[assignment]
    return [key for key, gap in gaps.most_common() if gap > 0]


def _excess(state: SolverState, menu: Menu, day: DayChoice) -> float:
    """Beyond a gap that no search is likely to close."""
    (diesel, electric, plugs), cuts = day.in_service, state.cuts(menu.problem, menu.rates)
    proven = (cut.fixed + sum(cut.terms(sum(diesel), sum(electric), plugs)) for cut in cuts if cut.is_usable)
    found = menu.cost_within(menu.nearest(day.room), day.room)
    return found * (1 - state.options.target_gap) - max(proven, default=0.0)


def _point_at(menu: Menu, most: Counts) -> MenuPoint:
    return MenuPoint(menu, most.electric, any(most.diesel), menu.nearest(most).packed, fewer_electric=2)


def _cut_at(state: SolverState, menu: Menu, most: Counts) -> Task[TaskResult]:
    chargers = (
        replace(charger, plugs=plugs, new_plug_cost=_FURTHER_PLUG * charger.new_plug_cost)
        for charger, plugs in zip(menu.problem.chargers, most.plugs, strict=True)
    )
    buses = tuple(map(sum, zip(most.diesel, most.electric, strict=True)))
    problem = replace(menu.problem, chargers=tuple(chargers), max_buses=buses, max_electric=most.electric)
    return task(
        pricing_task,
        problem,
        menu.pricing_rates(any(most.diesel)),
        pricing_of(state, True),
        0,
        state.deadline,
    )
