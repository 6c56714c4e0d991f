"""Hand plans from tighter cases to looser ones, so that more plugs or a larger battery never cost more."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import permutations
from typing import Any

import numpy as np

from fleetsweep.solver.bounds.relaxation import unlimited_key
from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.master.day import Day, day_of, total_cost
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.limits import keeps_fleet_limits
from fleetsweep.solver.model.problem import Charger, Problem
from fleetsweep.solver.model.solution import NO_CHARGER, Plan, battery_blocks
from fleetsweep.solver.model.vehicles import ELECTRIC

_SAME_COST = 1e-9


def with_plans_handed_on(cases: Sequence[Case], found: Findings) -> Findings:
    """Until no tighter case with the same prices and shares has cheaper plans."""
    alike: dict[Any, list[Case]] = defaultdict(list)
    for case in cases:
        shares = case.min_electric_share, case.max_electric_share
        roads = ((_fleet_key(own), own.tariff, own.max_electric, own.limits) for own in case.problems)
        alike[*roads, case.rates, shares].append(case)
    groups = [group for group in alike.values() if len(group) > 1]
    found = found.with_days(pair for group in groups for pair in _sized_plans(group, found))
    found = found.with_days(_plans_for_and_from_baselines(cases, found))
    while True:
        handed_on = found.with_days(pair for group in groups for pair in _tighter_plans(group, found))
        if sum(map(len, handed_on.plans.values())) == sum(map(len, found.plans.values())):
            return found
        found = handed_on


def _sized_plans(group: Sequence[Case], found: Findings) -> Iterator[tuple[Problem, Day]]:
    """Where the solver chooses the plugs, a plan is valid whatever they cost and however many there are."""
    alike: dict[Any, dict[str, tuple[Problem, Plan]]] = defaultdict(dict)
    for problem, rates in (priced for case in group for priced in case.priced):
        if problem.is_sized and found.pool(problem):
            limits = problem.max_buses, problem.max_electric, problem.limits
            plugs = ((None if c.is_sized else c.plugs, c.limit_kw) for c in problem.chargers)
            plan = found.pool(problem).best(rates).plan
            alike[unlimited_key(problem), limits, *plugs][problem.key] = problem, plan
    for own in alike.values():
        for (problem, _), (_, plan) in permutations(own.values(), 2):
            yield problem, day_of(problem, plan)


def _plans_for_and_from_baselines(cases: Sequence[Case], found: Findings) -> Iterator[tuple[Problem, Day]]:
    """A baseline that is searched trades plans with its scenarios, or a saving could be mere luck."""
    baselines = [case for case in cases if case.least_bus_prices()[1] == math.inf]
    if not baselines:
        return
    picked: dict[Any, dict[Any, tuple[Problem, Day]]] = defaultdict(dict)
    for case in cases:
        for problem, day in zip(case.problems, found.best_pick(case) or (), strict=False):
            picked[_fleet_key(problem)][problem.key, day.packed] = problem, day
    own_picks = {day.packed for case in baselines for day in found.best_pick(case) or ()}
    for case in cases:
        for problem, rates in case.priced:
            least_cost = found.pool(problem).best(rates).cost(rates) if found.pool(problem) else math.inf
            for source, day in picked[_fleet_key(problem)].values():
                if (case in baselines or day.packed in own_picks) and day.cost(rates) < least_cost:
                    plan = _as_plan_of(problem, source, day)
                    if plan and keeps_fleet_limits(problem, plan):
                        yield problem, day_of(problem, plan)


def _as_plan_of(problem: Problem, source: Problem, day: Day) -> Plan:
    """Empty unless the source's day is valid for the problem."""
    if not battery_blocks(source, day.plan):
        return day.plan
    return carried_over(source.with_plugs(day.plugs) if day.plugs else source, problem, day.plan)


@lru_cache(maxsize=1024)
def _fleet_key(problem: Problem) -> tuple[Any, ...]:
    """The same for problems that have the same trips, roads and kinds of bus."""
    return problem.without_batteries().key, problem.battery_types, problem.electric_types, len(problem.types)


