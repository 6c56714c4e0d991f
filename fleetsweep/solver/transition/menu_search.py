"""Fills the menus with plans and cuts, from no electric buses to all."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, groupby, pairwise, product

import numpy as np

from fleetsweep.solver.charging.sizing import plugs_are_scarce
from fleetsweep.solver.coordinator.dives import rough_dives
from fleetsweep.solver.coordinator.plug_counts import BUSY_HOURS, guessed_plugs, with_spare_plugs
from fleetsweep.solver.coordinator.pricing_task import dive_task
from fleetsweep.solver.coordinator.state import Request, SeedStream, SolverState
from fleetsweep.solver.coordinator.tasks import diesel_task, search_task
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.lagrangian.counts import FIRST_PLUGS
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.model.vehicles import ELECTRIC
from fleetsweep.solver.runner import by_key, task
from fleetsweep.solver.transition.day_tasks import least_needs_task
from fleetsweep.solver.transition.menu import Menu
from fleetsweep.solver.transition.menu_points import (
    MenuPoint,
    add_entries,
    add_plans_of,
    deepening,
    fitting,
    leading_plans,
    pricing,
    pricing_of,
)
from fleetsweep.util.arrays import apportioned

_POINTS, _PRICED_POINTS = 10, 6
_SPACING = 1.25
"""An exponent. Points lie closer among small electric fleets, where one plug matters more."""
_DIESEL_PRICES = (1.0, 0.01, 100.0)
"""Multiples of the price: as it is, for a year with buses to spare, and for a garage with few places."""
_SHUNNED = 50.0
"""Likewise, for a diesel bus in the search for the most electric plan."""
_FITTING_LENGTH = 0.3
_FEW_PLUGS = 3


def fill_menus(state: SolverState, menus: Sequence[Menu]) -> None:
    """Nothing here depends on a policy, so a run with another one finds all of it checkpointed."""
    needs = {menu: (menu.index, task(least_needs_task, menu.problem)) for menu in menus}
    for menu, own in by_key(state.scheduler.run, "Counting the least needs", needs).items():
        menu.needs = own
    diesels = _diesel_plans(state, menus)
    tops = _most_electric_plans(state, diesels)
    priced = [point for menu, top in tops.items() for point in _spread(menu, diesels[menu], top)]
    partial = (
        _spread(m, diesels[m], top, closed) for m, top in tops.items() for closed in sorted(m.closed_garages)
    )
    points = [*priced, *chain.from_iterable(partial)]

    params, seed = state.searching(0.5), state.seed(SeedStream.FIRST_SEARCH)
    state.run(
        "Searching",
        ((p.menu.index, task(search_task, p.problem, p.rates, p.start, params, seed)) for p in points),
    )
    starts = _price(state, priced)
    points = [point for point in points if state.pool(point.problem)]
    fittings = (_fittings(state, point, starts.get(point, ())) for point in points)
    state.run(
        "Fitting the plans to their plugs", chain.from_iterable(() if state.deadline.passed else fittings)
    )
    state.run(
        "Filling the plugs", (deepening(state, p, plan) for p in points for plan in leading_plans(state, p))
    )
    add_plans_of(state, points)


def _diesel_plans(state: SolverState, menus: Sequence[Menu]) -> dict[Menu, Day]:
    """Adds them to the menus, and returns each one's optimum."""
    requests = {}
    for menu, factor in product(menus, _DIESEL_PRICES):
        # With a dollar more, so that a free bus has a price to multiply.
        rates = menu.rates.plus_per_bus((factor - 1) * menu.rates.diesel.per_bus + factor, 0.0)
        requests[menu, factor] = menu.index, task(diesel_task, menu.problem.without_batteries(), rates)
    plans = {key: found.days[0] for key, found in by_key(state.run, "Diesel plans", requests).items()}
    optima = {menu: plan for (menu, factor), plan in plans.items() if factor == 1}
    for menu, optimum in optima.items():
        menu.start_from(optimum)
    add_entries(state, [(menu, plan.packed, 0) for (menu, _), plan in plans.items()])
    return optima


def _most_electric_plans(state: SolverState, diesels: Mapping[Menu, Day]) -> dict[Menu, Day]:
    params, seed = state.searching(), state.seed(SeedStream.MOST_ELECTRIC)
    requests = {
        menu: (
            menu.index,
            task(search_task, menu.own_part, menu.priced(_SHUNNED, 1.0), own.packed, params, seed),
        )
        for menu, own in diesels.items()
    }
    results = by_key(state.run, "Raising the electric share", requests)
    return {menu: top for menu, found in results.items() for top in found.days}


