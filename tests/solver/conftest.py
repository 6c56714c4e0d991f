"""Small problems, and a check of plans that shares no logic with the solver.

PYTEST_DONT_REWRITE: enumeration trips these assertions thousands of times, and explaining each is slow.
"""

import math
from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from fleetsweep.solver.coordinator import tiny_cases
from fleetsweep.solver.master.over_cuts import MasterOverCuts
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.model.problem import ANY_GARAGE, Charger, Deadheads, Problem, Rules, Trips
from fleetsweep.solver.model.rates import BusRates, Rates
from fleetsweep.solver.model.solution import NO_CHARGER, Block, Visit
from fleetsweep.solver.model.vehicles import Battery
from fleetsweep.util.units import DAY_S

_TERMINALS = 4
_SLACK_KWH = 1e-6


@pytest.fixture(scope="session")
def rates():
    return Rates(
        diesel=BusRates(150.0, per_mile=2.0, per_driving_hour=3.0),
        electric=BusRates(180.0, per_mile=0.5, per_driving_hour=1.0, per_kwh=0.125),
    )


@pytest.fixture(scope="session")
def solver_options():
    return Options(
        seed=0, cuts_per_trip=2, min_searches=2, pricing_rounds=0, pricing_sweeps=80, target_gap=0.0
    )


@pytest.fixture(scope="session")
def random_problem():
    """One garage and four terminals, with one-way deadheads. Other keywords go to `Rules`."""

    def build(seed, trips=30, usable_kwh=150.0, plugs=2, terminal_plugs=0, hours=12, **rules):
        rng = np.random.default_rng(seed)
        points = rng.uniform(0, 4, (_TERMINALS + 1, 2))
        apart = np.linalg.norm(points[:, None] - points, axis=2)
        apart *= rng.uniform(1.0, 1.3, apart.shape)
        start_s = 5 * 3600.0 + np.sort(rng.choice(hours * 3600, trips, replace=False))
        duration_s = rng.integers(1200, 3600, trips)
        origin, destination = rng.integers(_TERMINALS, size=(2, trips))
        miles = duration_s / 3600 * rng.uniform(10, 14, trips)
        garage = np.zeros(trips, np.int64)
        chargers = [Charger(_TERMINALS, 0, 125.0, plugs)]
        if terminal_plugs:
            chargers.append(Charger(0, ANY_GARAGE, 300.0, terminal_plugs))
        limits = {"connect_s": 180.0, "max_layover_s": 3600.0, "max_deadhead_s": 600.0} | rules
        return Problem(
            Trips(start_s, start_s + duration_s, origin, destination, miles, 2.3 * miles, garage),
            Deadheads(np.ceil(180 * apart), apart, 2.3 * apart),
            (_TERMINALS,),
            tuple(chargers),
            Rules(usable_kwh, **limits),
        )

    return build


@pytest.fixture(scope="session")
def with_blocks():
    """Put the trips on two routes, and deal them to published blocks. Trips that overlap are no link."""

    def publish(problem, seed=0, blocks=2):
        trips, rng = problem.trips, np.random.default_rng(seed)
        routes, block_of = rng.integers(2, size=len(trips)), rng.integers(blocks, size=len(trips))
        before, after = np.full((2, len(trips)), -1)
        for block in range(blocks):
            for first, second in pairwise(np.flatnonzero(block_of == block)):
                if trips.end_s[first] <= trips.start_s[second]:
                    after[first] = before[second] = first
        links = {"route_at_start": routes, "route_at_end": routes, "link_before": before, "link_after": after}
        return replace(problem, trips=replace(trips, **links))

    return publish


