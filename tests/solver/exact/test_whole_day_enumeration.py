"""Nights, tariffs, sized plugs and types of bus, against trying every plan on a clock of eight slots a day.

The enumeration shares no code with the solver. Its plans are valid ones, so no bound may exceed their cost.
Without a tariff and with one power of plug, the data lie on its clock, and it finds the optimum itself.
"""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from more_itertools import set_partitions

from fleetsweep import (
    Battery,
    BusRates,
    Charger,
    Deadheads,
    Options,
    OwnedBuses,
    Problem,
    Rates,
    Rules,
    Station,
    Tariff,
    Trips,
    VehicleType,
    solve,
)
from fleetsweep.solver.model.solution import Block, until_pull_in

pytestmark = pytest.mark.slow

SLOTS, SLOT_S, UNIT_KWH, SLOW_KW = 8, 10800, 30.0, 10.0
BATTERY_UNITS = 4
SEEDS = range(300)
SAME = 1e-6
FIRST_SEED_WITH_TYPES, FIRST_SEED_WITH_OWNED = 100, 220
# All-electric days whose plan only the programme finds.
MISSED_BY_THE_SEARCH = {9, 79, 86, 156, 254}
# The programme takes seconds on a day with types, so it gets a sample. A stride would miss some of the rules.
SAMPLED_WITH_TYPES = (
    np.random.default_rng(0).choice(SEEDS[FIRST_SEED_WITH_TYPES:], 70, replace=False).tolist()
)
PROGRAMME_SEEDS = sorted({*SEEDS[:FIRST_SEED_WITH_TYPES], *SAMPLED_WITH_TYPES, *MISSED_BY_THE_SEARCH})


