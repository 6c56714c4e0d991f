from dataclasses import replace

import pytest

from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.vehicles import ELECTRIC
from fleetsweep.solver.runner import run_in_turn
from fleetsweep.solver.solve import solve_cases


def fleet_of(outcome):
    """Electric buses, and all buses."""
    blocks = [block for plan in outcome.plans for block in plan]
    return sum(block.vehicle_type == ELECTRIC for block in blocks), len(blocks)


def priced(rates, per_bus):
    return replace(rates, electric=replace(rates.electric, per_bus=per_bus))


@pytest.fixture
def solve(solver_options, replay):
    """Solve cases that must all have a valid plan, within their shares and at the cost reported."""

    def run(*cases):
        outcomes = solve_cases(cases, solver_options, run_in_turn)
        for case, outcome in zip(cases, outcomes, strict=True):
            assert outcome.status == "solved", outcome.reason
            plans = zip(case.problems, outcome.plans, strict=True)
            cost = sum(replay(problem, case.rates[0], plan) for problem, plan in plans)
            assert outcome.cost == pytest.approx(cost, rel=1e-9)
            electric, buses = fleet_of(outcome)
            assert case.min_electric_share <= electric / buses <= case.max_electric_share
        return outcomes

    return run


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"usable_kwh": 70, "plugs": 4}, id="tight battery"),
        pytest.param({"usable_kwh": 90, "plugs": 1, "trips": 60}, id="one plug"),
        pytest.param({"usable_kwh": 90, "min_layover_s": 300}, id="min layover"),
        pytest.param({"usable_kwh": 70, "plugs": 0, "terminal_plugs": 1}, id="terminal site"),
        pytest.param(
            {"usable_kwh": 50, "terminal_plugs": 1, "pull_charging": True, "opens_s": 0, "closes_s": 86400},
            id="pull charging",
        ),
    ],
)
@pytest.mark.parametrize(("seed", "pay"), [(0, 0.0), (2, 30.0)])
def test_plans_that_charge_are_valid_and_beat_the_baseline(random_problem, rates, solve, options, seed, pay):
    case = Case.of((random_problem(seed, **options),), replace(rates, operator_per_hour=pay))
    mixed, baseline = solve(case, replace(case, max_electric_share=0))
    assert any(visit.charger >= 0 for block in mixed.plans[0] for visit in block.visits)
    assert mixed.cost < baseline.cost
    assert baseline.lower_bound == baseline.cost


def test_a_case_small_enough_to_solve_by_hand_gets_its_optimum(shuttle_problem, rates, solve):
    # The plug has time for three buses, so the fourth is diesel, and lays over at the terminal.
    problem = shuttle_problem([(3600, 7200, 40)] * 4 + [(14400, 18000, 40)] * 4)
    (outcome,) = solve(Case.of((problem,), rates))
    assert fleet_of(outcome) == (3, 4)
    assert outcome.cost == pytest.approx(3 * (180 + 30 + 9600 / 3600 + 15) + (150 + 100 + 7))


@pytest.mark.parametrize(
    ("garages", "price", "low", "high"),
    [(2, 400.0, 0.01, 1), (2, 400.0, 0.6, 1), (1, 400.0, 1, 1), (2, 150.0, 0, 0.3), (1, 150.0, 0.5, 0.5)],
)
def test_a_binding_share_is_met_at_a_higher_cost(random_problem, rates, solve, garages, price, low, high):
    problems = tuple(random_problem(seed, trips=20, usable_kwh=100, plugs=1) for seed in range(garages))
    free, bound = solve(
        Case.of(problems, priced(rates, price)), Case.of(problems, priced(rates, price), low, high)
    )
    electric, buses = fleet_of(free)
    assert not low <= electric / buses <= high
    assert bound.cost > free.cost


@pytest.mark.parametrize("min_share", [0.0, 0.4])
def test_dearer_electric_buses_never_lower_the_cost_or_raise_their_count(
    random_problem, rates, solve, min_share
):
    problems = tuple(random_problem(seed, trips=20, usable_kwh=100, plugs=1) for seed in (3, 4))
    outcomes = solve(*(Case.of(problems, priced(rates, float(p)), min_share) for p in range(150, 311, 40)))
    costs, electric = [o.cost for o in outcomes], [fleet_of(o)[0] for o in outcomes]
    assert costs == sorted(costs)
    assert electric == sorted(electric, reverse=True)
    assert electric[0] > electric[-1]


def test_the_same_seed_gives_the_same_result_in_any_task_order(random_problem, rates, solver_options):
    def backwards(stage, tasks):
        return run_in_turn(stage, tasks[::-1])[::-1]

    def result(runner):
        problems = tuple(random_problem(seed, trips=20, usable_kwh=90, plugs=1) for seed in (5, 6))
        cases = [Case.of(problems, rates), Case.of(problems, priced(rates, 300.0), 0.5)]
        return [replace(outcome, seconds=0.0) for outcome in solve_cases(cases, solver_options, runner)]

    first = result(run_in_turn)
    assert [outcome.status for outcome in first] == ["solved", "solved"]
    assert result(run_in_turn) == first
    assert result(backwards) == first


def test_an_infeasible_share_has_a_reason_and_spares_the_other_cases(shuttle_problem, rates, solver_options):
    problems = (shuttle_problem([(0, 3600, 5), (7200, 10800, 99)]),)
    refused, solved = solve_cases(
        [Case.of(problems, rates, 1.0), Case.of(problems, rates, 0.5)], solver_options
    )
    assert (refused.status, len(refused.plans), refused.cost) == ("infeasible", 0, None)
    assert "beyond the battery's range" in refused.reason
    assert refused.blocking_trips == ((0, 1),)
    assert (solved.status, fleet_of(solved)) == ("solved", (1, 2))


@pytest.mark.usefixtures("without_the_programme")
def test_a_share_that_is_neither_met_nor_disproved_fails_with_a_reason(
    shuttle_problem, rates, solver_options
):
    # Each long trip is in range with a charge before it, but the plug has time for only one of the buses.
    problem = shuttle_problem([(0, 3600, 20)] * 2 + [(4800, 8400, 60)] * 2, plugs=0, terminal_plugs=1)
    (outcome,) = solve_cases([Case.of((problem,), rates, 1.0)], solver_options)
    assert (outcome.status, len(outcome.plans)) == ("failed", 0)
    assert "no plan was found" in outcome.reason
