"""Solve an instance of Wen et al. with fleetsweep's solver, and replay the plan against the file.

python benchmarks/wen.py FILE

The last line printed is JSON with `cost`, `vehicles` and `lower_bound`.
"""

import argparse
import json
import math
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.model.problem import ANY_GARAGE, Charger, Deadheads, Problem, Rules, Trips
from fleetsweep.solver.model.rates import BusRates, Rates
from fleetsweep.solver.model.solution import Plan
from fleetsweep.solver.solve import solve_cases
from fleetsweep.solver.warm_up import compile_kernels
from fleetsweep.util.arrays import Floats

VEHICLE_COST = 10_000.0
DAY_MINUTES = 1440.0
SHORT = Options(cuts_per_trip=2, pricing_rounds=1, energy_steps=256, target_gap=1e-5)
LONG = replace(SHORT, cuts_per_trip=10, pricing_rounds=3)
"""For the instances of 500 trips, whose published times are minutes."""
_TOLERANCE = 1e-6


class Instance(NamedTuple):
    """Rows are the depots, then the stations, then the trips in order of time."""

    depots: int
    stations: int
    start: Floats
    end: Floats
    energy: Floats
    distance: Floats
    """At once the cost, the minutes and the energy of a deadhead."""
    capacity: float
    minutes_per_energy: float


def read_instance(path: Path) -> Instance:
    numbers = np.array(path.read_text().split(), np.float64)
    depots, stations, trips = numbers[:3].astype(int).tolist()
    sites, size = depots + stations, depots + stations + trips
    rows, distance, battery = np.split(numbers[5:], [4 * size, 4 * size + size**2])
    start, end, _, energy = rows.reshape(size, 4).T
    order = np.append(np.arange(sites), sites + np.lexsort((end[sites:], start[sites:])))
    distance = distance.reshape(size, size)[np.ix_(order, order)]
    return Instance(depots, stations, start[order], end[order], energy[order], distance, *battery.tolist())


def case_of(instance: Instance) -> Case:
    """Each row is a place of its own; the matrix holds the way from a trip's end to another's start."""
    sites, distance = instance.depots + instance.stations, instance.distance
    places = np.arange(sites, len(distance))
    start_s, end_s, kwh = 60 * instance.start[sites:], 60 * instance.end[sites:], instance.energy[sites:]
    power_kw = 60 / instance.minutes_per_energy
    problem = Problem(
        trips=Trips(
            start_s, end_s, places, places, np.zeros(len(places)), kwh, np.full(len(places), ANY_GARAGE)
        ),
        deadheads=Deadheads(seconds=60 * distance, miles=distance, kwh=distance),
        garage_places=tuple(range(instance.depots)),
        chargers=tuple(
            Charger(place, ANY_GARAGE, power_kw, len(places)) for place in range(instance.depots, sites)
        ),
        rules=Rules(
            instance.capacity, garage_stays=False, pull_charging=True, opens_s=0.0, closes_s=60 * DAY_MINUTES
        ),
    )
    return Case.of((problem,), Rates(BusRates(math.inf), BusRates(VEHICLE_COST, per_mile=1.0)), 1.0, 1.0)


def replay(instance: Instance, plan: Plan) -> float:
    """The plan's cost, from the file's own numbers. Raises `ValueError` if it breaks a rule."""
    sites, distance, cost = instance.depots + instance.stations, instance.distance, 0.0
    if sorted(trip for block in plan for trip in block.trips) != list(range(len(distance) - sites)):
        raise ValueError("the plan does not run each trip once")
    for block in plan:
        stations = {visit.before: instance.depots + visit.charger for visit in block.visits}
        here, clock, charge, cost = block.garage, 0.0, instance.capacity, cost + VEHICLE_COST
        for position, stop in enumerate([*(sites + trip for trip in block.trips), block.garage]):
            station = stations.get(position)
            legs = (
                [distance[here, stop]]
                if station is None
                else [distance[here, station], distance[station, stop]]
            )
            spare = (instance.start[stop] if stop >= sites else DAY_MINUTES) - clock - sum(legs)
            lowest = charge = charge - legs[0]
            if station is not None:
                charge = min(instance.capacity, charge + spare / instance.minutes_per_energy) - legs[1]
            here, clock, charge = stop, instance.end[stop], charge - instance.energy[stop]
            if min(spare, lowest, charge) < -_TOLERANCE:
                raise ValueError(f"the vehicle of trips {block.trips} is late or empty at row {stop}")
            cost += sum(legs)
    return float(cost)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    instance = read_instance(parser.parse_args().file)
    compile_kernels()
    started, case = time.perf_counter(), case_of(instance)
    (outcome,) = solve_cases([case], SHORT if case.trip_count < 500 else LONG)
    if outcome.status != "solved":
        raise SystemExit(outcome.reason)
    cost, vehicles = replay(instance, outcome.plans[0]), len(outcome.plans[0])
    result = {"cost": cost, "vehicles": vehicles, "deadhead": cost - VEHICLE_COST * vehicles}
    print(json.dumps(result | {"lower_bound": outcome.lower_bound, "seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main()
