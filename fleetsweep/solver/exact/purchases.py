"""What the buses in service cost: new ones, owned ones and their stations."""

import math
from typing import Any

import pyomo.environ as pyo

from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.fleet_cost import Place, owned_groups, stations_of

_ROUNDING_BUSES = 1e-6


def define_purchase_constraints(model: Any, case: Case) -> None:
    """For each group of owned buses, over its garages, and for each station:

    0 <= sum(buses) - new <= owned / (1 + spare ratio),    if the type is for sale
    sum(placed) <= owned,    placed >= (1 + spare ratio) x a garage's buses,    if it is not
    sum(buses that need the station) <= trips x is_built
    """
    model.purchases, model.new_buses = pyo.ConstraintList(), pyo.VarList(domain=pyo.NonNegativeReals)
    model.placed, model.stations = pyo.VarList(domain=pyo.NonNegativeIntegers), pyo.VarList(domain=pyo.Binary)
    buses = {Place(k, *own): count for k, part in model.parts.items() for own, count in part.buses.items()}
    new_buses, costs = dict(buses), []

    def price_at(place: Place) -> float:
        return case.rates[place.problem].by_type[place.vehicle_type].per_bus

    for owned, places in owned_groups(case.rates):
        in_service = sum(new_buses.pop(place) for place in places)
        new_buses[places[0]] = new = model.new_buses.add()
        costs.append((owned.per_bus, in_service - new))
        if price_at(places[0]) < math.inf:
            model.purchases.add((0, in_service - new, owned.in_service))
            continue
        placed = {place: model.placed.add() for place in places}
        for place, count in placed.items():
            model.purchases.add(count >= (1 + owned.spare_ratio) * buses[place] - _ROUNDING_BUSES)
        model.purchases.add(sum(placed.values()) <= owned.buses)
    for station, places in stations_of(case.rates):
        is_built = model.stations.add()
        model.purchases.add(sum(buses[place] for place in places) <= case.trip_count * is_built)
        costs.append((station.cost, is_built))
    costs += [(price_at(place), new) for place, new in new_buses.items()]
    for price, count in costs:
        if price == math.inf:
            model.purchases.add(count <= 0)
    model.fleet_cost = pyo.Expression(expr=sum(price * count for price, count in costs if price < math.inf))
