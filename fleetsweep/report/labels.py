"""Settings, activities and amounts in a planner's words."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from fleetsweep.config.axes import GARAGE_PLUGS
from fleetsweep.config.keys import FUEL_KEY, TYPE_KEY, flatten, general_key
from fleetsweep.config.metric import in_metric_units
from fleetsweep.config.schema import DemandWindow, Settings, Units
from fleetsweep.report.bus_words import BusWords, fuel_name, fuel_unit, fuel_units
from fleetsweep.results import Provenance
from fleetsweep.util.units import KM_PER_MILE
from fleetsweep.util.wording import counted

# A leading $ stands for the currency, NAME for a type's or a fuel's name, and UNIT for the fuel's unit.
_MONEY, _PERCENT, _PLAIN, _YEAR = "${:,.10g}", "{:.4g}%", "{:,.10g}", "{:.0f}"
_SLOPE = "{:g} kW a degree Celsius"
_SETTINGS = {
    "profile.name": ("profile", _PLAIN),
    "profile.explain": ("bridge, break-even and stress test", _PLAIN),
    "fleet.spare_ratio": ("spare ratio", _PERCENT),
    "fleet.design_day.battery_health": ("battery health on the design day", _PERCENT),
    "fleet.design_day.heating_kw": ("heating on the design day", "{:,g} kW"),
    "fleet.design_day.temperature_c": ("temperature of the design day", "{:.3g} \N{DEGREE SIGN}C"),
    "fleet.design_day.energy_margin": ("energy margin", _PERCENT),
    "fleet.route_factors": ("energy factor", _PLAIN),
    "fleet.classes": ("classes of bus", _PLAIN),
    "fleet.types": ("further types of bus", _PLAIN),
    "fleet.routes": ("routes", _PLAIN),
    "fleet.min_electric_share": ("least electric share", _PERCENT),
    "fleet.max_electric_share": ("greatest electric share", _PERCENT),
    "fleet.hold_share": ("holding the share at its least", _PLAIN),
    "fleet.diesel.price": ("diesel bus price", _MONEY),
    "fleet.diesel.mpg": ("diesel economy", "{:g} miles a gallon"),
    "fleet.diesel.gallons_per_hour": ("diesel by time", "{:g} gallons an hour"),
    "fleet.diesel.maintenance_per_mile": ("diesel maintenance", "${:.2f} a mile"),
    "fleet.diesel.midlife_price": ("diesel mid-life price", _MONEY),
    "fleet.diesel.max_charge_kw": ("charging limit of diesel buses", "{:,g} kW"),
    "fleet.diesel.owned": ("number of diesel buses owned", _PLAIN),
    "fleet.diesel.for_sale": ("sale of diesel buses", _PLAIN),
    "fleet.electric.price": ("electric bus price", _MONEY),
    "fleet.electric.battery_kwh": ("battery", "{:,g} kWh"),
    "fleet.electric.soc_min": ("lowest charge", _PERCENT),
    "fleet.electric.soc_max": ("highest charge", _PERCENT),
    "fleet.electric.kwh_per_mile": ("energy by distance", "{:g} kWh a mile"),
    "fleet.electric.kwh_per_hour": ("energy by time", "{:g} kWh an hour"),
    "fleet.electric.auxiliary_kw": ("auxiliary load", "{:g} kW"),
    "fleet.electric.heating_kw_per_c": ("heating load", _SLOPE),
    "fleet.electric.cooling_kw_per_c": ("cooling load", _SLOPE),
    "fleet.electric.heater": ("heater", _PLAIN),
    "fleet.electric.design_day_kw": ("own load on the design day", "{:,g} kW"),
    "fleet.electric.maintenance_per_mile": ("electric maintenance", "${:.2f} a mile"),
    "fleet.electric.midlife_price": ("electric mid-life price", _MONEY),
    "fleet.electric.max_charge_kw": ("charging limit", "{:,g} kW"),
    "fleet.electric.owned": ("number of electric buses owned", _PLAIN),
    "fleet.electric.for_sale": ("sale of electric buses", _PLAIN),
    "fleet.types.fuel": ("fuel of NAME", _PLAIN),
    "fleet.types.price": ("price of NAME buses", _MONEY),
    "fleet.types.midlife_price": ("mid-life price of NAME", _MONEY),
    "fleet.types.maintenance_per_mile": ("maintenance of NAME", "${:.2f} a mile"),
    "fleet.types.max_charge_kw": ("charging limit of NAME", "{:,g} kW"),
    "fleet.types.owned": ("number of NAME buses owned", _PLAIN),
    "fleet.types.for_sale": ("sale of NAME buses", _PLAIN),
    "fleet.types.mpg": ("fuel economy of NAME", "{:g} miles a UNIT"),
    "fleet.types.gallons_per_hour": ("fuel by time of NAME", "{:g} UNITS an hour"),
    "fleet.types.battery_kwh": ("battery of NAME", "{:,g} kWh"),
    "fleet.types.soc_min": ("lowest charge of NAME", _PERCENT),
    "fleet.types.soc_max": ("highest charge of NAME", _PERCENT),
    "fleet.types.kwh_per_mile": ("energy by distance of NAME", "{:g} kWh a mile"),
    "fleet.types.kwh_per_hour": ("energy by time of NAME", "{:g} kWh an hour"),
    "fleet.types.auxiliary_kw": ("auxiliary load of NAME", "{:g} kW"),
    "fleet.types.heating_kw_per_c": ("heating load of NAME", _SLOPE),
    "fleet.types.cooling_kw_per_c": ("cooling load of NAME", _SLOPE),
    "fleet.types.heater": ("heater of NAME", _PLAIN),
    "fleet.types.design_day_kw": ("load of NAME on the design day", "{:,g} kW"),
    "cost.fuels": ("further fuels", _PLAIN),
    "cost.fuels.price": ("price of NAME", "${:.2f} a UNIT"),
    "cost.fuels.co2_kg": ("CO2 from NAME", "{:g} kg a UNIT"),
    "cost.fuels.zero_emission": ("counting NAME as zero-emission", _PLAIN),
    "cost.fuels.station_price": ("station price for NAME", _MONEY),
    "cost.diesel_per_gallon": ("diesel price", "${:.2f} a gallon"),
    "cost.electricity_per_kwh": ("electricity price", "${:g} a kWh"),
    "cost.tariff": ("tariff", _PLAIN),
    "cost.tariff.periods": ("tariff periods", _PLAIN),
    "cost.tariff.demand_per_kw_month": ("demand charge", "${:g} a kW a month"),
    "cost.tariff.demand_windows": ("demand windows", _PLAIN),
    "cost.tariff.file": ("rate file", _PLAIN),
    "cost.tariff.rate": ("published rate", _PLAIN),
    "cost.operator_per_hour": ("operator pay", "${:g} an hour"),
    "cost.route_change": ("price of a route change", "${:,g}"),
    "cost.block_change": ("price of a changed link", "${:,g}"),
    "cost.pull_out": ("price of a pull-out", "${:,g}"),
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
    "chargers.fast_margin": ("margin on a fast plug's power", _PERCENT),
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
    "chargers.for_sale": ("sale of plugs", _PLAIN),
    "chargers.max_buses_per_plug": ("greatest number of buses a plug", _PLAIN),
    "chargers.dispensers": ("number of dispensers a plug", _PLAIN),
    "chargers.dispenser_price": ("dispenser price", _MONEY),
    "chargers.spare_ratio": ("spare ratio of plugs", _PERCENT),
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
    "fleet.types.mpg": "{:.4g} litres per 100 km",
    "fleet.types.gallons_per_hour": "{:.4g} litres an hour",
    "fleet.types.maintenance_per_mile": "${:.2f} a km",
    "fleet.types.kwh_per_mile": "{:.4g} kWh a km",
    "cost.diesel_per_gallon": "${:.2f} a litre",
    "cost.co2_kg_per_gallon": "{:.4g} kg a litre",
    "schedule.deadhead_mph": "{:.4g} km/h",
    "schedule.same_place_miles": "{:.4g} km",
}
_USUAL_WORDS = BusWords()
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
    general, qualifier = general_key(key)
    name = _SETTINGS.get(general, (general,))[0]
    if of_fuel := FUEL_KEY.fullmatch(key):
        return name.replace("NAME", fuel_name(of_fuel[1]))
    if (of_type := TYPE_KEY.fullmatch(key)) and of_type["further"]:
        return name.replace("NAME", of_type["further"]) + qualifier.removeprefix(f", {of_type['further']}")
    return name + qualifier


def _fuel_of(key: str, settings: Settings) -> str | None:
    """The fuel whose unit a key is in. A type that only a swept preset has is of an unknown fuel."""
    if of_fuel := FUEL_KEY.fullmatch(key):
        return of_fuel[1]
    if (of_type := TYPE_KEY.fullmatch(key)) and of_type["further"]:
        return (
            settings.fleet.fuel_of(of_type["further"]) if of_type["further"] in settings.fleet.types else ""
        )
    return None


def _form_of(key: str, settings: Settings) -> str:
    if garage := GARAGE_PLUGS.fullmatch(key):
        return _GARAGE_SETTINGS[garage[2]][1]
    form = _SETTINGS.get(general_key(key)[0], (key, _PLAIN))[1]
    fuel = _fuel_of(key, settings) or ""
    return form.replace("UNITS", fuel_units(fuel)).replace("UNIT", fuel_unit(fuel))


def setting_unit(key: str, settings: Settings) -> str:
    """Of the value as it is stored."""
    form = _form_of(key, settings)
    if form == _PERCENT:
        return "fraction"
    return " ".join(re.sub(r"\{.*\}", " ", form).replace("$", settings.units.currency).split())


def setting_value(key: str, value: Any, settings: Settings) -> str:
    """A value as `Settings.public` has it, with its unit."""
    general = general_key(key)[0]
    if general in ("fleet.classes", "fleet.types", "cost.fuels"):
        return ", ".join(value or ()) or "none"
    if value is None:
        return "estimated" if GARAGE_PLUGS.fullmatch(key) and key.endswith(".chargers") else "none"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, Mapping):
        return _mapping_text(general, value, settings)
    if key in ("cost.tariff.periods", "cost.tariff.demand_windows"):
        return _tariff_text({key.rpartition(".")[2]: value}, settings)
    if isinstance(value, list | tuple):
        between = " to " if key == "chargers.scale_range" else ", "
        return between.join(setting_value(key, item, settings) for item in value) or "none"
    if not isinstance(value, int | float):
        return str(value)
    return _amount_text(key, value, settings)


def _amount_text(key: str, value: float, settings: Settings) -> str:
    form, general, units = _form_of(key, settings), general_key(key)[0], settings.units
    if units.is_metric and general in _METRIC_FORMS:
        fuel = _fuel_of(key, settings)
        if "litres" not in _METRIC_FORMS[general] or fuel in (None, "diesel"):
            form, value = _METRIC_FORMS[general], in_metric_units(general, value)
        elif general.endswith(".mpg"):  # Any other fuel keeps its own unit.
            form, value = f"{{:.4g}} {fuel_units(fuel or '')} per 100 km", 100 / KM_PER_MILE / value
    if form.startswith("$"):
        return units.symbol + form[1:].format(value)
    return form.format(100 * value if form == _PERCENT else value)


def _mapping_text(key: str, value: Mapping[str, Any], settings: Settings) -> str:
    if key.endswith(".owned"):
        return ", ".join(f"{count:,} at {garage}" for garage, count in value.items())
    if key == "fleet.route_factors":
        return ", ".join(f"{factor:g} on route {route}" for route, factor in value.items()) or "none"
    if key.startswith("transition."):
        entries = ((f"{key}.{name}", own) for name, own in flatten(value).items())
        texts = (setting_value(own, item, settings) + general_key(own)[1] for own, item in entries if item)
        return ", ".join(texts) or "none"
    return _tariff_text(value, settings)


def _tariff_text(tariff: Mapping[str, Any], settings: Settings) -> str:
    if rate := tariff.get("rate"):
        return str(rate["name"])
    money, parts = settings.units.money, []
    for one in tariff.get("periods", ()):
        parts.append(f"{money(one['per_kwh'], 'g')} a kWh {one['start']}\N{EN DASH}{one['end']}")
    if demand := tariff.get("demand_per_kw_month"):
        parts.append(setting_value("cost.tariff.demand_per_kw_month", demand, settings))
    for window in map(DemandWindow.model_validate, tariff.get("demand_windows", ())):
        parts.append(
            f"{setting_value('cost.tariff.demand_per_kw_month', window.per_kw_month, settings)} {window.name}"
        )
    return ", ".join(parts) or "flat"


def year_spans(years: Sequence[int]) -> str:
    """Rising years, with each unbroken run as a range."""
    runs = (
        [year for _, year in run] for _, run in groupby(enumerate(years), key=lambda pair: pair[1] - pair[0])
    )
    return ", ".join(f"{run[0]}\N{EN DASH}{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def fleet_text(electric: int, diesel: int, words: BusWords = _USUAL_WORDS) -> str:
    return f"{buses_text(electric, words.electric)} and {buses_text(diesel, words.diesel)}"


def buses_text(count: int, kind: str) -> str:
    return counted(count, f"{kind} bus", f"{kind} buses") if count else f"no {kind} buses"


def listing(texts: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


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
