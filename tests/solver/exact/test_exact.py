"""The exact solver on cases worked out by hand, and its front door.

On the shuttle, at the shared rates, a trip of an hour and 40 kWh costs 43 by diesel and 16 by battery,
and a drive to or from the garage costs 10.5 and 47/12. The battery holds 70 kWh.
"""

import math
import subprocess
import sys
from dataclasses import replace

import pytest

from fleetsweep.config.checks import with_values
from fleetsweep.errors import InputError
from fleetsweep.evaluation.review import review
from fleetsweep.inputs.problems import ProblemBuilder
from fleetsweep.solver.exact.solve import MAX_TRIPS, refuse_if_out_of_scope, solve_exactly
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.model.rates import BusRates

DIESEL_ONE_TRIP = 150 + 43 + 2 * 10.5
DIESEL_TWO_TRIPS = 150 + 2 * 43 + 2 * 10.5
ELECTRIC_ONE_TRIP = 180 + 16 + 2 * 47 / 12
ELECTRIC_TWO_TRIPS = 180 + 2 * 16 + 4 * 47 / 12
# Two trips and four drives take 120 kWh, so a bus must charge 50 kWh between them.
SESSION_S = 50 * 32


def two_waves(buses, plug_s):
    """Trips for that many buses, twice over, with `plug_s` seconds to charge in the garage in between."""
    second_s = 3600 + 600 + 180 + plug_s + 600
    return [(0, 3600, 40)] * buses + [(second_s, second_s + 3600, 40)] * buses


def blocks_of(outcome):
    return [block for plan in outcome.plans for block in plan]


def sessions_of(outcome):
    visits = (visit for block in blocks_of(outcome) for visit in block.visits)
    return sorted((visit.start_s, visit.end_s) for visit in visits if visit.charger >= 0)


@pytest.fixture
def solve(rates, replay):
    """Solve a case that must have a valid plan, proven optimal at the cost reported."""

    def run(*problems, rates=rates, shares=(0.0, 1.0)):
        (outcome,) = solve_exactly([Case.of(problems, rates, *shares)], Options())
        assert outcome.status == "solved", outcome.reason
        plans = zip(problems, outcome.plans, strict=True)
        assert outcome.cost == pytest.approx(sum(replay(problem, rates, plan) for problem, plan in plans))
        assert outcome.cost - 1e-4 <= outcome.lower_bound <= outcome.cost
        return outcome

    return run


@pytest.mark.parametrize("plug_s", [SESSION_S, 9000])
def test_a_bus_charges_only_what_it_needs(solve, shuttle_problem, plug_s):
    outcome = solve(shuttle_problem(two_waves(1, plug_s)))
    assert outcome.cost == pytest.approx(ELECTRIC_TWO_TRIPS)
    assert [end_s - start_s for start_s, end_s in sessions_of(outcome)] == [SESSION_S]


def test_a_bus_waits_for_the_one_plug(solve, shuttle_problem):
    outcome = solve(shuttle_problem(two_waves(2, 2 * SESSION_S)))
    assert outcome.cost == pytest.approx(2 * ELECTRIC_TWO_TRIPS)
    assert sessions_of(outcome) == [(4380, 5980), (5980, 7580)]


def test_one_second_less_on_the_plug_costs_an_electric_bus(solve, shuttle_problem):
    outcome = solve(shuttle_problem(two_waves(2, 2 * SESSION_S - 1)))
    assert outcome.cost == pytest.approx(ELECTRIC_TWO_TRIPS + DIESEL_TWO_TRIPS)


@pytest.mark.parametrize(("plug_s", "electric"), [(2 * SESSION_S - 1, 2), (2 * SESSION_S, 3)])
def test_a_session_is_not_split_over_two_plugs(solve, shuttle_problem, plug_s, electric):
    outcome = solve(shuttle_problem(two_waves(3, plug_s), plugs=2))
    assert outcome.cost == pytest.approx(electric * ELECTRIC_TWO_TRIPS + (3 - electric) * DIESEL_TWO_TRIPS)


@pytest.mark.parametrize(("kwh", "buses"), [(50, 1), (50.01, 2)])
def test_the_battery_must_last_to_the_charger(solve, shuttle_problem, kwh, buses):
    problem = shuttle_problem([(0, 3600, 25), (3600, 7200, kwh - 25), (20000, 23600, 40)])
    assert len(blocks_of(solve(problem, shares=(1, 1)))) == buses


def test_the_operator_is_paid_at_a_terminal_site_but_not_in_the_garage(solve, shuttle_problem, rates):
    problem = shuttle_problem(two_waves(1, 9000), terminal_plugs=1)
    for pay, charger in [(0.0, 1), (30.0, 0)]:
        (block,) = blocks_of(solve(problem, rates=replace(rates, operator_per_hour=pay)))
        assert [visit.charger for visit in block.visits] == [charger]


