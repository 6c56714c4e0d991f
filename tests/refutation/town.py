"""A made-up town: its feed, and terms under which the battery, the night and the plugs all matter.

*Terms* are settings by their dotted keys. They hold every price that a witness is costed at, so that nothing
is read back from the product's own settings.
"""

import json
import math
from itertools import pairwise

import pandas as pd

HUB = "hub"
GARAGES = ("first", "second")
LONG_CLASS, LONG_ROUTE = "long", "r1"
_MILES_PER_DEGREE = 69.09
_PLACES = {HUB: (0, 0), "market": (1, 0.5), "mill": (-5, 4), "lake": (7, 1), "school": (1, -6)}
"""Miles east and north, on the equator. Each trip passes the market."""
_OUTER_ENDS = ("mill", "lake", "school")
_DIESEL_PRICE = 500_000


def draw_town(rng, folder, lines, trips_per_line, garages=1):
    """Writes the feed into a new folder, and returns the terms."""
    _write_feed(folder, _draw_trips(rng, lines, trips_per_line))
    terms = {"profile": "study", "agency": "custom", "agency.name": "town", "agency.feed": str(folder)}
    terms["agency.garages"] = [_draw_garage(rng, k) for k in range(garages)]
    for k in range(garages):
        terms[plugs_key(GARAGES[k])] = _one_of(rng, 0, 0, 1)
    terms |= _draw_buses(rng, trips_per_line) | _draw_plugs(rng, trips_per_line) | _draw_costs(rng)
    return terms | {
        "schedule.min_layover_minutes": _one_of(rng, 0, 4),
        "schedule.layover_share": _one_of(rng, 0, 0.08),
        "schedule.trust_published_blocks": _one_of(rng, False, True),
        "solver.pricing_rounds": 1,
        "solver.pricing_sweeps": 12,
        "solver.cuts_per_trip": 0.7,
        "solver.min_searches": 1,
    }


def plugs_key(garage):
    return f"agency.garages.{GARAGES.index(garage)}.chargers"


def with_a_long_class(terms):
    """Its buses share the first garage's plugs and places with the standard ones."""
    diesel = {"price": round(1.4 * terms["fleet.diesel.price"]), "mpg": 3.0}
    electric = {"price": round(1.4 * terms["fleet.electric.price"]), "kwh_per_mile": 2.8}
    long = {"routes": [LONG_ROUTE], "diesel": diesel, "electric": electric}
    return terms | {"fleet.classes": {LONG_CLASS: long}}


def as_overrides(terms):
    return [f"{key}={_as_text(value, is_nested=False)}" for key, value in terms.items()]


def _as_text(value, is_nested=True):
    """As the command line takes it: JSON, but for the quotes on keys and on the names of presets."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_as_text(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_as_text, value)) + "]"
    if isinstance(value, str) and value.isalpha() and not is_nested:
        return value
    return json.dumps(value, ensure_ascii=False)


def _one_of(rng, *values):
    return values[rng.integers(len(values))]


def _lat_lon(east, north):
    return {"lat": round(north / _MILES_PER_DEGREE, 6), "lon": round(25 + east / _MILES_PER_DEGREE, 6)}


def _draw_garage(rng, k):
    return {"name": GARAGES[k], **_lat_lon(*rng.uniform(-1.5, 1.5, 2).tolist()), "routes": [f"r{k}"]}


def _draw_buses(rng, trips_per_line):
    """The battery lasts about a line's day, and the price is about what that day saves in fuel."""
    return {
        "fleet.diesel.price": _DIESEL_PRICE,
        "fleet.electric.price": _DIESEL_PRICE + trips_per_line * _one_of(rng, 9000, 16_000),
        "fleet.electric.battery_kwh": 80 + trips_per_line * _one_of(rng, 18, 28),
        "fleet.design_day.battery_health": _one_of(rng, 0.85, 1),
        "fleet.design_day.heating_kw": _one_of(rng, 0, 9),
        "fleet.spare_ratio": _one_of(rng, 0, 0.2),
        "fleet.min_electric_share": 0,
        "fleet.max_electric_share": 1,
    }