def _tighter_plans(cases: Sequence[Case], found: Findings) -> Iterator[tuple[Problem, Day]]:
    """For each case, the cheapest plans of the others that are valid for it."""
    picks = [found.best_pick(case) or () for case in cases]
    costs = np.array([total_cost(*own) if own[1] else math.inf for own in zip(cases, picks, strict=True)])
    room = np.array([[amount for problem in case.problems for amount in _room(problem)] for case in cases])
    for loose, case in enumerate(cases):
        rivals = np.flatnonzero((room <= room[loose]).all(axis=1) & (costs < costs[loose] * (1 - _SAME_COST)))
        for tight in rivals[np.argsort(costs[rivals], kind="stable")]:
            plans = list(map(_as_plan_of, case.problems, cases[tight].problems, picks[tight]))
            if all(plans):
                yield from zip(case.problems, map(day_of, case.problems, plans), strict=True)
                break


def _room(problem: Problem) -> tuple[float, ...]:
    """Amounts that are no smaller in a looser problem: a quick test before `carried_over`."""
    return problem.rules.usable_kwh, -problem.energy[ELECTRIC].trip_kwh.sum(), problem.most_kw


def carried_over(tight: Problem, loose: Problem, plan: Plan) -> Plan:
    """A plan of `tight` for `loose`, which has the same trips and roads; empty unless it is no harder."""
    is_no_harder = (
        all(_is_no_weaker(tight, loose, vehicle_type) for vehicle_type in tight.battery_types)
        and loose.rules.connect_s <= tight.rules.connect_s
        and loose.rules.overnight <= tight.rules.overnight
        and loose.rules.buses_per_plug >= tight.rules.buses_per_plug
        and loose.rules.dispensers >= tight.rules.dispensers
    )
    if not is_no_harder or (index_of := _matched(tight.chargers, loose.chargers)) is None:
        return ()
    if not loose.rules.has_dispensers:
        plan = tuple(block.unnumbered() for block in plan)
    drops_nights = tight.rules.overnight and not loose.rules.overnight
    return tuple(
        block._replace(
            visits=tuple(
                visit._replace(charger=index_of[visit.charger])
                for visit in block.visits
                if not (drops_nights and visit.before == len(block.trips))
            )
        )
        for block in plan
    )


def _is_no_weaker(tight: Problem, loose: Problem, vehicle_type: int) -> bool:
    energies = zip(loose.energy[vehicle_type], tight.energy[vehicle_type], strict=True)
    return (
        loose.usable_kwh(vehicle_type) >= tight.usable_kwh(vehicle_type)
        and loose.max_charge_kw(vehicle_type) >= tight.max_charge_kw(vehicle_type)
        and loose.standing_kw(vehicle_type) <= tight.standing_kw(vehicle_type)
        and all((loose_kwh <= tight_kwh).all() for loose_kwh, tight_kwh in energies)
    )


def _matched(tight: Sequence[Charger], loose: Sequence[Charger]) -> dict[int, int] | None:
    """For each tight charger, a loose one of its own that can stand in for it."""
    index_of = {NO_CHARGER: NO_CHARGER}
    for k, old in sorted(enumerate(tight), key=lambda entry: -entry[1].power_kw):
        if not old.can_charge:
            continue
        site_kw = min(old.limit_kw, sum(c.plugs * c.power_kw for c in tight if c.site == old.site))
        able = [
            (new.power_kw, index)
            for index, new in enumerate(loose)
            if index not in index_of.values()
            and new.site == old.site
            and (new.plugs >= old.plugs or new.is_sized)
            # Under a limit, stronger plugs are not simply better.
            if (new.power_kw >= old.power_kw and new.limit_kw == math.inf)
            or (new.power_kw == old.power_kw and new.limit_kw >= site_kw)
        ]
        if not able:
            return None
        index_of[k] = max(able)[1]
    return index_of
