"""All the planning rules at once, from the settings to the validated rows, against trying every plan.

The enumeration shares no code with the product. Its clock has twelve slots a day, and its unit of energy is
what the heating takes in one. Its plans are valid ones, so no bound may exceed their cost.
"""

import math
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from more_itertools import set_partitions

from fleetsweep import load_settings
from fleetsweep.config.checks import with_values
from fleetsweep.evaluation.review import review
from fleetsweep.inputs.garages import build_network
from fleetsweep.inputs.problems import ProblemBuilder
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.runner import run_in_turn
from fleetsweep.solver.solve import dispatch

pytestmark = pytest.mark.slow

SLOTS, SLOT_S, UNIT_KWH = 12, 7200, 20.0
DRIVING_UNITS, PLUG_UNITS, TERMINAL_UNITS = 2, 2, 4
"""In a slot. Driving includes the heating."""
MIDLIFE = {"diesel": 50, "electric": 150}
"""Of the profile, a day."""
BLOCK_CHANGE, PULL_OUT = 10, 15
"""Of the profile. A class has one route, so no bus changes route."""
BATTERY_UNITS = {"standard": 8, "long": 10}
SPARES, GRANTS = 0.25, {"diesel": 0.5, "electric": 0.6, "chargers": 0.8}
PER_SLOT_PAID, PER_DIESEL_SLOT, PER_ELECTRIC_SLOT = 6.0, 60.0, 2.0
SAME = 1e-6
SEEDS, MEASURED_SEEDS = range(114), range(84, 114)
MEASURED = {"kwh_per_hour": 8, "auxiliary_kw": 1, "heating_kw_per_c": 3 / 11, "heater": "diesel"}
"""At -5 C, with 4 kW more on the design day and a margin of a quarter, these use the same units."""
MEASURED_DRIVING, MEASURED_STANDING, PER_HEATER_SLOT = 2.4, 0.8, 6 / 11


class Day(NamedTuple):
    trips: list
    """Each (start, end, class, block)."""
    away: int
    """Slots from the garage to the terminal."""
    prices: dict
    """A day, before grants: by (class, type), and of a `plug` and of the terminal's `site`."""
    plugs: int
    is_sized: bool
    most_at_once: float
    places: float
    has_terminal: bool
    least_share: float
    measured_type: str
    """The type with the `MEASURED` consumption, if the day has one."""
    factor: float
    """Of the standard class's route."""


def tiny_day(seed):
    rng = np.random.default_rng(seed)
    starts = np.sort(rng.integers(2, 10, 4))
    classes = rng.choice(list(BATTERY_UNITS), 4, p=[0.6, 0.4])
    trips = sorted(
        zip(starts, starts + rng.choice([1, 1, 2], 4), classes, rng.choice(["", "a", "a"], 4), strict=True)
    )
    prices = {
        (name, kind): rng.uniform(150, 250) + 200 * (kind == "electric")
        for name in BATTERY_UNITS
        for kind in ("diesel", "electric")
    }
    is_sized = seed % 4 != 3
    return Day(
        [(int(start), int(end), str(name), str(block)) for start, end, name, block in trips],
        away=int(seed % 3 != 0),
        prices=prices | {"plug": rng.uniform(20, 200), "site": rng.uniform(0, 60)},
        plugs=int(rng.integers(2)) + (not is_sized),
        is_sized=is_sized,
        most_at_once=1 if seed % 5 == 1 else math.inf,
        places=int(rng.integers(4, 7)) if seed % 4 == 2 else math.inf,
        has_terminal=is_sized and seed % 3 == 1,
        least_share=(0, 0, 0.5, 0, 1, 0, 0.01)[seed % 7],
        measured_type=("electric", "twin")[seed % 2] if seed in MEASURED_SEEDS else "",
        factor=1.5 if seed in MEASURED_SEEDS and seed % 5 < 2 else 1,
    )


