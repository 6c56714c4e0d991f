"""The tasks that turn one problem's plans into entries of its menu, and prove what every plan needs."""

import math
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.bounds.infeasibility import trips_out_of_range
from fleetsweep.solver.coordinator.tasks import flat_rates
from fleetsweep.solver.coordinator.variants import fitter_for, with_fewer_electric
from fleetsweep.solver.exact.programme import solve_programme
from fleetsweep.solver.master.day import Day, day_of
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.costs import usage_cost
from fleetsweep.solver.model.packing import Packed, unpack
from fleetsweep.solver.model.problem import FleetLimit, Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.vehicles import DIESEL, ELECTRIC
from fleetsweep.solver.transition.model import CountCut, Counts, DayBounds, DayPlan
from fleetsweep.util.intervals import most_at_once

_TANGENTS = 8
_ROUNDING = 1e-6


def day_plan_of(day: Day, rates: Rates) -> DayPlan:
    diesel, electric = zip(*day.buses, strict=True)
    running_cost = float(usage_cost(day.usage, running_rates(rates))) + day.bill
    return DayPlan(Counts(diesel, electric, day.plugs_in_use), running_cost, day.peaks_kw, day.packed)


def entries_task(problem: Problem, rates: Rates, packed: Packed, fewer_electric: int) -> list[DayPlan]:
    """The plan, and the plan with up to so many of its electric buses turned diesel."""
    plan, flat = unpack(packed), flat_rates(problem, rates)
    others = with_fewer_electric(problem, flat, plan, fitter_for(problem, flat, plan))
    return [day_plan_of(one, rates) for one in islice(others, 1 + fewer_electric)]


def exact_day_task(
    problem: Problem, rates: Rates, most: Counts, nodes: int
) -> tuple[list[DayPlan], list[CountCut]]:
    """The cheapest day to run within the counts, by the mixed-integer programme."""
    limited = replace(problem.with_plugs(most.plugs), max_buses=(), max_electric=most.electric)
    limits = [FleetLimit(garage, (DIESEL,), buses) for garage, buses in enumerate(most.diesel)]
    outcome = solve_programme(
        Case.of([replace(limited, limits=tuple(limits))], running_rates(rates)), None, nodes
    )
    assert isinstance(outcome, Outcome)
    least = math.inf if outcome.status == "infeasible" else outcome.lower_bound
    plans = [day_plan_of(day_of(limited, plan), rates) for plan in outcome.plans]
    return plans, [] if least is None else [CountCut(most, least)]


def least_needs_task(problem: Problem) -> DayBounds:
    """What the trips' times and energies prove, before any cut."""
    trips, too_long = problem.trips, trips_out_of_range(problem)
    own = (trips.garage == garage for garage in range(len(problem.garage_places)))
    return DayBounds(
        cuts=(),
        count_cuts=(),
        least_buses=tuple(most_at_once(trips.start_s[mask], trips.end_s[mask]) for mask in own),
        least_diesel=most_at_once(trips.start_s[too_long], trips.end_s[too_long]),
        least_kwh=_least_kwh(problem) if problem.rules.overnight else (),
    )


def _least_kwh(problem: Problem) -> tuple[tuple[float, float], ...]:
    """At every moment, d diesel buses can take no more than the d hungriest trips off the batteries.

    The energy of the other trips is convex in d, so each line through two neighbouring values is below it.
    """
    trips = problem.trips
    kwh_per_s = problem.energy[ELECTRIC].trip_kwh / np.maximum(trips.end_s - trips.start_s, 1.0)
    by_rank_kwh = np.zeros(most_at_once(trips.start_s, trips.end_s))
    for from_s, until_s in pairwise(np.union1d(trips.start_s, trips.end_s)):
        rates = np.sort(kwh_per_s[(trips.start_s <= from_s) & (trips.end_s > from_s)])[::-1]
        by_rank_kwh[: len(rates)] += rates * (until_s - from_s)
    return tuple(
        (float(by_rank_kwh[d:].sum() + d * by_rank_kwh[d]) * (1 - _ROUNDING), -float(by_rank_kwh[d]))
        for d in np.unique(np.linspace(0, len(by_rank_kwh) - 1, _TANGENTS).astype(int))
    )
