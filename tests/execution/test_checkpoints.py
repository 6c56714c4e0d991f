import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from fleetsweep.execution import checkpoints
from fleetsweep.execution.checkpoint_store import FolderCheckpoints
from fleetsweep.execution.checkpoints import CheckpointedRunner, key_of, read_entry
from fleetsweep.inputs.problems import ProblemBuilder
from fleetsweep.solver.exact.solve import solve_exactly
from fleetsweep.solver.model.options import Deadline, Options
from fleetsweep.solver.runner import Failure, Task, run_in_turn
from fleetsweep.solver.solve import dispatch


def in_turn(stage, tasks):
    return ((k, *run_in_turn(stage, [task])[0]) for k, task in enumerate(tasks))


def echo(problem, value, *_):
    return value


@pytest.fixture
def new_runner(tmp_path):
    return lambda finish=in_turn, resume=True: CheckpointedRunner(finish, FolderCheckpoints(tmp_path), resume)


@pytest.fixture(scope="module")
def case(line_network, line_settings):
    return replace(ProblemBuilder(line_network).case(line_settings), min_electric_share=0.6)


@pytest.fixture(scope="module")
def solver(line_settings):
    return Options(pricing_rounds=1, pricing_sweeps=8)


@pytest.mark.parametrize("name", ["default", "exact", "keep_blocks"])
def test_a_second_run_does_no_task_and_gives_the_same_outcome(new_runner, case, solver, name):
    first, second, solvers = new_runner(), new_runner(), [replace(solver, name=name)]
    (outcome,) = dispatch([case], solvers, first)
    assert outcome.status == "solved"
    assert dispatch([case], solvers, second) == [outcome]
    assert (second.done, second.reused) == (0, first.done)


def test_a_run_that_dies_leaves_only_the_rest_to_do(new_runner, case, solver, monkeypatch):
    monkeypatch.setattr("fleetsweep.solver.coordinator.tiny_cases.MOST_TRIPS", 0)
    lives = iter(range(4))

    def dying(stage, tasks):
        for finished in in_turn(stage, tasks):
            if next(lives, None) is None:
                raise KeyboardInterrupt
            yield finished

    with pytest.raises(KeyboardInterrupt):
        dispatch([case], [solver], new_runner(dying))
    resumed, whole = new_runner(), new_runner(resume=False)
    (outcome,), (expected,) = dispatch([case], [solver], resumed), dispatch([case], [solver], whole)
    assert replace(outcome, seconds=0) == replace(expected, seconds=0)
    assert 0 < resumed.done <= whole.done - 4


def test_any_change_of_input_or_code_changes_the_key(case, monkeypatch):
    problem, rates = case.problems[0], case.rates[0]
    longer = replace(problem, trips=replace(problem.trips, miles=problem.trips.miles + 1e-9))
    tasks = [
        Task(echo, problem, (rates, (0, 1))),
        Task(in_turn, problem, (rates, (0, 1))),
        Task(echo, longer, (rates, (0, 1))),
        Task(echo, problem, (rates.plus_per_bus(0, 1e-9), (0, 1))),
        Task(echo, problem, (rates, (1, 0))),
    ]
    keys = {key_of(task)[0] for task in tasks}
    assert key_of(Task(echo, replace(problem), (rates, (0, 1))))[0] in keys
    monkeypatch.setattr(checkpoints, "module_digest", lambda *_: "a later solver")
    assert len(keys | {key_of(tasks[0])[0]}) == 6


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "swapped"])
def test_a_damaged_entry_is_done_again_and_mended(new_runner, case, tmp_path, caplog, damage):
    tasks = [Task(echo, case.problems[0], (word,)) for word in ("left", "right")]
    new_runner()("Echoing", tasks)
    path, other = tmp_path.rglob("*.gz")
    sound = path.read_bytes()
    flipped = sound[:40] + bytes([sound[40] ^ 1]) + sound[41:]
    path.write_bytes(
        {"empty": b"", "cut": sound[:-3], "flipped": flipped, "swapped": other.read_bytes()}[damage]
    )
    for redone in (1, 0):
        runner = new_runner()
        assert [result for result, _ in runner("Echoing", tasks)] == ["left", "right"]
        assert runner.done == redone
    assert caplog.text.count("is damaged") == 1


def test_failures_and_tasks_cut_short_are_not_kept(new_runner, case):
    arguments = [(Failure("No memory."),), ("late", Deadline(0.0)), ("in time", Deadline.after(1e6))]
    tasks = [Task(echo, case.problems[0], own) for own in arguments]
    new_runner()("Echoing", tasks)
    (runner := new_runner())("Echoing", [*tasks[:2], Task(echo, case.problems[0], ("in time", Deadline()))])
    assert (runner.done, runner.reused) == (2, 1)


def test_an_exact_solve_that_ran_out_of_time_is_tried_again(new_runner, case):
    for runner in (new_runner(), new_runner()):
        (outcome,) = solve_exactly([case], Options(time_limit_seconds=0), runner)
        assert (outcome.status, runner.done) == ("failed", 1)


def test_checkpoints_of_the_last_release_are_neither_used_nor_touched(new_runner, case, solver, tmp_path):
    stored = Path(__file__).parents[1] / "storage" / "stored" / "format_2" / "_checkpoints"
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    old = {path: path.read_bytes() for path in tmp_path.rglob("*.gz")}
    assert len(old) == 11
    assert {read_entry(content) for content in old.values()} == {None}
    (outcome,) = dispatch([case], [solver], runner := new_runner())
    (expected,) = dispatch([case], [solver], run_in_turn)
    assert (outcome.plans, outcome.lower_bound, runner.reused) == (expected.plans, expected.lower_bound, 0)
    assert {path: path.read_bytes() for path in old} == old