def _spread(menu: Menu, diesel: Day, top: Day, closed: Sequence[int] = ()) -> Iterator[MenuPoint]:
    """Up to the most electric plan, with the open garages in the proportions that they have there."""
    homes = [
        block.garage for block in top.plan if block.vehicle_type == ELECTRIC and block.garage not in closed
    ]
    weights = [homes.count(garage) for garage in range(len(menu.problem.garage_places))]
    fleets = np.unique(np.ceil(len(homes) * np.linspace(0, 1, _POINTS + 1) ** _SPACING))
    for below, buses in pairwise(map(int, fleets)):
        is_top = buses == top.electric_buses
        limits, has_diesel = tuple(apportioned(buses, weights)), not is_top or top.combustion_buses > 0
        yield MenuPoint(menu, limits, has_diesel, (top if is_top else diesel).packed, buses - below)


def _price(state: SolverState, points: Sequence[MenuPoint]) -> dict[MenuPoint, Sequence[DiveStart]]:
    """A spread of each menu's points. Cuts with free plugs hold the bound where plugs are many or cheap."""
    requests: dict[tuple[MenuPoint, bool], Request] = {}
    for _, group in groupby(points if state.options.pricing_rounds else (), key=lambda point: point.menu):
        own = list(group)
        chosen = [own[k] for k in np.unique(np.linspace(0, len(own) - 1, _PRICED_POINTS).round().astype(int))]
        all_diesel = own[0]._replace(max_electric=(0,) * len(own[0].max_electric), has_diesel=True)
        requests |= {(point, True): pricing(state, point, _is_metered(state, point)) for point in chosen}
        requests |= {(point, False): pricing(state, point, False) for point in (all_diesel, *chosen[1::2])}
    results = by_key(state.run, "Pricing trips", requests)
    starts = {point: found.starts for (point, is_own), found in results.items() if is_own}
    for point, own_starts in starts.items():
        if own_starts and own_starts[0].per_kwh:
            point.menu.energy_prices[sum(point.max_electric)] = own_starts[0].per_kwh
    return starts


def _is_metered(state: SolverState, point: MenuPoint) -> bool:
    problem = point.problem
    if problem.has_priced_charging:
        return True
    return bool(state.pool(problem)) and plugs_are_scarce(problem, state.pool(problem).best(point.rates).plan)


def _fittings(state: SolverState, point: MenuPoint, starts: Sequence[DiveStart]) -> Iterator[Request]:
    """To a few sets of plugs. Where plugs are neither scarce nor priced, a dive does better."""
    problem, menu = point.problem, point.menu
    best, is_metered = state.pool(problem).best(point.rates), _is_metered(state, point)
    if starts and not is_metered and menu.own_part is menu.problem:
        (start, diving), searching = rough_dives(starts, 1)[0], state.polishing()._replace(holds_fleet=True)
        rates, rough, seed = (
            menu.pricing_rates(point.has_diesel),
            pricing_of(state, False),
            state.seed(SeedStream.MENU),
        )
        yield menu.index, task(dive_task, problem, rates, rough, start, (diving, searching), seed)
    for plugs in dict.fromkeys(_plug_counts(point, best, starts) if problem.is_sized else ()):
        yield fitting(state, point, best.packed, plugs, _FITTING_LENGTH)


def _plug_counts(point: MenuPoint, best: Day, starts: Sequence[DiveStart]) -> Iterator[tuple[int, ...]]:
    """What the plan's energy keeps busy: strong plugs, or one strong plug less and a weak one, or weak ones.

    Many weak plugs suit only a small fleet or one that is nearly all electric.
    Only the duals say whether a terminal site is worth having.
    """
    problem, guesses = point.problem, list(guessed_plugs(point.problem, best, BUSY_HOURS[:1]))
    for start in starts[:1] if len(problem.chargers_by_site) > 1 else ():
        yield with_spare_plugs(problem, tuple(map(int, start.limits.least[FIRST_PLUGS:])))
    yield from guesses[-1:]
    if len(guesses) > 1:
        weak, strong = np.subtract([guesses[0], guesses[-1]], [charger.plugs for charger in problem.chargers])
        if strong.sum() > 1:
            yield tuple((guesses[-1] + np.sign(weak) - np.sign(strong)).tolist())
        if strong.sum() <= _FEW_PLUGS or best.combustion_buses < best.electric_buses / 4:
            yield guesses[0]
    if not point.has_diesel:
        yield from guessed_plugs(problem, best, BUSY_HOURS[1:])
