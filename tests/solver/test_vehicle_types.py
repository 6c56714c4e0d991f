"""More than two types of bus, on days worked out by hand and on copies of a type."""

import math
from dataclasses import replace

import pytest

from fleetsweep import (
    Battery,
    BusRates,
    Charger,
    InputError,
    Options,
    OwnedBuses,
    Station,
    Tariff,
    VehicleType,
    solve,
)
from fleetsweep.solver.model.solution import Block
from fleetsweep.solver.model.vehicles import ELECTRIC

GAS, HYDROGEN = VehicleType("gas"), VehicleType("hydrogen", zero_emission=True)
# The shuttle's bus drives 20 miles a trip, and 10 to and from its garage in 1,200 s.
ONE_TRIP_HOURS = (3600 + 1200) / 3600


def with_types(problem, rates, *pairs):
    types, prices = zip(*pairs, strict=True)
    return replace(problem, other_types=types), replace(rates, other_types=prices)


@pytest.fixture(params=["exact", "search"])
def options(request, short_pricing):
    if request.param == "exact":
        return Options(name="exact")
    request.getfixturevalue("without_the_programme")
    return short_pricing


def test_each_block_gets_the_cheapest_type_that_can_run_it(shuttle_problem, rates, options):
    problem = shuttle_problem([(3600, 7200, 40), (3600, 7200, 100), (3600, 7200, 500)])
    problem, rates = with_types(
        problem,
        rates,
        (VehicleType("large", Battery(120.0)), BusRates(190.0, per_mile=0.5)),
        (HYDROGEN, BusRates(400.0)),
        (GAS, BusRates(100.0)),
    )
    solution = solve(problem, rates, min_electric_share=1.0, options=options)
    by_trip = dict(zip((block.trips for block in solution.plan), solution.vehicle_types, strict=True))
    assert by_trip == {(0,): "electric", (1,): "large", (2,): "hydrogen"}
    assert all(block.electric for block in solution.plan)
    optimum = (180 + 15 + ONE_TRIP_HOURS + 60 * 0.125) + (190 + 15) + 400
    assert (solution.cost, solution.lower_bound) == pytest.approx((optimum, optimum), rel=2e-3)


def test_a_fleet_without_electric_buses_has_the_cheapest_mix_of_fuels(shuttle_problem, rates, options):
    # Gas saves a dollar a mile and costs 40 more a day, so it pays on the 50 miles of two trips alone.
    problem = shuttle_problem([(3600, 7200, 1), (3600, 7200, 1), (7200, 10_800, 1)])
    problem, rates = with_types(problem, rates, (GAS, BusRates(190.0, 1.0, 3.0)))
    solution = solve(problem, rates, max_electric_share=0.0, options=options)
    assert sorted(solution.vehicle_types) == ["diesel", "gas"]
    assert solution.cost == pytest.approx(150 + 60 + 190 + 50 + 3 * (2 * ONE_TRIP_HOURS + 1))


@pytest.mark.parametrize(("max_charge_kw", "buses"), [(math.inf, 1), (18.6, 1), (18.5, 2)])
def test_a_bus_takes_no_more_than_its_limit_from_a_plug(
    shuttle_problem, rates, options, max_charge_kw, buses
):
    # One bus needs 30 kWh in the 5,820 s from 7,980 s, which takes 18.56 kW.
    trips = [(3600, 7200, 30), (14_400, 18_000, 30)]
    problem = shuttle_problem(trips, max_layover_s=3600, max_charge_kw=max_charge_kw)
    assert len(solve(problem, rates, 1.0, options=options).plan) == buses


def test_a_type_has_its_own_consumption(shuttle_problem, rates, options):
    # It uses 1.5 x 30 + 3 x 4/3 = 49 kWh, where the trips' own figures come to 100.
    frugal = VehicleType("frugal", Battery(49.0, kwh_per_mile=1.5, kwh_per_hour=3.0))
    problem, rates = with_types(
        shuttle_problem([(3600, 7200, 80)]), rates, (frugal, BusRates(100.0, per_kwh=1.0))
    )
    assert solve(problem, rates, 1.0, options=options).cost == pytest.approx(149.0)
    smaller = replace(frugal, battery=replace(frugal.battery, usable_kwh=48.9))
    assert solve(replace(problem, other_types=[smaller]), rates, 1.0, options=options).status == "infeasible"


def test_a_bus_takes_tomorrows_block_of_its_own_type(shuttle_problem, rates, options):
    # The bus that is out for 22 hours needs three more to be full, so the other must take its block.
    problem = shuttle_problem([(3600, 23 * 3600, 330), (10 * 3600, 11 * 3600, 10)], 400.0, overnight=True)
    problem, rates = with_types(problem, rates, (VehicleType("small", Battery(50.0)), BusRates(1.0)))
    assert solve(problem, rates, 1.0, options=options).vehicle_types == ("electric", "electric")


