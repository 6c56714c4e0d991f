"""Kept blocks on more than two types of bus. Each trip is a block, and all run at once.

In `shuttle_problem` the pulls take 20 kWh, so `electric` can run a trip of 50 kWh and `large` one of 100.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

from fleetsweep import Battery, BusRates, Options, VehicleType, solve
from fleetsweep.solver.fixed_blocks.solve import keep_blocks
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.rates import OwnedBuses, Rates, Station
from fleetsweep.solver.runner import run_in_turn

TYPES = (
    VehicleType("large", Battery(120.0)),
    VehicleType("hydrogen", zero_emission=True),
    VehicleType("gas"),
)
DIESEL, ELECTRIC, LARGE, HYDROGEN, GAS = range(5)
HOUR = 3600


def prices(
    *owned, stations=(), diesel=100.0, electric=200.0, large=math.inf, hydrogen=math.inf, gas=math.inf
):
    """Running is free."""
    others = tuple(map(BusRates, (large, hydrogen, gas)))
    return Rates(BusRates(diesel), BusRates(electric), 0.0, others, owned, stations)


@pytest.fixture
def garage(shuttle_problem):
    def build(*kwh, **rules):
        return replace(shuttle_problem([(HOUR, 2 * HOUR, own) for own in kwh], **rules), other_types=TYPES)

    return build


def kept(problems, rates, *shares, ids=()):
    return keep_blocks([Case.of(problems, rates, *shares, block_ids=ids)], run_in_turn)[0]


def types(outcome):
    return [[block.vehicle_type for block in plan] for plan in outcome.plans]


def causes(outcome):
    return [verdict.cause for verdict in outcome.verdicts]


def test_each_block_gets_the_cheapest_zero_emission_type_that_fits(garage):
    rates = prices(stations=[Station(50.0, [HYDROGEN])], large=300.0, hydrogen=400.0, gas=90.0)
    solution = solve(garage(40, 90, 500), rates, options=Options(name="keep_blocks"))
    assert solution.vehicle_types == ("electric", "large", "hydrogen")
    assert solution.cost == pytest.approx(200 + 300 + 400 + 50)


@pytest.mark.parametrize(("station", "chosen", "cost"), [(19.0, HYDROGEN, 399), (21.0, ELECTRIC, 400)])
def test_a_station_must_pay_for_itself(garage, station, chosen, cost):
    outcome = kept([garage(40, 40)], prices(stations=[Station(station, [HYDROGEN])], hydrogen=190.0))
    assert (types(outcome), outcome.cost) == ([[chosen] * 2], pytest.approx(cost))


def test_a_limited_stock_goes_to_the_blocks_of_any_garage_that_need_it(garage):
    rates = prices(OwnedBuses(LARGE, 2, name="all"))
    outcome = kept([garage(40, 40, 90), garage(40, 90)], rates)
    assert types(outcome) == [[ELECTRIC, ELECTRIC, LARGE], [ELECTRIC, LARGE]]
    assert outcome.cost == pytest.approx(3 * 200)


@pytest.mark.parametrize(("garages", "in_service"), [([(90, 90, 90)], 2), ([(90,), (90,), (90,)], 1)])
def test_each_garage_keeps_whole_spares(garage, garages, in_service):
    rates = prices(OwnedBuses(LARGE, 3, spare_ratio=0.2, name="all"))
    outcome = kept([garage(*kwh) for kwh in garages], rates)
    assert sorted(causes(outcome)) == [""] * in_service + ["no_bus"] * (3 - in_service)
    assert outcome.cost == pytest.approx(100 * (3 - in_service))
    assert "fits the type large" in max(verdict.reason for verdict in outcome.verdicts)


def test_an_owned_bus_that_finds_no_plug_moves_to_another_garage(garage, shuttle_problem):
    # Both are home for 3,600 s, and each needs 3,200 s on the one plug. They would save most on fuel.
    crowded = replace(shuttle_problem([(600, 86400 - 4200, 80)] * 2, overnight=True), other_types=TYPES)
    rates = replace(prices(OwnedBuses(LARGE, 2, name="all")), diesel=BusRates(100.0, per_driving_hour=1.0))
    outcome = kept([crowded, garage(90, overnight=True)], rates)
    assert types(outcome) == [[LARGE, DIESEL], [LARGE]]
    assert causes(outcome) == ["", "overnight", ""]


def test_owned_buses_come_first_even_if_they_cost_more(garage):
    owned = OwnedBuses(LARGE, 1, per_bus=250.0), OwnedBuses(DIESEL, 1, per_bus=95.0)
    outcome = kept([garage(40, 40, 500, 500)], prices(*owned, large=300.0, gas=90.0))
    assert sorted(*types(outcome)) == [DIESEL, ELECTRIC, LARGE, GAS]
    assert outcome.cost == pytest.approx(95 + 200 + 250 + 90)
    assert "the battery of the type large gives 120 kWh" in outcome.verdicts[-1].reason


def test_hydrogen_counts_towards_both_shares(garage):
    outcome = kept([garage(40, 500, 500, 500)], prices(hydrogen=400.0), 0.5, 0.5)
    assert sorted(*types(outcome)) == [DIESEL, DIESEL, ELECTRIC, HYDROGEN]
    assert sorted(causes(outcome)) == ["", "", "share_limit", "share_limit"]


@pytest.mark.parametrize(
    ("rates", "low", "chosen"),
    [
        (prices(OwnedBuses(LARGE, 1)), 1.0, [ELECTRIC, ELECTRIC, LARGE]),
        (prices(OwnedBuses(HYDROGEN, 1)), 1.0, [ELECTRIC, ELECTRIC, HYDROGEN]),
        (prices(OwnedBuses(DIESEL, 1), diesel=math.inf), 0.0, [DIESEL, ELECTRIC, ELECTRIC]),
        (prices(OwnedBuses(ELECTRIC, 4), electric=math.inf), 1.0, [ELECTRIC] * 4),
    ],
)
def test_blocks_are_split_where_the_stock_runs_out(shuttle_problem, rates, low, chosen):
    trips = [(hour * HOUR, (hour + 1) * HOUR, 40) for hour in (6, 6, 7, 7)]
    outcome = kept([replace(shuttle_problem(trips), other_types=TYPES)], rates, low, ids=(tuple("abab"),))
    assert sorted(*types(outcome)) == chosen


@pytest.mark.parametrize(
    ("rates", "shares", "words"),
    [
        (prices(OwnedBuses(GAS, 1), diesel=math.inf, electric=math.inf), (0, 1), "take 2 buses, and too few"),
        (prices(OwnedBuses(GAS, 1), diesel=math.inf), (0, 0.1), "too few combustion buses"),
        (prices(OwnedBuses(ELECTRIC, 1), electric=math.inf), (1, 1), "1 of 2 buses could be made electric"),
    ],
)
def test_too_few_buses_are_named_as_the_cause(garage, rates, shares, words):
    outcome = kept([garage(40, 40)], rates, *shares)
    assert outcome.status == "failed"
    assert words in outcome.reason
    assert "Raise owned" in outcome.reason


@pytest.mark.parametrize(
    ("plug_cost", "low", "chosen", "cost"),
    [
        (60.0, 0.0, [DIESEL, DIESEL, LARGE], 200 + 60),
        (110.0, 0.0, [DIESEL] * 3, 300),
        (110.0, 0.6, [DIESEL, ELECTRIC, LARGE], 100 + 200 + 110),
        (650.0, 0.6, [DIESEL, HYDROGEN, HYDROGEN], 100 + 800),
    ],
)
def test_plugs_are_bought_together_with_the_types(garage, plug_cost, low, chosen, cost):
    problem = garage(40, 90, 500, overnight=True)
    problem = replace(problem, chargers=[replace(problem.chargers[0], plugs=0, new_plug_cost=plug_cost)])
    outcome = kept([problem], prices(OwnedBuses(LARGE, 1), hydrogen=400.0), low)
    assert (sorted(*types(outcome)), outcome.cost) == (chosen, pytest.approx(cost))


@pytest.mark.parametrize("seed", range(4))
def test_random_days_keep_the_rules_the_stock_and_the_share(random_problem, rates, replay, seed):
    problem = replace(random_problem(seed, 40, 90.0, 1 + seed % 2), other_types=TYPES)
    limited = replace(rates.electric, per_bus=math.inf)
    owned = OwnedBuses(LARGE, 3, spare_ratio=0.2), OwnedBuses(HYDROGEN, 1)
    offered = replace(rates, other_types=(limited, limited, BusRates(190.0, 1.5, 3.0)), owned=owned)
    free = replace(rates.electric, per_bus=0.0)
    for low, high in [(0.0, 1.0), (1.0, 1.0), (0.2, 0.6)]:
        outcome = kept([problem], offered, low, high)
        (plan,), (chosen,) = outcome.plans, types(outcome)
        paid = replace(rates, other_types=(free, free, offered.other_types[2]))
        assert replay(problem, paid, plan) == pytest.approx(outcome.cost)
        assert chosen.count(LARGE) <= 2
        assert chosen.count(HYDROGEN) <= 1
        assert low <= np.isin(chosen, [ELECTRIC, LARGE, HYDROGEN]).mean() <= high
