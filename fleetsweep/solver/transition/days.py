"""The two ways to put the day into the yearly programme: a menu gives a plan, and the cuts give a bound."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import pyomo.environ as pyo

from fleetsweep.solver.charging.occupancy import SLACK_KW
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.vehicles import ELECTRIC
from fleetsweep.solver.transition.model import DayBounds, DayPlan, Transition
from fleetsweep.solver.transition.programme import TYPES, garage_plugs, plugs_at, require

Offers = Mapping[tuple[int, int], Mapping[int, DayPlan]]
"""By problem and year, some entries of the menu, by their index."""
_DAY_HOURS = 24


def counts_of(model: Any, problem: Problem, k: int, t: int) -> tuple[list[Any], list[Any], list[Any]]:
    """The variables, in the order of `Counts`."""
    garages = range(len(problem.garage_places))
    diesel, electric = ([model.in_service[k, g, kind, t] for g in garages] for kind in TYPES)
    return diesel, electric, [model.plugs[k, c, t] for c in range(len(problem.chargers))]


def define_menu_constraints(model: Any, transition: Transition, offers: Offers) -> None:
    """Each problem runs one plan p a year. The classes' peaks at a site are taken to coincide.

    sum(chosen[p]) = 1,    in_service = sum(buses[p] chosen[p]),    plugs >= sum(plugs[p] chosen[p])
    running_cost = sum(cost[p] chosen[p]),    sum(peak[p] chosen[p], over the classes) <= the site's limit
    """
    model.chosen = pyo.Var([(*key, p) for key, plans in offers.items() for p in plans], domain=pyo.Binary)

    def total(k: int, t: int, amounts: Sequence[float]) -> Any:
        return sum(
            amount * model.chosen[k, t, p] for p, amount in zip(offers[k, t], amounts, strict=True) if amount
        )

    for (k, t), plans in offers.items():
        diesel, _, plugs = counts_of(model, transition.case.problems[k], k, t)
        require(model, total(k, t, [1] * len(plans)) == 1)
        require(
            model, model.running_cost[k, t] == total(k, t, [plan.running_cost for plan in plans.values()])
        )
        for kind, g in product(TYPES, range(len(diesel))):
            buses = [plan.counts[kind][g] for plan in plans.values()]
            require(model, model.in_service[k, g, kind, t] == total(k, t, buses))
            require(model, model.owned[k, g, kind, t] >= total(k, t, [*map(transition.case.to_own, buses)]))
        for c, owned in enumerate(plugs):
            require(model, owned >= total(k, t, [plan.counts.plugs[c] for plan in plans.values()]))
    for site, t in product(transition.sites, range(transition.years)):
        charger_of = dict(plugs_at(transition, site))
        if len(charger_of) > 1 and (limit_kw := transition.case.kinds_at(site.shared)[0].limit_kw) < math.inf:
            peaks = (
                total(k, t, [p.peaks_kw[c] for p in offers[k, t].values()]) for k, c in charger_of.items()
            )
            require(model, sum(peaks) <= limit_kw + SLACK_KW / 2)


def define_cut_constraints(model: Any, transition: Transition, bounds: Sequence[DayBounds]) -> None:
    """Every valid day plan satisfies these, and so the programme is a relaxation.

    running_cost >= each Lagrangian cut,    least buses <= in_service <= one for each trip
    electric in_service <= trips x the home's plugs,    if every bus must be refilled
    """
    problems = transition.case.problems
    for (k, problem), t in product(enumerate(problems), range(transition.years)):
        (diesel, electric, plugs), cuts = counts_of(model, problem, k, t), bounds[k].cuts
        for cut in (cut for cut in cuts if cut.is_usable):
            require(
                model,
                model.running_cost[k, t] >= cut.fixed + sum(cut.terms([sum(diesel), sum(electric)], plugs)),
            )
        for *buses, least in zip(diesel, electric, bounds[k].least_buses, strict=True):
            require(model, sum(buses) >= least)
        require(model, sum(diesel) >= bounds[k].least_diesel)
        least_buses = max((cut.least_buses for cut in cuts), default=0)
        require(model, sum(diesel + electric) >= least_buses)
        require(model, sum(diesel + electric) <= len(problem.trips))
        # Implied for whole numbers, but HiGHS is slow to find it.
        owned = sum(model.owned[k, g, kind, t] for g, kind in product(range(len(diesel)), TYPES))
        require(model, owned >= transition.case.to_own(least_buses))
        if any(cut.per_bus[ELECTRIC] == math.inf for cut in cuts):
            require(model, sum(electric) <= 0)
    for k, electric_buses, own_plugs in garage_plugs(model, transition):
        if problems[k].rules.overnight and (problems[k].trips.kwh > 0).all():
            require(model, electric_buses <= len(problems[k].trips) * own_plugs)


def define_energy_constraints(model: Any, transition: Transition, bounds: Sequence[DayBounds]) -> None:
    """Under the overnight rule, the plugs give back what the trips that diesel buses cannot run take out.

    kwh[charger] <= 24 x power x plugs,    sum(kwh, at a site) <= 24 x its limit
    sum(kwh, of a problem) >= a + b x its diesel buses
    """
    model.kwh = pyo.Var(list(model.plugs), domain=pyo.NonNegativeReals)
    for (k, problem), t in product(enumerate(transition.case.problems), range(transition.years)):
        diesel, _, plugs = counts_of(model, problem, k, t)
        for c, charger in enumerate(problem.chargers):
            require(model, model.kwh[k, c, t] <= _DAY_HOURS * charger.power_kw * plugs[c])
        for fixed_kwh, per_bus_kwh in bounds[k].least_kwh:
            require(
                model,
                sum(model.kwh[k, c, t] for c in range(len(plugs))) >= fixed_kwh + per_bus_kwh * sum(diesel),
            )
    for site, t in product(transition.sites, range(transition.years)):
        for kind in transition.case.kinds_at(site.shared)[:1]:
            if kind.limit_kw < math.inf:
                drawn_kwh = sum(model.kwh[k, c, t] for k, c in plugs_at(transition, site))
                require(model, drawn_kwh <= _DAY_HOURS * kind.limit_kw)


def define_count_cut_constraints(model: Any, transition: Transition, bounds: Sequence[DayBounds]) -> None:
    """Where the exact model has solved a day within some counts, a cheaper day must exceed one of them.

    count[i] >= (most[i] + 1) exceeds[i],    running_cost >= that cost x (1 - sum(exceeds))
    """
    model.exceeds = pyo.VarList(domain=pyo.Binary)
    for (k, problem), t in product(enumerate(transition.case.problems), range(transition.years)):
        counts = [count for own in counts_of(model, problem, k, t) for count in own]
        exceeds: dict[tuple[int, int], Any] = {}
        for cut in bounds[k].count_cuts:
            for i, most in (limit for limit in enumerate(cut.most.flat) if limit not in exceeds):
                exceeds[i, most] = model.exceeds.add()
                require(model, counts[i] >= (most + 1) * exceeds[i, most])
            is_within = 1 - sum(exceeds[limit] for limit in enumerate(cut.most.flat))
            if cut.running_cost == math.inf:
                require(model, is_within <= 0)
            else:
                require(model, model.running_cost[k, t] >= cut.running_cost * is_within)
