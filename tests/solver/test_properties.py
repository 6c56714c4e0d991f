"""The search and its bounds against the exact solver, on small cases where every rule can bind."""

import math
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pytest

from fleetsweep.solver.exact.solve import solve_exactly
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.model.problem import Charger
from fleetsweep.solver.model.rates import OwnedBuses, Station
from fleetsweep.solver.model.vehicles import ELECTRIC, Battery, VehicleType
from fleetsweep.solver.solve import solve_cases

SEEDS = range(44)
SHARES = [(0.0, 1.0), (0.01, 1.0), (1.0, 1.0), (0.7, 1.0), (0.0, 0.4), (0.5, 0.5), (0.0, 1.0)]
SLACK = 1e-4


def with_rush_for_the_plug(problem, rng):
    """Two peaks and a slow plug between them: a few trips spread over a day would never compete for it."""
    trips, (garage, *terminal) = problem.trips, problem.chargers
    delay_s = rng.integers(2400, 5400) * (np.arange(len(trips)) >= len(trips) // 2)
    return replace(
        problem,
        trips=replace(trips, start_s=trips.start_s + delay_s, end_s=trips.end_s + delay_s),
        chargers=(replace(garage, power_kw=rng.uniform(20, 45)), *terminal),
    )


def with_second_garage(problem, rng):
    """Terminal 3 becomes a garage with a plug, and gets about half of the trips."""
    return replace(
        problem,
        trips=replace(problem.trips, garage=rng.integers(2, size=len(problem.trips))),
        garage_places=(*problem.garage_places, 3),
        chargers=(*problem.chargers, Charger(3, 1, problem.chargers[0].power_kw, 1)),
    )


@pytest.fixture(scope="module")
def case_of(random_problem, rates):
    def build(seed):
        rng = np.random.default_rng(seed)
        options = {
            "usable_kwh": rng.uniform(30, 50),
            "plugs": 1,
            "terminal_plugs": int(seed % 4 == 1),
            "min_layover_s": 300.0 * (seed % 5 == 2),
            "hours": 2,
        }
        sizes = (5, 4) if seed % 6 == 4 else (8,)
        problems = [
            with_rush_for_the_plug(random_problem(seed + 1000 * k, trips, **options), rng)
            for k, trips in enumerate(sizes)
        ]
        if seed % 8 in (5, 6):
            problems[0] = with_second_garage(problems[0], rng)
        electric = replace(rates.electric, per_bus=rng.uniform(130, 200))
        priced = replace(rates, electric=electric, operator_per_hour=30.0 * (seed % 3 == 0))
        return Case.of(tuple(problems), priced, *SHARES[seed % len(SHARES)])

    return build


@pytest.fixture(scope="module")
def optimum_of(case_of):
    return cache(lambda seed: solve_exactly([case_of(seed)], Options())[0])


def assert_valid(case, outcome, replay):
    plans = zip(case.problems, outcome.plans, strict=True)
    assert outcome.cost == pytest.approx(sum(replay(problem, case.rates[0], plan) for problem, plan in plans))
    share = np.mean([block.vehicle_type == ELECTRIC for plan in outcome.plans for block in plan])
    assert case.min_electric_share <= share <= case.max_electric_share


@pytest.mark.usefixtures("without_the_programme")
@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_lies_between_the_bound_and_the_plan(seed, case_of, optimum_of, solver_options, replay):
    case, optimum = case_of(seed), optimum_of(seed)
    rounds = 2 if seed % 4 == 3 else 1  # The second round puts a price on the plugs, and takes longer.
    (found,) = solve_cases(
        [case], replace(solver_options, pricing_rounds=rounds, pricing_sweeps=12, target_gap=0.0)
    )
    assert (found.status == "solved") == (optimum.status == "solved"), found.reason
    if optimum.status == "solved":
        assert_valid(case, optimum, replay)
        assert_valid(case, found, replay)
        assert found.lower_bound - SLACK <= optimum.cost <= found.cost + SLACK


@pytest.mark.usefixtures("without_the_programme")
@pytest.mark.parametrize("seed", range(16))
def test_so_it_does_where_problems_share_owned_buses_and_a_station(
    seed, random_problem, rates, solver_options
):
    rng = np.random.default_rng(seed)
    types = [VehicleType("old", Battery(rng.uniform(25, 45))), VehicleType("gas")]
    problems = [replace(random_problem(seed + 100 * k, 5, 60.0, hours=2), other_types=types) for k in (0, 1)]
    old = replace(rates.electric, per_bus=math.inf if seed % 2 else 250.0)
    shared = replace(
        rates,
        other_types=[old, replace(rates.diesel, per_bus=120.0, per_mile=1.0)],
        owned=[OwnedBuses(2, buses=3, spare_ratio=0.2 * (seed % 3 == 0))],
        stations=[Station(rng.uniform(0, 120), [3])],
    )
    case = Case.of(problems, shared, *SHARES[seed % 4])
    (optimum,) = solve_exactly([case], Options())
    (found,) = solve_cases([case], replace(solver_options, pricing_rounds=1, pricing_sweeps=12))
    assert found.lower_bound - SLACK <= optimum.cost <= found.cost + SLACK
    assert found.cost <= 1.02 * optimum.cost


def each_problem(change):
    return lambda case: replace(case, problems=tuple(map(change, case.problems)))


RELAXATIONS = {
    "battery": each_problem(lambda p: replace(p, rules=replace(p.rules, usable_kwh=1000.0))),
    "plug": each_problem(lambda p: replace(p, chargers=tuple(replace(c, plugs=99) for c in p.chargers))),
    "min share": lambda case: replace(case, min_electric_share=0.0),
    "max share": lambda case: replace(case, max_electric_share=1.0),
}


@pytest.mark.parametrize("rule", RELAXATIONS)
def test_each_rule_raises_the_optimum_in_several_cases(rule, case_of, optimum_of):
    def binds(seed):
        (relaxed,) = solve_exactly([RELAXATIONS[rule](case_of(seed))], Options())
        return relaxed.cost < optimum_of(seed).cost - 0.01

    binding = (seed for seed in SEEDS if optimum_of(seed).status == "solved" and binds(seed))
    assert len(list(islice(binding, 3))) == 3


def test_some_cases_are_infeasible_and_most_are_not(optimum_of):
    statuses = [optimum_of(seed).status for seed in SEEDS]
    assert "infeasible" in statuses
    assert statuses.count("solved") >= 40