@cache
def base_settings():
    """A price is paid in 1,000 days. A slot of driving costs 60 in diesel, or 2 in electricity."""
    values = {
        "agency": "custom",
        "agency.feed": "unused.zip",
        "profile": "planning",
        "cost.discount_rate": 0,
        "cost.lifetime_years": 10,
        "cost.days_per_year": 100,
        "cost.operator_per_hour": 3,
        "cost.diesel_per_gallon": 3,
        "cost.electricity_per_kwh": 0.1,
        "fleet.diesel.mpg": 1e12,
        "fleet.diesel.gallons_per_hour": 10,
        "fleet.diesel.maintenance_per_mile": 0,
        "fleet.electric.kwh_per_mile": 0,
        "fleet.electric.kwh_per_hour": 10,
        "fleet.electric.maintenance_per_mile": 0,
        "fleet.electric.soc_min": 0,
        "fleet.electric.soc_max": 1,
        "fleet.electric.battery_kwh": 200,
        "fleet.spare_ratio": SPARES,
        "chargers.power_kw": 20,
        "chargers.fast_power_kw": 40,
        "fleet.design_day.heating_kw": 10,
        "fleet.design_day.energy_margin": 0,
        "chargers.fast_margin": 0,
        "chargers.efficiency": 1,
        "chargers.connect_minutes": 0,
        "chargers.dispensers": "null",  # These two are tried in test_depot_enumeration.py.
        "chargers.spare_ratio": 0,
        "chargers.grid_price_per_kw": 0,
        "chargers.fast_plug_price": 0,
        "schedule.detour_factor": 1,
        "schedule.deadhead_mph": 2.5001,
        "schedule.max_layover_minutes": 240,
        "schedule.min_layover_minutes": 0,
        "schedule.layover_share": 0.5,
    }
    return load_settings([f"{key}={value}" for key, value in values.items()])


def measured_settings(day):
    """Beside a twin, `electric` is not for sale, and has loads that must not reach the twin."""
    if not day.measured_type:
        return {}
    changes = {
        "agency.monthly_temperatures_c": [-5] * 12,
        "fleet.design_day.energy_margin": 0.25,
        "fleet.route_factors": {"standard": day.factor},
    }
    own = MEASURED | {"design_day_kw": 4}
    if day.measured_type == "electric":
        return changes | {f"fleet.electric.{key}": value for key, value in own.items()}
    others = {"fleet.electric.for_sale": False, "fleet.electric.auxiliary_kw": 30}
    return changes | others | {"fleet.types.twin": own | {"fuel": "electric"}}


def solved(day, options):
    prices, lat = (
        {key: 1000 * price for key, price in day.prices.items()},
        math.degrees(5 * day.away / 3958.7613),
    )
    garage = {"name": "home", "lat": 0, "lon": 20, "chargers": day.plugs}
    garage |= {"max_buses": day.places} if day.places < math.inf else {}
    garage |= {"limit_kw": 20 * day.most_at_once} if day.most_at_once < math.inf else {}
    long = {"routes": ["long"], "diesel": {"price": prices["long", "diesel"]}}
    long["electric"] = {"price": prices["long", "electric"], "battery_kwh": 250}
    changes = {
        "agency.garages": [garage],
        "fleet.diesel.price": prices["standard", "diesel"],
        "fleet.electric.price": prices["standard", "electric"],
        "fleet.classes": {"long": long} if any(trip[2] == "long" for trip in day.trips) else {},
        "fleet.min_electric_share": day.least_share,
        "cost.grant_share": GRANTS,
        "chargers.size": day.is_sized,
        "chargers.overnight": True,
        "chargers.plug_price": prices["plug"] * day.is_sized,
        "chargers.terminal_count": int(day.has_terminal),
        "chargers.terminal_site_price": prices["site"],
    }
    settings = with_values(base_settings(), changes | measured_settings(day))
    rows = [
        (f"t{k}", SLOT_S * start, SLOT_S * end, name, name, block)
        for k, (start, end, name, block) in enumerate(day.trips)
    ]
    trips = pd.DataFrame(
        rows, columns=["trip_id", "start_s", "end_s", "route_id", "route_short_name", "block_id"]
    )
    trips = trips.assign(
        from_lat=lat, to_lat=lat, from_lon=20.0, to_lon=20.0, from_stop_id="T", to_stop_id="T", miles=9.0
    )
    stops = pd.DataFrame({"stop_id": ["T"], "stop_name": "Hub", "lat": lat, "lon": 20.0})
    network = build_network(trips, settings.agency, settings.schedule, stops)
    builder = ProblemBuilder(network)
    (outcome,) = dispatch([builder.case(settings)], [options], run_in_turn)
    return review(outcome, builder.layouts(settings), network.trips, settings)


def next_today(day, k):
    """The trip that follows it in its published block, unless the two overlap."""
    _, end, _, block = day.trips[k]
    later = next((j for j in range(k + 1, len(day.trips)) if block and day.trips[j][3] == block), None)
    return later if later is not None and day.trips[later][0] >= end else None


