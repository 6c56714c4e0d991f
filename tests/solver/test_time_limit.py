import time
from dataclasses import replace

import pytest

from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import NO_DEADLINE, Deadline
from fleetsweep.solver.model.vehicles import ELECTRIC
from fleetsweep.solver.solve import solve_cases


def test_a_deadline_passes_when_its_seconds_are_up_and_never_without_any(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1000.0)
    deadline = Deadline.after(5)
    assert not deadline.passed
    monkeypatch.setattr(time, "time", lambda: 1005.0)
    assert deadline.passed
    assert Deadline.after(None) == NO_DEADLINE
    assert not NO_DEADLINE.passed


@pytest.mark.parametrize("shares", [(0.0, 1.0), (0.01, 1.0), (0.5, 1.0), (1.0, 1.0), (0.0, 0.3), (0.0, 0.0)])
@pytest.mark.parametrize("surcharge", [0.0, 300.0])
def test_a_time_limit_that_has_passed_still_gives_a_valid_plan(
    random_problem, rates, solver_options, replay, shares, surcharge
):
    problems = tuple(random_problem(seed, usable_kwh=90.0, plugs=1) for seed in (0, 1))
    case = Case.of(problems, rates.plus_per_bus(0.0, surcharge), *shares)
    (outcome,) = solve_cases([case], replace(solver_options, pricing_rounds=2, time_limit_seconds=1e-9))
    assert outcome.status == "solved", outcome.reason
    plans = zip(problems, outcome.plans, strict=True)
    assert outcome.cost == pytest.approx(sum(replay(problem, case.rates[0], plan) for problem, plan in plans))
    electric = [block.vehicle_type == ELECTRIC for plan in outcome.plans for block in plan]
    assert shares[0] <= sum(electric) / len(electric) <= shares[1]
    assert outcome.lower_bound is None or outcome.lower_bound <= outcome.cost
