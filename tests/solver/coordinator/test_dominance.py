import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from fleetsweep.solver.coordinator.dominance import carried_over, with_plans_handed_on
from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.coordinator.pricing_task import pricing_task
from fleetsweep.solver.master.day import day_of
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.model.problem import Charger
from fleetsweep.solver.model.rates import OwnedBuses
from fleetsweep.solver.model.solution import Block, Visit
from fleetsweep.solver.model.vehicles import DIESEL, ELECTRIC
from fleetsweep.solver.runner import run_in_turn
from fleetsweep.solver.solve import solve_cases

HASTY = Options(seed=0, cuts_per_trip=0.01, min_searches=1, pricing_rounds=0)


@pytest.mark.parametrize(("seed", "overnight"), [(0, False), (1, False), (2, True)])
def test_more_plugs_or_a_larger_battery_never_cost_more(random_problem, rates, replay, seed, overnight):
    # Steps this small gain less than so short a search varies.
    grid = list(product((90, 90.1, 90.2), (1, 2, 3)))
    problems = [random_problem(seed, 40, kwh, plugs, overnight=overnight) for kwh, plugs in grid]
    outcomes = solve_cases([Case.of((problem,), rates) for problem in problems], HASTY)
    costs = np.reshape([outcome.cost for outcome in outcomes], (3, 3))
    assert max(np.diff(costs, axis=axis).max() for axis in (0, 1)) <= 1e-6
    for problem, outcome in zip(problems, outcomes, strict=True) if not overnight else ():
        assert replay(problem, rates, outcome.plans[0]) == pytest.approx(outcome.cost)


def test_plug_counts_share_their_pricing(random_problem, rates):
    priced = []

    def runner(stage, tasks):
        priced.extend(task.problem.chargers[0].plugs for task in tasks if task.function is pricing_task)
        return run_in_turn(stage, tasks)

    cases = [Case.of((random_problem(0, 20, plugs=plugs),), rates) for plugs in (8, 9, 10)]
    outcomes = solve_cases(cases, replace(HASTY, pricing_rounds=1, pricing_sweeps=8), runner)
    assert set(priced) == {10}
    assert all(outcome.lower_bound <= outcome.cost for outcome in outcomes)


@pytest.mark.parametrize(
    ("chargers", "usable_kwh", "index"),
    [
        ([(50, 4), (150, 2)], 70, 1),
        ([(100, 2)], 69, None),
        ([(99, 9)], 99, None),
        ([(450, 1)], 99, None),
        ([(50, 1, 200), (100, 2, 200)], 70, 1),
        ([(50, 1, 199), (100, 2, 199)], 70, None),
        ([(50, 1, 250), (150, 2, 250)], 70, None),
    ],
)
def test_a_plan_is_carried_only_to_a_problem_that_is_no_harder(shuttle_problem, chargers, usable_kwh, index):
    trips = [(3600, 7200, 40), (14400, 18000, 40)]
    tight = replace(shuttle_problem(trips), chargers=(Charger(1, 0, 100, 2),))
    loose = replace(shuttle_problem(trips, usable_kwh), chargers=tuple(Charger(1, 0, *c) for c in chargers))
    carried = carried_over(tight, loose, (Block(0, True, (0, 1), (Visit(1, 0, 8000, 12000),)),))
    assert [block.visits[0].charger for block in carried] == ([] if index is None else [index])


@pytest.mark.parametrize(("plugs_there", "is_handed_on"), [(1, True), (0, False)])
def test_a_searched_baseline_gets_a_scenarios_plan_that_buys_no_plug(
    shuttle_problem, rates, plugs_there, is_handed_on
):
    given = shuttle_problem([(3600, 7200, 40)], plugs=plugs_there, overnight=True)
    sized = replace(given, chargers=[replace(given.chargers[0], new_plug_cost=5.0)])
    for_sale = replace(rates, owned=[OwnedBuses(ELECTRIC, buses=1)])
    baseline = Case.of([given], replace(for_sale, electric=replace(rates.electric, per_bus=math.inf)))
    on_battery = day_of(sized, (Block(0, ELECTRIC, (0,), (Visit(1, 0, 8000.0, 10_000.0),)),))
    found = Findings().with_days([(given, day_of(given, (Block(0, DIESEL, (0,)),))), (sized, on_battery)])
    handed_on = with_plans_handed_on([baseline, Case.of([sized], for_sale)], found)
    assert handed_on.best_pick(baseline)[0].electric_buses == is_handed_on
    assert len(found.pool(given)) == 1
