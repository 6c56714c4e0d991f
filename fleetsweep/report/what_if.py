"""The stored plans as sums of prices, and the bounds that hold for them, for `assets/what_if.js`."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from fleetsweep.config.arguments import arguments_for
from fleetsweep.config.keys import value_at
from fleetsweep.config.schema import STANDARD, Settings
from fleetsweep.inputs.rates import daily_price
from fleetsweep.report.grid import Row, by_interest, scenario_name, settings_of
from fleetsweep.report.labels import agency_name, capitalised
from fleetsweep.results import Results
from fleetsweep.solver.model.problem import METER_INTERVAL_S
from fleetsweep.tables.schema import BUS_TYPES
from fleetsweep.util.shell import command_line

SLIDER_KEYS = {
    "electricPrice": "fleet.electric.price",
    "dieselPrice": "fleet.diesel.price",
    "perGallon": "cost.diesel_per_gallon",
    "perKwh": "cost.electricity_per_kwh",
    "electricGrant": "cost.grant_share.electric",
    "dieselGrant": "cost.grant_share.diesel",
}
_FUEL_SLIDERS = ("perGallon", "perKwh")
_MAX_SCENARIOS = 150


def what_if_data(agencies: Sequence[Results]) -> dict[str, Any]:
    """An agency without a solved scenario is left out. So is a transition: its plans are for other years."""
    units = agencies[0].settings.units
    swept = (_agency(results) for results in agencies if not results.transition_tables)
    return {
        "keys": SLIDER_KEYS,
        "symbol": units.symbol,
        "volume": {"unit": units.volume_unit.removesuffix("s"), "perGallon": units.per_gallon},
        "agencies": [agency for agency in swept if agency["rules"]],
    }


def _agency(results: Results) -> dict[str, Any]:
    solved = results.grid_rows[results.grid_rows["status"] == "solved"]
    knows_fuel = solved["diesel_gallons"].notna().all()  # Format 1 does not store it.
    free_keys = [key for name, key in SLIDER_KEYS.items() if knows_fuel or name not in _FUEL_SLIDERS]
    cells = solved[[key for key in results.settings.sweep.varied_keys if key not in free_keys]].to_numpy()
    labels = pd.Series([repr(own) for own in cells.tolist()], solved.index, object)
    groups = [rows for _, rows in solved.groupby(labels, sort=False)]
    groups.sort(key=lambda rows: results.headline not in set(rows["scenario"]))
    rules, room = [], _MAX_SCENARIOS
    for rows in groups:
        if room > 0:
            rules.append(_under_one_set_of_rules(results, by_interest(rows, results.headline, room)))
            room -= len(rows)
    return {
        "name": agency_name(results.provenance),
        "rules": rules,
        "leftOut": len(solved) - sum(len(own["scenarios"]) for own in rules),
    }


def _under_one_set_of_rules(results: Results, rows: Sequence[Row]) -> dict[str, Any]:
    """The scenarios differ only in prices, so the plan of each is valid in all."""
    settings, place = settings_of(results, rows[0]["scenario"]), results.grid_rows["scenario"].tolist().index
    baselines = [results.row(name) for name in dict.fromkeys(row["baseline"] for row in rows)]
    diesel_plans = [
        _plan(results, row, settings_of(results, row["scenario"]))
        for row in baselines
        if row["status"] == "solved"
    ]
    scenarios = [_scenario(results, row) for row in sorted(rows, key=lambda row: place(row["scenario"]))]
    # A mixed scenario pays for the plugs that it is given, whether or not its buses use them.
    given_plugs = 0.0 if settings.chargers.size else _number(rows[0]["plug_cost"]) or 0.0
    may_stay_diesel = settings.fleet.min_electric_share == 0 and settings.solver.name != "keep_blocks"
    plugs = {} if settings.chargers.size else {"plugs": _number(rows[0]["plugs"])}
    arguments = [
        text for text in arguments_for(settings) if text.partition("=")[0] not in SLIDER_KEYS.values()
    ]
    return {
        "scenarios": scenarios,
        "baselines": diesel_plans,
        "dieselPlans": [
            plan | plugs | {"rest": plan["rest"] + given_plugs} for plan in diesel_plans if may_stay_diesel
        ],
        "shares": [settings.fleet.min_electric_share, settings.fleet.max_electric_share],
        "mostBuses": len(results.trips),
        "perDay": daily_price(1 + settings.fleet.spare_ratio, settings.cost),
        "days": settings.cost.days,
        "hasTariff": settings.cost.tariff is not None,
        "knowsFuel": pd.notna(rows[0]["diesel_gallons"]),
        "command": command_line(["fleetsweep", *arguments, "output=what_if"]),
    }


def _scenario(results: Results, row: Row) -> dict[str, Any]:
    settings = settings_of(results, row["scenario"])
    bounds = results.plan_tables["price_bounds"].of(row["scenario"])
    own_bound = [[0.0, 0.0, row["lower_bound"]]] * pd.notna(row["lower_bound"])
    return {
        "name": capitalised(scenario_name(row, results.settings)),
        "isHeadline": row["scenario"] == results.headline,
        "prices": {name: value_at(settings, key) for name, key in SLIDER_KEYS.items()},
        "classPrices": {bus_type: dict(_own_prices(settings, bus_type)) for bus_type in BUS_TYPES},
        "plan": _plan(results, row, settings),
        "bounds": own_bound + bounds[["diesel_extra", "electric_extra", "lower_bound"]].to_numpy().tolist(),
    }


def _own_prices(settings: Settings, bus_type: str) -> Iterator[tuple[str, float | None]]:
    """None for a class whose price is the standard bus's, and so follows the slider."""
    for name, buses in settings.fleet.buses.items():
        follows = settings.fleet.key_of(name, f"{bus_type}.price") == f"fleet.{bus_type}.price"
        yield name, None if follows else getattr(buses, bus_type).price


