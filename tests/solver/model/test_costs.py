import math
from dataclasses import replace

import numpy as np
import pytest

from fleetsweep.solver.diesel import diesel_optimum
from fleetsweep.solver.lns.fitter import Fitter
from fleetsweep.solver.model.costs import block_costs, block_usage, plan_cost, plan_usage
from fleetsweep.solver.model.kernel_data import fleet_data_of
from fleetsweep.solver.model.rates import BusRates
from fleetsweep.solver.model.solution import Block, Visit
from fleetsweep.solver.model.vehicles import ELECTRIC

TRIPS = [(3600, 7200, 40), (14400, 18000, 40)]


@pytest.mark.parametrize(
    ("visits", "miles", "driving_s", "kwh", "paid_s"),
    [
        pytest.param((), 50, 8400, 100, 15600, id="layover"),
        pytest.param((Visit(1),), 60, 9600, 120, 9600, id="garage stay"),
        pytest.param((Visit(1, 0, 7980, 9580),), 60, 9600, 120, 9600, id="garage charge"),
        pytest.param((Visit(1, 1, 7380, 8340),), 50, 8400, 100, 15600, id="terminal charge"),
    ],
)
def test_standing_is_paid_except_in_the_garage(shuttle_problem, visits, miles, driving_s, kwh, paid_s):
    (usage,) = block_usage(shuttle_problem(TRIPS, terminal_plugs=1), [Block(0, True, (0, 1), visits)])
    pull_outs = 1 + (paid_s == driving_s)
    assert usage == pytest.approx([miles, driving_s / 3600, kwh, paid_s / 3600, 0, 0, pull_outs])


def test_a_plan_is_summed_with_diesel_first(shuttle_problem):
    plan = (Block(0, True, (0,)), Block(0, False, (1,)), Block(0, True, (2,)))
    usage = plan_usage(shuttle_problem([*TRIPS, (20000, 23600, 10)]), plan)
    np.testing.assert_allclose(usage, [[30, 4 / 3, 0, 4 / 3, 0, 0, 1], [60, 8 / 3, 90, 8 / 3, 0, 0, 2]])


def test_a_type_that_is_not_on_offer_adds_no_cost(shuttle_problem, rates):
    rates = replace(rates, electric=BusRates(math.inf))
    assert plan_cost(shuttle_problem(TRIPS), rates, (Block(0, False, (0, 1)),)) == pytest.approx(
        150 + 100 + 7
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_costs_of_a_mixed_plan_equal_its_replay(random_problem, rates, replay, seed):
    problem = random_problem(seed, trips=50, usable_kwh=55, terminal_plugs=1)
    rates = replace(rates, operator_per_hour=40.0)
    fitter = Fitter(fleet_data_of(problem, rates))
    plan = tuple(fitter.fit(block.trips, 0, [ELECTRIC]) or block for block in diesel_optimum(problem, rates))
    assert {block.vehicle_type == ELECTRIC for block in plan} == {False, True}
    assert plan_cost(problem, rates, plan) == pytest.approx(replay(problem, rates, plan), rel=1e-9)
    each = [
        replay(problem, rates, [one], whole=False) - rates.by_type[one.vehicle_type].per_bus for one in plan
    ]
    assert block_costs(problem, rates, plan) == pytest.approx(each, rel=1e-9)
