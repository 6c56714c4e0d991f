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
_IN_USE = 1e-6
_BUSES = ("bought", "owned", "in_service")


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

    def at_root(self) -> "Effort":
        """Branching adds little to a large programme's bound. An exact answer needs it all the same."""
        return self._replace(nodes=1) if self.gap else self

    def solve(self, model: Any) -> Solved | NoSolution:
        try:
            results = solve_model(model, mip_rel_gap=self.gap, mip_max_nodes=self.nodes)
        except TimeoutError:
            return "undecided"
        if results is None:
            return "infeasible"
        return Solved(model, float(results.incumbent_objective), max(0.0, results.objective_bound or 0.0))


def solved(transition: Transition, days: Days, effort: Effort) -> Solved | NoSolution:
    if days.bounds:
        model = yearly_programme(transition)
        define_cut_constraints(model, transition, days.bounds)
        define_energy_constraints(model, transition, days.bounds)
        define_count_cut_constraints(model, transition, days.bounds)
        found = effort.at_root().solve(model)
        return effort.solve(model) if found == "undecided" else found
    keys = product(range(len(days.menus)), range(transition.years))
    offers = {(k, t): dict(enumerate(days.menus[k])) for k, t in keys}
    is_long = effort.gap > 0 and max(map(len, days.menus)) > _SHORT_MENU
    return (is_long and _by_narrowing(transition, offers, effort)) or effort.solve(_over(transition, offers))


def _by_narrowing(transition: Transition, offers: Offers, effort: Effort) -> Solved | NoSolution | None:
    """HiGHS finds poor solutions among long menus, so it is led to the plans that matter in four steps.

    Each year first blends its plans, with fractions of buses. It then takes one plan near that blend, and
    then whole buses, and at last looks once more around the plan that it has.
    """
    blend = effort.at_root().solve(_over(transition, offers, "chosen", *_BUSES))
    if not isinstance(blend, Solved):
        return blend if blend == "infeasible" else None
    single = effort.at_root().solve(_over(transition, _near(blend, offers, 3), *_BUSES))
    steps = [(single, 1)] * isinstance(single, Solved) + [(blend, 3), (blend, 12)]
    for centre, buses in steps:
        if isinstance(found := effort.solve(_over(transition, _near(centre, offers, buses))), Solved):
            again = effort.solve(_over(transition, _near(found, offers, 2)))
            return again if isinstance(again, Solved) and again.objective < found.objective else found
    return None


def _over(transition: Transition, offers: Offers, *fractional: str) -> Any:
    """`fractional` names variables that need not be whole."""
    model = yearly_programme(transition)
    define_menu_constraints(model, transition, offers)
    for name in fractional:
        getattr(model, name).domain = pyo.NonNegativeReals
    return model


def _near(centre: Any, offers: Offers, buses: int) -> Offers:
    """The plans that a solution uses, and those within so many electric buses of it."""
    near, chosen = {}, centre.model.chosen
    for (k, t), plans in offers.items():
        weights = {p: chosen[k, t, p].value or 0.0 for p in plans if (k, t, p) in chosen}
        electric = sum(weight * sum(plans[p].counts.electric) for p, weight in weights.items())
        near[k, t] = {
            p: plan
            for p, plan in plans.items()
            if weights.get(p, 0.0) > _IN_USE or abs(sum(plan.counts.electric) - electric) <= buses + 0.5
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
        objective=found.objective,
        present_cost=float(pyo.value(model.present_cost)),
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
