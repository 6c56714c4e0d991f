"""Settings and scenarios in a planner's words."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from fleetsweep.results import Provenance

_DOLLARS, _PERCENT, _PLAIN = "${:,.10g}", "{:.4g}%", "{:,.10g}"
_SETTINGS = {
    "fleet.min_electric_share": ("least electric share", _PERCENT),
    "fleet.max_electric_share": ("greatest electric share", _PERCENT),
    "fleet.diesel.price": ("diesel bus price", _DOLLARS),
    "fleet.diesel.mpg": ("diesel economy", "{:g} miles a gallon"),
    "fleet.diesel.gallons_per_hour": ("diesel by time", "{:g} gallons an hour"),
    "fleet.diesel.maintenance_per_mile": ("diesel maintenance", "${:.2f} a mile"),
    "fleet.electric.price": ("electric bus price", _DOLLARS),
    "fleet.electric.battery_kwh": ("battery", "{:,g} kWh"),
    "fleet.electric.soc_min": ("lowest charge", _PERCENT),
    "fleet.electric.soc_max": ("highest charge", _PERCENT),
    "fleet.electric.kwh_per_mile": ("energy by distance", "{:g} kWh a mile"),
    "fleet.electric.kwh_per_hour": ("energy by time", "{:g} kWh an hour"),
    "fleet.electric.maintenance_per_mile": ("electric maintenance", "${:.2f} a mile"),
    "cost.diesel_per_gallon": ("diesel price", "${:.2f} a gallon"),
    "cost.electricity_per_kwh": ("electricity price", "${:g} a kWh"),
    "cost.operator_per_hour": ("operator pay", "${:g} an hour"),
    "cost.lifetime_years": ("bus life", "{:g} years"),
    "cost.discount_rate": ("discount rate", _PERCENT),
    "cost.days_per_year": ("service days", "{:g} a year"),
    "chargers.power_kw": ("plug power", "{:,g} kW"),
    "chargers.efficiency": ("charging efficiency", _PERCENT),
    "chargers.connect_minutes": ("time to plug in", "{:g} min"),
    "chargers.scale_range": ("plugs per trip, drawn from", _PLAIN),
    "chargers.seed": ("seed of that draw", _PLAIN),
    "chargers.allocation_bound": ("plug allocation bound", _PLAIN),
    "chargers.multiplier": ("plug multiplier", _PLAIN),
    "schedule.deadhead_mph": ("deadhead speed", "{:g} mph"),
    "schedule.detour_factor": ("road miles per straight mile", _PLAIN),
    "schedule.same_place_miles": ("no deadhead within", "{:g} miles"),
    "schedule.max_deadhead_minutes": ("longest direct deadhead", "{:g} min"),
    "schedule.min_layover_minutes": ("shortest layover", "{:g} min"),
    "schedule.max_layover_minutes": ("longest layover on the road", "{:g} min"),
}
ACTIVITY_NAMES = {
    "revenue_trip": "In service",
    "layover_at_trip": "Layover on the road",
    "deadhead_to_trip": "Deadhead to a trip",
    "pull_out": "Pull-out",
    "pull_in": "Pull-in",
    "deadhead_to_station": "Deadhead to the garage",
    "deadhead_from_station": "Deadhead from the garage",
    "layover_at_station": "Standing in the garage",
    "waiting": "Waiting for a plug",
    "charging": "Charging",
}


def setting_name(key: str) -> str:
    return _SETTINGS.get(key, (key,))[0]


def setting_value(key: str, value: object) -> str:
    """With its unit."""
    if isinstance(value, list | tuple):
        return " to ".join(setting_value(key, item) for item in value)
    if not isinstance(value, int | float):
        return str(value)
    form = _SETTINGS.get(key, (key, _PLAIN))[1]
    return form.format(100 * value if form == _PERCENT else value)


def swept_values(row: Mapping[str, Any], swept_keys: Sequence[str]) -> list[str]:
    """Such as `electric bus price $520,000`, for each swept key that matters to the scenario."""
    return [f"{setting_name(key)} {setting_value(key, row[key])}" for key in swept_keys if pd.notna(row[key])]


def scenario_name(row: Mapping[str, Any], swept_keys: Sequence[str]) -> str:
    parts = ["diesel only"] * (row["kind"] == "diesel_only") + swept_values(row, swept_keys)
    return ", ".join(parts) or "mixed fleet"


def scenario_heading(swept_keys: Sequence[str]) -> str:
    """The heading over a column of `scenario_cell`s."""
    return capitalised(" / ".join(map(setting_name, swept_keys)) or "scenario")


def scenario_cell(row: Mapping[str, Any], swept_keys: Sequence[str]) -> str:
    values = [setting_value(key, row[key]) for key in swept_keys if pd.notna(row[key])]
    if row["kind"] == "diesel_only":
        return ", ".join(["Diesel only", *values])
    return " / ".join(values) or "Mixed fleet"


def in_reading_order(scenarios: pd.DataFrame) -> pd.DataFrame:
    """Each baseline above the scenarios that are compared with it."""
    return scenarios.iloc[pd.factorize(scenarios["baseline"])[0].argsort(kind="stable")]


def gap_text(gap: float) -> str:
    """Rounded up, since it is a claim."""
    return f"{max(0, math.ceil(gap * 1e4 - 1e-4)) / 100:.2f}%"


def agency_name(source: Provenance) -> str:
    return source.agency + (" (synthetic)" if source.synthetic else "")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