def recovery_slots(day, k):
    """Half the trip, but no more than its published block leaves."""
    (start, end, *_), later = day.trips[k], next_today(day, k)
    return min((end - start) / 2, math.inf if later is None else day.trips[later][0] - end)


def sessions(first, limit):
    return ((start, end) for start in range(first, limit) for end in range(start + 1, limit + 1))


def links(day, end, start, short):
    """Each (slots driven, slots paid, short after it, at the garage, session, short at the plug)."""
    gap = start - end
    if gap <= 2:
        yield 0, gap, short + gap, False, None, short
    if gap >= 2 * day.away:
        arrival = short + DRIVING_UNITS * day.away
        for session in [None, *sessions(end + day.away, start - day.away)]:
            charged = PLUG_UNITS * (session[1] - session[0]) if session else 0
            yield (
                2 * day.away,
                0,
                max(0, arrival - charged) + DRIVING_UNITS * day.away,
                True,
                session,
                arrival,
            )
    for first, last in sessions(end, start) if day.has_terminal else ():
        at_plug = short + first - end
        yield (
            0,
            gap,
            max(0, at_plug - (TERMINAL_UNITS - 1) * (last - first)) + start - last,
            False,
            (first, last),
            at_plug,
        )


def held(session, in_garage):
    """The plugs in use in each slot: a row for the garage, and one for the terminal."""
    slots = np.bincount(np.arange(*session) % SLOTS, minlength=SLOTS) if session else np.zeros(SLOTS, int)
    return np.outer([in_garage, not in_garage], slots)


def ways(day, block, electric):
    """Each (cost, pull-out, full, plugs held) of running the block."""
    trips, name = [day.trips[k] for k in block], day.trips[block[0]][2]
    if any(trip[2] != name for trip in trips):
        return []
    kind, per_slot = ("electric", PER_ELECTRIC_SLOT) if electric else ("diesel", PER_DIESEL_SLOT)
    battery, per_slot = BATTERY_UNITS[name] if electric else math.inf, per_slot + PER_SLOT_PAID
    per_standing_slot, per_trip_slot = PER_SLOT_PAID, per_slot
    trip_units = DRIVING_UNITS * (day.factor if name == "standard" else 1)
    if electric and day.measured_type:
        per_standing_slot = PER_SLOT_PAID + PER_HEATER_SLOT + MEASURED_STANDING
        per_slot = PER_SLOT_PAID + PER_HEATER_SLOT + MEASURED_DRIVING
        per_trip_slot = per_slot + MEASURED_DRIVING * (trip_units / DRIVING_UNITS - 1)
    cost = (day.prices[name, kind] * (1 - GRANTS[kind]) + MIDLIFE[kind]) * (1 + SPARES)
    today = [(k, next_today(day, k)) for k in block if next_today(day, k) is not None]
    cost += PULL_OUT + BLOCK_CHANGE * len(set(today) - set(pairwise(block)))
    cost += per_slot * 2 * day.away + per_trip_slot * sum(end - start for start, end, *_ in trips)
    states = [(cost, DRIVING_UNITS * day.away + trip_units * (trips[0][1] - trips[0][0]), held(None, True))]
    for k, (before, after) in zip(block, pairwise(trips), strict=False):
        states = [
            (
                cost + per_slot * driven + per_standing_slot * paid + PULL_OUT * home,
                left + trip_units * (after[1] - after[0]),
                plugs + held(session, home),
            )
            for cost, short, plugs in states
            for driven, paid, left, home, session, lowest in links(day, before[1], after[0], short)
            if max(short, lowest) <= battery
            and after[0] - before[1] - driven >= recovery_slots(day, k)
            and (electric or not session)
        ]
    if not electric:
        return [(min(cost for cost, *_ in states), 0, 0, held(None, True))] if states else []
    home, latest = trips[-1][1] + day.away, day.trips[-1][0] - day.away + SLOTS
    found = {}
    for cost, short, plugs in sorted(states, key=lambda state: -state[0]):
        length = math.ceil((short + DRIVING_UNITS * day.away) / PLUG_UNITS)
        for start in range(home, latest - length + 1) if short + DRIVING_UNITS * day.away <= battery else ():
            own = plugs + held((start, start + length), True)
            found[start + length, own.tobytes()] = cost, trips[0][0] - day.away, start + length, own
    return list(found.values())


