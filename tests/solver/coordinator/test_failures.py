"""A task that cannot be finished costs the cases that need it, and no others."""

from dataclasses import replace

import pytest

from fleetsweep.solver.coordinator.task_count import count_tasks
from fleetsweep.solver.exact.solve import solve_exactly
from fleetsweep.solver.fixed_blocks.solve import keep_blocks
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.runner import Failure, run_in_turn
from fleetsweep.solver.solve import solve_cases


def failing(is_doomed, asked=None):
    def runner(stage, tasks):
        if asked is not None:
            asked.extend(tasks)
        return [
            (Failure("No memory."), 0.0) if is_doomed(stage, t) else run_in_turn(stage, [t])[0] for t in tasks
        ]

    return runner


@pytest.fixture
def cases(random_problem, rates):
    small, large = random_problem(0, trips=6), random_problem(1, trips=7)
    return [Case.of((small,), rates), Case.of((small, large), rates), Case.of((large,), rates, 0, 0)]


@pytest.mark.parametrize(
    ("stage", "statuses"),
    [
        ("Diesel baseline", ["solved", "failed", "failed"]),
        ("Searching", ["solved", "failed", "solved"]),
        ("Polishing", ["solved", "failed", "solved"]),
    ],
)
def test_the_other_cases_are_solved_as_usual(cases, solver_options, stage, statuses):
    runner = failing(lambda now, task: now == stage and len(task.problem.trips) == 7)
    outcomes = solve_cases(cases, solver_options, runner)
    assert [outcome.status for outcome in outcomes] == statuses
    assert (outcomes[1].reason, outcomes[1].cost) == ("No memory.", None)
    assert outcomes[0].plans == solve_cases(cases, solver_options)[0].plans


def test_a_case_fails_with_its_relaxation_and_asks_for_nothing_more(random_problem, rates, solver_options):
    cases, asked = [Case.of((random_problem(0, trips=6, plugs=plugs),), rates) for plugs in (1, 2)], []
    outcomes = solve_cases(cases, solver_options, failing(lambda stage, _: stage == "Searching", asked))
    assert [outcome.status for outcome in outcomes] == ["failed", "failed"]
    assert {task.function.__name__ for task in asked} == {"diesel_task", "search_task"}


@pytest.mark.parametrize("stage", ["Electrifying today's blocks", "Timing the charging"])
def test_keeping_blocks_goes_on_with_the_other_cases(cases, stage):
    outcomes = keep_blocks(
        cases[:2], failing(lambda now, task: now == stage and len(task.problem.trips) == 7)
    )
    assert [(outcome.status, outcome.reason) for outcome in outcomes] == [
        ("solved", ""),
        ("failed", "No memory."),
    ]


def test_the_exact_solver_goes_on_with_the_other_cases(cases):
    outcomes = solve_exactly(cases[::2], Options(), failing(lambda _, task: len(task.problem.trips) == 7))
    assert [outcome.status for outcome in outcomes] == ["solved", "failed"]


@pytest.mark.parametrize("pricing_rounds", [0, 1])
@pytest.mark.usefixtures("without_the_programme")
def test_the_count_of_tasks_is_right_when_nothing_binds(cases, solver_options, pricing_rounds):
    solver_options, asked = replace(solver_options, pricing_rounds=pricing_rounds, pricing_sweeps=4), []
    solve_cases(cases, solver_options, failing(lambda *_: False, asked))
    assert count_tasks(cases, solver_options) == len(asked)


@pytest.mark.usefixtures("without_the_programme")
def test_a_bound_that_highs_fails_on_is_missed_aloud(cases, solver_options, monkeypatch, caplog):
    def fail(highs):
        raise RuntimeError("HiGHS failed to run")

    monkeypatch.setattr("fleetsweep.solver.master.programme.run_to_optimum", fail)
    solve_cases(cases[:1], replace(solver_options, pricing_rounds=0))
    assert caplog.messages == []
    (outcome,) = solve_cases(cases[:1], replace(solver_options, pricing_rounds=1, pricing_sweeps=4))
    assert (outcome.status, outcome.lower_bound) == ("solved", None)
    assert ["no proven gap" in message for message in caplog.messages] == [True]
