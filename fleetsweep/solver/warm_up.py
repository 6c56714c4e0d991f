"""Compile the kernels once, so that workers find them in the cache instead of each compiling its own."""

from dataclasses import replace

import numpy as np

from fleetsweep.solver.charging.night import Night, find_plug_schedule
from fleetsweep.solver.charging.occupancy import occupancy_of
from fleetsweep.solver.charging.retime import cheapest_charging
from fleetsweep.solver.coordinator.tiny_cases import MOST_TRIPS
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.model.problem import (
    METER_INTERVAL_S,
    Charger,
    Deadheads,
    Problem,
    Rules,
    Tariff,
    Trips,
)
from fleetsweep.solver.model.rates import BusRates, Rates
from fleetsweep.solver.model.solution import Block, Visit
from fleetsweep.solver.solve import solve_cases
from fleetsweep.util.units import DAY_S


def sample_case() -> Case:
    start_s = np.arange(0, 3600 * (MOST_TRIPS + 1), 3600, dtype=np.float64)
    terminal = np.zeros(len(start_s), np.int64)
    miles, apart = np.full(len(start_s), 10.0), 1.0 - np.eye(2)
    problem = Problem(
        trips=Trips(start_s, start_s + 1800, terminal, terminal, miles, 2 * miles, garage=terminal),
        deadheads=Deadheads(seconds=180 * apart, miles=apart, kwh=2 * apart),
        garage_places=(1,),
        chargers=(Charger(place=1, garage=0, power_kw=100.0, plugs=1),),
        rules=Rules(usable_kwh=70.0),
    )
    return Case.of([problem], Rates(BusRates(100.0, per_mile=2.0), BusRates(120.0, per_mile=1.0)), 0.01, 1.0)


def compile_kernels() -> None:
    case = sample_case()
    compile_charging_kernels(case.problems[0])
    solve_cases([case], Options(cuts_per_trip=1, min_searches=1, pricing_rounds=1, pricing_sweeps=4))


def compile_charging_kernels(sample: Problem) -> None:
    # Two plugs have the energy for three buses, but not in unbroken sessions, so the search has to run.
    site = occupancy_of([Charger(0, 0, 100.0, 2)], (), 3)
    find_plug_schedule(site, Night(np.zeros(3, np.int64), np.full(3, 100.0), np.full(3, 6000)), 3)
    tariff = Tariff((1.0,) * (DAY_S // METER_INTERVAL_S), 1.0)
    nightly = replace(sample, rules=replace(sample.rules, overnight=True), tariff=tariff)
    cheapest_charging(nightly, (Block(0, True, (0, 2), (Visit(1), Visit(2, 0, 10800.0, 14400.0))),))