def cheapest_together(day, classes, options):
    """Of every choice of one way for each electric bus. A class has its own plugs, and its own tomorrow."""
    choices = np.indices([len(own) for own in options]).reshape(len(options), -1)
    cost, pull_out, full, plugs = (
        np.stack(
            [
                np.array([way[field] for way in own])[chosen]
                for own, chosen in zip(options, choices, strict=True)
            ]
        )
        for field in range(4)
    )
    is_valid, needed = plugs.sum(axis=0)[:, 0].max(axis=-1) <= day.most_at_once, 0
    for own in (np.equal(classes, name) for name in set(classes)):
        is_valid &= (np.sort(full[own], axis=0) <= np.sort(pull_out[own], axis=0) + SLOTS).all(axis=0)
        needed += plugs[own].sum(axis=0).max(axis=-1)
    new = np.maximum(0, needed[:, 0] - day.plugs)
    bought = (new * day.prices["plug"] + (needed[:, 1] > 0) * day.prices["site"]) * (1 - GRANTS["chargers"])
    return (cost.sum(axis=0) + bought)[is_valid & (day.is_sized | (new == 0))].min(initial=math.inf)


@cache
def enumerated(seed):
    day, least = tiny_day(seed), math.inf
    options = cache(lambda block, electric: ways(day, block, electric))
    for blocks in set_partitions(range(len(day.trips))):
        for types in product((False, True), repeat=len(blocks)):
            kinds = [
                (day.trips[block[0]][2], electric) for block, electric in zip(blocks, types, strict=True)
            ]
            owned = sum(math.ceil(kinds.count(kind) * (1 + SPARES)) for kind in set(kinds))
            own = [options(tuple(block), electric) for block, electric in zip(blocks, types, strict=True)]
            if all(own) and owned <= day.places and sum(types) >= day.least_share * len(types):
                electric = [k for k, is_electric in enumerate(types) if is_electric]
                cost = sum(one[0][0] for k, one in enumerate(own) if k not in electric)
                if electric and cost + sum(min(way[0] for way in own[k]) for k in electric) < least:
                    least = min(
                        least,
                        cost
                        + cheapest_together(day, [kinds[k][0] for k in electric], [own[k] for k in electric]),
                    )
                least = least if electric else min(least, cost)
    return least


@pytest.mark.parametrize("seed", SEEDS)
def test_the_default_solver_is_as_cheap_as_enumeration_and_its_bound_holds(seed):
    reviewed, least = solved(tiny_day(seed), Options()), enumerated(seed)
    if least == math.inf:
        assert reviewed.status != "failed", reviewed.reason
        return
    assert reviewed.status == "solved", reviewed.reason
    assert reviewed.lower_bound <= least * (1 + SAME)
    assert reviewed.totals.total_cost <= 1.001 * least


# Days whose plan the search misses at this effort. The default solver finds it, as is tested above.
MISSED_BY_THE_SEARCH = {46, 74, 79, 81}


@pytest.mark.usefixtures("without_the_programme")
@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_finds_a_plan_and_the_lagrangian_bound_is_below_the_optimum(seed, short_pricing):
    reviewed, least = solved(tiny_day(seed), short_pricing), enumerated(seed)
    assert "replay" not in reviewed.reason
    if least < math.inf and reviewed.status != "solved":
        assert (reviewed.status, seed in MISSED_BY_THE_SEARCH) == ("failed", True), reviewed.reason
    assert reviewed.status != "solved" or reviewed.lower_bound <= least * (1 + SAME)


@pytest.mark.usefixtures("without_the_programme")
def test_an_all_electric_day_of_which_only_a_diesel_plan_is_known_does_not_stop_the_run():
    assert solved(tiny_day(46), Options(pricing_rounds=2, pricing_sweeps=12)).status in ("solved", "failed")


@pytest.mark.parametrize("seeds", [SEEDS[:12], MEASURED_SEEDS[:12]])
def test_the_enumeration_finds_the_optimum_itself_on_most_days(seeds):
    seeds = [seed for seed in seeds if enumerated(seed) < math.inf]
    costs = [solved(tiny_day(seed), Options(name="exact")).totals.total_cost for seed in seeds]
    assert sum(cost == pytest.approx(enumerated(seed)) for seed, cost in zip(seeds, costs, strict=True)) >= 7
