"""The network and the proof, against blocks and plans that are found and costed without them."""

import math
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest

from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.lagrangian.branching import branch_and_prove
from fleetsweep.solver.lagrangian.continuation import Precision
from fleetsweep.solver.lagrangian.network import build_network
from fleetsweep.solver.lagrangian.proof import prove
from fleetsweep.solver.lagrangian.scope import Scope
from fleetsweep.solver.lagrangian.smoothed_dual import Relaxation
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.kernel_data import fleet_data_of
from fleetsweep.solver.model.problem import ANY_GARAGE, Charger
from fleetsweep.solver.model.rates import SchedulingRates
from fleetsweep.solver.model.solution import Block, Visit, until_pull_in
from fleetsweep.solver.model.tariff import Tariff
from fleetsweep.solver.model.vehicles import ELECTRIC
from fleetsweep.solver.solve import solve_cases

FINE_STEPS = 8192


def with_instant_trips(problem):
    trips = problem.trips
    end_s = np.where(np.arange(len(trips)) % 2, trips.start_s, trips.end_s)
    return replace(problem, trips=replace(trips, end_s=end_s))


def before_midnight(problem):
    trips = problem.trips
    return replace(problem, trips=replace(trips, start_s=trips.start_s - 27_000, end_s=trips.end_s - 27_000))


def with_chargers(*chargers):
    return lambda problem: replace(problem, chargers=chargers)


def with_second_garage(*owners):
    return lambda problem: replace(
        problem,
        trips=replace(problem.trips, garage=np.resize(owners, len(problem.trips))),
        garage_places=(*problem.garage_places, 1),
    )


# Options of `random_problem`, and a change to its result.
VARIANTS = {
    "plain": ({}, replace),
    "min layover": ({"min_layover_s": 900, "terminal_plugs": 1}, replace),
    "slow to connect": ({"connect_s": 1200, "max_layover_s": 300}, replace),
    "terminal site": ({"terminal_plugs": 1}, replace),
    "no garage stays": ({"terminal_plugs": 1, "garage_stays": False}, replace),
    "no charger": ({}, with_chargers()),
    "two powers": ({}, with_chargers(Charger(4, 0, 10.0, 1), Charger(4, 0, 60.0, 1))),
    "instant trips": ({"connect_s": 0}, with_instant_trips),
    "negative times": ({}, before_midnight),
    "two garages": ({"terminal_plugs": 1}, with_second_garage(0, 0, 1)),
    "pooled trips": ({"terminal_plugs": 1}, with_second_garage(0, ANY_GARAGE, 1, ANY_GARAGE)),
}


def seen_from(problem, garage):
    """The problem with this garage as garage 0, and no other garage's chargers."""
    owners = problem.trips.garage
    return replace(
        problem,
        trips=replace(problem.trips, garage=np.where(owners == ANY_GARAGE, ANY_GARAGE, owners != garage)),
        garage_places=(problem.garage_places[garage],),
        chargers=tuple(
            replace(charger, garage=min(charger.garage, 0))
            for charger in problem.chargers
            if charger.garage in (garage, ANY_GARAGE)
        ),
    )


def relaxed(problem, rates, metered):
    return Relaxation.of(problem, rates, Scope(metered), (0.0, 1.0), 6)


def proven(relaxation, trip_duals, steps, row_prices=0.0):
    duals = (
        np.zeros(len(relaxation.problem.trips)) + trip_duals,
        np.zeros(len(relaxation.rows.room)) - row_prices,
    )
    return prove(relaxation.networks, relaxation.rows, np.concatenate(duals), steps)


def cut_value(cut, plan, plugs=()):
    slopes = (cut.per_bus[block.vehicle_type] for block in plan)
    return (
        cut.fixed
        + sum(slopes)
        + sum(slope * count for slope, count in zip(cut.per_plug, plugs, strict=False))
    )