def _plan(results: Results, row: Row, settings: Settings) -> dict[str, Any]:
    """`rest` is the part of its daily cost that no slider moves."""
    gallons, kwh = _number(row["diesel_gallons"]) or 0.0, _kwh_at_the_flat_price(results, row, settings)
    fuel_cost = gallons * settings.cost.diesel_per_gallon + kwh * settings.cost.electricity_per_kwh
    buses = {bus_type: {STANDARD: int(row[f"{bus_type}_buses"])} for bus_type in BUS_TYPES}
    if settings.fleet.classes:
        fleet = results.plan_tables["activities"].of(row["scenario"]).drop_duplicates("vehicle_id")
        buses = {
            own: fleet["bus_class"][fleet["bus_type"] == own].value_counts().to_dict() for own in BUS_TYPES
        }
    return {
        "name": scenario_name(row, results.settings),
        "buses": buses,
        "toOwn": {bus_type: _number(row[f"{bus_type}_to_own"]) for bus_type in BUS_TYPES},
        "plugs": _number(row["plugs"]),
        "gallons": gallons,
        "kwh": kwh,
        "rest": row["total_cost"] - row["capital_cost"] - fuel_cost,
        "cannotRefill": _number(row["overnight_feasible"]) == 0,
    }


def _kwh_at_the_flat_price(results: Results, row: Row, settings: Settings) -> float:
    """Under a tariff, `cost.electricity_per_kwh` is the price outside its periods."""
    kwh = _number(row["electricity_kwh"]) or 0.0
    if settings.cost.tariff is None or not kwh:
        return kwh
    load = results.plan_tables["load"].of(row["scenario"])
    in_periods = [quarter for period in settings.cost.tariff.periods for quarter in period.quarter_hours]
    outside = ~(load["start_s"] // METER_INTERVAL_S).isin(in_periods)
    return kwh * math.fsum(load["kw"][outside]) / math.fsum(load["kw"])


def _number(cell: Any) -> float | None:
    return None if pd.isna(cell) else float(cell)
