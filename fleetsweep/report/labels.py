"""Settings, activities and amounts in a planner's words."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from fleetsweep.config.axes import GARAGE_PLUGS
from fleetsweep.config.keys import flatten, general_key
from fleetsweep.config.metric import in_metric_units
from fleetsweep.config.schema import Settings, Units
from fleetsweep.results import Provenance
from fleetsweep.util.wording import counted

# A leading $ stands for the currency.
_MONEY, _PERCENT, _PLAIN, _YEAR = "${:,.10g}", "{:.4g}%", "{:,.10g}", "{:.0f}"
_SETTINGS = {
    "profile.name": ("profile", _PLAIN),
    "profile.explain": ("bridge and break-even", _PLAIN),
    "fleet.spare_ratio": ("spare ratio", _PERCENT),
    "fleet.design_day.battery_health": ("battery health on the design day", _PERCENT),
    "fleet.design_day.heating_kw": ("heating on the design day", "{:,g} kW"),
    "fleet.classes": ("classes of bus", _PLAIN),
    "fleet.routes": ("routes", _PLAIN),
    "fleet.min_electric_share": ("least electric share", _PERCENT),
    "fleet.max_electric_share": ("greatest electric share", _PERCENT),
    "fleet.hold_share": ("holding the share at its least", _PLAIN),
    "fleet.diesel.price": ("diesel bus price", _MONEY),
    "fleet.diesel.mpg": ("diesel economy", "{:g} miles a gallon"),
    "fleet.diesel.gallons_per_hour": ("diesel by time", "{:g} gallons an hour"),
    "fleet.diesel.maintenance_per_mile": ("diesel maintenance", "${:.2f} a mile"),
    "fleet.electric.price": ("electric bus price", _MONEY),
    "fleet.electric.battery_kwh": ("battery", "{:,g} kWh"),
    "fleet.electric.soc_min": ("lowest charge", _PERCENT),
    "fleet.electric.soc_max": ("highest charge", _PERCENT),
    "fleet.electric.kwh_per_mile": ("energy by distance", "{:g} kWh a mile"),
    "fleet.electric.kwh_per_hour": ("energy by time", "{:g} kWh an hour"),
    "fleet.electric.maintenance_per_mile": ("electric maintenance", "${:.2f} a mile"),
    "cost.diesel_per_gallon": ("diesel price", "${:.2f} a gallon"),
    "cost.electricity_per_kwh": ("electricity price", "${:g} a kWh"),
    "cost.tariff": ("tariff", _PLAIN),
    "cost.tariff.periods": ("tariff periods", _PLAIN),
    "cost.tariff.demand_per_kw_month": ("demand charge", "${:g} a kW a month"),
    "cost.operator_per_hour": ("operator pay", "${:g} an hour"),
    "cost.lifetime_years": ("bus life", "{:g} years"),
    "cost.discount_rate": ("discount rate", _PERCENT),
    "cost.days_per_year": ("service days", "{:g} a year"),
    "cost.grant_share.diesel": ("grant for diesel buses", _PERCENT),
    "cost.grant_share.electric": ("grant for electric buses", _PERCENT),
    "cost.grant_share.chargers": ("grant for plugs", _PERCENT),
    "cost.co2_kg_per_gallon": ("CO2 from diesel", "{:g} kg a gallon"),
    "cost.co2_kg_per_kwh": ("CO2 from electricity", "{:g} kg a kWh"),
    "chargers.power_kw": ("plug power", "{:,g} kW"),
    "chargers.efficiency": ("charging efficiency", _PERCENT),
    "chargers.connect_minutes": ("time to plug in", "{:g} min"),
    "chargers.scale_range": ("plugs per trip, drawn from", _PLAIN),
    "chargers.seed": ("seed of that draw", _PLAIN),
    "chargers.allocation_bound": ("plug allocation bound", _PLAIN),
    "chargers.multiplier": ("plug multiplier", _PLAIN),
    "chargers.plug_price": ("plug price", _MONEY),
    "chargers.fast_power_kw": ("fast plug power", "{:,g} kW"),
    "chargers.fast_share": ("share of fast plugs", _PERCENT),
    "chargers.fast_plug_price": ("fast plug price", _MONEY),
    "chargers.site_limit_kw": ("site limit", "{:,g} kW"),
    "chargers.terminal_stops": ("terminal stops", _PLAIN),
    "chargers.terminal_count": ("number of terminal sites", _PLAIN),
    "chargers.terminal_plugs": ("plug count at each terminal", _PLAIN),
    "chargers.overnight": ("overnight rule", _PLAIN),
    "chargers.size": ("choice of plugs by the solver", _PLAIN),
    "chargers.grid_price_per_kw": ("grid connection price", "${:,g} a kW"),
    "chargers.terminal_site_price": ("terminal site price", _MONEY),
    "chargers.given_are_free": ("given plugs are free", _PLAIN),
    "chargers.max_buses_per_plug": ("greatest number of buses a plug", _PLAIN),
    "schedule.deadhead_mph": ("deadhead speed", "{:g} mph"),
    "schedule.detour_factor": ("road distance over straight distance", _PLAIN),
    "schedule.same_place_miles": ("no deadhead within", "{:g} miles"),
    "schedule.max_deadhead_minutes": ("longest direct deadhead", "{:g} min"),
    "schedule.min_layover_minutes": ("shortest layover", "{:g} min"),
    "schedule.layover_share": ("shortest layover, as a share of the trip", _PERCENT),
    "schedule.trust_published_blocks": ("trust in the published blocks", _PLAIN),
    "schedule.max_layover_minutes": ("longest layover on the road", "{:g} min"),
    "schedule.deadhead_table": ("deadhead table", _PLAIN),
    "transition.enabled": ("planning year by year", _PLAIN),
    "transition.roster": ("roster", _PLAIN),
    "transition.roster_sheets": ("sheets of the roster", _PLAIN),
    "transition.roster_agency": ("agency in the roster", _PLAIN),
    "transition.first_year": ("first year", _YEAR),
    "transition.last_year": ("last year", _YEAR),
    "transition.min_electric_purchases": ("least electric share of purchases", _PERCENT),
    "transition.min_electric_fleet": ("least electric share of the fleet", _PERCENT),
    "transition.budget": ("yearly budget", _MONEY),
    "transition.price_change.diesel": ("yearly change in the diesel bus price", _PERCENT),
    "transition.price_change.electric": ("yearly change in the electric bus price", _PERCENT),
    "transition.price_change.plugs": ("yearly change in the plug price", _PERCENT),
    "transition.garages": ("terms at the garages", _PLAIN),
    "transition.garages.first_year": ("first year of new plugs", _YEAR),
    "transition.garages.conversion_price": ("conversion price", _MONEY),
    "transition.target_gap": ("target gap of the transition", _PERCENT),
    "solver.name": ("solver name", _PLAIN),
    "solver.seed": ("solver seed", _PLAIN),
    "solver.cuts_per_trip": ("search effort", "{:g} cuts a trip"),
    "solver.min_searches": ("least number of searches", _PLAIN),
    "solver.pricing_rounds": ("number of pricing rounds", _PLAIN),
    "solver.pricing_sweeps": ("number of pricing sweeps", _PLAIN),
    "solver.energy_steps": ("number of energy steps", _PLAIN),
    "solver.target_gap": ("target gap", _PERCENT),
    "solver.time_limit_seconds": ("time limit", "{:,g} s"),
    "profile": ("profile", _PLAIN),
    "fleet": ("fleet preset", _PLAIN),
    "cost": ("cost preset", _PLAIN),
    "chargers": ("charger preset", _PLAIN),
    "schedule": ("schedule preset", _PLAIN),
    "transition": ("transition preset", _PLAIN),
    "solver": ("solver", _PLAIN),
}
_GARAGE_SETTINGS = {
    "chargers": ("plug count", _PLAIN),
    "fast_chargers": ("fast plug count", _PLAIN),
    "limit_kw": ("site limit", "{:,g} kW"),
    "max_buses": ("number of parking places", _PLAIN),
}
_METRIC_FORMS = {
    "fleet.diesel.mpg": "{:.4g} litres per 100 km",
    "fleet.diesel.gallons_per_hour": "{:.4g} litres an hour",
    "fleet.diesel.maintenance_per_mile": "${:.2f} a km",
    "fleet.electric.kwh_per_mile": "{:.4g} kWh a km",
    "fleet.electric.maintenance_per_mile": "${:.2f} a km",
    "cost.diesel_per_gallon": "${:.2f} a litre",
    "cost.co2_kg_per_gallon": "{:.4g} kg a litre",
    "schedule.deadhead_mph": "{:.4g} km/h",
    "schedule.same_place_miles": "{:.4g} km",
}
ACTIVITY_NAMES = {
    "revenue_trip": "In service",
    "layover_at_trip": "Layover on the road",
    "deadhead_to_trip": "Deadhead to a trip",
    "pull_out": "Pull-out",
    "pull_in": "Pull-in",
    "deadhead_to_station": "Deadhead to garage or charger",
    "deadhead_from_station": "Deadhead from garage or charger",
    "layover_at_station": "Standing at garage or charger",
    "waiting": "Waiting for a plug",
    "charging": "Charging",
}


def setting_name(key: str, settings: Settings) -> str:
    if garage := GARAGE_PLUGS.fullmatch(key):
        return f"{_GARAGE_SETTINGS[garage[2]][0]} at {settings.agency.garages[int(garage[1])].name}"
    key, qualifier = general_key(key)
    return _SETTINGS.get(key, (key,))[0] + qualifier


def setting_unit(key: str, units: Units) -> str:
    """Of the value as it is stored."""
    form = _SETTINGS.get(general_key(key)[0], (key, _PLAIN))[1]
    return (
        "fraction"
        if form == _PERCENT
        else " ".join(re.sub(r"\{.*\}", " ", form).replace("$", units.currency).split())
    )


def setting_value(key: str, value: Any, units: Units) -> str:
    """A value as `Settings.public` has it, with its unit."""
    key = general_key(key)[0]
    if key == "fleet.classes":
        return ", ".join(value) or "none"
    if value is None:
        return "estimated" if GARAGE_PLUGS.fullmatch(key) and key.endswith(".chargers") else "none"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, Mapping) and key.startswith("transition."):
        entries = ((f"{key}.{name}", own) for name, own in flatten(value).items())
        return (
            ", ".join(setting_value(own, item, units) + general_key(own)[1] for own, item in entries if item)
            or "none"
        )
    if isinstance(value, Mapping):
        return _tariff_text(value["periods"], value["demand_per_kw_month"], units)
    if key == "cost.tariff.periods":
        return _tariff_text(value, 0, units)
    if isinstance(value, list | tuple):
        between = " to " if key == "chargers.scale_range" else ", "
        return between.join(setting_value(key, item, units) for item in value) or "none"
    if not isinstance(value, int | float):
        return str(value)
    garage = GARAGE_PLUGS.fullmatch(key)
    form = (_GARAGE_SETTINGS[garage[2]] if garage else _SETTINGS.get(key, (key, _PLAIN)))[1]
    if units.is_metric and key in _METRIC_FORMS:
        form, value = _METRIC_FORMS[key], in_metric_units(key, value)
    if form.startswith("$"):
        return units.symbol + form[1:].format(value)
    return form.format(100 * value if form == _PERCENT else value)


def _tariff_text(periods: Sequence[Mapping[str, Any]], demand: float, units: Units) -> str:
    parts = [
        f"{units.money(one['per_kwh'], 'g')} a kWh {one['start']}\N{EN DASH}{one['end']}" for one in periods
    ]
    if demand:
        parts.append(setting_value("cost.tariff.demand_per_kw_month", demand, units))
    return ", ".join(parts) or "flat"


def year_spans(years: Sequence[int]) -> str:
    """Rising years, with each unbroken run as a range."""
    runs = (
        [year for _, year in run] for _, run in groupby(enumerate(years), key=lambda pair: pair[1] - pair[0])
    )
    return ", ".join(f"{run[0]}\N{EN DASH}{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def fleet_text(electric: int, diesel: int) -> str:
    return " and ".join(
        counted(count, f"{kind} bus", f"{kind} buses") if count else f"no {kind} buses"
        for kind, count in (("electric", electric), ("diesel", diesel))
    )


def rounded_money(amount: float, units: Units) -> str:
    if amount <= -0.5:
        return f"\N{MINUS SIGN}{rounded_money(-amount, units)}"
    if amount >= 1e6:
        return f"{units.money(amount / 1e6, ',.1f')} million"
    return units.money(abs(float(f"{amount:.3g}")))


def clock(seconds: int) -> str:
    hours, minutes = divmod(seconds // 60, 60)
    return f"{hours % 24}:{minutes:02}"


def shortened(text: str, length: int) -> str:
    """Cut in the middle, since paths and tariffs differ at their ends."""
    half = (length - 1) // 2
    return text if len(text) <= length else f"{text[:half]}\N{HORIZONTAL ELLIPSIS}{text[-half:]}"


def share_text(share: float) -> str:
    """A fleet with one bus of the other type is neither 0% nor 100% electric."""
    text = f"{share:.0%}"
    return {"0%": "<1%", "100%": ">99%"}.get(text, text) if 0 < share < 1 else text


def gap_text(gap: float) -> str:
    """Rounded up, since it is a claim."""
    return f"{max(0, math.ceil(gap * 1e4 - 1e-4)) / 100:.2f}%"


def agency_name(source: Provenance, max_length: int | None = None) -> str:
    """The label of a synthetic timetable is added to that length, and never cut."""
    name = source.agency if max_length is None else shortened(source.agency, max_length)
    return name + (" (synthetic)" if source.synthetic else "")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def route_names(trips: pd.DataFrame) -> pd.Series:
    return trips["route_short_name"].where(trips["route_short_name"] != "", trips["route_id"])
