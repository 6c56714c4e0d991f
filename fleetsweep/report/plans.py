"""The plans that the page lets a reader explore, packed small enough to be mailed."""

import base64
import gzip
import json
from collections.abc import Sequence
from typing import Any

import pandas as pd

from fleetsweep.config.schema import BatteryBus, Settings
from fleetsweep.report.grid import by_interest, scenario_name, settings_of, words_of
from fleetsweep.report.labels import ACTIVITY_NAMES, agency_name, capitalised, route_names
from fleetsweep.report.route_map import STEPS_PER_MILE, RouteMap
from fleetsweep.report.transition import day_plan_names
from fleetsweep.results import Results
from fleetsweep.tables.schema import AT_SITE, BUS_TYPES

_BUDGET_BYTES = 5_000_000
_MAX_SCENARIOS = 200
_SITE_COLUMNS = ["site", "kind", "power_kw", "lat", "lon"]


def packed_plans(agencies: Sequence[Results]) -> dict[str, Any]:
    """What `assets/explorer.js` reads. Each agency gets as many scenarios as its part of the budget holds."""
    units = agencies[0].settings.units
    trips = sum(len(results.trips) for results in agencies)
    return {
        "words": {bus_type: words_of(*agencies).of(bus_type) for bus_type in BUS_TYPES},
        "activities": list(ACTIVITY_NAMES.items()),
        "distance": {"unit": units.distance_unit, "perMile": units.per_mile},
        "stepsPerMile": STEPS_PER_MILE,
        "agencies": [_agency(results, _BUDGET_BYTES * len(results.trips) // trips) for results in agencies],
    }


def _agency(results: Results, budget_bytes: int) -> dict[str, Any]:
    trips, route_map = results.trips, RouteMap(results)
    route, route_ids = pd.factorize(trips["route_id"])
    timetable = {
        "id": trips["trip_id"],
        "route": route,
        "routes": route_names(trips).groupby(route).first()[: len(route_ids)],
        "outlines": pd.Series(route_map.outlines(route_ids.tolist())),
    }
    packed_timetable = _pack(timetable)
    solved = results.scenarios[results.scenarios["status"] == "solved"]
    activities, sites_of = results.plan_tables["activities"], results.sites.groupby("scenario")
    day_plans = day_plan_names(results) if results.transition_tables else {}
    if results.transition_tables:  # A transition that failed its check leaves day plans that no year runs.
        solved = solved[solved["scenario"].isin(day_plans) | (solved["kind"] == "diesel_only")]
    plans: dict[str, int] = {}
    scenarios: dict[str, Any] = {}
    budget_bytes -= len(packed_timetable)
    for row in by_interest(solved, results.headline, _MAX_SCENARIOS):
        plan = _pack(_plan(activities.of(row["scenario"]), pd.Index(trips["trip_id"])))
        budget_bytes -= 0 if plan in plans else len(plan)
        if budget_bytes < 0 and scenarios:
            break
        settings, sites = settings_of(results, row["scenario"]), sites_of.get_group(row["scenario"])
        scenarios[row["scenario"]] = {
            "name": day_plans.get(row["scenario"]) or capitalised(scenario_name(row, results.settings)),
            "isHeadline": row["scenario"] == results.headline,
            "plan": plans.setdefault(plan, len(plans)),
            "battery": _batteries(settings),
            "sites": _sites(sites, route_map),
        }
    return {
        "name": agency_name(results.provenance),
        "timetable": packed_timetable,
        "plans": list(plans),
        "scenarios": [scenarios[scenario] for scenario in solved["scenario"] if scenario in scenarios],
        "leftOut": len(solved) - len(scenarios),
    }


def _batteries(settings: Settings) -> dict[str, list[float]]:
    """By class and type: the lowest and the highest charge, and the capacity, on the design day."""
    batteries = {}
    for bus_class, types in settings.vehicle_types.items():
        for bus in types.values():
            if isinstance(bus, BatteryBus):
                kwh = bus.battery_kwh * settings.fleet.design_day.battery_health
                batteries[f"{bus_class} {bus.name}"] = [kwh * bus.soc_min, kwh * bus.soc_max, kwh]
    return batteries


def _sites(sites: pd.DataFrame, route_map: RouteMap) -> list[dict[Any, Any]]:
    plugs = sites.groupby(_SITE_COLUMNS, sort=False)["plugs"].sum().reset_index()
    rows = plugs.drop(columns=["lat", "lon"]).to_dict("records")
    return [row | {"at": at} for row, at in zip(rows, route_map.points(plugs), strict=True)]


def _plan(rows: pd.DataFrame, trip_ids: pd.Index) -> dict[str, Any]:
    """Mostly whole numbers. A bus's day has no holes, so its start and the durations give every time."""
    buses = rows.drop_duplicates("vehicle_id")
    site, site_names = pd.factorize(rows["site"][rows["activity"].isin(AT_SITE)])
    return {
        "bus": buses["vehicle_id"],
        "garage": buses["garage"],
        "busClass": buses["bus_class"],
        "type": buses["vehicle_type"],
        "electric": buses["bus_type"] == "electric",
        "start": buses["start_s"],
        "rows": rows.groupby("vehicle_id", sort=False).size(),
        "activity": pd.Index(list(ACTIVITY_NAMES)).get_indexer(rows["activity"]),
        "seconds": rows["end_s"] - rows["start_s"],
        "tenthMiles": (10 * rows["miles"].fillna(0)).round().astype(int),
        "kwh": rows["battery_kwh"].dropna().round().astype(int),
        "sites": site_names,
        "site": site,
        "kw": rows["power_kw"][rows["activity"] == "charging"],
        "trip": trip_ids.get_indexer(rows["trip_id"][rows["activity"] == "revenue_trip"]),
    }


def _pack(columns: dict[str, Any]) -> str:
    text = json.dumps({name: values.tolist() for name, values in columns.items()}, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()