@pytest.fixture(scope="module")
def all_blocks(cheapest_block_cost):
    """A row of 0s and 1s for each set of trips, and its least running cost by diesel and by electric bus."""

    def enumerate_blocks(problem, rates):
        trips, running = problem.trips, running_rates(rates)
        views = [seen_from(problem, garage) for garage in range(len(problem.garage_places))]
        sets = [
            chosen
            for size in range(1, len(trips) + 1)
            for chosen in combinations(range(len(trips)), size)
            if all(trips.end_s[one] <= trips.start_s[other] for one, other in pairwise(chosen))
        ]
        costs = [
            [min(cheapest_block_cost(view, running, chosen, electric) for view in views) for chosen in sets]
            for electric in (False, True)
        ]
        return np.array([np.isin(range(len(trips)), chosen) for chosen in sets], float), np.array(costs)

    return enumerate_blocks


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(("seed", "pay"), [(0, 0.0), (1, 30.0)])
def test_slopes_are_the_least_reduced_costs_and_never_above_them(
    random_problem, rates, all_blocks, variant, seed, pay
):
    options, change = VARIANTS[variant]
    problem = change(random_problem(seed, trips=6, usable_kwh=60.0, hours=7, **options))
    rates, rng = replace(rates, operator_per_hour=pay), np.random.default_rng(seed)
    runs, costs = all_blocks(problem, rates)
    plain, limited = (relaxed(problem, rates, metered) for metered in (False, True))

    # Random duals, and then duals that single out each block in turn.
    for duals in [*rng.uniform(-50, 150, (10, 6)), *(2000 * runs - 1000)]:
        least = (costs - runs @ duals).min(axis=1)
        for network, steps in ((plain, 7), (plain, 128), (limited, 32)):
            cut = proven(network, duals, steps)
            assert cut.fixed == pytest.approx(duals.sum())
            assert (np.array(cut.per_bus) <= least + 1e-7).all()
        if variant != "pooled trips":  # There a path may change garages, which no bus may.
            assert proven(plain, duals, FINE_STEPS).per_bus == pytest.approx(least, abs=1e-7)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_published_link_is_a_path_at_its_own_cost_however_the_bus_makes_it(
    random_problem, with_blocks, rates, all_blocks, variant
):
    options, change = VARIANTS[variant]
    problem = with_blocks(change(random_problem(2, trips=6, usable_kwh=60.0, hours=7, **options)))
    rates = replace(rates, operator_per_hour=30.0, scheduling=SchedulingRates(5.0, 40.0, 15.0))
    runs, costs = all_blocks(problem, rates)
    plain, limited = (relaxed(problem, rates, metered) for metered in (False, True))
    for duals in 2000 * runs - 1000:
        least = (costs - runs @ duals).min(axis=1)
        for network in (plain, limited):
            slopes = np.array(proven(network, duals, 2048).per_bus)
            assert (slopes <= least + 1e-7).all()
            # A terminal's timeline charges no route change, and a pooled path may change garages.
            if "terminal_plugs" not in options:
                assert slopes == pytest.approx(least, abs=1e-7)


@pytest.mark.parametrize("metered", [False, True])
@pytest.mark.parametrize("min_layover_s", [0, 200])
@pytest.mark.parametrize("charge_s", [1, 32, 51, 333, 1280])
@pytest.mark.parametrize("is_published", [False, True])
def test_a_block_that_needs_every_second_of_its_charge_is_a_path(
    shuttle_problem, with_blocks, rates, replay, charge_s, min_layover_s, metered, is_published
):
    if is_published:
        rates = replace(rates, scheduling=SchedulingRates(5.0, 10.0, 15.0))
    for shift_s in range(0, 60, 7):
        back_s, charge_s = 7800 + shift_s + 180, max(charge_s, min_layover_s - 180)
        trips = [(3600, 7200 + shift_s, 30), (back_s + charge_s + 600, 20_000, charge_s / 32)]
        problem = shuttle_problem(trips, min_layover_s=min_layover_s, max_layover_s=300)
        problem = with_blocks(problem, blocks=1)
        block = Block(0, True, (0, 1), (Visit(1, 0, back_s, back_s + charge_s),))
        for steps in (128, 1000):
            cut = proven(relaxed(problem, rates, metered), 1000.0, steps)
            assert cut_value(cut, [block]) == pytest.approx(replay(problem, running_rates(rates), [block]))


@pytest.mark.parametrize("min_layover_s", [0, 900])
@pytest.mark.parametrize("block_change", [0.0, 100.0])
def test_a_bus_pays_for_the_cheapest_intervals_of_its_visit_and_no_more(
    shuttle_problem, with_blocks, rates, replay, min_layover_s, block_change
):
    # The bus must buy 30 kWh from 7,980 s to 13,800 s, and an interval gives 9.375 kWh.
    trips = [(3600, 7200, 30), (14_400, 18_000, 30)]
    problem = with_blocks(shuttle_problem(trips, min_layover_s=min_layover_s, max_layover_s=3600), blocks=1)
    rates = replace(rates, scheduling=SchedulingRates(block_change=block_change))
    relaxation = relaxed(problem, rates, True)
    cost = replay(problem, running_rates(rates), [Block(0, True, (0, 1), (Visit(1, 0, 8000, 8960),))])
    for seed in range(5):
        prices = np.random.default_rng(seed).uniform(0, 1, len(relaxation.rows.room))
        intervals = relaxation.rows.energy_rows
        # The first interval is there only from 7,980 s.
        offers = sorted((prices[k % intervals], 9.375 if k > 26 else 3.75) for k in range(26, 46))
        bought = np.diff(np.minimum(np.cumsum([0, *(kwh for _, kwh in offers)]), 30))
        paid = bought @ [price for price, _ in offers]
        cut = proven(relaxation, 1000.0, 8192, prices)
        assert paid - 0.05 <= cut.per_bus[ELECTRIC] - (cost - 2000) <= paid + 1e-9
        assert cut.per_plug == pytest.approx((-9.375 * prices[:intervals].sum(),))


