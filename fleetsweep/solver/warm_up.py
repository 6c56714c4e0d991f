"""Compile the kernels side by side, once, so that no two workers compile the same ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetsweep.solver.bounds.infeasibility import trips_out_of_range
from fleetsweep.solver.charging.night import Night, find_plug_schedule
from fleetsweep.solver.charging.numbering import numbered
from fleetsweep.solver.charging.occupancy import occupancy_of
from fleetsweep.solver.charging.scheduler import as_reported, schedule_charging
from fleetsweep.solver.charging.sessions import bus_day
from fleetsweep.solver.coordinator.pricing_task import Pricing, pricing_task
from fleetsweep.solver.coordinator.tiny_cases import MOST_TRIPS
from fleetsweep.solver.diesel import diesel_optimum
from fleetsweep.solver.lagrangian.continuation import Precision
from fleetsweep.solver.lagrangian.dive import DiveParams, dive
from fleetsweep.solver.lagrangian.scope import Scope
from fleetsweep.solver.lagrangian.timelines import COARSE_STEPS
from fleetsweep.solver.lns.bookings import book_refill, no_bookings
from fleetsweep.solver.lns.fitter import Fitter
from fleetsweep.solver.lns.rematch import Stage, empty_workspace, rematch
from fleetsweep.solver.lns.working_solution import working_solution_of
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.kernel_data import cost_of_buses, fleet_data_of
from fleetsweep.solver.model.options import NO_DEADLINE
from fleetsweep.solver.model.problem import Charger, Deadheads, Problem, Rules, Trips
from fleetsweep.solver.model.rates import BusRates, Rates, SchedulingRates
from fleetsweep.solver.model.shares import ShareBounds, share_excess
from fleetsweep.solver.model.solution import Block, Visit
from fleetsweep.solver.model.tariff import METER_INTERVAL_S, Tariff
from fleetsweep.solver.model.vehicles import DIESEL, ELECTRIC
from fleetsweep.solver.runner import Task, task
from fleetsweep.util.units import DAY_S

_RATES = Rates(
    BusRates(100.0, per_mile=2.0), BusRates(120.0, per_mile=1.0), scheduling=SchedulingRates(1.0, 1.0, 1.0)
)
_CHARGING_BLOCK = Block(0, ELECTRIC, (0, 2), (Visit(1), Visit(2, 0, 10800.0, 14400.0)))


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
    return Case.of([problem], _RATES, 0.01, 1.0)


def compile_kernels() -> None:
    """All of them, in this process."""
    sample = sample_case().problems[0]
    always = _compile_search, _compile_pricing, _compile_small_kernels
    for compile_some in (*always, _compile_tariffs, _compile_dispensers):
        compile_some(sample)


def warm_up_tasks(cases: Sequence[Case]) -> list[Task[None]]:
    """For the kernels that these cases need, the slowest first. What is cached is only loaded."""
    has_tariff = any(problem.tariff for case in cases for problem in case.problems)
    has_dispensers = any(problem.rules.has_dispensers for case in cases for problem in case.problems)
    parts = [_compile_search, _compile_pricing, _compile_small_kernels]
    parts += [_compile_tariffs] * has_tariff + [_compile_dispensers] * has_dispensers
    return [task(compile_some, sample_case().problems[0]) for compile_some in parts]


def _compile_search(sample: Problem) -> None:
    fleet = fleet_data_of(sample, _RATES)
    solution = working_solution_of(fleet, (), np.zeros(0), no_bookings(fleet))
    no_steps = Stage(0, 0.0, 0.0, False, ShareBounds(), 0, 0.0, 0, 0, 0.0)
    rematch(fleet, solution, empty_workspace(fleet, 1), no_steps, np.random.default_rng(0))


def _compile_pricing(sample: Problem) -> None:
    pricing = Pricing(Precision(passes=4, energy_steps=COARSE_STEPS), Scope())
    start, *_ = pricing_task(sample, _RATES, pricing, 0, NO_DEADLINE).starts
    rng = np.random.default_rng(0)
    dive(pricing.relaxation(sample, _RATES), start, pricing.precision, DiveParams(1), rng, NO_DEADLINE)


def _compile_small_kernels(sample: Problem) -> None:
    fleet = fleet_data_of(sample, _RATES)
    diesel_optimum(sample, _RATES)
    trips_out_of_range(sample)
    share_excess(ShareBounds(), 0, 0)
    Fitter(fleet).fit((0,), 0, (DIESEL, ELECTRIC))
    Fitter(fleet).book(_CHARGING_BLOCK, 1)
    book_refill(no_bookings(fleet), 0, 0.0, 1)
    solution = working_solution_of(fleet, (_CHARGING_BLOCK,), np.zeros(1), no_bookings(fleet))
    cost_of_buses(fleet, solution.by_garage)
    # Two plugs have the energy for three buses, but not in unbroken sessions, so the search has to run.
    site = occupancy_of([Charger(0, 0, 100.0, 2)], (), 3)
    zeros = np.zeros(3, np.int64)
    find_plug_schedule(site, Night(zeros, np.full(3, 100.0), np.full(3, 6000), np.full(3, np.inf), zeros), 3)
    bus_day(sample, _CHARGING_BLOCK)
    schedule_charging(sample, (_CHARGING_BLOCK,))


def _compile_tariffs(sample: Problem) -> None:
    tariff = Tariff((1.0,) * (DAY_S // METER_INTERVAL_S), 1.0)
    nightly = replace(sample, rules=replace(sample.rules, overnight=True), tariff=tariff)
    schedule_charging(nightly, (_CHARGING_BLOCK,))


def _compile_dispensers(sample: Problem) -> None:
    nightly = replace(sample, rules=replace(sample.rules, overnight=True, dispensers=1))
    plan = numbered(nightly, (_CHARGING_BLOCK,))
    assert plan is not None
    as_reported(Case.of([nightly], _RATES), [plan], [[1]])