@pytest.fixture(scope="session")
def shuttle_problem():
    """Trips (start, end, kWh) of 20 miles at terminal 0. The garage is 600 s, 5 miles and 10 kWh away.

    Its plugs give 1 kWh in 32 s, as do those at the terminal, if it has any.
    """

    def build(trips, usable_kwh=70.0, plugs=1, terminal_plugs=0, **rules):
        start_s, end_s, kwh = np.array(trips, float).T.copy()
        zeros, apart = np.zeros(len(trips), np.int64), 1.0 - np.eye(2)
        chargers = [Charger(1, 0, 112.5, plugs)]
        if terminal_plugs:
            chargers.append(Charger(0, ANY_GARAGE, 112.5, terminal_plugs))
        return Problem(
            Trips(start_s, end_s, zeros, zeros, np.full(len(trips), 20.0), kwh, zeros),
            Deadheads(600 * apart, 5 * apart, 10 * apart),
            (1,),
            tuple(chargers),
            Rules(usable_kwh, **({"connect_s": 180.0} | rules)),
        )

    return build


def _battery_of(problem, block):
    """None if it has none. In a block of the public `solve`, `electric` stands where the type does."""
    batteries = [None, Battery(problem.rules.usable_kwh, problem.rules.max_charge_kw)]
    return [*batteries, *(own.battery for own in problem.other_types)][block[1]]


def _used_kwh(battery, miles, seconds, kwh):
    if battery is None:
        return 0.0
    by_distance = kwh if battery.kwh_per_mile is None else battery.kwh_per_mile * miles
    return by_distance + battery.kwh_per_hour * seconds / 3600


def _scheduling_cost(problem, prices, own, position, by_garage):
    """Of the link before that position of a block."""
    trips, is_last = problem.trips, position == len(own)
    cost = prices.pull_out if by_garage and not is_last else 0.0
    if position == 0:
        return cost
    link = trips.link_after[own[position - 1]]
    if link >= 0 and not is_last and trips.link_before[own[position]] == link:
        return cost
    changes_route = (
        not by_garage and trips.route_at_end[own[position - 1]] != trips.route_at_start[own[position]]
    )
    return cost + prices.block_change * (link >= 0) + prices.route_change * changes_route


def _replay_block(problem, rates, block):
    trips, deadheads, rules = problem.trips, problem.deadheads, problem.rules
    prices, battery = (
        [rates.diesel, rates.electric, *rates.other_types][block[1]],
        _battery_of(problem, block),
    )
    home, visits = problem.garage_places[block.garage], {visit.before: visit for visit in block.visits}
    assert block.trips, "empty block"
    assert len(visits) == len(block.visits), "two visits on one link"
    assert set(visits) <= set(range(len(block.trips) + 1)), "visit outside the block"
    cost, level = prices.per_bus, battery.usable_kwh if battery else 0.0

    def drive(miles, seconds, kwh):
        nonlocal cost, level
        kwh = _used_kwh(battery, miles, seconds, kwh)
        cost += prices.per_mile * miles + prices.per_kwh * kwh
        cost += (prices.per_driving_hour + rates.operator_per_hour) * seconds / 3600
        level -= kwh
        assert level >= -_SLACK_KWH, "flat battery"
        return seconds

    def deadhead(*leg):
        return drive(deadheads.miles[leg], deadheads.seconds[leg], deadheads.kwh[leg])

    place, free_s = home, rules.opens_s
    for position, trip in enumerate([*block.trips, None]):
        is_pull = position == 0 or trip is None
        target, due_s = (home, rules.closes_s) if trip is None else (trips.origin[trip], trips.start_s[trip])
        visit = visits.get(position)
        if visit is None:
            standing_s, paid = due_s - free_s - deadhead(place, target), True
            if not is_pull:
                assert deadheads.seconds[place, target] <= rules.max_deadhead_s, "deadhead too long"
                assert standing_s <= rules.max_layover_s, "layover too long"
        else:
            charger = None if visit.charger == NO_CHARGER else problem.chargers[visit.charger]
            site, paid = home, charger is not None and charger.garage == ANY_GARAGE
            if paid:
                site = charger.place
                assert rules.pull_charging or not is_pull, "charging on a pull"
            else:
                assert rules.garage_stays, "garage stays are off"
                assert not is_pull, "garage stay on a pull"
                assert charger is None or charger.garage == block.garage, "another garage's charger"
            arrival_s, departure_s = free_s + deadhead(place, site), due_s - deadheads.seconds[site, target]
            standing_s = departure_s - arrival_s
            if charger is not None:
                assert battery, "no battery to charge"
                assert arrival_s + rules.connect_s <= visit.start_s, "session starts too early"
                assert visit.start_s < visit.end_s, "empty session"
                assert visit.end_s <= departure_s, "session ends too late"
                power_kw = min(charger.power_kw, battery.max_charge_kw)
                level = min(battery.usable_kwh, level + power_kw * (visit.end_s - visit.start_s) / 3600)
            deadhead(site, target)
        assert standing_s >= (0 if is_pull else rules.min_layover_s), "layover too short"
        cost += _scheduling_cost(problem, rates.scheduling, block.trips, position, is_pull or not paid)
        if paid and not is_pull:
            cost += rates.operator_per_hour * standing_s / 3600
        if trip is not None:
            assert trips.garage[trip] in (block.garage, ANY_GARAGE), "another garage's trip"
            drive(trips.miles[trip], trips.end_s[trip] - trips.start_s[trip], trips.kwh[trip])
            place, free_s = trips.destination[trip], trips.end_s[trip]
    return float(cost)


