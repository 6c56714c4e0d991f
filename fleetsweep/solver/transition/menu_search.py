"""Fills the menus: plans and cuts at a spread of electric fleets, and then wherever they are asked for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, groupby, pairwise
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.charging.queueing import plugs_are_scarce
from fleetsweep.solver.coordinator.dives import rough_dives
from fleetsweep.solver.coordinator.local_search import workload
from fleetsweep.solver.coordinator.plug_counts import BUSY_HOURS, guessed_plugs, with_spare_plugs
from fleetsweep.solver.coordinator.pool import Candidate, TaskResult
from fleetsweep.solver.coordinator.pricing_task import Pricing, dive_task, pricing_task
from fleetsweep.solver.coordinator.state import Request, SeedStream, SolverState
from fleetsweep.solver.coordinator.tasks import Terms, diesel_task, search_task
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.lagrangian.continuation import Precision
from fleetsweep.solver.lagrangian.counts import FIRST_PLUGS
from fleetsweep.solver.lns.search import DEEPENING
from fleetsweep.solver.model.packing import Packed
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.runner import Task, task
from fleetsweep.solver.transition.day_tasks import entries_task, least_needs_task
from fleetsweep.solver.transition.menu import Menu
from fleetsweep.util.arrays import apportioned

_POINTS = 10
_PRICED_POINTS = 6
_LARGE_WORKLOAD = 3000
"""From this on, only the best set of plugs at each point is worked on."""
_DEARER_PLUGS = 2.5
"""A set that costs so many times the best one's is a first search's, with plugs for all."""
_SPACING = 1.25
"""An exponent. Points lie closer among small electric fleets, where one plug matters more."""
_DIESEL_PRICES = (1.0, 0.01, 100.0)
"""Multiples of the price, for a year with buses to spare and for one with few places."""
_SHUNNED = 50.0
"""Likewise, for a diesel bus in the search for the most electric plan."""
_FITTING_LENGTH = 0.3
_FEW_PLUGS = 3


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


def fill_menus(state: SolverState, menus: Sequence[Menu]) -> None:
    """From no electric buses to all. Nothing here depends on a policy, so later runs find it checkpointed."""
    diesels = _diesel_plans(state, menus)
    needs = {menu: task(least_needs_task, menu.problem) for menu in menus}
    results = state.scheduler.run("Counting the least needs", ((m.index, one) for m, one in needs.items()))
    for menu, one in needs.items():
        menu.needs = results.get(one.identity)

    seed, rates = state.seed(SeedStream.MOST_ELECTRIC), {m: m.priced(_SHUNNED, 1.0) for m in diesels}
    searches = {
        m: task(search_task, m.own_part, rates[m], own.packed, state.searching(), seed)
        for m, own in diesels.items()
    }
    found = state.run("Raising the electric share", ((m.index, one) for m, one in searches.items()))
    points = [
        point
        for menu, one in searches.items()
        for top in (found[one.identity].candidates if one.identity in found else ())
        for point in _spread(menu, diesels[menu], top)
    ]
    seed = state.seed(SeedStream.FIRST_SEARCH)
    state.run(
        "Searching",
        (
            (p.menu.index, task(search_task, p.problem, p.rates, p.start, state.searching(0.5), seed))
            for p in points
        ),
    )
    _fit_to_plugs(state, points, _price(state, points))


def _diesel_plans(state: SolverState, menus: Sequence[Menu]) -> dict[Menu, Candidate]:
    """Adds them to the menus, and returns each one's optimum."""
    tasks = {
        (menu, factor): task(
            diesel_task,
            menu.problem.without_batteries(),
            menu.rates.plus_per_bus((factor - 1) * menu.rates.diesel.per_bus + factor, 0.0),
        )
        for menu in menus
        for factor in _DIESEL_PRICES
    }
    results = state.run("Diesel plans", ((menu.index, one) for (menu, _), one in tasks.items()))
    plans = {
        key: results[one.identity].candidates[0] for key, one in tasks.items() if one.identity in results
    }
    optima = {menu: plan for (menu, factor), plan in plans.items() if factor == 1}
    for menu, optimum in optima.items():
        menu.start_from(optimum)
    add_entries(state, [(menu, plan.packed, 0) for (menu, _), plan in plans.items()])
    return optima