def other_types(seed, rng, has_deadheads):
    """Each with its rates. A battery is a whole number of units, and may take no more than a slow plug."""
    large = Battery(
        usable_kwh=(5 + seed % 2) * UNIT_KWH,
        max_charge_kw=SLOW_KW if seed % 3 else math.inf,
        kwh_per_hour=SLOW_KW * (not has_deadheads and seed % 8 == 2),
    )
    gas = VehicleType("gas"), BusRates(rng.uniform(100, 140), per_mile=1.5)
    hydrogen = VehicleType("hydrogen", zero_emission=True), BusRates(rng.uniform(110, 170), per_mile=1.5)
    battery = VehicleType("large", large), BusRates(rng.uniform(100, 190), per_mile=0.5)
    if seed < FIRST_SEED_WITH_TYPES:
        return []
    return [[gas], [hydrogen], [battery], [gas, hydrogen], [gas, battery], [hydrogen, gas]][seed // 2 % 6]


def with_owned_buses_and_stations(seed, rng, rates):
    """One type is owned, and may not be for sale. A fuel of another type needs a station."""
    owned = OwnedBuses(seed % len(rates.by_type), int(rng.integers(1, 4)), spare_ratio=0.2 * (seed % 4 == 1))
    by_type = list(rates.by_type)
    if seed % 5 < 2:
        by_type[owned.vehicle_type] = replace(by_type[owned.vehicle_type], per_bus=math.inf)
    has_station = owned.vehicle_type != 2 and by_type[2].per_mile == 1.5
    stations = [Station(rng.uniform(0, 60), [2])] if has_station else []
    return replace(rates.with_types(by_type), owned=[owned], stations=stations)


def fleet_price(rates, types):
    """Of buses of these types, with their stations."""
    price = sum(station.cost for station in rates.stations if set(station.vehicle_types) & set(types))
    for vehicle_type, buses in Counter(types).items():
        for owned in rates.owned:
            if owned.vehicle_type == vehicle_type:
                buses -= owned.buses / (1 + owned.spare_ratio)
        if buses > 0:
            price += buses * rates.by_type[vehicle_type].per_bus
    return price


def tiny_day(seed):
    """Three or four trips from one terminal. A slow plug gives one unit of energy in a slot."""
    rng = np.random.default_rng(seed)
    has_tariff, is_sized, has_fast = seed % 3 == 1, seed % 2 == 1, seed % 5 == 2
    count = 3 if has_tariff or has_fast else 4
    start, length = np.sort(rng.integers(1, 8, count)), rng.integers(1, 3, count)
    start, end = np.array(sorted(zip(start, start + length, strict=True))).T
    units, apart = rng.integers(1, 4, count), 1.0 - np.eye(2)
    limit_kw = 2 * SLOW_KW if seed % 10 in (2, 9) else math.inf
    prices = rng.uniform(5, 60, 2) * (seed % 14 != 1) if is_sized else (math.inf, math.inf)
    chargers = [Charger(1, 0, SLOW_KW, int(rng.integers(2)) + (not is_sized), limit_kw, prices[0])]
    if has_fast:
        chargers.append(Charger(1, 0, 2 * SLOW_KW, int(not is_sized), limit_kw, prices[0] + prices[1]))
    tariff = (
        Tariff(np.repeat(rng.uniform(0.05, 0.5, SLOTS), 12), rng.choice([0, 0.5, 2])) if has_tariff else None
    )
    problem = Problem(
        Trips(start * SLOT_S, end * SLOT_S, 0, 0, 15.0 * units, UNIT_KWH * units),
        Deadheads(SLOT_S * apart * (seed % 8 == 0), 2 * apart, 0 * apart),
        (1,),
        chargers,
        Rules(BATTERY_UNITS * UNIT_KWH, overnight=True, max_buses_per_plug=1 if seed % 11 == 3 else math.inf),
        tariff,
        max_buses=(2,) if seed % 13 == 5 else (),
    )
    rates = Rates(BusRates(100.0, per_mile=2.0), BusRates(rng.uniform(90, 170), per_mile=0.5))
    others = other_types(seed, rng, problem.deadheads.seconds.any())
    problem = replace(problem, other_types=[own for own, _ in others])
    rates = replace(rates, other_types=[own for _, own in others])
    if seed >= FIRST_SEED_WITH_OWNED:
        rates = with_owned_buses_and_stations(seed, rng, rates)
    return problem, rates, *[(0, 1), (0, 1), (1, 1), (0.5, 1), (0, 0.5), (0.01, 1), (0, 1)][seed % 7]


class Day(NamedTuple):
    """One way to run a block, with the slots of the clock in which it holds each kind of plug."""

    cost: float
    pull_out: int
    full: int
    plugs: np.ndarray
    kwh: np.ndarray


def batteries_of(problem):
    """By type; None for a type without one."""
    return [None, Battery(problem.rules.usable_kwh), *(own.battery for own in problem.other_types)]


def counts_as_electric(problem):
    return [False, True, *(own.name != "gas" for own in problem.other_types)]


def sessions(problem, battery, first, limit, amounts):
    """Each (units, end, plugs, kWh) that fits between two slots. Only a tariff gives a reason to be slow."""
    for (kind, charger), units, start in product(enumerate(problem.chargers), amounts, range(first, limit)):
        shortest = math.ceil(units * SLOW_KW / min(charger.power_kw, battery.max_charge_kw))
        for end in range(start + shortest, 1 + (limit if problem.tariff else min(limit, start + shortest))):
            held = np.bincount(np.arange(start, end) % SLOTS, minlength=SLOTS)
            yield (
                units,
                end,
                np.outer(np.arange(len(problem.chargers)) == kind, held),
                held * UNIT_KWH * units / (end - start),
            )


def days_of(problem, rates, block, vehicle_type):
    trips, away = problem.trips, int(problem.deadheads.seconds[0, 1] // SLOT_S)
    start, end = (times[list(block)].astype(int) // SLOT_S for times in (trips.start_s, trips.end_s))
    if (start[1:] < end[:-1]).any():
        return []
    bus, battery = (
        [rates.diesel, rates.electric, *rates.other_types][vehicle_type],
        batteries_of(problem)[vehicle_type],
    )
    idle = (np.zeros((len(problem.chargers), SLOTS), int), np.zeros(SLOTS))
    ways = [(bus.per_mile * (trips.miles[list(block)].sum() + 4), 0, *idle)]
    if not battery:
        return [Day(ways[0][0], 0, 0, *idle)]
    for k, trip in enumerate(block):
        used = round(trips.kwh[trip] / UNIT_KWH + (end[k] - start[k]) * battery.kwh_per_hour / SLOW_KW)
        ways = [(cost, short + used, *use) for cost, short, *use in ways]
        ways = [way for way in ways if way[1] * UNIT_KWH <= battery.usable_kwh]
        if k + 1 < len(block):
            ways += [
                (cost + 4 * bus.per_mile, short - units, plugs + held, kwh + drawn)
                for cost, short, plugs, kwh in ways
                for units, _, held, drawn in sessions(
                    problem, battery, end[k] + away, start[k + 1] - away, range(1, short + 1)
                )
            ]
    latest = int(trips.start_s.max() // SLOT_S) - away + SLOTS
    return [
        Day(cost, start[0] - away, full, plugs + held, kwh + drawn)
        for cost, short, plugs, kwh in ways
        for _, full, held, drawn in sessions(problem, battery, end[-1] + away, latest, [short])
    ]


def plug_cost(problem, in_use, electric):
    """Of the cheapest plugs that serve so many at once, which are by charger along the last axis."""
    least = np.full(in_use.shape[:-1], math.inf)
    for plugs in product(*(range(c.plugs, 6 if c.is_sized else c.plugs + 1) for c in problem.chargers)):
        if electric <= sum(plugs) * min(problem.rules.max_buses_per_plug, 9):
            cost = sum(
                c.new_plug_cost * (n - c.plugs)
                for c, n in zip(problem.chargers, plugs, strict=True)
                if n > c.plugs
            )
            least = np.minimum(least, np.where((in_use <= plugs).all(axis=-1), cost, math.inf))
    return least


def cheapest_together(problem, electric, types):
    """Of every choice of one day for each battery bus. Tomorrow's block must be of its own type."""
    choices = np.indices([len(days) for days in electric]).reshape(len(electric), -1)
    cost, pull_out, full, plugs, kwh = (
        np.stack(
            [
                np.array([day[field] for day in days])[chosen]
                for days, chosen in zip(electric, choices, strict=True)
            ]
        )
        for field in range(5)
    )
    plugs, kwh = plugs.sum(axis=0), kwh.sum(axis=0)
    cost = cost.sum(axis=0) + plug_cost(problem, plugs.max(axis=-1), len(electric))
    if tariff := problem.tariff:
        cost += kwh @ tariff.per_kwh[::12] + tariff.per_peak_kw * kwh.max(axis=-1) * 3600 / SLOT_S
    is_valid = ([c.power_kw for c in problem.chargers] @ plugs <= problem.chargers[0].limit_kw).all(axis=-1)
    for own in (np.equal(types, vehicle_type) for vehicle_type in set(types)):
        is_valid &= (np.sort(full[own], axis=0) <= np.sort(pull_out[own], axis=0) + SLOTS).all(axis=0)
    return cost[is_valid].min(initial=math.inf)


@cache
def enumerated(seed):
    """The least cost for each number of electric buses that has a plan."""
    (problem, rates, low, high), least = tiny_day(seed), {}
    days = cache(lambda block, vehicle_type: days_of(problem, rates, block, vehicle_type))
    batteries, is_electric = batteries_of(problem), counts_as_electric(problem)

    @cache
    def battery_cost(buses):
        options, types = [days(*bus) for bus in buses], [vehicle_type for _, vehicle_type in buses]
        return cheapest_together(problem, options, types) if buses else 0.0

    for blocks in ([*map(tuple, one)] for one in set_partitions(range(len(problem.trips)))):
        for types in product(range(len(batteries)), repeat=len(blocks)):
            buses, electric = list(zip(blocks, types, strict=True)), sum(is_electric[own] for own in types)
            is_allowed = low <= electric / len(buses) <= high and len(buses) <= min(
                problem.max_buses, default=9
            )
            if is_allowed and all(days(*bus) for bus in buses):
                cost = fleet_price(rates, types) + sum(
                    days(*bus)[0].cost for bus in buses if not batteries[bus[1]]
                )
                cost += battery_cost(tuple(bus for bus in buses if batteries[bus[1]]))
                least[electric] = min(least.get(electric, math.inf), cost)
    return {electric: cost for electric, cost in least.items() if cost < math.inf}


@pytest.fixture
def replayed(replay, checked_bill):
    """Assert every rule, and return the cost."""

    def run(problem, rates, low, high, solution):
        built = replace(
            problem,
            chargers=[replace(c, plugs=n) for c, n in zip(problem.chargers, solution.plugs, strict=True)],
        )
        names = ["diesel", "electric", *(own.name for own in problem.other_types)]
        types = [names.index(name) for name in solution.vehicle_types]
        plan = [Block(block.garage, own, *block[2:]) for block, own in zip(solution.plan, types, strict=True)]
        is_electric = [counts_as_electric(problem)[own] for own in types]
        on_battery = sum(batteries_of(problem)[own] is not None for own in types)
        assert [block.electric for block in solution.plan] == is_electric
        assert low <= sum(is_electric) / len(plan) <= high
        assert len(plan) <= min(problem.max_buses, default=9)
        assert on_battery <= sum(solution.plugs) * min(problem.rules.max_buses_per_plug, 9)
        free_buses = rates.with_types(replace(bus, per_bus=0.0) for bus in rates.by_type)
        cost = replay(built, free_buses, [*map(until_pull_in, plan)]) + checked_bill(built, plan)
        return (
            cost + fleet_price(rates, types) + float(plug_cost(problem, np.array(solution.plugs), on_battery))
        )

    return run


def check_proofs(solution, least):
    assert solution.lower_bound <= min(solution.cost, *least.values()) * (1 + SAME)
    fewest, most = solution.electric_range
    counts = [electric for electric, cost in least.items() if cost <= solution.cost * (1 + 1e-9)]
    assert all(fewest <= count <= most for count in [*counts, sum(block.electric for block in solution.plan)])


@pytest.mark.parametrize("seed", PROGRAMME_SEEDS)
def test_the_default_solver_is_as_cheap_as_enumeration_and_its_proofs_hold(seed, replayed):
    case, least = tiny_day(seed), enumerated(seed)
    problem, solution = case[0], solve(*case)
    is_on_the_clock = not problem.tariff and len(problem.chargers) == 1
    if not least and (is_on_the_clock or solution.status != "solved"):
        assert solution.status == "infeasible"
        return
    assert solution.cost == pytest.approx(replayed(*case, solution), rel=SAME)
    assert solution.cost <= 1.001 * min(least.values(), default=math.inf)
    check_proofs(solution, least or {-1: math.inf})
    if is_on_the_clock:
        assert solution.cost == pytest.approx(min(least.values()), rel=SAME)
        assert solution.gap < 1e-5


@pytest.mark.parametrize("seed", SEEDS[::10])
def test_the_exact_solver_is_as_cheap_as_enumeration_and_its_proofs_hold(seed, replayed):
    case, least = tiny_day(seed), enumerated(seed)
    solution = solve(*case, Options(name="exact"))
    assert solution.status == ("solved" if least else "infeasible")
    if least:
        assert solution.cost == pytest.approx(replayed(*case, solution), rel=SAME)
        assert solution.lower_bound <= min(least.values()) * (1 + SAME)
        assert solution.cost <= (1.02 if case[0].tariff else 1 + SAME) * min(least.values())


@pytest.mark.usefixtures("without_the_programme")
@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimum_lies_between_the_lagrangian_bound_and_the_searchs_plan(seed, replayed, short_pricing):
    case, least = tiny_day(seed), enumerated(seed)
    problem = case[0]
    # Only a second round prices the night of plugs that cost nothing.
    options = short_pricing if problem.has_priced_charging else replace(short_pricing, pricing_rounds=2)
    solution = solve(*case, options)
    if least and solution.status != "solved":
        assert (solution.status, seed in MISSED_BY_THE_SEARCH) == ("failed", True), solution.reason
    if solution.status == "solved":
        assert solution.cost == pytest.approx(replayed(*case, solution), rel=SAME)
        check_proofs(solution, least or {-1: math.inf})
    if not problem.tariff and len(problem.chargers) == 1:
        assert (solution.cost or math.inf) >= min(least.values(), default=math.inf) * (1 - SAME)


def test_each_further_type_is_bought_on_some_of_the_days():
    bought = set()
    for seed in SEEDS[FIRST_SEED_WITH_TYPES:]:
        bought.update(solve(*tiny_day(seed), Options(pricing_rounds=0, min_searches=1)).vehicle_types)
        if bought == {"diesel", "electric", "gas", "hydrogen", "large"}:
            return
    pytest.fail(f"only {bought} are bought")


def test_each_new_rule_changes_the_optimum_of_some_of_the_days():
    def cost(problem, rates, *shares):
        return solve(problem, rates, *shares, Options(name="exact")).cost or math.inf

    loosenings = {
        "night": lambda p: (
            replace(p, rules=replace(p.rules, overnight=False)) if not (p.tariff or p.is_sized) else p
        ),
        "limit": lambda p: replace(p, chargers=[replace(c, limit_kw=math.inf) for c in p.chargers]),
        "parking": lambda p: replace(p, max_buses=()),
        "buses a plug": lambda p: replace(p, rules=replace(p.rules, max_buses_per_plug=math.inf)),
    }
    changed = Counter()
    for (name, loosen), seed in product(loosenings.items(), SEEDS):
        problem, *rest = tiny_day(seed)
        if not changed[name] and loosen(problem).key != problem.key:
            changed[name] += cost(loosen(problem), *rest) < cost(problem, *rest) - 0.01
    assert all(changed[name] for name in loosenings)
