"""Why a share bound cannot be met: trips that no electric bus can run, or a share that no fleet has."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from fleetsweep.solver.backend.jit import kernel
from fleetsweep.solver.charging.sizing import places_taken, uses_of
from fleetsweep.solver.model.battery import TOLERANCE_KWH, over_link
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.connections import DIRECT, legs_kwh, link_between, may_run, most_charge_kwh
from fleetsweep.solver.model.kernel_data import KernelData, fleet_data_of
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import Plan
from fleetsweep.solver.model.vehicles import ELECTRIC
from fleetsweep.util.arrays import Floats, Ints
from fleetsweep.util.intervals import most_at_once
from fleetsweep.util.units import DAY_S

TOO_FEW_BUSES = Outcome("infeasible", reason="the trips take more buses than are owned, and none is for sale")
_ROUNDING_BUSES = 1e-9


@kernel
def _least_kwh(data: KernelData, garage: int, forwards: bool, least_kwh: Floats) -> None:
    """The least deficit on reaching each trip (or energy needed after it), with a plug always free.

    least[trip] = min(over_link(least[other] + other's energy, link)), over the links with no violation
    """
    count, usable_kwh = data.trip_count, data.usable_kwh + TOLERANCE_KWH
    least_kwh[:] = math.inf
    least_kwh[count + garage] = 0.0
    for step in range(count):
        trip = step if forwards else count - 1 - step
        if not may_run(data, trip, garage):
            continue
        for other in range(len(least_kwh)):
            carried_kwh = least_kwh[other] + data.trips[other]["kwh"]
            if other == trip or carried_kwh > usable_kwh:
                continue
            before, after = (other, trip) if forwards else (trip, other)
            for via in range(DIRECT, len(data.chargers)):
                link = link_between(data, before, after, garage, via)
                if link.cost == math.inf:
                    continue
                near_kwh, far_kwh = legs_kwh(link, forwards)
                charged_kwh = most_charge_kwh(data, link, via)
                kwh, violation_kwh = over_link(carried_kwh, near_kwh, charged_kwh, far_kwh, usable_kwh)
                if violation_kwh == 0:
                    least_kwh[trip] = min(least_kwh[trip], kwh)


@lru_cache(maxsize=64)
def trips_out_of_range(problem: Problem) -> Ints:
    """The trips that are in no valid block of any electric type, the night apart."""
    count, in_range = len(problem.trips), np.zeros(len(problem.trips), bool)
    fleet = fleet_data_of(problem.by_day(), Rates.free(len(problem.types))).relaxed()
    for vehicle_type, garage in product(problem.electric_types, range(len(problem.garage_places))):
        data = fleet.of(vehicle_type)
        used, needed = np.empty((2, len(data.trips)))
        _least_kwh(data, garage, True, used)
        _least_kwh(data, garage, False, needed)
        in_range |= (used + data.trips["kwh"] + needed)[:count] <= data.usable_kwh + TOLERANCE_KWH
    return np.flatnonzero(~in_range)


def least_usable_kwh(problem: Problem) -> float:
    """To a kWh above it: the least usable energy with which no trip is out of range."""

    def is_enough(usable_kwh: int) -> bool:
        larger = replace(problem, rules=replace(problem.rules, usable_kwh=float(usable_kwh)))
        return not len(trips_out_of_range(larger))

    energy = problem.energy[ELECTRIC]
    on_its_own_kwh = energy.trip_kwh.max() + 2 * energy.deadhead_kwh.max()
    amounts = range(math.ceil(problem.rules.usable_kwh), math.ceil(on_its_own_kwh) + 1)
    return float(amounts.start + bisect_left(amounts, True, key=is_enough))


def proven_infeasible(case: Case) -> Outcome | None:
    """The outcome of a case whose share bounds no plan can meet; None if that cannot be shown."""
    low, high = case.min_electric_share, case.max_electric_share
    trips = case.trip_count
    fleets = np.arange(1, trips + 1)
    if (np.ceil(low * fleets - _ROUNDING_BUSES) > high * fleets + _ROUNDING_BUSES).all():
        reason = f"no fleet of up to {trips} buses, one per trip, has {case.share_text}"
        return Outcome("infeasible", reason=reason)

    too_long = [trips_out_of_range(problem) for problem in case.problems]
    diesel = sum(
        most_at_once(problem.trips.start_s[own], problem.trips.end_s[own])
        for problem, own in zip(case.problems, too_long, strict=True)
    )
    electric = trips - sum(map(len, too_long))
    if electric >= low * (electric + diesel) - _ROUNDING_BUSES:
        return _beyond_the_plugs(case)
    return Outcome(
        "infeasible",
        reason=f"an electric share of {low:g} cannot be reached: some trips are beyond the battery's range",
        blocking_trips=tuple((k, trip) for k, own in enumerate(too_long) for trip in own.tolist()),
    )


def _beyond_the_plugs(case: Case) -> Outcome | None:
    """Under the overnight rule, whether the plugs cannot give the energy that the share calls for."""
    nightly = [problem for problem in case.problems if problem.rules.overnight]
    for problem in nightly if case.min_electric_share == 1 else ():
        needed_kwh, most_kwh = problem.least_trip_kwh.sum(), problem.most_kw * DAY_S / 3600
        if needed_kwh > most_kwh:
            reason = (
                f"an all-electric fleet cannot be refilled: trips take {needed_kwh:,.0f} kWh a day where "
                f"the plugs give at most {most_kwh:,.0f}"
            )
            return Outcome("infeasible", reason=reason)
    in_garages = [
        c for problem in nightly for c in problem.chargers if c.garage != ANY_GARAGE and c.can_charge
    ]
    all_need_plugs = all(p.needs_a_garage_plug and p.electric_types == p.battery_types for p in case.problems)
    if case.min_electric_share > 0 and all_need_plugs and not in_garages:
        return Outcome("infeasible", reason="no garage has a plug to refill an electric bus overnight")
    return None


def too_few_places(case: Case, plans: Sequence[Plan]) -> Outcome:
    """From the smallest diesel fleets, which take more places than some garage has."""
    needed, places = max(
        ((places_taken(case, site, uses_of(case, plans, site)), site.max_buses) for site in case.sites),
        key=lambda pair: pair[0] - pair[1],
    )
    buses = f"{needed:,} buses{' with spares' if case.spare_ratio else ''}"
    return Outcome("infeasible", reason=f"a garage's trips take {buses}, and its max_buses is {places:,.0f}")
