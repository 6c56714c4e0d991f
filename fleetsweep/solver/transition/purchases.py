"""Solves the yearly programme, over the menus or over the cuts."""

import math
from itertools import product
from typing import Any, Literal, NamedTuple

import pyomo.environ as pyo

from fleetsweep.solver.backend.highs import solve_model
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.transition.days import (
    Offers,
    counts_of,
    define_count_cut_constraints,
    define_cut_constraints,
    define_energy_constraints,
    define_menu_constraints,
)
from fleetsweep.solver.transition.model import Counts, DayBounds, DayChoice, DayPlan, Purchases, Transition
from fleetsweep.solver.transition.programme import TYPES, whole, yearly_programme

NoSolution = Literal["infeasible", "undecided"]
_ROUNDING = 1e-9
_SHORT_MENU = 20
_BLEND_GAP, _IN_BLEND = 2e-3, 1e-6
_NEAR_BUSES = (3, 12)


class Days(NamedTuple):
    """What the programme is told of each problem's day: one of the two."""

    menus: tuple[tuple[DayPlan, ...], ...] = ()
    bounds: tuple[DayBounds, ...] = ()


class Solved(NamedTuple):
    model: Any
    objective: float
    lower_bound: float


class Effort(NamedTuple):
    """HiGHS stops at either. Neither depends on the machine."""

    gap: float
    nodes: int

    def solve(self, model: Any) -> Solved | NoSolution:
        try:
            results = solve_model(model, mip_rel_gap=self.gap, mip_max_nodes=self.nodes)
        except TimeoutError:
            return "undecided"
        if results is None:
            return "infeasible"
        return Solved(model, float(results.incumbent_objective), max(0.0, results.objective_bound or 0.0))


def solved(transition: Transition, days: Days, effort: Effort) -> Solved | NoSolution:
    """HiGHS finds poor solutions among long menus, so those are first narrowed to the plans that matter.

    It lets each year blend its plans, and then offers only those near the blend's electric fleet.
    """
    if days.bounds:
        model = yearly_programme(transition)
        define_cut_constraints(model, transition, days.bounds)
        define_energy_constraints(model, transition, days.bounds)
        define_count_cut_constraints(model, transition, days.bounds)
        return effort.solve(model)
    keys = product(range(len(days.menus)), range(transition.years))
    offers = {(k, t): dict(enumerate(days.menus[k])) for k, t in keys}
    if effort.gap and max(map(len, days.menus)) > _SHORT_MENU:
        blend = Effort(max(effort.gap, _BLEND_GAP), effort.nodes // 4).solve(
            _over(transition, offers, blended=True)
        )
        if blend == "infeasible":
            return blend
        for buses in _NEAR_BUSES if isinstance(blend, Solved) else ():
            if isinstance(found := effort.solve(_over(transition, _near(blend, offers, buses))), Solved):
                return found
    return effort.solve(_over(transition, offers))


def _over(transition: Transition, offers: Offers, blended: bool = False) -> Any:
    model = yearly_programme(transition)
    define_menu_constraints(model, transition, offers)
    if blended:
        model.chosen.domain = pyo.UnitInterval
    return model


def _near(blend: Any, offers: Offers, buses: int) -> Offers:
    near = {}
    for (k, t), plans in offers.items():
        weights = {p: blend.model.chosen[k, t, p].value or 0.0 for p in plans}
        electric = sum(weights[p] * sum(plan.counts.electric) for p, plan in plans.items())
        near[k, t] = {
            p: plan
            for p, plan in plans.items()
            if weights[p] > _IN_BLEND or abs(sum(plan.counts.electric) - electric) <= buses + 0.5
        }
    return near


def purchases_task(_: Problem, transition: Transition, days: Days, effort: Effort) -> Purchases | NoSolution:
    if not isinstance(found := solved(transition, days, effort), Solved):
        return found
    model, years, cohorts = found.model, range(transition.years), transition.cohorts
    entries = {(k, t): p for (k, t, p), chosen in model.chosen.items() if whole(chosen)} if days.menus else {}
    problems = range(len(transition.case.problems))

    def owned(electric: bool, t: int) -> int:
        return sum(whole(model.owned[*home, electric, t]) for home in transition.homes)

    return Purchases(
        cost=found.objective,
        lower_bound=found.lower_bound * (1 - _ROUNDING),
        days=tuple(
            tuple(_day(model, transition, k, t, entries.get((k, t))) for k in problems) for t in years
        ),
        bought=tuple((cohorts[h], whole(buses)) for h, buses in model.bought.items() if whole(buses)),
        capital=tuple(float(pyo.value(model.capital[t])) for t in years),
        owned=tuple((owned(False, t), owned(True, t)) for t in years),
    )


def _day(model: Any, transition: Transition, k: int, t: int, entry: int | None) -> DayChoice:
    problem, owned_each = transition.case.problems[k], 1 + transition.case.spare_ratio
    in_service = Counts(*(tuple(map(whole, own)) for own in counts_of(model, problem, k, t)))
    diesel, electric = (
        tuple(
            min(len(problem.trips), math.floor(whole(model.owned[k, g, kind, t]) / owned_each + _ROUNDING))
            for g in range(len(problem.garage_places))
        )
        for kind in TYPES
    )
    running_cost = float(model.running_cost[k, t].value or 0.0)
    return DayChoice(in_service, Counts(diesel, electric, in_service.plugs), running_cost, entry)