def test_a_slow_bus_keeps_to_its_limit_under_a_tariff(shuttle_problem, rates, options, checked_bill):
    # Energy is free for one hour, in which the bus can take 20 of its 60 kWh.
    problem = shuttle_problem([(6 * 3600, 7 * 3600, 40)], overnight=True, max_charge_kw=20.0)
    problem = replace(problem, tariff=Tariff([0.0] * 4 + [1.0] * 92), chargers=[Charger(1, 0, 112.5, 1)])
    (block,) = solve(problem, rates, 1.0, options=options).plan
    assert checked_bill(problem, [Block(0, ELECTRIC, *block[2:])]) == pytest.approx(40.0, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("surcharge", [0.0, 1.0])
def test_a_copy_of_a_type_changes_no_cost_and_a_dearer_one_is_never_bought(
    random_problem, rates, options, seed, surcharge
):
    problem = random_problem(seed, trips=6, usable_kwh=70.0, hours=4)
    copies = [
        (replace(own, name=f"{own.name} copy"), bus)
        for own, bus in zip(problem.types, rates.by_type, strict=True)
    ]
    dearer = [(own, replace(bus, per_bus=bus.per_bus + surcharge)) for own, bus in copies]
    solution = solve(*with_types(problem, rates, *dearer), options=options)
    assert solution.cost == pytest.approx(solve(problem, rates, options=Options(name="exact")).cost)
    assert not surcharge or set(solution.vehicle_types) <= {"diesel", "electric"}


@pytest.mark.parametrize(
    ("types", "prices", "words"),
    [
        ([GAS], 0, "one BusRates for each"),
        ([GAS, GAS], 2, "a name of its own"),
        ([VehicleType("flat", Battery(0.0))], 1, "flat needs a usable_kwh"),
        ([VehicleType("odd", Battery(9.0, kwh_per_mile=-1.0))], 1, "consumption of odd"),
    ],
)
def test_types_that_make_no_sense_are_refused(shuttle_problem, rates, types, prices, words):
    problem = replace(shuttle_problem([(0, 60, 1)]), other_types=types)
    with pytest.raises(InputError, match=words):
        solve(problem, replace(rates, other_types=[rates.diesel] * prices))


@pytest.mark.parametrize(
    ("price", "spare_ratio", "owned_in_service", "capital"),
    [
        pytest.param(400.0, 0.0, 2, 150, id="the third is a diesel bus"),
        pytest.param(100.0, 0.0, 3, 100, id="the third is bought"),
        pytest.param(400.0, 0.5, 1, 300, id="a second would cost two thirds of a bus, or 267"),
        pytest.param(210.0, 0.5, 2, 140 + 150, id="a second costs 140"),
        pytest.param(math.inf, 0.2, 1, 300, id="whole spares where none is for sale"),
    ],
)
def test_capital_is_paid_only_beyond_the_buses_owned(
    shuttle_problem, rates, options, price, spare_ratio, owned_in_service, capital
):
    problem = shuttle_problem([(3600, 7200, 500)] * 3)
    problem, rates = with_types(problem, rates, (GAS, replace(rates.diesel, per_bus=price)))
    rates = replace(rates, owned=[OwnedBuses(2, buses=2, spare_ratio=spare_ratio)])
    solution = solve(problem, rates, options=options)
    optimum = capital + 3 * (60 + 3 * ONE_TRIP_HOURS)
    assert solution.vehicle_types.count("gas") == owned_in_service
    assert (solution.cost, solution.lower_bound) == pytest.approx((optimum, optimum), rel=0.02)
    assert solution.cost == pytest.approx(optimum)


@pytest.mark.parametrize(("station_cost", "on_gas"), [(89.0, 3), (91.0, 0)])
def test_a_station_is_built_if_its_buses_save_its_cost(shuttle_problem, rates, options, station_cost, on_gas):
    """Each of the three saves 30 a day."""
    problem = shuttle_problem([(3600, 7200, 500)] * 3)
    problem, rates = with_types(problem, rates, (GAS, replace(rates.diesel, per_mile=1.0)))
    solution = solve(problem, replace(rates, stations=[Station(station_cost, [2])]), options=options)
    assert solution.vehicle_types.count("gas") == on_gas
    assert solution.cost == pytest.approx(3 * (180 + 3 * ONE_TRIP_HOURS) + min(90, station_cost))


def test_too_few_buses_with_none_for_sale_is_infeasible(shuttle_problem, rates, options):
    rates = replace(rates.with_types([BusRates(math.inf)] * 2), owned=[OwnedBuses(0, buses=2)])
    assert solve(shuttle_problem([(3600, 7200, 5)] * 3), rates, options=options).status == "infeasible"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"owned": [OwnedBuses(2, 1)]}, "must index Problem.types"),
        ({"owned": [OwnedBuses(0, 1.5)]}, "whole number"),
        ({"stations": [Station(1.0, [0], garage=1)]}, "must index garage_places"),
    ],
)
def test_owned_buses_and_stations_that_make_no_sense_are_refused(shuttle_problem, rates, changes, words):
    with pytest.raises(InputError, match=words):
        solve(shuttle_problem([(0, 60, 1)]), replace(rates, **changes))
