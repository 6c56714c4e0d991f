"""Plans for classes that share a garage's plugs, limit or parking: each is solved again with its own part."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fleetsweep.solver.bounds.relaxation import parts_of
from fleetsweep.solver.charging.division import trip_energies_kwh, with_divided_plugs
from fleetsweep.solver.charging.sizing import fits_site, places_taken, uses_of
from fleetsweep.solver.coordinator.local_search import polish
from fleetsweep.solver.coordinator.plug_counts import search_plug_counts
from fleetsweep.solver.coordinator.points import Point, points_of, points_with_share_multiplier
from fleetsweep.solver.coordinator.pricing_rounds import price_and_dive
from fleetsweep.solver.coordinator.state import SeedStream, SolverState
from fleetsweep.solver.coordinator.tasks import search_task, variants_task
from fleetsweep.solver.master.day import day_of
from fleetsweep.solver.model.case import Case, CaseSite
from fleetsweep.solver.model.limits import keeps_fleet_limits
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.solution import Plan
from fleetsweep.solver.runner import task


def divide_shared_sites(state: SolverState) -> None:
    """Divide them by the classes' energy and then, if the gap stays open, as the bound suggests."""
    for by_bound in (False, True):
        sharing = (k for k in state.with_plans(state.open_cases()) if state.cases[k].shared)
        cases = [k for k in sharing if state.gap(k) > state.options.target_gap]
        divisions = [division for k in cases for division in _divisions(state, k, by_bound)]
        _solve_parts(state, {part: whole for part, whole in divisions if part not in state.divided_from})
        for part, (k, whole, rates) in divisions:
            state.divided_from.setdefault(part, k)
            for day in state.pools(part)[0].ranked(rates) if all(state.pools(part)) else ():
                state.pool(whole).add(day_of(whole, day.plan))
        # Spares are rounded up by type, so another mix of as many buses may take a place less.
        parked = [k for k in cases if any(site.max_buses < math.inf for site in state.cases[k].shared)]
        _list_fleet_mixes(state, parked)


def _divisions(state: SolverState, k: int, by_bound: bool) -> Iterator[tuple[int, Point]]:
    """For each problem that gets only a part of some site: a case of its own, and the whole."""
    least_share = float(state.cases[k].min_electric_share == 1)
    for whole, part in zip(points_with_share_multiplier(state, k), _divided(state, k, by_bound), strict=True):
        if part.key != whole.problem.key:
            yield state.add_case(Case.of([part], whole.rates, least_share)), whole


def _solve_parts(state: SolverState, wholes: Mapping[int, Point]) -> None:
    """Each starts from its whole's plans. Its own are valid for the whole too."""
    params = state.polishing(0.5, scarce_plugs=True)._replace(refits=True)
    seed, requests = state.seed(SeedStream.DIVISION), []
    for k, (_, whole, rates) in wholes.items():
        (part,), ranked = state.cases[k].problems, state.pool(whole).ranked(rates)
        for diesel in (c.plan for c in ranked if not c.electric_buses and keeps_fleet_limits(part, c.plan)):
            state.pool(part).add(day_of(part, diesel))
        requests.append((k, task(search_task, part, rates, ranked[0].packed, params, seed)))
    state.run("Dividing the garages among the classes", requests)

    parts = state.with_plans(wholes)
    price_and_dive(state, [k for k in parts if len(parts_of(state.cases[k].problems[0])) == 1])
    polish(state, parts)
    search_plug_counts(state, parts)
    _list_fleet_mixes(state, parts)


def _list_fleet_mixes(state: SolverState, cases: Sequence[int]) -> None:
    points = points_of(state, [k for k in cases if state.cases[k].min_electric_share < 1])
    requests = (
        (k, task(variants_task, problem, rates, state.best_plan(problem, rates), 0))
        for k, problem, rates in points
    )
    state.run("Listing fleet mixes", requests)


def _divided(state: SolverState, k: int, by_bound: bool) -> list[Problem]:
    """Only the sites at which the classes' own best plans clash, or count the same plugs as free."""
    case, points = state.cases[k], points_with_share_multiplier(state, k)
    plans = [state.pool(problem).best(rates).plan for _, problem, rates in points]
    sites = [
        site
        for site in case.shared
        if not fits_site(case, plans, site)
        or any(kind.plugs and kind.is_sized for kind in case.kinds_at(site))
    ]
    weights = {site: trip_energies_kwh(case, site) for site in sites}
    master = state.over_cuts(k) if by_bound else None
    if master and len(master.days) == len(plans) and (master.lower_bound() or math.inf) < math.inf:
        for site in (site for site in sites if case.kinds_at(site)):
            users = zip(site.users, case.chargers_at(site), strict=True)
            weights[site] = [
                sum(master.value_of(master.days[p].plugs[c]) for c in own) for (p, _), own in users
            ]
    problems = with_divided_plugs(case, weights)
    for site in (site for site in sites if site.max_buses < math.inf):
        for (p, (_, garage)), buses in zip(site.users, _parking(state, k, site, plans), strict=True):
            places = [problems[p].parking_at(g) for g in range(len(problems[p].garage_places))]
            problems[p] = replace(problems[p], max_buses=(*places[:garage], buses, *places[garage + 1 :]))
    return problems


def _parking(state: SolverState, k: int, site: CaseSite, plans: Sequence[Plan]) -> list[int]:
    """Buses in service for each user. Those that are furthest above their smallest fleet give way."""
    case, uses = state.cases[k], uses_of(state.cases[k], plans, site)
    buses = [sum(use.buses) for use in uses]
    fewest = [
        min(sum(day.buses[garage]) for day in state.pools(k)[p].ranked(case.rates[p]))
        for p, (_, garage) in site.users
    ]
    for _ in range(places_taken(case, site, uses) - math.floor(site.max_buses)):
        user = max(range(len(buses)), key=lambda u: buses[u] - fewest[u])
        buses[user] = max(fewest[user], buses[user] - 1)
    return buses
