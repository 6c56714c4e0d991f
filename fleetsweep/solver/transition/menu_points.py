"""The points at which a menu is searched and priced, and the tasks that one point can ask for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fleetsweep.solver.coordinator.local_search import workload
from fleetsweep.solver.coordinator.pricing_task import Pricing, pricing_task
from fleetsweep.solver.coordinator.state import Request, SeedStream, SolverState
from fleetsweep.solver.coordinator.tasks import Terms, search_task
from fleetsweep.solver.lagrangian.continuation import Precision
from fleetsweep.solver.model.packing import Packed
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.runner import by_key, task
from fleetsweep.solver.transition.day_tasks import entries_task
from fleetsweep.solver.transition.menu import Menu

_LARGE_WORKLOAD = 3000
"""From this on, only the best set of plugs at each point is worked on."""
_DEARER_PLUGS = 2.5
"""A set that costs so many times the best one's is a first search's, with plugs for all."""


class MenuPoint(NamedTuple):
    """A menu's problem with at most so many electric buses at each garage."""

    menu: Menu
    max_electric: tuple[int, ...]
    has_diesel: bool
    start: Packed
    fewer_electric: int = 0
    """How many entries with fewer electric buses to make from its best plan."""

    @property
    def problem(self) -> Problem:
        return self.limited(self.menu.own_part)

    @property
    def rates(self) -> Rates:
        return self.menu.search_rates(self.has_diesel)

    def limited(self, problem: Problem) -> Problem:
        return replace(problem, max_electric=self.max_electric) if self.has_diesel else problem

    def terms(self, plugs: Sequence[int]) -> Terms:
        """Counts for the whole problem may be beyond a class's own part."""
        chargers = zip(self.problem.chargers, plugs, strict=False)
        on_offer = tuple(count if charger.is_sized else charger.plugs for charger, count in chargers)
        return Terms(self.menu.energy_prices_near(sum(self.max_electric)), plugs=on_offer)


def pricing_of(state: SolverState, metered: bool) -> Pricing:
    options = state.options
    return Pricing(Precision(options.pricing_sweeps * 2 // 3, options.energy_steps), metered, is_rough=True)


def pricing(state: SolverState, point: MenuPoint, metered: bool, problem: Problem | None = None) -> Request:
    """Of the menu's whole problem, or of one that differs from it only in its limits."""
    problem, rates = problem or point.limited(point.menu.problem), point.menu.pricing_rates(point.has_diesel)
    return point.menu.index, task(pricing_task, problem, rates, pricing_of(state, metered), 0, state.deadline)


def fitting(
    state: SolverState, point: MenuPoint, plan: Packed, plugs: Sequence[int], length: float
) -> Request:
    params = state.polishing(length, scarce_plugs=True)._replace(refits=True)
    seed = state.seed(SeedStream.MENU)
    return point.menu.index, task(
        search_task, point.problem, point.rates, plan, params, seed, point.terms(plugs)
    )


def deepening(
    state: SolverState, point: MenuPoint, plan: Packed, plugs: Sequence[int] = (), turn: int = 0
) -> Request:
    """Without `plugs`, it keeps to those of the plan."""
    params, seed = state.deepening(), state.seed(SeedStream.DEEPENING, turn)
    return point.menu.index, task(
        search_task, point.problem, point.rates, plan, params, seed, point.terms(plugs)
    )


def leading_plans(state: SolverState, point: MenuPoint) -> list[Packed]:
    """The best plan, and one with other plugs: of another kind if any, since later years inherit it."""
    best, *others = state.pool(point.problem).by_cost(point.rates)
    others = [
        one
        for one in others
        if one.plugs != best.plugs and one.charging_cost < best.charging_cost * _DEARER_PLUGS
    ]
    others.sort(key=lambda one: any(one.plugs[1:]) == any(best.plugs[1:]))
    return [one.packed for one in (best, *others[: workload(point.problem) < _LARGE_WORKLOAD])]


def add_plans_of(state: SolverState, points: Sequence[MenuPoint]) -> None:
    """All that were found at the points. Those with fewer electric buses come from the leading ones alone."""
    plans = []
    for point in (point for point in points if state.pool(point.problem)):
        leading, found = leading_plans(state, point), state.pool(point.problem).by_cost(point.rates)
        plans += [(point.menu, one.packed, point.fewer_electric * (one.packed in leading)) for one in found]
    add_entries(state, plans)


def add_entries(state: SolverState, plans: Sequence[tuple[Menu, Packed, int]]) -> None:
    """Each plan to its menu, with so many variants that have fewer electric buses."""
    requests = {
        (menu, plan, fewer): (menu.index, task(entries_task, menu.problem, menu.priced(1, 1), plan, fewer))
        for menu, plan, fewer in plans
    }
    for (menu, *_), entries in by_key(state.scheduler.run, "Listing the day plans", requests).items():
        menu.add(entries)