def _spread(menu: Menu, diesel: Candidate, top: Candidate) -> Iterator[MenuPoint]:
    """Up to the most electric plan, with the garages in the proportions that they have there."""
    garages = range(len(menu.problem.garage_places))
    weights = [sum(block.electric and block.garage == g for block in top.plan) for g in garages]
    fleets = (
        np.unique(np.ceil(top.electric_buses * np.linspace(0, 1, _POINTS + 1) ** _SPACING))
        .astype(int)
        .tolist()
    )
    for below, buses in pairwise(fleets):
        is_top = buses == top.electric_buses
        limits, has_diesel = tuple(apportioned(buses, weights)), not is_top or top.diesel_buses > 0
        yield MenuPoint(menu, limits, has_diesel, (top if is_top else diesel).packed, buses - below)


def _price(state: SolverState, points: Sequence[MenuPoint]) -> dict[MenuPoint, Sequence[DiveStart]]:
    """A spread of each menu's points. Cuts with free plugs hold the bound where plugs are many or cheap."""
    tasks, free = {}, []
    for _, group in groupby(points if state.options.pricing_rounds else (), key=lambda point: point.menu):
        own = list(group)
        chosen = [own[k] for k in np.unique(np.linspace(0, len(own) - 1, _PRICED_POINTS).round().astype(int))]
        tasks |= {point: _pricing_task(state, point, _is_metered(state, point)) for point in chosen}
        all_diesel = own[0]._replace(max_electric=(0,) * len(own[0].max_electric), has_diesel=True)
        free += [
            (point.menu.index, _pricing_task(state, point, False)) for point in (all_diesel, *chosen[1::2])
        ]
    results = state.run("Pricing trips", [*((point.menu.index, one) for point, one in tasks.items()), *free])
    starts = {point: results[one.identity].starts for point, one in tasks.items() if one.identity in results}
    for point, own in starts.items():
        if own and own[0].per_kwh:
            point.menu.energy_prices[sum(point.max_electric)] = own[0].per_kwh
    return starts


def _fit_to_plugs(
    state: SolverState, points: Sequence[MenuPoint], starts: Mapping[MenuPoint, Sequence[DiveStart]]
) -> None:
    """Fit each point's plan to a few sets of plugs, and then search further from the best."""
    points = [point for point in points if state.pool(point.problem)]
    fittings = (_fittings(state, point, starts.get(point, ())) for point in points)
    state.run("Fitting the plans to their plugs", chain.from_iterable(fittings))
    state.run(
        "Filling the plugs",
        (deepening(state, p, one.packed, ()) for p in points for one in _leading(state, p)),
    )
    add_plans_of(state, points)


def _leading(state: SolverState, point: MenuPoint) -> list[Candidate]:
    """The best plan, and one with other plugs: of another kind if any, since later years inherit it."""
    best, *others = state.pool(point.problem).by_cost(point.rates)
    others = [one for one in others if one.plugs != best.plugs and one.bill < best.bill * _DEARER_PLUGS]
    others.sort(key=lambda one: any(one.plugs[1:]) == any(best.plugs[1:]))
    return [best, *others[: workload(point.problem) < _LARGE_WORKLOAD]]


def add_plans_of(state: SolverState, points: Sequence[MenuPoint]) -> None:
    """All that were found at the points. Those with fewer electric buses come from the leading ones alone."""
    plans = []
    for point in points:
        leading = [one.packed for one in _leading(state, point)] if state.pool(point.problem) else []
        found = state.pool(point.problem).by_cost(point.rates) if leading else []
        plans += [(point.menu, one.packed, point.fewer_electric * (one.packed in leading)) for one in found]
    add_entries(state, plans)


def add_entries(state: SolverState, plans: Sequence[tuple[Menu, Packed, int]]) -> None:
    tasks = [
        (menu, task(entries_task, menu.problem, menu.priced(1, 1), plan, fewer))
        for menu, plan, fewer in plans
    ]
    results = state.scheduler.run("Listing the day plans", ((menu.index, one) for menu, one in tasks))
    for menu, one in tasks:
        menu.add(results.get(one.identity, ()))


def _is_metered(state: SolverState, point: MenuPoint) -> bool:
    problem = point.problem
    if problem.tariff or any(c.is_sized and c.is_priced for c in problem.chargers):
        return True
    return bool(state.pool(problem)) and plugs_are_scarce(problem, state.pool(problem).best(point.rates).plan)


