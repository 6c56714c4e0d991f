"""Limits on a garage's buses. The search, the exact programme and the master all keep this one list."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.solution import Plan


class FleetLimit(NamedTuple):
    """A garage's buses of some types <= most + per_plug x its plugs"""

    garage: int
    types: tuple[int, ...]
    most: float
    per_plug: float = 0.0


def fleet_limits(problem: Problem) -> Iterator[FleetLimit]:
    every_type = tuple(range(len(problem.types)))
    for garage, places in enumerate(problem.max_buses):
        if places < math.inf:
            yield FleetLimit(garage, every_type, places)
    for garage, most in enumerate(problem.max_electric):
        if most < math.inf:
            yield FleetLimit(garage, problem.electric_types, most)
    if problem.rules.max_buses_per_plug < math.inf:
        for garage in range(len(problem.garage_places)):
            yield FleetLimit(garage, problem.battery_types, 0.0, problem.rules.max_buses_per_plug)


def most_buses(problem: Problem, limit: FleetLimit) -> float:
    """With all the plugs that the garage has or can buy."""
    chargers = [problem.chargers[c] for c in problem.chargers_in(limit.garage)]
    if limit.per_plug and any(charger.is_sized for charger in chargers):
        return math.inf
    return math.floor(limit.most + limit.per_plug * sum(charger.plugs for charger in chargers) + 1e-9)


def keeps_fleet_limits(problem: Problem, plan: Plan) -> bool:
    for limit in fleet_limits(problem):
        buses = sum(block.garage == limit.garage and block.vehicle_type in limit.types for block in plan)
        if buses > most_buses(problem, limit):
            return False
    return True
