"""Pick one plan for each problem, so that together they keep the share bounds and fit the shared sites."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from fleetsweep.solver.backend.highs import solve_model
from fleetsweep.solver.charging.occupancy import SLACK_KW
from fleetsweep.solver.charging.sizing import SiteUse, fits_shared_sites, new_plug_cost, places_taken, use_of
from fleetsweep.solver.coordinator.fleet_mix import free_pick, meets_shares
from fleetsweep.solver.coordinator.pool import Candidate, Pick, Pool
from fleetsweep.solver.model.case import Case, CaseSite
from fleetsweep.solver.model.packing import Packed, unpack
from fleetsweep.solver.model.problem import Problem

_Options = Sequence[Sequence[Candidate]]
"""By problem."""


def is_valid(case: Case, pick: Pick) -> bool:
    return meets_shares(case, pick) and (not case.shared or fits_shared_sites(case, [c.plan for c in pick]))


def best_pick(case: Case, pools: Sequence[Pool]) -> Pick | None:
    """The cheapest plans that are valid together, if the pools hold any."""
    shares_new_plugs = any(kind.is_sized for site in case.shared for kind in case.kinds_at(site))
    if not shares_new_plugs and is_valid(case, pick := free_pick(case, pools)):
        return pick
    ordered = map(Pool.by_cost if case.shared else Pool.ranked, pools, case.rates)
    # A pool may hold plans with buses that this case does not offer.
    options = [
        [candidate for candidate in own if candidate.cost(rates) < math.inf]
        for own, rates in zip(ordered, case.rates, strict=True)
    ]
    return _pick_by_programme(case, options) if all(options) else None


def _pick_by_programme(case: Case, options: _Options) -> Pick | None:
    import pyomo.environ as pyo  # Takes a second to load, and most runs have no binding share.

    keys = [(k, index) for k, own in enumerate(options) for index in range(len(own))]
    model = pyo.ConcreteModel()
    model.chosen = pyo.Var(keys, domain=pyo.Binary)
    model.counts, model.rows = pyo.VarList(domain=pyo.NonNegativeIntegers), pyo.ConstraintList()
    diesel, electric = model.counts.add(), model.counts.add()

    def total(amount: Callable[[int, Candidate], float]) -> Any:
        return sum(amount(k, options[k][index]) * model.chosen[k, index] for k, index in keys)

    for k, own in enumerate(options):
        model.rows.add(sum(model.chosen[k, index] for index in range(len(own))) == 1)
    model.rows.add(diesel == total(lambda _, candidate: candidate.diesel_buses))
    model.rows.add(electric == total(lambda _, candidate: candidate.electric_buses))
    model.rows.add(electric >= case.min_electric_share * (diesel + electric))
    model.rows.add(electric <= case.max_electric_share * (diesel + electric))
    at_sites = sum(_define_shared_site(model, case, site, options) for site in case.shared)
    model.cost = pyo.Objective(expr=total(lambda k, candidate: candidate.cost(case.rates[k])) + at_sites)

    # No gap is allowed: an exact pick from one pool is what makes a sweep's curves monotone.
    if not solve_model(model, mip_rel_gap=0, mip_abs_gap=0, mip_feasibility_tolerance=1e-10):
        return None
    return tuple(options[k][index] for k, index in keys if model.chosen[k, index].value > 0.5)


@lru_cache(maxsize=4096)
def _use_of(problem: Problem, plan: Packed, place: tuple[int, int]) -> SiteUse:
    return use_of(problem, unpack(plan), place)


def _define_shared_site(model: Any, case: Case, site: CaseSite, options: _Options) -> Any:
    """Over its users, with their peaks taken to coincide:

    sum(plugs) <= plugs there + new plugs,    sum(peak kW) <= limit,    sum(buses owned) <= parking places

    Returns what its new plugs cost, less what the users' own costs have for them.
    """
    kinds, cost, places, kw, plugs = case.kinds_at(site), 0.0, 0.0, 0.0, []
    for (k, place), indices in zip(site.users, case.chargers_at(site), strict=True):
        uses = [
            (_use_of(case.problems[k], c.packed, place), model.chosen[k, i]) for i, c in enumerate(options[k])
        ]
        places += sum(places_taken(case, site, [use]) * chosen for use, chosen in uses)
        kw += sum(use.peak_kw * chosen for use, chosen in uses)
        plugs.append([model.counts.add() for _ in kinds])
        for kind, count in enumerate(plugs[-1]):
            model.rows.add(count >= sum(use.peak_plugs[kind] * chosen for use, chosen in uses))
        if kinds:
            model.rows.add(sum(plugs[-1]) >= sum(use.least_plugs * chosen for use, chosen in uses))
        for candidate, (_, chosen) in zip(options[k], uses, strict=True):
            if candidate.plugs:
                cost -= new_plug_cost(kinds, [candidate.plugs[c] for c in indices]) * chosen
    if site.max_buses < math.inf:
        model.rows.add(places <= site.max_buses)
    if kinds and kinds[0].limit_kw < math.inf:
        model.rows.add(kw <= kinds[0].limit_kw + SLACK_KW / 2)
    is_built, most = model.counts.add(), sum(case.problems[k].most_new_plugs for k, _ in site.users)
    for charger, counts in zip(kinds, zip(*plugs, strict=True), strict=True):
        new = model.counts.add()
        model.rows.add(sum(counts) <= charger.plugs + new)
        model.rows.add(new <= most * charger.is_sized * is_built)
        cost += charger.new_plug_cost * new if charger.is_sized else 0.0
    return cost + (kinds[0].site_cost * is_built if kinds else 0.0)
