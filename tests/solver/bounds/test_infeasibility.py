import math
from itertools import combinations

import pytest

from fleetsweep.solver.bounds.infeasibility import proven_infeasible, trips_out_of_range
from fleetsweep.solver.model.case import Case


def test_a_trip_is_out_of_range_when_its_pulls_exceed_the_battery(shuttle_problem, rates):
    problem = shuttle_problem([(0, 3600, 50), (7200, 10800, 50.01), (14400, 18000, 5)])
    assert trips_out_of_range(problem).tolist() == [1]


@pytest.mark.parametrize(("terminal_plugs", "expected"), [(0, [1]), (1, [])])
def test_terminal_charging_on_both_sides_brings_a_trip_in_range(
    shuttle_problem, rates, terminal_plugs, expected
):
    trips = [(0, 3600, 5), (7200, 10800, 70), (14400, 18000, 5)]
    assert trips_out_of_range(shuttle_problem(trips, terminal_plugs=terminal_plugs)).tolist() == expected


@pytest.mark.parametrize("terminal_plugs", [0, 1])
@pytest.mark.parametrize("seed", range(6))
def test_trips_out_of_range_are_those_in_no_valid_block(
    random_problem, rates, cheapest_block_cost, seed, terminal_plugs
):
    problem = random_problem(seed, trips=6, usable_kwh=30, terminal_plugs=terminal_plugs)
    blocks = [trips for size in range(1, 7) for trips in combinations(range(6), size)]
    valid = [trips for trips in blocks if cheapest_block_cost(problem, rates, trips, True) < math.inf]
    assert set(trips_out_of_range(problem).tolist()) == set(range(6)).difference(*valid)


def test_a_share_that_no_fleet_size_has_is_infeasible(shuttle_problem, rates):
    assert proven_infeasible(Case.of((shuttle_problem([(0, 3600, 5)] * 4),), rates, 0.25, 0.25)) is None
    outcome = proven_infeasible(Case.of((shuttle_problem([(0, 3600, 5)] * 3),), rates, 0.25, 0.25))
    assert outcome.status == "infeasible"
    assert "no fleet of up to 3 buses" in outcome.reason


@pytest.mark.parametrize(("second_start_s", "best_share"), [(3599, 2 / 4), (3600, 2 / 3)])
def test_long_trips_cap_the_share_by_how_many_run_at_once(shuttle_problem, rates, second_start_s, best_share):
    short = shuttle_problem([(0, 3600, 5)] * 2)
    long = shuttle_problem([(0, 3600, 99), (second_start_s, 7200, 99)])
    assert proven_infeasible(Case.of((short, long), rates, best_share)) is None
    outcome = proven_infeasible(Case.of((short, long), rates, best_share + 0.01))
    assert (outcome.status, outcome.blocking_trips) == ("infeasible", ((1, 0), (1, 1)))
    assert "range" in outcome.reason
