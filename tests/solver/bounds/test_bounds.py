import math
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from fleetsweep.solver.bounds.cuts import LagrangianCut, running_rates
from fleetsweep.solver.bounds.price_samples import bound_between, electric_range
from fleetsweep.solver.master.over_cuts import MasterOverCuts
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.problem import ANY_GARAGE, Charger
from fleetsweep.solver.solve import solve_cases

MOST_BUSES = 14


@pytest.fixture
def garage(shuttle_problem):
    return shuttle_problem([(0, 3600, 5)] * 40)


@pytest.fixture
def lower_bound(garage, bound_of):
    """Of garages with these cuts."""
    return lambda cuts, *rest: bound_of([(garage, own) for own in cuts], *rest)


def fleet_costs(cuts, rates):
    """The least cost that one garage's cuts allow each (diesel, electric) fleet."""
    return {
        (diesel, electric): diesel * rates.diesel.per_bus
        + electric * rates.electric.per_bus
        + max(0, *(f.fixed + f.per_bus[0] * diesel + f.per_bus[1] * electric for f in cuts))
        for diesel, electric in product(range(MOST_BUSES), repeat=2)
        if max(cut.least_buses for cut in cuts) <= diesel + electric < MOST_BUSES
    }


@pytest.mark.parametrize("shares", ["0 1", "0.01 1", "0.6 1", "0 0.3", "0.5 0.5", "1 1", "0 0"])
@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_the_cheapest_pair_of_fleets_within_the_shares(lower_bound, rates, shares, seed):
    rng, (low, high) = np.random.default_rng(seed), map(Fraction, shares.split())
    cuts = [
        [
            LagrangianCut(rng.uniform(500, 1500), tuple(rng.uniform(-300, 50, 2)), int(rng.integers(1, 5)))
            for _ in range(3)
        ]
        for _ in range(2)
    ]
    first, second = (fleet_costs(own, rates) for own in cuts)
    allowed = {
        (diesel, electric)
        for diesel, electric in product(range(2 * MOST_BUSES), repeat=2)
        if low * (diesel + electric) <= electric <= high * (diesel + electric)
    }
    least = min(
        first[one] + second[other]
        for one, other in product(first, second)
        if (one[0] + other[0], one[1] + other[1]) in allowed
    )
    assert least * (1 - 1e-6) <= lower_bound(cuts, rates, float(low), float(high)) <= least


def test_a_bus_with_no_valid_block_or_no_price_is_not_bought(lower_bound, rates):
    assert lower_bound([[LagrangianCut(100.0, (90.0, math.inf), 2)]], rates) == pytest.approx(
        100 + 2 * (150 + 90)
    )
    no_diesel = rates.plus_per_bus(math.inf, 0.0)
    assert lower_bound([[LagrangianCut(100.0, (0.0, 5.0), 2)]], no_diesel) == pytest.approx(
        100 + 2 * (180 + 5)
    )


def test_the_bound_needs_a_cut_for_each_garage_and_is_infinite_without_a_fleet(lower_bound, rates):
    assert lower_bound([[LagrangianCut(100.0, (0.0, 0.0), 1)], []], rates) is None
    assert lower_bound([[LagrangianCut(100.0, (0.0, math.inf), 1)]], rates, 0.5) == math.inf


def test_a_cut_from_runaway_duals_is_ignored(lower_bound, rates):
    cuts = [LagrangianCut(100.0, (0.0, 0.0), 2), LagrangianCut(1e20, (-1e20, -1e20))]
    assert lower_bound([cuts], rates) == pytest.approx(100 + 2 * 150)


def test_running_rates_forget_the_price_of_buses_alone(rates):
    assert running_rates(rates.plus_per_bus(1.0, math.inf)) == running_rates(rates)
    assert running_rates(replace(rates, operator_per_hour=1.0)) != running_rates(rates)