@pytest.mark.parametrize(
    ("options", "seed", "pay", "demand_charge"),
    [
        ({}, 0, 0.0, None),
        ({"terminal_plugs": 1}, 1, 20.0, None),
        ({"min_layover_s": 400}, 2, 0.0, None),
        ({"overnight": True, "hours": 20}, 3, 0.0, None),
        ({"overnight": True, "hours": 20, "min_layover_s": 900}, 4, 0.0, 0.0),
        ({"overnight": True, "terminal_plugs": 1}, 5, 0.0, 0.5),
    ],
)
def test_no_duals_on_metered_plugs_lift_the_cut_above_a_valid_plan(
    bound_of, random_problem, rates, solver_options, replay, checked_bill, options, seed, pay, demand_charge
):
    problem = random_problem(seed, **{"trips": 12, "usable_kwh": 70.0, "plugs": 1, "hours": 5} | options)
    rates, rng = replace(rates, operator_per_hour=pay), np.random.default_rng(seed)
    if demand_charge is not None:
        problem = replace(problem, tariff=Tariff(np.repeat(rng.uniform(0.05, 0.3, 12), 8), demand_charge))
    cases = [Case.of((problem,), rates.plus_per_bus(more, 0.0), 0.0, 1.0) for more in (-100.0, 0.0, 300.0)]
    plans = [outcome.plans[0] for outcome in solve_cases(cases, solver_options)]
    assert any(visit.charger >= 0 for plan in plans for block in plan for visit in block.visits)
    relaxation = relaxed(problem, rates, True)
    cuts, starts = branch_and_prove(relaxation, rates, (0.0, 1.0), Precision(20, 128), 1)

    # Duals near the best ones give cuts that are high enough for an error to show.
    duals = np.frombuffer(starts[0].duals, "<f4")
    noises = [scale * rng.normal(size=len(duals)) for scale in (0.001, 0.01, 0.1, 1, 10) for _ in "ab"]
    cuts += [prove(relaxation.networks, relaxation.rows, duals + noise, 256) for noise in noises]

    def cost_of(plan, rates):
        bill = checked_bill(problem, plan) if problem.rules.overnight else 0.0
        return replay(problem, rates, [*map(until_pull_in, plan)]) + bill

    for plan in plans:
        running_cost, plugs = cost_of(plan, running_rates(rates)), [c.plugs for c in problem.chargers]
        assert all(cut_value(cut, plan, plugs) <= running_cost + 1e-6 for cut in cuts)
        assert all(cut.least_buses <= len(plan) for cut in cuts)
    assert bound_of([(problem, cuts)], rates) > 0.85 * min(cost_of(plan, rates) for plan in plans)


def bounds_without_and_with_meters(problem, rates, bound_of):
    for metered in (False, True):
        cuts, _ = branch_and_prove(relaxed(problem, rates, metered), rates, (0.0, 1.0), Precision(40, 128), 4)
        yield bound_of([(problem, cuts)], rates)


def test_meters_prove_what_a_single_plug_costs(shuttle_problem, rates, bound_of):
    # The plug has time for three of the four buses.
    problem = shuttle_problem([(3600, 7200, 40)] * 4 + [(14_400, 18_000, 40)] * 4)
    electric, diesel = 180 + 30 + 9600 / 3600 + 15, 150 + 100 + 7
    free, metered = bounds_without_and_with_meters(problem, rates, bound_of)
    assert free <= 4 * electric < metered <= 3 * electric + diesel


def test_meters_prove_what_a_short_night_costs(shuttle_problem, rates, bound_of):
    # Each bus takes four hours to refill. The plug has the hours for six, but only two while they are there.
    problem = shuttle_problem([(6 * 3600, 21 * 3600, 430)] * 6, usable_kwh=450.0, overnight=True)
    rates = rates.plus_per_bus(100.0, 0.0)
    electric, diesel = 180 + 15 + 46 / 3 + 450 * 0.125, 250 + 60 + 46
    free, metered = bounds_without_and_with_meters(problem, rates, bound_of)
    assert free <= 6 * electric
    assert 3 * electric + 3 * diesel < metered <= 2 * electric + 4 * diesel


def test_a_bus_type_with_no_valid_block_has_an_infinite_slope(shuttle_problem, rates):
    cut = proven(relaxed(shuttle_problem([(3600, 7200, 51)]), rates, False), 10.0, 128)
    assert (cut.fixed, *cut.per_bus) == pytest.approx((10.0, 60 + 4 - 10.0, math.inf))


@pytest.mark.parametrize("metered", [False, True])
def test_every_arc_leads_to_a_later_node_even_among_instant_trips_on_a_tick(shuttle_problem, rates, metered):
    trips = [(3500, 3500, 0)] * 2 + [(3500, 3535, 1), (3535, 3535, 0)]
    problem = shuttle_problem(trips, terminal_plugs=1, connect_s=0)
    arcs = build_network(
        fleet_data_of(problem, rates), ELECTRIC, Scope(metered).metered_chargers(problem)
    ).arcs
    assert (arcs["tail"] < arcs["head"]).all()
    assert (np.diff(arcs["tail"]) >= 0).all()
