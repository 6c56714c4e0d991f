"""What it costs to have buses in service: those that are bought, those that are owned, and their stations."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import OwnedBuses, Rates, Station
from fleetsweep.solver.model.solution import Plan

BusCounts = Sequence[Sequence[int]]
"""One problem's buses in service, by garage and type."""


class Place(NamedTuple):
    """Where a count of buses stands among those of a case."""

    problem: int
    garage: int
    vehicle_type: int


def bus_counts(problem: Problem, plan: Plan) -> tuple[tuple[int, ...], ...]:
    buses = [[0] * len(problem.types) for _ in problem.garage_places]
    for block in plan:
        buses[block.garage][block.vehicle_type] += 1
    return tuple(map(tuple, buses))


def owned_groups(all_rates: Iterable[Rates]) -> list[tuple[OwnedBuses, list[Place]]]:
    """Each group of owned buses once, with the counts that it covers."""
    groups: dict[tuple[str, int], OwnedBuses] = {}
    places: dict[tuple[str, int], list[Place]] = defaultdict(list)
    for k, rates in enumerate(all_rates):
        for own in rates.owned:
            groups[own.name, own.vehicle_type] = own
            places[own.name, own.vehicle_type] += [Place(k, g, own.vehicle_type) for g in own.garages]
    return [(own, places[key]) for key, own in groups.items()]


def stations_of(all_rates: Iterable[Rates]) -> list[tuple[Station, list[Place]]]:
    """Each station once, with the counts that call for it."""
    stations: dict[str, Station] = {}
    places: dict[str, list[Place]] = defaultdict(list)
    for k, rates in enumerate(all_rates):
        for station in rates.stations:
            stations[station.name] = station
            places[station.name] += [Place(k, station.garage, own) for own in station.vehicle_types]
    return [(station, places[name]) for name, station in stations.items()]


def fleet_cost(all_rates: Sequence[Rates], all_buses: Sequence[BusCounts]) -> float:
    """Of some problems together. It is infinite if they need a bus that is neither owned nor for sale.

    price x max(0, in service - owned / (1 + spare ratio)),    and each station that is used
    """
    left: dict[Place, int] = {}
    for k, buses in enumerate(all_buses):
        for garage, by_type in enumerate(buses):
            left |= {Place(k, garage, own): count for own, count in enumerate(by_type) if count}
    used = (station for station, places in stations_of(all_rates) if any(place in left for place in places))
    cost = sum(station.cost for station in used)
    for own, places in owned_groups(all_rates):
        price = all_rates[places[0].problem].by_type[own.vehicle_type].per_bus
        cost += _group_cost(own, price, [left.pop(place, 0) for place in places])
    for place, count in left.items():
        cost += count * all_rates[place.problem].by_type[place.vehicle_type].per_bus
    return float(cost)


def _group_cost(own: OwnedBuses, price: float, by_garage: Sequence[int]) -> float:
    """Where none is for sale, each garage must have whole spares of its own."""
    in_service = sum(by_garage)
    if not in_service:
        return 0.0
    if price == math.inf:
        return in_service * own.per_bus if sum(map(own.with_spares, by_garage)) <= own.buses else math.inf
    covered = min(in_service, own.in_service)
    return covered * own.per_bus + (in_service - covered) * price
