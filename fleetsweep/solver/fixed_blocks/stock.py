"""Share out the battery buses that can be had, so that each problem can then be planned by itself."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from fleetsweep.solver.fixed_blocks.choice import BusOptions, MasterOverBuses
from fleetsweep.solver.fixed_blocks.feasibility import is_for_sale
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.fleet_cost import Place, owned_groups
from fleetsweep.solver.model.problem import FleetLimit, Problem
from fleetsweep.solver.model.rates import OwnedBuses, Rates
from fleetsweep.solver.model.solution import Plan
from fleetsweep.solver.model.vehicles import ELECTRIC

_STAND_IN_PRICE = 1e5
"""A day: far above that of any real bus."""


def with_premiums(problem: Problem, rates: Rates) -> Rates:
    """A battery bus is priced at what it costs beyond the cheapest one, and any other bus at nothing."""
    least, by_type = rates.least_per_bus(problem.battery_types), []
    for own, bus in zip(problem.types, rates.by_type, strict=True):
        if not own.battery:
            bus = replace(bus, per_bus=0.0)
        elif bus.per_bus < math.inf:
            bus = replace(bus, per_bus=bus.per_bus - least)
        by_type.append(bus)
    owned = tuple(own for own in rates.owned if own.vehicle_type in problem.battery_types)
    return replace(rates.with_types(by_type), owned=owned, stations=())


def needs_allotting(case: Case) -> bool:
    """Whether there is any choice but a new bus of the type `electric` for each day that fits one."""
    return any(
        rates.on_offer(problem.electric_types) != [ELECTRIC] or not is_for_sale(rates, ELECTRIC)
        for problem, rates in case.priced
    )


def allotted(case: Case, options: Sequence[BusOptions]) -> list[Plan]:
    """The best type for each bus, were a plug always free.

    Blocks may yet be split to meet the share or to do without combustion buses, so neither stands in the way.
    """
    rates = (
        replace(r, diesel=replace(r.diesel, per_bus=min(r.diesel.per_bus, _STAND_IN_PRICE)))
        for r in case.rates
    )
    loose = replace(case, rates=tuple(rates), min_electric_share=0.0)
    plans = MasterOverBuses(loose, options).most_electric_plans()
    return plans or [tuple(blocks[0] for blocks in own) for own in options]


def with_quotas(case: Case, plans: Sequence[Plan], waiting: Counter[tuple[int, int]] | None = None) -> Case:
    """With a limit at each garage on each battery type that is not for sale.

    A garage has those that its plan uses, and a part of the rest in proportion to what is `waiting` there,
    by problem and garage. By default that is its buses without a battery.
    """
    quotas = Counter(Place(k, *block[:2]) for k, plan in enumerate(plans) for block in plan)
    if waiting is None:
        waiting = Counter(
            p[:2] for p in quotas.elements() if not case.problems[p.problem].types[p.vehicle_type].battery
        )
    for own, places in owned_groups(case.rates):
        _hand_out(own, places, quotas, waiting)
    problems = []
    for k, (problem, rates) in enumerate(case.priced):
        limited = [own for own in problem.battery_types if not is_for_sale(rates, own)]
        limits = [
            FleetLimit(garage, (own,), quotas[Place(k, garage, own)])
            for garage, own in product(range(len(problem.garage_places)), limited)
        ]
        problems.append(replace(problem, limits=(*problem.limits, *limits)) if limits else problem)
    return replace(case, problems=tuple(problems))


def _hand_out(
    own: OwnedBuses, places: Sequence[Place], quotas: Counter[Place], waiting: Counter[tuple[int, int]]
) -> None:
    """Raise the quotas a bus at a time, while each garage can still have whole spares."""
    takers, given = [place for place in places if waiting[place[:2]]], Counter[Place]()
    while takers:
        taker = min(takers, key=lambda place: (given[place] + 1) / waiting[place[:2]])
        if sum(own.with_spares(quotas[place] + (place == taker)) for place in places) > own.buses:
            takers.remove(taker)
        else:
            quotas[taker] += 1
            given[taker] += 1