def _draw_plugs(rng, trips_per_line):
    """A slow plug refills one to three buses in a night. Fast plugs without a price are not on offer."""
    terminal_stops = _one_of(rng, [], [], [HUB])
    offers_fast = bool(terminal_stops) or rng.random() < 0.3
    return {
        "chargers.size": True,
        "chargers.overnight": True,
        "chargers.efficiency": 0.92,
        "chargers.power_kw": trips_per_line * _one_of(rng, 3, 7),
        "chargers.fast_power_kw": 180,
        "chargers.plug_price": _one_of(rng, 12_000, 45_000),
        "chargers.fast_plug_price": _one_of(rng, 70_000, 140_000) if offers_fast else 0,
        "chargers.grid_price_per_kw": _one_of(rng, 0, 150),
        "chargers.terminal_stops": terminal_stops,
        "chargers.terminal_plugs": 1,
        "chargers.terminal_site_price": _one_of(rng, 0, 25_000),
        "chargers.site_limit_kw": _one_of(rng, None, None, 240),
        "chargers.max_buses_per_plug": _one_of(rng, None, None, 2),
    }


def _draw_costs(rng):
    periods = [
        {"start": "23:00", "end": "05:00", "per_kwh": 0.06},
        {"start": "16:00", "end": "20:30", "per_kwh": 0.28},
    ]
    tariff = {"periods": periods, "demand_per_kw_month": _one_of(rng, 0, 8)}
    return {
        "cost.tariff": _one_of(rng, None, None, tariff),
        "cost.operator_per_hour": _one_of(rng, 0, 0, 30),
        "cost.discount_rate": 0.04,
        "cost.lifetime_years": 12,
        "cost.days_per_year": 320,
        "cost.grant_share.diesel": 0,
        "cost.grant_share.electric": _one_of(rng, 0, 0.05),
        "cost.grant_share.chargers": _one_of(rng, 0, 0.4),
    }


def _draw_trips(rng, lines, trips_per_line):
    """Each line is a published block, to and fro between the hub and an outer end, with a few long breaks."""
    trips, first_s = [], _one_of(rng, 5, 6, 15) * 3600
    for line in range(lines):
        start_s = first_s + int(rng.integers(5000))
        ends = rng.permutation([HUB, _one_of(rng, *_OUTER_ENDS)]).tolist()
        for k in range(trips_per_line):
            end_s = start_s + int(rng.integers(2100, 3600))
            ids = {"trip_id": f"line{line}-{k}", "route_id": f"r{line}", "block_id": f"b{line}"}
            trips.append(ids | {"start_s": start_s, "end_s": end_s, "stops": (ends[0], "market", ends[1])})
            start_s = end_s + int(rng.integers(_one_of(rng, 240, 1200, 1200, 2400, 9000)))
            ends.reverse()
    return trips


def _write_feed(folder, trips):
    stop_times = []
    for trip in trips:
        times_s = (trip["start_s"], math.ceil((trip["start_s"] + trip["end_s"]) / 2), trip["end_s"])
        for k, (stop, time_s) in enumerate(zip(trip["stops"], times_s, strict=True)):
            clock = f"{time_s // 3600:02}:{time_s % 3600 // 60:02}:{time_s % 60:02}"
            times = {"arrival_time": clock, "departure_time": clock}
            stop_times.append({"trip_id": trip["trip_id"], "stop_id": stop, "stop_sequence": k, **times})
    through = [
        (before["trip_id"], after["trip_id"], 4)
        for before, after in pairwise(trips)
        if before["block_id"] == after["block_id"] and after["start_s"] - before["end_s"] < 240
    ]
    stops = pd.DataFrame({stop: _lat_lon(*place) for stop, place in _PLACES.items()}).T.add_prefix("stop_")
    listed = pd.DataFrame(trips)[["trip_id", "route_id", "block_id"]]
    tables = {
        "calendar_dates": pd.DataFrame([{"service_id": "day", "date": 20260610, "exception_type": 1}]),
        "routes": listed[["route_id"]].drop_duplicates().assign(route_type=3),
        "stops": stops.assign(stop_id=stops.index, stop_name=stops.index),
        "trips": listed.assign(service_id="day"),
        "stop_times": pd.DataFrame(stop_times),
        "transfers": pd.DataFrame(through[::2], columns=["from_trip_id", "to_trip_id", "transfer_type"]),
    }
    folder.mkdir()
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.txt", index=False)
