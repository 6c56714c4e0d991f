"""Each problem's own part of the owned buses and the stations, which only the master problem sees whole.

A search or a pricing works on one problem, so it is told what the others leave. These rates only guide it:
a plan is a candidate at every price, and a cut holds at every bus price.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.fleet_cost import BusCounts, Place, owned_groups, stations_of
from fleetsweep.solver.model.rates import OwnedBuses, Rates
from fleetsweep.util.arrays import apportioned


def needs_allotting(case: Case) -> bool:
    return case.shares_fleet or any(rates.stations for rates in case.rates)


def allotted_by_plan(case: Case, found: Findings) -> Case:
    """As in its best plans. Until it has any, every station is open."""
    if not needs_allotting(case):
        return case
    if pick := found.best_pick(case):
        return _allotted_as(case, [day.buses for day in pick])
    return _allotted(case, _in_proportion_to_trips(case), closed=[])


def allotted_by_bound(case: Case, found: Findings) -> Case:
    """As in the solution over the cuts: there a further cut raises the bound, or a better plan is found."""
    master = found.over_cuts(case) if needs_allotting(case) else None
    if master and (master.lower_bound() or math.inf) < math.inf:
        return _allotted_as(case, master.buses_in_service())
    return allotted_by_plan(case, found)


def allotted_sparingly(case: Case) -> Case:
    """With no station that it can do without, and the owned buses divided in proportion to the trips."""
    if not needs_allotting(case):
        return case
    closed = [place for _, places in stations_of(case.rates) for place in places]
    return _allotted(case, _in_proportion_to_trips(case), closed)


def without_types(rates: Rates, types: Sequence[int]) -> Rates:
    """Unless nothing would be left on offer."""
    fewer = rates.plus_per_bus(*(math.inf if own in types else 0.0 for own in range(len(rates.by_type))))
    return fewer if fewer.on_offer() else rates


_Part = Callable[[int, OwnedBuses, list[Place]], int]
"""A problem's buses, of a group that covers these places."""


def _in_proportion_to_trips(case: Case) -> _Part:
    def part(k: int, owned: OwnedBuses, places: list[Place]) -> int:
        users = {place.problem for place in places}
        trips = [len(problem.trips) * (index in users) for index, problem in enumerate(case.problems)]
        return apportioned(owned.buses, trips)[k]

    return part


def _allotted_as(case: Case, buses: Sequence[BusCounts]) -> Case:
    def count(place: Place) -> int:
        return buses[place.problem][place.garage][place.vehicle_type]

    def left_by_the_others(k: int, owned: OwnedBuses, places: list[Place]) -> int:
        taken = sum(owned.with_spares(count(place)) for place in places if place.problem != k)
        return max(0, owned.buses - taken)

    unused = (places for _, places in stations_of(case.rates) if not any(map(count, places)))
    return _allotted(case, left_by_the_others, [place for places in unused for place in places])


def _allotted(case: Case, part: _Part, closed: Sequence[Place]) -> Case:
    """A station that is not closed counts as paid for."""
    groups = {(owned.name, owned.vehicle_type): places for owned, places in owned_groups(case.rates)}
    allotted = []
    for k, (problem, rates) in enumerate(case.priced):
        owned = []
        for own in rates.owned:
            buses = part(k, own, groups[own.name, own.vehicle_type])
            owned.append(replace(own, buses=buses, name=f"{own.name} in {k}"))
        garages, types = range(len(problem.garage_places)), range(len(problem.types))
        shut_out = [own for own in types if all(Place(k, garage, own) in closed for garage in garages)]
        allotted.append(without_types(replace(rates, owned=tuple(owned), stations=()), shut_out))
    return replace(case, rates=tuple(allotted))