@pytest.mark.parametrize("pay", [0.0, 30.0])
def test_charging_on_both_pulls_brings_a_long_trip_into_range(solve, shuttle_problem, rates, pay):
    hours = {"pull_charging": True, "opens_s": 0, "closes_s": 20000}
    problem = shuttle_problem([(5000, 8600, 68)], terminal_plugs=1, **hours)
    outcome = solve(problem, rates=replace(rates, operator_per_hour=pay))
    assert len(sessions_of(outcome)) == 2
    assert sum(end_s - start_s for start_s, end_s in sessions_of(outcome)) == (10 + 68 + 10 - 70) * 32


@pytest.mark.parametrize(("shares", "electric"), [((0, 1), 3), ((0, 0.7), 2), ((0.3, 0.4), 1), ((0, 0), 0)])
def test_the_share_is_that_of_all_garages_together(solve, shuttle_problem, shares, electric):
    outcome = solve(*[shuttle_problem([(0, 3600, 40)])] * 3, shares=shares)
    assert outcome.cost == pytest.approx(electric * ELECTRIC_ONE_TRIP + (3 - electric) * DIESEL_ONE_TRIP)


def test_a_share_of_one_half_can_take_a_second_bus(solve, shuttle_problem):
    outcome = solve(shuttle_problem(two_waves(1, SESSION_S)), shares=(0.5, 0.5))
    assert outcome.cost == pytest.approx(ELECTRIC_ONE_TRIP + DIESEL_ONE_TRIP)


def test_a_bus_with_an_infinite_price_is_not_bought(solve, shuttle_problem, rates):
    problem, absent = shuttle_problem(two_waves(1, 100)), BusRates(math.inf)
    assert solve(problem, rates=replace(rates, diesel=absent)).cost == pytest.approx(2 * ELECTRIC_ONE_TRIP)
    assert solve(problem, rates=replace(rates, electric=absent)).cost == pytest.approx(DIESEL_TWO_TRIPS)


@pytest.mark.parametrize("seed", range(3))
def test_the_programme_agrees_with_the_diesel_flow(solve, random_problem, rates, seed):
    problem, paid = random_problem(seed, min_layover_s=120), replace(rates, operator_per_hour=30.0)
    by_programme = solve(problem, rates=replace(paid, electric=BusRates(math.inf)))
    assert by_programme.cost == pytest.approx(solve(problem, rates=paid, shares=(0, 0)).cost)


def test_an_infeasible_case_says_why_and_leaves_the_others_alone(shuttle_problem, rates):
    problems, none = (shuttle_problem([(0, 3600, 40), (0, 3600, 51)]),), BusRates(math.inf)
    cases = [
        Case.of(problems, rates, 1, 1),
        Case.of(problems, replace(rates, diesel=none)),
        Case.of(problems, replace(rates, diesel=none, electric=none)),
        Case.of(problems, rates),
    ]
    *infeasible, solved = solve_exactly(cases, Options())
    assert all(outcome.status == "infeasible" and outcome.reason for outcome in infeasible)
    assert infeasible[0].blocking_trips == ((0, 1),)
    assert solved.status == "solved"
    assert solved.seconds > 0


def test_running_out_of_time_is_not_called_infeasible(random_problem, rates):
    case = Case.of((random_problem(0, trips=15, usable_kwh=80),), rates)
    (outcome,) = solve_exactly([case], Options(time_limit_seconds=0))
    assert outcome.status == "failed"
    assert "time limit of 0 s" in outcome.reason


def test_a_search_cut_short_gives_its_plan_and_its_bound(solve, random_problem, rates, replay, monkeypatch):
    from fleetsweep.solver.exact.programme import _OPTIONS

    problem = random_problem(1, trips=10, usable_kwh=70, plugs=1, hours=6)
    optimum = solve(problem).cost
    monkeypatch.setitem(_OPTIONS, "mip_max_improving_sols", 1)  # Stops as a time limit does, but repeatably.
    (outcome,) = solve_exactly([Case.of((problem,), rates)], Options())
    assert outcome.cost == pytest.approx(replay(problem, rates, outcome.plans[0]))
    assert (outcome.lower_bound or 0) <= optimum + 1e-6 < outcome.cost


def test_a_plan_with_charging_passes_the_validator(line_settings, line_network):
    settings = with_values(line_settings, {"fleet.min_electric_share": 1.0})
    builder = ProblemBuilder(line_network)
    (outcome,) = solve_exactly([builder.case(settings)], Options())
    reviewed = review(outcome, builder.layouts(settings), line_network.trips, settings)
    assert reviewed.status == "solved", reviewed.reason
    assert "charging" in set(reviewed.tables["activities"]["activity"])


def test_too_many_trips_over_all_garages_are_refused(random_problem, rates):
    largest, one_more = random_problem(0, trips=MAX_TRIPS), random_problem(1, trips=1)
    refuse_if_out_of_scope([Case.of((largest,), rates), Case.of((largest, largest), rates, 0, 0)])
    message = rf"at most {MAX_TRIPS} trips.* has {MAX_TRIPS + 1}\..*solver=default.*agency\.routes"
    with pytest.raises(InputError, match=message):
        refuse_if_out_of_scope([Case.of((largest,), rates), Case.of((largest, one_more), rates)])


def test_importing_the_front_door_does_not_load_pyomo():
    script = "import sys, fleetsweep.solver.exact; sys.exit('pyomo' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
