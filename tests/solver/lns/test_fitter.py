import math
from dataclasses import replace

import numpy as np
import pytest

from fleetsweep.solver.lns.fitter import Fitter
from fleetsweep.solver.model.kernel_data import fleet_data_of
from fleetsweep.solver.model.problem import ANY_GARAGE
from fleetsweep.solver.model.solution import Block, Visit
from fleetsweep.solver.model.vehicles import ELECTRIC

MORNING, NOON = (3600, 7200, 40), (14400, 18000, 40)


def fitter_for(problem, rates):
    return Fitter(fleet_data_of(problem, rates))


def test_a_bus_charges_only_what_it_needs(shuttle_problem, rates, replay):
    # It is back at 7800 s with 10 kWh and needs 60: 50 kWh take 1600 s, after 180 s to connect.
    problem = shuttle_problem([MORNING, NOON])
    block = fitter_for(problem, rates).fit((0, 1), 0, [ELECTRIC])
    assert block == Block(0, True, (0, 1), (Visit(1, 0, 7980, 9580),))
    assert replay(problem, rates, (block,)) == pytest.approx(180 + 0.5 * 60 + 9600 / 3600 + 0.125 * 120)


def test_buses_wait_for_the_plug_until_it_has_no_time_left(shuttle_problem, rates):
    fitter = fitter_for(shuttle_problem([MORNING] * 4 + [NOON] * 4), rates)
    blocks = [fitter.fit((k, k + 4), 0, [ELECTRIC]) for k in range(4)]
    assert [block.visits for block in blocks[:3]] == [
        (Visit(1, 0, s, s + 1600),) for s in (7980, 9600, 11220)
    ]
    assert blocks[3] is None


def test_a_plug_given_back_goes_to_the_next_bus(shuttle_problem, rates):
    fitter = fitter_for(shuttle_problem([MORNING] * 2 + [NOON] * 2), rates)
    fitter.book(fitter.fit((0, 2), 0, [ELECTRIC]), -1)
    assert fitter.fit((1, 3), 0, [ELECTRIC]).visits == (Visit(1, 0, 7980, 9580),)


@pytest.mark.parametrize(("usable_kwh", "fits"), [(60.0, True), (59.99, False)])
def test_the_battery_must_cover_the_pull_in(shuttle_problem, rates, usable_kwh, fits):
    block = fitter_for(shuttle_problem([MORNING], usable_kwh), rates).fit((0,), 0, [ELECTRIC])
    assert block == (Block(0, True, (0,)) if fits else None)


def test_a_bus_that_needs_no_charge_takes_no_plug(shuttle_problem, rates):
    problem = shuttle_problem([MORNING, NOON], usable_kwh=120, max_layover_s=3600)
    assert fitter_for(problem, rates).fit((0, 1), 0, [ELECTRIC]).visits == (Visit(1),)


def test_a_terminal_charger_saves_the_drive_to_the_garage(shuttle_problem, rates):
    # It has 20 kWh left and needs 50.
    problem = shuttle_problem([MORNING, NOON], terminal_plugs=1)
    assert fitter_for(problem, rates).fit((0, 1), 0, [ELECTRIC]).visits == (
        Visit(1, 1, 7380, 7380 + 30 * 32),
    )


def test_pull_charging_brings_a_long_trip_within_range(shuttle_problem, rates, replay):
    site = {"trips": [(3600, 7200, 70)], "terminal_plugs": 1, "opens_s": 0, "closes_s": 10800}
    assert fitter_for(shuttle_problem(**site), rates).fit((0,), 0, [ELECTRIC]) is None
    problem = shuttle_problem(**site, pull_charging=True)
    block = fitter_for(problem, rates).fit((0,), 0, [ELECTRIC])
    assert block.visits == (Visit(0, 1, 780, 1100), Visit(1, 1, 7380, 7700))
    assert replay(problem, rates, (block,)) == pytest.approx(180 + 0.5 * 30 + 4800 / 3600 + 0.125 * 90)


def test_a_bus_charges_in_its_own_garage_only(shuttle_problem, rates, replay):
    problem = shuttle_problem([MORNING, NOON])
    trips = replace(problem.trips, garage=np.full(2, ANY_GARAGE))
    problem = replace(
        problem, trips=trips, garage_places=(1, 1), chargers=(replace(problem.chargers[0], garage=1),)
    )
    fitter = fitter_for(problem, rates)
    assert fitter.fit((0, 1), 0, [ELECTRIC]) is None
    assert replay(problem, rates, (fitter.fit((0, 1), 1, [ELECTRIC]),)) == pytest.approx(225 + 9600 / 3600)


@pytest.mark.parametrize("pay", [0.0, 40.0])
@pytest.mark.parametrize(("electric", "terminal_plugs"), [(False, 1), (True, 0), (True, 1)])
def test_the_links_are_the_cheapest_of_all(
    random_problem, rates, replay, cheapest_block_cost, electric, terminal_plugs, pay
):
    rates, fitted = replace(rates, operator_per_hour=pay), 0
    for seed in range(60):
        problem = random_problem(
            seed, trips=5, usable_kwh=70, terminal_plugs=terminal_plugs, hours=20, min_layover_s=120
        )
        block = fitter_for(problem, rates).fit(range(5), 0, [int(electric)])
        cost = replay(problem, rates, (block,)) if block else math.inf
        assert cost == pytest.approx(cheapest_block_cost(problem, rates, range(5), electric), rel=1e-9), seed
        fitted += block is not None
    assert 5 <= fitted < 60
