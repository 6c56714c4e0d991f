"""Places the buses of a solution in the garages, with as few moves and early retirements as will do."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from fleetsweep.solver.backend.highs import solve_model
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.transition.days import define_menu_constraints
from fleetsweep.solver.transition.model import (
    Assets,
    Cohort,
    CohortYear,
    DayPlan,
    Home,
    Purchases,
    Transition,
)
from fleetsweep.solver.transition.programme import require, whole, yearly_programme

_SAME_COST = 1e-9
_PER_MOVE, _PER_FREE_BUS = 20, 100
"""In years that a bus is kept. A bus that costs nothing is owned only while it is needed."""


def placement_task(
    _: Problem, transition: Transition, purchases: Purchases, plans: Sequence[Sequence[DayPlan]]
) -> Assets:
    """`plans` are by year and problem. What has a price is bought as in `purchases`, at no greater cost."""
    model, years, problems = yearly_programme(transition), range(transition.years), transition.case.problems
    define_menu_constraints(
        model, transition, {(k, t): {0: plans[t][k]} for k in range(len(problems)) for t in years}
    )
    cohorts, bought = transition.cohorts, dict(purchases.bought)
    for h, buses in model.bought.items():
        if not _is_free(transition, cohorts[h]):
            buses.fix(bought.get(cohorts[h], 0))
    for (k, c, t), plugs in model.plugs.items():
        plugs.setub(purchases.days[t][k].in_service.plugs[c])
    require(model, model.present_cost <= purchases.present_cost * (1 + _SAME_COST) + 1)
    define_placement_constraints(model, transition)
    model.objective.set_value(
        _PER_MOVE * sum(model.moved_in.values())
        + _PER_FREE_BUS * sum(model.bought.values())
        + sum(model.plugs.values())
        + sum((1 if _is_free(transition, cohorts[h]) else -1) * held for (h, *_), held in model.held.items())
    )
    if solve_model(model, mip_rel_gap=0, mip_abs_gap=0.5) is None:
        raise RuntimeError("the yearly programme refused its own solution")

    def by_charger(variables: Any, *t: int) -> tuple[tuple[int, ...], ...]:
        return tuple(
            tuple(whole(variables[k, c, *t]) for c in range(len(one.chargers)))
            for k, one in enumerate(problems)
        )

    return Assets(
        tuple(row for h, cohort in enumerate(cohorts) for row in _history(model, transition, h, cohort)),
        tuple(by_charger(model.plugs, t) for t in years),
        by_charger(model.given),
    )


def _is_free(transition: Transition, cohort: Cohort) -> bool:
    return cohort.is_new and not transition.price_of(cohort)


def _homes_of(transition: Transition, cohort: Cohort) -> list[Home]:
    return [home for home in transition.homes if transition.bus_classes[home[0]] == cohort.bus_class]


def _listed(transition: Transition, cohort: Cohort, home: Home) -> int:
    return sum(entry.buses for entry in transition.roster if (entry.cohort, entry.home) == (cohort, home))


def define_placement_constraints(model: Any, transition: Transition) -> None:
    """A new bus goes straight to its garage. Any other that a garage gains has moved.

    sum(held, over the homes) = kept,    sum(held, over the cohorts) = owned
    moved_in[t] >= held[t] - held[t - 1]
    """
    cohorts = transition.cohorts
    places = [(h, *home, t) for h, t in model.kept for home in _homes_of(transition, cohorts[h])]
    model.held = pyo.Var(places, domain=pyo.NonNegativeIntegers)
    model.moved_in = pyo.VarList(domain=pyo.NonNegativeReals)
    by_cohort: defaultdict[Any, Any] = defaultdict(int)
    by_home: defaultdict[Any, Any] = defaultdict(int)
    for (h, k, g, t), held in model.held.items():
        by_cohort[h, t] += held
        by_home[k, g, cohorts[h].electric, t] += held
        if (h, k, g, t - 1) in model.held:
            require(model, model.moved_in.add() >= held - model.held[h, k, g, t - 1])
        elif not cohorts[h].is_new:
            require(model, model.moved_in.add() >= held - _listed(transition, cohorts[h], (k, g)))
    for totals, sums in ((model.kept, by_cohort), (model.owned, by_home)):
        for key, total in totals.items():
            require(model, total == sums[key])


def _history(model: Any, transition: Transition, h: int, cohort: Cohort) -> list[CohortYear]:
    """Of the buses that garages lose in a year, as many move as others gain, and the rest retire."""
    homes, rows = _homes_of(transition, cohort), []
    before = [_listed(transition, cohort, home) for home in homes]
    for t in range(transition.years):
        now = [whole(model.held[h, *home, t]) if (h, t) in model.kept else 0 for home in homes]
        is_bought = cohort.is_new and t == transition.years_of(cohort)[0]
        to_move = 0 if is_bought else sum(max(0, new - old) for old, new in zip(before, now, strict=True))
        for home, old, new in zip(homes, before, now, strict=True):
            moved_out = min(to_move, max(0, old - new))
            to_move -= moved_out
            gained, retired = max(0, new - old), max(0, old - new) - moved_out
            bought, moved_in = (gained, 0) if is_bought else (0, gained - moved_out)
            if old or new:
                rows.append(CohortYear(t, home, cohort, new, bought, retired, moved_in))
        before = now
    return rows
