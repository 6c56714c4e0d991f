"""The programme against trying everything: every partition, bus type, link and use of the plugs.

The enumeration shares no code with the solver. Its clock has few seconds, so that it can try every session.
"""

import math
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from more_itertools import set_partitions

from fleetsweep.solver.exact.solve import solve_exactly
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.model.problem import ANY_GARAGE, Charger, Deadheads, Problem, Rules, Trips
from fleetsweep.solver.model.rates import BusRates, Rates
from fleetsweep.solver.model.solution import Block, Visit

SEEDS = range(40)


def tiny_case(seed):
    """Two waves of trips between terminals 0 and 1, with a few seconds to charge between the waves."""
    rng = np.random.default_rng(seed)
    two_garages, terminal_site = seed % 5 == 3, seed % 4 == 1
    waves = [[0, 0, 0, 11, 11, 11], [0, 0, 10, 10, 19], [0, 0, 5, 13, 13]][seed % 3]
    count = len(waves)
    start_s = np.sort(waves + rng.integers(2, size=count)).astype(float)
    origin, destination = rng.integers(2, size=(2, count))
    kwh = rng.uniform(3.5, 6.5, count)
    garage = rng.integers(ANY_GARAGE, 2, count) if two_garages else np.zeros(count, np.int64)
    apart = rng.uniform(0.3, 1.2, (4, 4)) * (1 - np.eye(4))
    chargers = [Charger(2, 0, 3600 * rng.uniform(0.8, 1.6), 2 if seed % 6 == 0 else 1)]
    if terminal_site:
        chargers.append(Charger(0, ANY_GARAGE, 3600.0, 1))
    if seed % 7 == 2:
        chargers.append(Charger(2, 0, 1800.0, 1))
    problem = Problem(
        Trips(start_s, start_s + 3, origin, destination, 4 * kwh, kwh, garage),
        Deadheads(np.ceil(apart), apart, apart),
        (2, 3) if two_garages else (2,),
        tuple(chargers),
        Rules(10.0, connect_s=1, min_layover_s=seed % 2 * 2, max_layover_s=8, max_deadhead_s=1),
    )
    rates = Rates(
        BusRates(100.0, per_mile=2.0),
        BusRates(rng.uniform(100, 150), per_mile=0.5, per_kwh=0.125),
        operator_per_hour=3600.0 * (seed % 4 < 2),
    )
    low, high = [(0, 1), (1, 1), (0.6, 1), (0, 0.5), (1, 1), (0.5, 0.5), (0.43, 0.47)][seed % 7]
    return Case.of((problem,), rates, low, high)


def visits_between(problem, before, after, position, electric):
    """None for the direct link, a stay in the garage, and every session that fits between the trips."""
    trips, seconds = problem.trips, problem.deadheads.seconds
    yield from (None, Visit(position))
    for k, charger in enumerate(problem.chargers if electric else ()):
        first_s = int(trips.end_s[before] + seconds[trips.destination[before], charger.place])
        last_s = int(trips.start_s[after] - seconds[charger.place, trips.origin[after]])
        for start_s in range(first_s + int(problem.rules.connect_s), last_s):
            yield from (Visit(position, k, start_s, end_s) for end_s in range(start_s + 1, last_s + 1))


def least_cost(case, replay):
    (problem,) = case.problems

    @cache
    def options(trips, electric):
        """The valid blocks as (cost, seconds on chargers), less those that another beats on both."""
        links = [visits_between(problem, trips[k - 1], trips[k], k, electric) for k in range(1, len(trips))]
        found = []
        for garage, *ways in product(range(len(problem.garage_places)), *links):
            visits = tuple(visit for visit in ways if visit)
            try:
                cost = replay(problem, case.rates[0], [Block(garage, electric, trips, visits)], whole=False)
            except AssertionError:
                continue
            found.append(
                (cost, {(v.charger, s) for v in visits for s in range(int(v.start_s), int(v.end_s))})
            )
        kept = []
        for cost, busy in sorted(found, key=lambda option: (option[0], len(option[1]))):
            if not any(other <= busy for _, other in kept):
                kept.append((cost, busy))
        return kept

    def fit(chosen):
        busy = [slot for _, own in chosen for slot in own]
        return all(busy.count(slot) <= problem.chargers[slot[0]].plugs for slot in busy)

    best = math.inf
    for blocks in ([*map(tuple, one)] for one in set_partitions(range(len(problem.trips)))):
        for types in product((False, True), repeat=len(blocks)):
            if case.min_electric_share <= sum(types) / len(types) <= case.max_electric_share:
                plans = filter(fit, product(*map(options, blocks, types)))
                best = min([best, *(sum(cost for cost, _ in plan) for plan in plans)])
    return best


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_is_that_of_enumeration(seed, replay):
    case = tiny_case(seed)
    (outcome,) = solve_exactly([case], Options())
    if (expected := least_cost(case, replay)) == math.inf:
        assert outcome.status == "infeasible"
        return
    assert outcome.cost == pytest.approx(expected, rel=1e-8)
    assert outcome.lower_bound == pytest.approx(expected, rel=1e-6)
    assert replay(case.problems[0], case.rates[0], outcome.plans[0]) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("plugs", [1, 2])
def test_the_plugs_bind_in_some_of_the_cases(plugs, replay):
    def binds(case):
        (problem,) = case.problems
        ample = replace(problem, chargers=tuple(replace(charger, plugs=9) for charger in problem.chargers))
        return least_cost(replace(case, problems=(ample,)), replay) < least_cost(case, replay) - 1e-6

    assert any(binds(case) for case in map(tiny_case, SEEDS) if case.problems[0].chargers[0].plugs == plugs)
