"""Hand plans from tighter cases to looser ones, so that more plugs or a larger battery never cost more."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np

from fleetsweep.solver.bounds.relaxation import uncounted_key
from fleetsweep.solver.coordinator.pool import Pick
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.master.day import day_of, total_cost
from fleetsweep.solver.model.problem import Charger, Problem
from fleetsweep.solver.model.solution import NO_CHARGER, Plan
from fleetsweep.solver.model.vehicles import ELECTRIC

_SAME_COST = 1e-9


def final_picks(state: SolverState, cases: Sequence[int]) -> dict[int, Pick | None]:
    """Each case's best plans, once no tighter case with the same prices and shares has cheaper ones."""
    roads = {problem: _roads_key(problem) for k in cases for problem in state.cases[k].problems}
    groups: dict[Any, list[int]] = defaultdict(list)
    for k in cases:
        case = state.cases[k]
        shares = case.min_electric_share, case.max_electric_share
        groups[*map(roads.get, case.problems), case.rates, shares].append(k)
    for group in groups.values():
        _share_sized_plans(state, group)
    while True:
        picks = {k: state.best_pick(k) for k in cases}
        if not sum(_hand_on(state, group, picks) for group in groups.values() if len(group) > 1):
            return picks


def _share_sized_plans(state: SolverState, group: Sequence[int]) -> None:
    """Where the solver chooses the plugs, a plan is valid whatever they cost and however many there are."""
    alike: dict[Any, dict[str, tuple[Problem, Plan]]] = defaultdict(dict)
    for k in group:
        for problem, rates in state.cases[k].priced:
            if problem.is_sized and state.pool(problem):
                kind = (
                    uncounted_key(problem),
                    problem.max_buses,
                    problem.max_electric,
                    *(c.is_sized or c.plugs for c in problem.chargers),
                )
                alike[kind][problem.key] = problem, state.pool(problem).best(rates).plan
    for own in alike.values():
        for (problem, _), (_, plan) in permutations(own.values(), 2):
            state.pool(problem).add(day_of(problem, plan))


def _roads_key(problem: Problem) -> tuple[Any, ...]:
    return problem.without_batteries().key, problem.tariff, problem.battery_types, problem.electric_types


def _hand_on(state: SolverState, group: Sequence[int], picks: dict[int, Pick | None]) -> int:
    """Give each case the cheapest plans of the others that are valid for it. Returns how many were new."""
    cases = [state.cases[k] for k in group]
    costs = np.array([total_cost(state.cases[k], pick) if (pick := picks[k]) else math.inf for k in group])
    room = np.array([[amount for problem in case.problems for amount in _room(problem)] for case in cases])
    known = sum(len(pool) for k in group for pool in state.pools(k))
    for loose_k, case in enumerate(cases):
        rivals = np.flatnonzero(
            (room <= room[loose_k]).all(axis=1) & (costs < costs[loose_k] * (1 - _SAME_COST))
        )
        for tight_k in rivals[np.argsort(costs[rivals], kind="stable")]:
            offered = zip(cases[tight_k].problems, case.problems, picks[group[tight_k]] or (), strict=True)
            plans = [
                carried_over(tight.with_plugs(one.plugs) if one.plugs else tight, loose, one.plan)
                for tight, loose, one in offered
            ]
            if all(plans):
                for problem, plan in zip(case.problems, plans, strict=True):
                    state.pool(problem).add(day_of(problem, plan))
                break
    return sum(len(pool) for k in group for pool in state.pools(k)) - known


def _room(problem: Problem) -> tuple[float, ...]:
    """Amounts that are no smaller in a looser problem: a quick test before `carried_over`."""
    return problem.rules.usable_kwh, -problem.energy[ELECTRIC].trip_kwh.sum(), problem.most_kw


def carried_over(tight: Problem, loose: Problem, plan: Plan) -> Plan:
    """A plan of `tight` for `loose`, which has the same trips and roads; empty unless it is no harder."""
    is_no_harder = (
        all(_is_no_weaker(tight, loose, vehicle_type) for vehicle_type in tight.battery_types)
        and loose.rules.connect_s <= tight.rules.connect_s
        and loose.rules.overnight <= tight.rules.overnight
        and loose.rules.max_buses_per_plug >= tight.rules.max_buses_per_plug
        and loose.rules.heating_kw <= tight.rules.heating_kw
    )
    if not is_no_harder or (index_of := _matched(tight.chargers, loose.chargers)) is None:
        return ()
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
    energies = zip(loose.ordinary_energy[vehicle_type], tight.ordinary_energy[vehicle_type], strict=True)
    return (
        loose.usable_kwh(vehicle_type) >= tight.usable_kwh(vehicle_type)
        and loose.max_charge_kw(vehicle_type) >= tight.max_charge_kw(vehicle_type)
        and all((loose_kwh <= tight_kwh).all() for loose_kwh, tight_kwh in energies)
    )


def _matched(tight: Sequence[Charger], loose: Sequence[Charger]) -> dict[int, int] | None:
    """For each tight charger, a loose one of its own that can stand in for it."""
    index_of = {NO_CHARGER: NO_CHARGER}
    for k, old in sorted(enumerate(tight), key=lambda entry: -entry[1].power_kw):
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
