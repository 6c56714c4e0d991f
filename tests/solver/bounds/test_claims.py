"""A proof that a plan refutes is withheld aloud, and a plan that breaks a rule is counted.

Each test plants its fault in the results of real tasks.
"""

import math
from dataclasses import replace

import pytest

from fleetsweep.solver.bounds.claims import with_checked_claims
from fleetsweep.solver.coordinator import tasks
from fleetsweep.solver.coordinator.pool import TaskResult
from fleetsweep.solver.exact.solve import solve_exactly
from fleetsweep.solver.model.case import Case, Outcome, PlugPoint, PriceBound
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.model.packing import pack_all
from fleetsweep.solver.model.solution import Block, until_pull_in
from fleetsweep.solver.model.vehicles import DIESEL, ELECTRIC
from fleetsweep.solver.runner import run_in_turn
from fleetsweep.solver.solve import solve_cases

SOUND = Outcome(
    "solved",
    pack_all((Block(0, DIESEL, (0,)), Block(0, ELECTRIC, (1,)), Block(0, ELECTRIC, (2,)))),
    cost=1000.0,
    lower_bound=990.0,
    electric_range=(1, 2),
    plug_curve=(PlugPoint(0, 0, 0, None, math.inf, None), PlugPoint(0, 0, 1, 1050.0, 1040.0, 2)),
    price_bounds=(PriceBound(10.0, -100.0, 810.0),),
)


def altered(change):
    def runner(stage, asked):
        return [(change(result), seconds) for result, seconds in run_in_turn(stage, asked)]

    return runner


def test_claims_that_the_plans_bear_out_stand(case):
    assert with_checked_claims(case, SOUND) == SOUND


def test_a_bound_that_only_rounding_lifts_above_the_cost_proves_the_plan_optimal(case):
    assert with_checked_claims(case, replace(SOUND, lower_bound=1000.0009)).lower_bound == 1000.0


@pytest.mark.usefixtures("as_in_a_users_run")
@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ({"lower_bound": 1000.002}, "undercuts a bound of 1,000.00"),
        ({"lower_bound": math.inf}, "exists where the proof allows none"),
        ({"plug_curve": (PlugPoint(0, 0, 1, 1050.0, 1051.0, 2),)}, "1,050.00 undercuts a bound of 1,051.00"),
        ({"price_bounds": (PriceBound(10.0, -100.0, 811.0),)}, "810.00 undercuts a bound of 811.00"),
        ({"electric_range": (3, 3)}, "has 2 electric buses where the proof allows 3 to 3"),
    ],
)
def test_one_refuted_claim_withholds_them_all(case, claim, words, caplog):
    checked = with_checked_claims(case, replace(SOUND, **claim))
    assert (checked.status, checked.cost, checked.plans) == ("solved", 1000.0, SOUND.plans)
    assert (checked.lower_bound, checked.electric_range, checked.price_bounds) == (None, None, ())
    assert {point.lower_bound for point in checked.plug_curve} == {None}
    assert words in checked.reason
    assert caplog.messages == [checked.reason]


def test_a_refuted_claim_fails_any_other_test(case):
    with pytest.raises(pytest.fail.Exception, match="withheld"):
        with_checked_claims(case, replace(SOUND, lower_bound=1001.0))


@pytest.fixture
def case(random_problem, rates):
    return Case.of([random_problem(0, trips=5, usable_kwh=100.0, overnight=True)], rates)


@pytest.mark.usefixtures("as_in_a_users_run", "without_the_programme")
@pytest.mark.parametrize("fault", [{"fixed": 1e5}, {"least_buses": 99}])
def test_a_false_cut_leaves_a_plan_without_a_bound(case, short_pricing, fault, caplog):
    def with_false_cuts(result):
        cuts = {rates: [own[0]._replace(**fault), *own] for rates, own in result.cuts.items()}
        return result._replace(cuts=cuts)

    (outcome,) = solve_cases([case], short_pricing, altered(with_false_cuts))
    assert (outcome.status, outcome.lower_bound, outcome.electric_range) == ("solved", None, None)
    assert caplog.messages == [outcome.reason]


def with_a_higher_bound(result):
    return (
        result if isinstance(result, TaskResult) else replace(result, lower_bound=1.01 * result.lower_bound)
    )


@pytest.mark.usefixtures("as_in_a_users_run")
def test_a_false_bound_of_the_exact_solver_is_withheld(case, caplog):
    (outcome,) = solve_exactly([case], Options(), altered(with_a_higher_bound))
    assert (outcome.status, outcome.lower_bound) == ("solved", None)
    assert caplog.messages == [outcome.reason]


@pytest.mark.usefixtures("as_in_a_users_run")
def test_a_tiny_day_whose_exact_bound_is_false_gets_the_lagrangian_one(case, short_pricing, caplog):
    (optimum,) = solve_exactly([case], Options())
    (outcome,) = solve_cases([case], short_pricing, altered(with_a_higher_bound))
    assert 0.8 * optimum.cost < outcome.lower_bound <= optimum.cost
    assert ["A lower bound is withheld" in message for message in caplog.messages] == [True]


@pytest.mark.usefixtures("as_in_a_users_run")
def test_plans_that_break_a_rule_are_dropped_and_counted(case, solver_options, monkeypatch, caplog):
    search, made = tasks.search, []

    def forgetting_the_night(*arguments):
        made.append(tuple(map(until_pull_in, search(*arguments))))
        return made[-1]

    cheap = replace(case, rates=(case.rates[0].plus_per_bus(0.0, -100.0),))
    assert solve_cases([cheap], solver_options)[0].dropped_plans == 0
    monkeypatch.setattr(tasks, "search", forgetting_the_night)
    (outcome,) = solve_cases([cheap], solver_options)
    assert not any(block.vehicle_type == ELECTRIC for block in outcome.plans[0])
    assert outcome.dropped_plans == len(made) == len(caplog.messages) > 0
    assert "a bus is not full in time" in caplog.messages[0]