@pytest.fixture(scope="session")
def replay():
    """Assert every rule and return the cost. With `whole=False` the plan may leave trips out."""

    def run(problem, rates, plan, whole=True):
        runs = sorted(trip for block in plan for trip in block.trips)
        assert runs == (list(range(len(problem.trips))) if whole else sorted(set(runs))), "each trip once"
        cost = sum(_replay_block(problem, rates, block) for block in plan)
        for index, charger in enumerate(problem.chargers):
            sessions = [visit for block in plan for visit in block.visits if visit.charger == index]
            assert all(v.start_s % 1 == v.end_s % 1 == 0 for v in sessions), "fraction of a second"
            in_use = Counter(second for v in sessions for second in range(int(v.start_s), int(v.end_s)))
            assert max(in_use.values(), default=0) <= charger.plugs, "too few plugs"
        return cost

    return run


@pytest.fixture(scope="session")
def cheapest_block_cost():
    """Try every way over every link for a lone bus of garage 0, which charges all the time that it can."""

    def ways(problem, trips, position, electric):
        times, seconds, rules = problem.trips, problem.deadheads.seconds, problem.rules
        before, after = trips[position - 1], trips[position]
        yield from (None, Visit(position))
        for index, charger in enumerate(problem.chargers):
            if electric and charger.plugs:
                from_s = times.end_s[before] + seconds[times.destination[before], charger.place]
                until_s = times.start_s[after] - seconds[charger.place, times.origin[after]]
                yield Visit(position, index, from_s + rules.connect_s, until_s)

    def cheapest(problem, rates, trips, electric):
        assert not problem.rules.pull_charging
        best = math.inf
        for visits in product(*(ways(problem, trips, k, electric) for k in range(1, len(trips)))):
            block = Block(0, electric, tuple(trips), tuple(visit for visit in visits if visit))
            try:
                best = min(best, _replay_block(problem, rates, block))
            except AssertionError:
                continue
        return best

    return cheapest


