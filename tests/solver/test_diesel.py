import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from fleetsweep.solver.diesel import diesel_optimum
from fleetsweep.solver.model.problem import ANY_GARAGE
from fleetsweep.solver.model.vehicles import ELECTRIC


def dense_optimum(problem, rates):
    """Give each trip a successor: by a direct link, through the garage, or by buying another bus."""
    trips, seconds, rules, bus = problem.trips, problem.deadheads.seconds, problem.rules, rates.diesel
    pay, home = rates.operator_per_hour / 3600, problem.garage_places[0]
    per_s = bus.per_driving_hour / 3600 + pay
    legs = bus.per_mile * problem.deadheads.miles + per_s * seconds
    cost = np.empty((len(trips), len(trips)))
    for i, j in product(range(len(trips)), repeat=2):
        here, there, gap_s = trips.destination[i], trips.origin[j], trips.start_s[j] - trips.end_s[i]
        stay_fits = gap_s - seconds[here, home] - seconds[home, there] >= rules.min_layover_s
        cost[i, j] = legs[here, home] + legs[home, there] + (0 if stay_fits else bus.per_bus)
        idle_s = gap_s - seconds[here, there]
        if (
            rules.min_layover_s <= idle_s <= rules.max_layover_s
            and seconds[here, there] <= rules.max_deadhead_s
        ):
            cost[i, j] = min(cost[i, j], legs[here, there] + pay * idle_s)
    service = bus.per_mile * trips.miles.sum() + per_s * (trips.end_s - trips.start_s).sum()
    return cost[linear_sum_assignment(cost)].sum() + service


@pytest.mark.parametrize("min_layover_s", [0, 420])
@pytest.mark.parametrize("pay", [0.0, 40.0])
@pytest.mark.parametrize(("seed", "trips"), [(0, 1), (1, 10), (2, 40), (3, 80), (4, 150)])
def test_the_optimum_equals_a_dense_assignment(
    random_problem, rates, replay, seed, trips, pay, min_layover_s
):
    problem = random_problem(seed, trips=trips, min_layover_s=min_layover_s)
    rates = replace(rates, operator_per_hour=pay)
    plan = diesel_optimum(problem, rates)
    assert not any(block.vehicle_type == ELECTRIC for block in plan)
    assert replay(problem, rates, plan) == pytest.approx(dense_optimum(problem, rates), rel=1e-9)


@pytest.mark.parametrize(("gap_s", "buses"), [(299, 2), (300, 1), (600, 1), (601, 2), (1499, 2), (1500, 1)])
def test_layover_limits_hold_to_the_second(shuttle_problem, rates, gap_s, buses):
    problem = shuttle_problem([(0, 1000, 1), (1000 + gap_s, 5000, 1)], min_layover_s=300, max_layover_s=600)
    assert len(diesel_optimum(problem, rates)) == buses


def test_simultaneous_trips_of_no_duration_share_one_bus(shuttle_problem, rates, replay):
    problem = shuttle_problem([(-100, -100, 0)] * 3)
    assert replay(problem, rates, diesel_optimum(problem, rates)) == pytest.approx(150 + 2 * 70 + 3 / 3)


def test_each_garage_runs_its_own_trips_at_least_cost(random_problem, rates, replay):
    whole = random_problem(5, trips=40)
    problem = replace(whole, trips=replace(whole.trips, garage=np.arange(40) % 2), garage_places=(4, 1))
    apart = [
        replace(whole, trips=whole.trips.take(np.arange(garage, 40, 2)), garage_places=(place,))
        for garage, place in enumerate(problem.garage_places)
    ]
    expected = math.fsum(dense_optimum(part, rates) for part in apart)
    assert replay(problem, rates, diesel_optimum(problem, rates)) == pytest.approx(expected, rel=1e-9)


def test_trips_without_a_garage_are_refused(random_problem, rates):
    problem = random_problem(0, trips=3)
    problem = replace(problem, trips=replace(problem.trips, garage=np.full(3, ANY_GARAGE)))
    with pytest.raises(ValueError, match="each trip's garage"):
        diesel_optimum(problem, rates)


def test_a_ban_on_garage_stays_is_refused(random_problem, rates):
    with pytest.raises(ValueError, match="may stay in"):
        diesel_optimum(random_problem(0, garage_stays=False), rates)
