"""The exact plans without a battery: the answer to a baseline, and the first plan of every other case."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, lru_cache

from fleetsweep.solver.bounds.infeasibility import TOO_FEW_BUSES, too_few_places
from fleetsweep.solver.bounds.relaxation import Part, joined, parts_of
from fleetsweep.solver.charging.sizing import places_taken, uses_of
from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.coordinator.pool import Pick
from fleetsweep.solver.coordinator.subproblems import Subproblem
from fleetsweep.solver.coordinator.tasks import diesel_task
from fleetsweep.solver.coordinator.workers import Request, Workers
from fleetsweep.solver.master.day import Day, day_of, total_cost
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.limits import keeps_fleet_limits
from fleetsweep.solver.model.packing import Packed, PackedPlans, unpack
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.rates import BusRates, Rates
from fleetsweep.solver.model.vehicles import DIESEL
from fleetsweep.solver.runner import task


def settle_baselines(workers: Workers, given: Sequence[Subproblem], found: Findings) -> Findings:
    """Settle the cases that have one type of bus, and those whose smallest fleet cannot be parked."""
    found, cheapest = with_flow_plans(workers, given, found)
    # Each class keeps to a garage's places by itself, but together they may need their smallest fleets.
    crowded = [one for one, pick in cheapest.items() if one.case.shared and not _can_park(one.case, pick)]
    found, smallest = with_flow_plans(workers, crowded, found, fewest_buses=True)
    settled = {}
    for one, pick in (cheapest | smallest).items():
        case = one.case
        # By way of a terminal site, an electric bus may link trips that a diesel bus cannot.
        has_terminals = any(c.garage == ANY_GARAGE for problem in case.problems for c in problem.chargers)
        if (case.is_baseline or not has_terminals) and not _can_park(case, pick):
            settled[case.key] = too_few_places(case, [day.plan for day in pick])
        elif case.is_baseline and total_cost(case, pick) == math.inf:
            settled[case.key] = TOO_FEW_BUSES
        elif case.is_baseline:
            plans, bound = PackedPlans(tuple(day.packed for day in pick)), total_cost(case, cheapest[one])
            settled[case.key] = Outcome("solved", plans, total_cost(case, pick), bound, electric_range=(0, 0))
    return found.plus(settled=settled)


def flow_requests(subproblems: Iterable[Subproblem], fewest_buses: bool = False) -> Iterable[Request]:
    """A task for each garage."""
    for one in subproblems:
        for problem, rates in one.case.priced if one.case.has_baseline else ():
            for part in _blank_parts(problem):
                own_rates = _flow_rates(problem, rates.at_garages(part.garages))
                yield one.askers, task(diesel_task, part.problem, own_rates, fewest_buses)


def with_flow_plans(
    workers: Workers, subproblems: Sequence[Subproblem], found: Findings, fewest_buses: bool = False
) -> tuple[Findings, dict[Subproblem, Pick]]:
    """Pools the optimal blocks on each type without a battery, and returns each subproblem's optimum too."""
    found = workers.run("Diesel baseline", flow_requests(subproblems, fewest_buses), found)

    @cache
    def on_type(problem: Problem, vehicle_type: int, *plans: Packed) -> Day:
        blocks = joined(_blank_parts(problem), map(unpack, plans))
        return day_of(problem, tuple(block._replace(vehicle_type=vehicle_type) for block in blocks))

    def optimum(problem: Problem, rates: Rates, part: Part) -> Packed:
        days = found.pool(part.problem).by_cost(_flow_rates(problem, rates.at_garages(part.garages)))
        return (min(days, key=lambda day: day.bus_count) if fewest_buses else days[0]).packed

    picks, days = {}, {}
    for one in subproblems:
        if not one.case.has_baseline or all(k in workers.failures for k in one.askers):
            continue
        pick = []
        for problem, rates in one.case.priced:
            plans = [optimum(problem, rates, part) for part in _blank_parts(problem)]
            pick.append(on_type(problem, _flow_type(problem, rates), *plans))
            for vehicle_type in rates.on_offer(problem.fuelled_types):
                days[problem, vehicle_type, *plans] = problem, on_type(problem, vehicle_type, *plans)
        picks[one] = tuple(pick)
    valid = ((problem, day) for problem, day in days.values() if keeps_fleet_limits(problem, day.plan))
    return found.with_days(valid), picks


@lru_cache(maxsize=256)
def _blank_parts(problem: Problem) -> tuple[Part, ...]:
    return parts_of(problem.without_batteries())


def _flow_type(problem: Problem, rates: Rates) -> int:
    """One that is for sale, if any is, and then the cheapest to run."""
    buses = {own: rates.by_type[own] for own in rates.on_offer(problem.combustion_types)}
    return min(buses, key=lambda own: (buses[own].per_bus == math.inf, buses[own].per_mile))


def _flow_rates(problem: Problem, rates: Rates) -> Rates:
    """With that type in the place of diesel, and no price that would keep two tasks from matching."""
    flow_type = _flow_type(problem, rates)
    owned = tuple(replace(own, vehicle_type=DIESEL) for own in rates.owned if own.vehicle_type == flow_type)
    bus, pay = rates.by_type[flow_type], rates.operator_per_hour
    return Rates(bus, BusRates(0.0), pay, owned=owned, scheduling=rates.scheduling)


def _can_park(case: Case, pick: Pick) -> bool:
    limited = [site for site in case.sites if site.max_buses < math.inf]
    plans = [day.plan for day in pick] if limited else []
    return all(places_taken(case, site, uses_of(case, plans, site)) <= site.max_buses for site in limited)