def pricing_of(state: SolverState, metered: bool) -> Pricing:
    options = state.options
    return Pricing(Precision(options.pricing_sweeps * 2 // 3, options.energy_steps), metered, is_rough=True)


def _pricing_task(state: SolverState, point: MenuPoint, metered: bool) -> Task[TaskResult]:
    problem, rates = point.limited(point.menu.problem), point.menu.pricing_rates(point.has_diesel)
    return task(pricing_task, problem, rates, pricing_of(state, metered), 0, state.deadline)


def _fittings(state: SolverState, point: MenuPoint, starts: Sequence[DiveStart]) -> Iterator[Request]:
    """Where plugs are neither scarce nor priced, a dive does better."""
    problem, menu, seed = point.problem, point.menu, state.seed(SeedStream.MENU)
    best, is_metered = state.pool(problem).best(point.rates), _is_metered(state, point)
    if state.deadline.passed:
        return
    if starts and not is_metered and menu.own_part is menu.problem:
        (start, diving), searching = rough_dives(starts, 1)[0], state.polishing()._replace(holds_fleet=True)
        rates, pricing = menu.pricing_rates(point.has_diesel), pricing_of(state, False)
        yield menu.index, task(dive_task, problem, rates, pricing, start, (diving, searching), seed)
    for plugs in dict.fromkeys(_plug_counts(point, best, starts) if is_metered and problem.is_sized else ()):
        yield fitting(state, point, best.packed, plugs, _FITTING_LENGTH)


def fitting(
    state: SolverState, point: MenuPoint, plan: Packed, plugs: Sequence[int], length: float
) -> Request:
    params, seed = (
        state.polishing(length, scarce_plugs=True)._replace(refits=True),
        state.seed(SeedStream.MENU),
    )
    terms = Terms(
        point.menu.energy_prices_near(sum(point.max_electric)), plugs=_on_offer(point.problem, plugs)
    )
    return point.menu.index, task(search_task, point.problem, point.rates, plan, params, seed, terms)


def _plug_counts(point: MenuPoint, best: Candidate, starts: Sequence[DiveStart]) -> Iterator[tuple[int, ...]]:
    """What the plan's energy keeps busy: strong plugs, or one strong plug less and a weak one, or weak ones.

    Many weak plugs suit only a small fleet or one that is nearly all electric.
    Only the duals say whether a terminal site is worth having.
    """
    problem, guesses = point.problem, list(guessed_plugs(point.problem, best, BUSY_HOURS[:1]))
    if len(problem.chargers_by_site) > 1:
        yield from (
            with_spare_plugs(problem, tuple(map(int, s.limits.least[FIRST_PLUGS:]))) for s in starts[:1]
        )
    yield from guesses[-1:]
    if len(guesses) > 1:
        weak, strong = (
            np.subtract(own, [c.plugs for c in problem.chargers]) for own in (guesses[0], guesses[-1])
        )
        if strong.sum() > 1:
            yield tuple((guesses[-1] + np.sign(weak) - np.sign(strong)).tolist())
        if strong.sum() <= _FEW_PLUGS or best.diesel_buses < best.electric_buses / 4:
            yield guesses[0]
    if not point.has_diesel:
        yield from guessed_plugs(problem, best, BUSY_HOURS[1:])


def _on_offer(problem: Problem, plugs: Sequence[int]) -> tuple[int, ...]:
    """Counts for the whole problem may be beyond a class's own part."""
    return tuple(count if c.is_sized else c.plugs for c, count in zip(problem.chargers, plugs, strict=True))


def deepening(
    state: SolverState, point: MenuPoint, plan: Packed, plugs: tuple[int, ...], turn: int = 0
) -> Request:
    """Without `plugs`, it keeps to those of the plan."""
    params = DEEPENING._replace(
        steps_per_trip=DEEPENING.steps_per_trip * state.options.cuts_per_trip, deadline=state.deadline
    )
    terms = Terms(
        point.menu.energy_prices_near(sum(point.max_electric)),
        plugs=plugs and _on_offer(point.problem, plugs),
    )
    seed = state.seed(SeedStream.DEEPENING, turn)
    return point.menu.index, task(search_task, point.problem, point.rates, plan, params, seed, terms)
