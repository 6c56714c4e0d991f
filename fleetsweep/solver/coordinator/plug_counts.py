"""Where the solver chooses the plugs: searches with given numbers of them."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from fleetsweep.solver.charging.sessions import battery_days
from fleetsweep.solver.coordinator.points import Point, points_with_share_multiplier, spread
from fleetsweep.solver.coordinator.state import Request, SeedStream, SolverState
from fleetsweep.solver.coordinator.tasks import Terms, fewest_plugs_task, search_task
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.lagrangian.counts import FIRST_PLUGS
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.master.problem import MOST_IDLE_PLUGS
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.runner import task

CHANGES = range(-MOST_IDLE_PLUGS, MOST_IDLE_PLUGS + 1)
"""Of a site's plugs, along its curve."""
_POINTS = 4
_MOST_ROUNDS = 6
_SEARCH_LENGTH = 0.3
_FITTED_COUNTS, _FITTING_LENGTH = 2, 0.6
_SPARE_POWER = 0.06
"""Of a garage's."""
_WITHIN_REACH = 3
"""In target gaps."""
BUSY_HOURS = (21, 17)
"""A day, of a plug that is well used."""


def search_at_priced_plugs(state: SolverState, starts: Mapping[Point, Sequence[DiveStart]]) -> None:
    """Fit each point's plan to the plugs that its duals call for.

    Where the gap is then small, a few more and fewer plugs may close it, and spare the dives.
    """
    params, requests = state.polishing(_FITTING_LENGTH, scarce_plugs=True)._replace(refits=True), []
    for (k, problem, rates), own in starts.items():
        electric = [c for c in state.pool(problem).by_cost(rates) if c.electric_buses]
        counts = dict.fromkeys(tuple(map(int, start.limits.least[FIRST_PLUGS:])) for start in own if electric)
        tight = [plugs for plugs in counts if any(plugs)][:_FITTED_COUNTS]
        # The LP cannot tell that a few strong plugs are easier to keep full than many weak ones.
        strongest = list(guessed_plugs(problem, electric[0], BUSY_HOURS[:1]))[1:] if electric else []
        for plugs in dict.fromkeys(
            [*tight, *(with_spare_plugs(problem, one) for one in tight[:1]), *strongest]
        ):
            terms, seed = Terms(own[0].per_kwh, plugs=plugs), state.seed(SeedStream.PLUG_COUNTS)
            requests.append((k, task(search_task, problem, rates, electric[0].packed, params, seed, terms)))
    state.run("Fitting the plans to priced plugs", requests)
    cases = dict.fromkeys(point.case for point in starts)
    search_plug_counts(state, [k for k in cases if state.gap(k) < _WITHIN_REACH * state.options.target_gap])


def with_spare_plugs(problem: Problem, plugs: tuple[int, ...]) -> tuple[int, ...]:
    """With a few more at each garage: whole sessions cannot fill plugs as the LP does."""
    for (_, garage), site in problem.chargers_by_site.items():
        cheapest = min((problem.chargers[c] for c in site), key=lambda charger: charger.new_plug_cost)
        site_kw = sum(plugs[c] * problem.chargers[c].power_kw for c in site) * (garage != ANY_GARAGE)
        plugs = (
            with_change(problem, plugs, site, math.ceil(_SPARE_POWER * site_kw / cheapest.power_kw)) or plugs
        )
    return plugs


