"""The yearly programme, apart from the day: buses, plugs, money and the policy.

A home is one class at one garage. `days` ties in_service and plugs to running_cost, by a menu or by cuts.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Any

import pyomo.environ as pyo

from fleetsweep.solver.transition.model import Site, Transition

TYPES = (False, True)
"""Whether a bus is electric."""
_ROUNDING = 1e-7
_FINEST_SHARE = 10_000


def yearly_programme(transition: Transition) -> Any:
    model, years = pyo.ConcreteModel(), range(transition.years)
    fleets = [(*home, *rest) for home in transition.homes for rest in product(TYPES, years)]
    chargers = [(k, c) for k, one in enumerate(transition.case.problems) for c in range(len(one.chargers))]
    model.owned = pyo.Var(fleets, domain=pyo.NonNegativeIntegers)
    model.in_service = pyo.Var(fleets, domain=pyo.NonNegativeIntegers)
    model.plugs = pyo.Var(chargers, years, domain=pyo.NonNegativeIntegers)
    model.running_cost = pyo.Var(range(len(transition.case.problems)), years, domain=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    # The families of constraints add their terms to these.
    model.payments, model.residuals = [[] for _ in years], []

    define_cohort_constraints(model, transition)
    define_spare_constraints(model, transition)
    define_parking_constraints(model, transition)
    define_plug_stock_constraints(model, transition)
    define_conversion_constraints(model, transition)
    define_plug_ratio_constraints(model, transition)
    define_mandate_constraints(model, transition)
    define_budget_constraints(model, transition)
    define_objective(model, transition)
    return model


def require(model: Any, relation: Any) -> None:
    """A relation between two plain numbers is allowed too."""
    if relation is False:
        model.rows.add(next(iter(model.owned.values())) <= -1)
    elif relation is not True:
        model.rows.add(relation)


def whole(variable: Any) -> int:
    """Its value in the solution. One that is in no row has none."""
    return round(variable.value or 0)


def plugs_at(transition: Transition, site: Site) -> list[tuple[int, int]]:
    """The problem and charger of each of its classes and powers."""
    users = zip(site.shared.users, transition.case.chargers_at(site.shared), strict=True)
    return [(k, c) for (k, _), indices in users for c in indices]


def define_cohort_constraints(model: Any, transition: Transition) -> None:
    """A cohort h only shrinks, and is gone at the end of its life. Buses move freely between garages.

    kept[h, t] <= kept[h, t - 1],    kept[h, first] = bought[h], or at most the roster's count
    sum(kept[h, t] for h of a class and type) = sum(owned[home, type, t] for its homes)
    """
    cohorts = transition.cohorts
    model.bought = pyo.Var([h for h, one in enumerate(cohorts) if one.is_new], domain=pyo.NonNegativeIntegers)
    lives = [(h, t) for h, cohort in enumerate(cohorts) for t in transition.years_of(cohort)]
    model.kept = pyo.Var(lives, domain=pyo.NonNegativeReals)
    surplus: defaultdict[tuple[int, bool, int], Any] = defaultdict(int)
    for h, t in lives:
        cohort, years = cohorts[h], transition.years_of(cohorts[h])
        surplus[cohort.bus_class, cohort.electric, t] += model.kept[h, t]
        if t > years[0]:
            require(model, model.kept[h, t] <= model.kept[h, t - 1])
        elif cohort.is_new:
            require(model, model.kept[h, t] == model.bought[h])
            model.payments[t].append(transition.price_of(cohort) * model.bought[h])
            left = transition.unused_share(t) * model.kept[h, years[-1]]
            model.residuals.append(transition.price_of(cohort) * left)
        else:
            require(model, model.kept[h, t] <= sum(e.buses for e in transition.roster if e.cohort == cohort))
    for (k, _, electric, t), owned in model.owned.items():
        surplus[transition.bus_classes[k], electric, t] -= owned
    for buses in surplus.values():
        require(model, buses == 0)


def define_spare_constraints(model: Any, transition: Transition) -> None:
    """owned >= (1 + spare ratio) x in_service"""
    for fleet, owned in model.owned.items():
        require(model, owned >= (1 + transition.case.spare_ratio) * model.in_service[fleet] - _ROUNDING)


def define_parking_constraints(model: Any, transition: Transition) -> None:
    """sum(owned, over a garage's classes and types) <= its places"""
    for site, t in product(transition.sites, range(transition.years)):
        if site.shared.max_buses < math.inf:
            parked = (model.owned[k, g, electric, t] for k, (_, g) in site.shared.users for electric in TYPES)
            require(model, sum(parked) <= site.shared.max_buses)


def define_plug_stock_constraints(model: Any, transition: Transition) -> None:
    """The classes divide the plugs that are there. New ones stay, and are bought again every L years.

    sum(given, over the classes) = plugs there,    plugs[t] = given + sum(added[s] for s <= t)
    """
    case, years = transition.case, range(transition.years)
    model.given = pyo.Var(list(dict.fromkeys(key[:2] for key in model.plugs)), domain=pyo.NonNegativeIntegers)
    model.added = pyo.Var(list(model.plugs), domain=pyo.NonNegativeIntegers)
    for site in transition.sites:
        for kind, *indices in zip(case.kinds_at(site.shared), *case.chargers_at(site.shared), strict=True):
            chargers = [(k, c) for (k, _), c in zip(site.shared.users, indices, strict=True)]
            require(model, sum(model.given[charger] for charger in chargers) == kind.plugs)
            for (k, c), t in product(chargers, years):
                before, added = model.plugs[k, c, t - 1] if t else model.given[k, c], model.added[k, c, t]
                require(model, model.plugs[k, c, t] == before + added)
                if not (kind.is_sized and transition.most_electric_buses and t >= site.opens):
                    added.setub(0)
                    continue
                for paid in years[t :: transition.life_years]:
                    price = kind.new_plug_cost * transition.plug_price_factors[paid]
                    model.payments[paid].append(price * added)
                    model.residuals.append(price * transition.unused_share(paid) * added)


def define_conversion_constraints(model: Any, transition: Transition) -> None:
    """A site is converted with its first new plug. With M the most plugs that any plan has a use for:

    converted[t] <= its new plugs[t] <= M converted[t]
    """
    priced = [site for site in transition.sites if site.conversion_price and plugs_at(transition, site)]
    model.converted = pyo.Var(range(len(priced)), range(transition.years), domain=pyo.Binary)
    for (s, t), converted in model.converted.items():
        chargers, before = plugs_at(transition, priced[s]), model.converted[s, t - 1] if t else 0
        new = sum(model.plugs[k, c, t] - model.given[k, c] for k, c in chargers)
        require(model, converted <= new)
        require(
            model, new <= converted * sum(transition.case.problems[k].most_new_plugs for k, _ in chargers)
        )
        model.payments[t].append(priced[s].conversion_price * (converted - before))


def garage_plugs(model: Any, transition: Transition) -> Iterator[tuple[int, Any, Any]]:
    """For each home and year: the problem, its electric buses in service there, and its plugs there."""
    for (k, g), t in product(transition.homes, range(transition.years)):
        chargers = transition.case.problems[k].chargers
        plugs = sum(model.plugs[k, c, t] for c, one in enumerate(chargers) if one.garage == g)
        yield k, model.in_service[k, g, True, t], plugs


def define_plug_ratio_constraints(model: Any, transition: Transition) -> None:
    """electric in_service <= max_buses_per_plug x the home's plugs"""
    for k, electric, plugs in garage_plugs(model, transition):
        if (per_plug := transition.case.problems[k].rules.max_buses_per_plug) < math.inf:
            require(model, electric <= per_plug * plugs + _ROUNDING)


def least_electric_bought(share: float, bought: Any) -> Any:
    """The whole numbers at or above this are those at or above share x bought, rounded half up."""
    exact = Fraction(share).limit_denominator(_FINEST_SHARE)
    return float(exact) * bought - 0.5 + 0.25 / exact.denominator


def define_mandate_constraints(model: Any, transition: Transition) -> None:
    """Over the agency:

    electric bought[t] > share[t] x all bought[t] - 1/2,    electric owned[t] >= share[t] x all owned[t]
    """
    cohorts, policy = transition.cohorts, transition.policy
    for t in range(transition.years):
        if share := policy.min_electric_purchases[t]:
            new = [h for h in model.bought if cohorts[h].model_year == transition.first_year + t]
            electric = sum(model.bought[h] for h in new if cohorts[h].electric)
            require(model, electric >= least_electric_bought(share, sum(model.bought[h] for h in new)))
        if share := policy.min_electric_fleet[t]:
            diesel, electric = (
                sum(model.owned[*home, kind, t] for home in transition.homes) for kind in TYPES
            )
            require(model, electric >= share * (diesel + electric) - _ROUNDING)


def define_budget_constraints(model: Any, transition: Transition) -> None:
    """capital[t] <= budget[t]"""
    model.capital = pyo.Expression(range(transition.years), rule=lambda _, t: sum(model.payments[t]))
    for t, capital in model.capital.items():
        if (budget := transition.policy.budget[t]) < math.inf:
            require(model, capital <= budget)


def define_objective(model: Any, transition: Transition) -> None:
    """With v = 1 / (1 + discount rate), over T years:

    minimise sum(v^t (capital[t] + days x running_cost[t])) - v^T x the unused life of what was bought

    or, to seek the least budget, minimise max(capital[t])
    """
    running = (
        transition.discount(t) * transition.days_per_year * cost
        for (_, t), cost in model.running_cost.items()
    )
    capital = (transition.discount(t) * amount for t, amount in model.capital.items())
    residual = transition.discount(transition.years) * sum(model.residuals)
    model.present_cost = pyo.Expression(expr=sum(capital) + sum(running) - residual)
    model.budget = pyo.Var(domain=pyo.NonNegativeReals)
    for amount in model.capital.values() if transition.policy.seeks_budget else ():
        require(model, amount <= model.budget)
    model.objective = pyo.Objective(
        expr=model.budget if transition.policy.seeks_budget else model.present_cost
    )