def _drive(problem, block, in_use, drawn_kwh):
    """Its pull-out, and when it is full again."""
    trips, deadheads, rules = problem.trips, problem.deadheads, problem.rules
    home = place = problem.garage_places[block.garage]
    battery = _battery_of(problem, block)
    visits, level_kwh, free_s = {visit.before: visit for visit in block.visits}, battery.usable_kwh, None

    def deadhead_kwh(*leg):
        return _used_kwh(battery, deadheads.miles[leg], deadheads.seconds[leg], deadheads.kwh[leg])

    for position, trip in enumerate([*block.trips, None]):
        target = home if trip is None else trips.origin[trip]
        visit = visits.get(position)
        charger = problem.chargers[visit.charger] if visit and visit.charger != NO_CHARGER else None
        if visit or trip is None:
            stop = charger.place if charger else home
            level_kwh -= deadhead_kwh(place, stop)
            free_s, place = free_s + deadheads.seconds[place, stop], stop
            assert level_kwh >= -1e-6, "flat battery"
        if charger:
            assert charger.garage == block.garage or (charger.garage == ANY_GARAGE and trip is not None)
            assert visit.start_s % 1 == visit.end_s % 1 == 0, "fraction of a second"
            assert free_s + rules.connect_s <= visit.start_s < visit.end_s, "too early"
            assert trip is None or visit.end_s + deadheads.seconds[place, target] <= trips.start_s[trip]
            seconds = np.arange(int(visit.start_s), int(visit.end_s)) % DAY_S
            power_kw = min(charger.power_kw, visit.max_kw, battery.max_charge_kw)
            kwh = min(battery.usable_kwh - level_kwh, power_kw * len(seconds) / 3600)
            np.add.at(in_use[visit.charger], seconds, 1)
            np.add.at(drawn_kwh[visit.charger], seconds, kwh / len(seconds))
            level_kwh, free_s = level_kwh + kwh, visit.end_s
        if trip is not None:
            trip_s = trips.end_s[trip] - trips.start_s[trip]
            level_kwh -= deadhead_kwh(place, target) + _used_kwh(
                battery, trips.miles[trip], trip_s, trips.kwh[trip]
            )
            place, free_s = trips.destination[trip], trips.end_s[trip]
    assert level_kwh >= battery.usable_kwh - 1e-6, "not refilled"
    first = block.trips[0]
    return trips.start_s[first] - deadheads.seconds[home, trips.origin[first]], free_s


@pytest.fixture(scope="session")
def checked_bill():
    """Assert the rules of charging on a day that repeats, and return the bill."""

    def check(problem, plan):
        shape, bill = (len(problem.chargers), DAY_S), 0.0
        in_use, drawn_kwh = np.zeros(shape, np.int64), np.zeros(shape)
        for fleet in {block[:2] for block in plan if _battery_of(problem, block)}:
            times_s = [_drive(problem, b, in_use, drawn_kwh) for b in plan if b[:2] == fleet]
            pull_out_s, full_s = np.sort(times_s, axis=0).T
            assert (full_s <= pull_out_s + DAY_S).all(), "late for a pull-out"
        for site in {charger.site for charger in problem.chargers}:
            here = {index: charger for index, charger in enumerate(problem.chargers) if charger.site == site}
            rated_kw = sum(in_use[index] * charger.power_kw for index, charger in here.items())
            for index, charger in here.items():
                assert in_use[index].max() <= charger.plugs, "too few plugs"
                assert rated_kw.max() <= charger.limit_kw, "over the limit"
            if problem.tariff:
                load_kwh = drawn_kwh[list(here)].sum(axis=0).reshape(96, 900).sum(axis=1)
                bill += load_kwh @ problem.tariff.per_kwh + 4 * load_kwh.max() * problem.tariff.per_peak_kw
                for quarters, per_kw in problem.tariff.demand_windows:
                    bill += 4 * load_kwh[list(quarters)].max() * per_kw
        return bill

    return check


@pytest.fixture(scope="session")
def bound_of():
    """From (problem, cuts) pairs with the same rates; None if one has no cut."""

    def bound(proven, rates, *shares):
        problems, cuts = zip(*proven, strict=True)
        return MasterOverCuts(Case.of(problems, rates, *shares), cuts).lower_bound() if all(cuts) else None

    return bound


@pytest.fixture(scope="session")
def short_pricing():
    """One round of pricing, at the least effort that still brings a tiny day's bound near its optimum."""
    return Options(pricing_rounds=1, pricing_sweeps=12, min_searches=1, target_gap=0.02)


@pytest.fixture
def without_the_programme(monkeypatch):
    """Leave tiny cases to the search and the Lagrangian bound."""
    monkeypatch.setattr(tiny_cases, "MOST_TRIPS", 0)
    monkeypatch.setattr(tiny_cases, "MOST_RESCUED_TRIPS", 0)