def search_plug_counts(state: SolverState, cases: Sequence[int]) -> None:
    """Search with the numbers of plugs around each best plan's, until the best plan stays where it is."""
    sized = [k for k in state.with_plans(cases) if any(p.is_sized for p in state.cases[k].problems)]
    tried: set[Hashable] = set()

    def unsettled() -> dict[Hashable, Point]:
        points = (point for k in sized for point in points_with_share_multiplier(state, k))
        by_plan = {(p.key, state.best_plan(p.problem, p.rates)): p for p in points if p.problem.is_sized}
        return {key: point for key, point in by_plan.items() if key not in state.plugs_searched}

    for _ in range(_MOST_ROUNDS if sized else 0):
        points = list(unsettled().values())
        best = [
            (k, task(fewest_plugs_task, p, state.best_plan(p, rates)))
            for k, p, rates in points
            if not p.tariff
        ]
        state.run("Taking away idle plugs", [request for request in best if request[1].identity not in tried])
        tried |= {one.identity for _, one in best}
        requests = [
            request for point in spread(points, _POINTS) for request in _neighbours(state, point, tried)
        ]
        if not requests or state.deadline.passed:
            break
        state.run("Trying other numbers of plugs", requests)
    state.plugs_searched.update(unsettled())


def _neighbours(state: SolverState, point: Point, tried: set[Hashable]) -> Iterator[Request]:
    """Each starts from the cheapest plan with about as many plugs. Without duals, the first are guesses."""
    k, problem, rates = point
    ranked = state.pool(problem).by_cost(rates)
    electric = [day for day in ranked if day.electric_buses]
    params = state.polishing(_SEARCH_LENGTH, scarce_plugs=True)._replace(refits=True)
    sites, seed = problem.chargers_by_site.values(), state.seed(SeedStream.PLUG_COUNTS)
    counts = [
        with_change(problem, ranked[0].plugs, site, change) for site in sites for change in CHANGES if change
    ]
    if electric and point.key not in tried and not state.cuts(problem, rates):
        # Where some buses stay diesel, the electric ones may barely pay, so a single plug is tried too.
        counts = list(
            guessed_plugs(
                problem, electric[0], (*BUSY_HOURS, *[math.inf] * bool(electric[0].combustion_buses))
            )
        )
    tried.add(point.key)
    for plugs in counts:
        if plugs is None or (point.key, plugs) in tried:
            continue
        tried.add((point.key, plugs))
        start = min(electric[:_POINTS] or ranked, key=lambda one: np.abs(np.subtract(one.plugs, plugs)).sum())
        if start.plugs != plugs or not start.electric_buses:
            terms = Terms(state.energy_prices.get(point.key, b""), plugs=plugs)
            yield k, task(search_task, problem, rates, start.packed, params, seed, terms)


def guessed_plugs(problem: Problem, day: Day, busy_hours: Sequence[float]) -> Iterator[tuple[int, ...]]:
    """New plugs of one power, in the garages alone: as many as the plan's energy keeps busy so long."""
    plan, chargers = day.plan, problem.chargers
    garages = range(len(problem.garage_places))
    days = [battery_days(problem, plan, garage) for garage in garages]
    kwh = [sum(session.kwh for day in own for session in day.sessions) for own in days]
    there_kw = [sum(c.plugs * c.power_kw for c in chargers if c.garage == garage) for garage in garages]
    powers_kw = dict.fromkeys(c.power_kw for c in chargers if c.is_sized and c.garage != ANY_GARAGE)
    for power_kw, hours in product(powers_kw, busy_hours):
        new = {
            g: max(not there_kw[g], math.ceil((kwh[g] / hours - there_kw[g]) / power_kw))
            for g in garages
            if kwh[g]
        }
        yield tuple(
            c.plugs + new.get(c.garage, 0) * (c.is_sized and c.power_kw == power_kw) for c in chargers
        )


def with_change(
    problem: Problem, plugs: Sequence[int], site: Sequence[int], change: int
) -> tuple[int, ...] | None:
    """With more of the site's cheapest kind, or fewer of the cheapest bought; None if that cannot be."""
    chargers, counts = problem.chargers, list(plugs)
    for _ in range(abs(change)):
        kinds = [c for c in site if chargers[c].is_sized and (change > 0 or counts[c] > chargers[c].plugs)]
        if not kinds:
            return None
        counts[min(kinds, key=lambda c: chargers[c].new_plug_cost)] += 1 if change > 0 else -1
    return tuple(counts)