@pytest.mark.usefixtures("without_the_programme")
def test_every_case_of_a_sweep_gets_a_bound_a_little_below_its_cost(random_problem, rates, solver_options):
    problems = tuple(random_problem(seed, trips=6, usable_kwh=100.0, plugs=4, hours=4) for seed in (0, 1))
    cases = [
        Case.of(problems, rates.plus_per_bus(0.0, multiplier), *shares)
        for multiplier, shares in ((0.0, (0.0, 1.0)), (150.0, (0.7, 1.0)))
    ]
    for outcome in solve_cases(cases, replace(solver_options, pricing_rounds=1, pricing_sweeps=8)):
        assert 0.85 * outcome.cost < outcome.lower_bound <= outcome.cost


@pytest.mark.parametrize(
    ("site_cost", "per_plug", "least"),
    [
        (0.0, math.inf, 1000 - 2 * 50),
        (0.0, 1, 1000 - 2 * 50 + 3 * 30),
        (150.0, math.inf, 1000 - 2 * 50),
        (150.0, 1, 1000 - 2 * 50 + 3 * 30),
    ],
)
def test_plugs_that_are_there_are_free_and_the_buses_may_call_for_more(
    garage, rates, bound_of, site_cost, per_plug, least
):
    # Five electric buses run for nothing beyond the cut. A plug costs 30, and saves 50 only up to two.
    chargers = (
        Charger(1, 0, 100.0, 2, new_plug_cost=30.0),
        Charger(0, ANY_GARAGE, 100.0, 0, math.inf, 1.0, site_cost),
    )
    problem = replace(garage, chargers=chargers, rules=replace(garage.rules, max_buses_per_plug=per_plug))
    cuts = [LagrangianCut(1000.0, (math.inf, 0.0), 5, (-50.0, 0.0)), LagrangianCut(900.0, (math.inf, 0.0))]
    assert bound_of([(problem, cuts)], rates) == pytest.approx(5 * 180 + least)


@pytest.mark.parametrize(("site_cost", "least"), [(20.0, 900 + 20 + 2), (150.0, 1000)])
def test_a_site_is_built_only_if_its_plugs_save_its_price(garage, rates, bound_of, site_cost, least):
    problem = replace(garage, chargers=(Charger(0, ANY_GARAGE, 100.0, 0, math.inf, 1.0, site_cost),))
    cuts = [LagrangianCut(1000.0, (math.inf, 0.0), 1, (-50.0,)), LagrangianCut(900.0, (math.inf, 0.0))]
    assert bound_of([(problem, cuts)], rates) == pytest.approx(180 + least)


@pytest.mark.parametrize(("spare", "counts"), [(0, (4, 4)), (25, (3, 6)), (1000, (0, 10))])
def test_the_range_holds_every_count_that_the_cuts_allow_at_the_cost(garage, rates, spare, counts):
    # With ten buses, each electric one up to four saves 20, and each further one costs 10.
    cuts = [LagrangianCut(3000.0, (0.0, -50.0), 10), LagrangianCut(2880.0, (0.0, -20.0))]
    model = MasterOverCuts(Case.of([replace(garage, max_buses=(10,))], rates), [cuts])
    assert model.lower_bound() == pytest.approx(1500 + 3000 - 80)
    assert model.electric_range(1500 + 3000 - 80 + spare) == counts


def test_optima_at_other_prices_bound_the_cost_and_the_count_between_them():
    # Three electric buses are best up to a price of 100, and one from there on.
    optima = {90.0: 500 + 3 * 90, 100.0: 800.0, 120.0: 700 + 120}
    assert bound_between(optima, 95.0) == pytest.approx(500 + 3 * 95)
    assert bound_between(optima, 121.0) is None
    assert electric_range(optima, 95.0, 500 + 3 * 95, trips=9) == (3, 3)
    assert electric_range(optima, 100.0, 800.0, trips=9) == (1, 3)
