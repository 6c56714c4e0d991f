"""The names and columns of the result tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

DRIVING = (
    "revenue_trip",
    "pull_out",
    "pull_in",
    "deadhead_to_trip",
    "deadhead_to_station",
    "deadhead_from_station",
)
AT_SITE = ("layover_at_station", "waiting", "charging")
ACTIVITIES = (*DRIVING, "layover_at_trip", *AT_SITE)
BUS_TYPES = ("diesel", "electric")

ACTIVITY_COLUMNS = {
    "garage": "string",
    "vehicle_id": "string",
    "bus_type": "string",
    "activity": "string",
    "start_s": "int64",
    "end_s": "int64",
    "miles": "float64",
    "trip_id": "string",
    "site": "string",
    "kwh_charged": "float64",
    "power_kw": "float64",
    "battery_kwh": "float64",
    "bus_class": "string",
    "vehicle_type": "string",
    "plug": "Int64",
}
FLEET_COLUMNS = {
    **dict.fromkeys(("garage", "bus_class", "vehicle_type"), "string"),
    **dict.fromkeys(("in_service", "to_own", "to_buy"), "int64"),
    **dict.fromkeys(("bus_type", "fuel"), "string"),
    **dict.fromkeys(("paid_for", "miles", "fuel_used", "heater_gallons"), "float64"),
}
OVERNIGHT_COLUMNS = {
    "site": "string",
    "vehicle_id": "string",
    "next_vehicle_id": "string",
    "pull_in_s": "int64",
    "start_s": "int64",
    "end_s": "int64",
    "next_pull_out_s": "int64",
    "kwh_charged": "float64",
    "power_kw": "float64",
    "plug": "Int64",
}
BILL_COLUMNS = {
    **dict.fromkeys(("site", "bus_class", "charge", "hours"), "string"),
    **dict.fromkeys(("kwh", "peak_kw", "cost"), "float64"),
}
LOAD_COLUMNS = {"site": "string", "start_s": "int64", "kw": "float64", "overnight_kw": "float64"}
BLOCK_COLUMNS = {
    "garage": "string",
    "block_id": "string",
    "first_trip_id": "string",
    "trips": "int64",
    "start_s": "int64",
    "end_s": "int64",
    "miles": "float64",
    "result": "string",
    "cause": "string",
    "reason": "string",
}
FITS = ("one_charge", "daytime_charging", "too_long")
"""How a battery bus can run one of today's blocks, from the easiest."""
TODAYS_BLOCK_COLUMNS = {
    **dict.fromkeys(("block_id", "garage", "bus_class", "first_trip_id"), "string"),
    **dict.fromkeys(("trips", "start_s", "end_s"), "int64"),
    "miles": "float64",
    "vehicle_type": "string",
    **dict.fromkeys(("design_day_kwh", "margin_kwh", "margin_share"), "float64"),
    **dict.fromkeys(("fit", "types_on_one_charge", "types_with_charging", "lacks"), "string"),
}
SITE_COLUMNS = {
    "site": "string",
    "kind": "string",
    "lat": "float64",
    "lon": "float64",
    "power_kw": "float64",
    "plugs": "int64",
    "stop_id": "string",
    "limit_kw": "float64",
    "plug_cost": "float64",
    "overnight_feasible": "boolean",
    "overnight_plugs": "Int64",
    "overnight_peak_kw": "float64",
    "new_plugs": "Int64",
    "bus_class": "string",
    "spare_plugs": "int64",
    "dispensers": "Int64",
}
PLUG_CURVE_COLUMNS = {
    "site": "string",
    "plugs": "int64",
    "total_cost": "float64",
    "lower_bound": "float64",
    "electric_buses": "Int64",
    "bus_class": "string",
}
PRICE_BOUND_COLUMNS = dict.fromkeys(("diesel_extra", "electric_extra", "lower_bound"), "float64")
BRIDGE_COLUMNS = {"step": "string", "added_buses": "int64", "buses": "int64"}
BREAK_EVEN_COLUMNS = {
    "fleet": "string",
    "electric_price": "float64",
    "grant_share": "float64",
    "electric_buses": "Int64",
}
STRESS_COLUMNS = {
    "vehicle_id": "string",
    **dict.fromkeys(("below_reserve_share", "flat_share", "lowest_kwh_p05"), "float64"),
}
STRESS_SUMMARY_COLUMNS = {
    "days": "int64",
    **dict.fromkeys(("energy_sd", "delay_sd"), "float64"),
    **dict.fromkeys(("seed", "battery_buses"), "int64"),
    **dict.fromkeys(("below_reserve_share", "flat_share", "late_share"), "float64"),
    "fault_flat_buses": "Int64",
    "starts_full": "boolean",
}
PLUG_FAULT_COLUMNS = {
    **dict.fromkeys(("site", "bus_class"), "string"),
    "power_kw": "float64",
    "plug": "Int64",
    "has_spare": "bool",
    **dict.fromkeys(("below_reserve_buses", "flat_buses"), "int64"),
}
STRESS_TABLES = {
    "stress": STRESS_COLUMNS,
    "plug_faults": PLUG_FAULT_COLUMNS,
    "stress_summary": STRESS_SUMMARY_COLUMNS,
}
"""In the order in which they are stored: a scenario counts as tested once it has its summary."""
TRIP_COLUMNS = [
    "trip_id",
    "route_id",
    "garage",
    "start_s",
    "end_s",
    "from_lat",
    "from_lon",
    "to_lat",
    "to_lon",
    "miles",
    "route_short_name",
    "feed_trip_id",
    "from_stop_id",
    "to_stop_id",
    "continues_as",
    "block_id",
    "bus_class",
    "recovery_s",
    "from_stop_name",
    "to_stop_name",
]
MEASURES = {
    "cost_ratio": "float64",
    "diesel_buses": "Int64",
    "electric_buses": "Int64",
    "electric_share": "float64",
    "replacement_ratio": "float64",
    "capital_cost": "float64",
    "operating_cost": "float64",
    "infrastructure_cost": "float64",
    "total_cost": "float64",
    "cost_change": "float64",
    "saving": "float64",
    "lower_bound": "float64",
    "gap": "float64",
    "seconds": "float64",
    "diesel_gallons": "float64",
    "electricity_kwh": "float64",
    "co2_kg": "float64",
    "plugs": "Int64",
    "plug_cost": "float64",
    "demand_cost": "float64",
    "peak_kw": "float64",
    "overnight_feasible": "boolean",
    "overnight_plugs": "Int64",
    "overnight_peak_kw": "float64",
    "reoptimised_diesel_buses": "Int64",
    "reoptimised_electric_buses": "Int64",
    "reoptimised_cost": "float64",
    "reoptimised_saving": "float64",
    "electric_buses_min": "Int64",
    "electric_buses_max": "Int64",
    "new_plugs": "Int64",
    "diesel_to_own": "Int64",
    "electric_to_own": "Int64",
    "grant_cost": "float64",
    "purchase_price": "float64",
    "purchase_grants": "float64",
    "days_per_year": "float64",
    "dropped_plans": "Int64",
    "station_cost": "float64",
    "electricity_cost": "float64",
    "spare_plugs": "Int64",
    "dispensers": "Int64",
    "scheduling_cost": "float64",
    "route_changes": "Int64",
    "pull_outs": "Int64",
    "links_changed": "Int64",
    "links_kept_share": "float64",
}
"""The numbers in the scenarios table."""
PLAN_TABLES = {
    "sites": SITE_COLUMNS,
    "activities": ACTIVITY_COLUMNS,
    "overnight": OVERNIGHT_COLUMNS,
    "load": LOAD_COLUMNS,
    "blocks": BLOCK_COLUMNS,
    "plug_curve": PLUG_CURVE_COLUMNS,
    "price_bounds": PRICE_BOUND_COLUMNS,
    "bridge": BRIDGE_COLUMNS,
    "break_even": BREAK_EVEN_COLUMNS,
    "fleet": FLEET_COLUMNS,
    "bills": BILL_COLUMNS,
    "todays_blocks": TODAYS_BLOCK_COLUMNS,
    **STRESS_TABLES,
}
"""The result tables in which each scenario has rows of its own, after a `scenario` column."""

YEAR_COLUMNS = {
    "year": "int64",
    **dict.fromkeys(("garage", "bus_class", "scenario", "kind"), "string"),
    **{
        f"{bus_type}_{count}": "int64"
        for count in ("owned", "bought", "retired", "moved_in", "in_service")
        for bus_type in BUS_TYPES
    },
    **dict.fromkeys(("plugs", "plugs_bought", "plugs_renewed"), "int64"),
    **dict.fromkeys(
        ("peak_kw", "site_peak_kw", "capital_cost", "grant_cost", "operating_cost", "co2_kg"), "float64"
    ),
    "scheduling_cost": "float64",
}
_COHORT_COLUMNS = {
    **dict.fromkeys(("garage", "bus_class", "bus_type", "vehicle_type"), "string"),
    **dict.fromkeys(("model_year", "useful_life"), "int64"),
}
TRANSITION_TABLES = {
    "transition_years": YEAR_COLUMNS,
    "transition_buses": {
        "year": "int64",
        **_COHORT_COLUMNS,
        **dict.fromkeys(("owned", "bought", "retired", "moved_in"), "int64"),
    },
    "transition_plugs": {
        "year": "int64",
        **dict.fromkeys(("site", "kind", "bus_class"), "string"),
        "power_kw": "float64",
        **dict.fromkeys(("plugs", "bought", "renewed", "spare_plugs", "supplied"), "int64"),
    },
    "transition_roster": {**_COHORT_COLUMNS, "count": "int64"},
}
"""The tables in which each transition has rows of its own, after a `transition_id` column."""
TRANSITION_SUMMARY = "transition_summary"
TRANSITION_MEASURES = {
    **dict.fromkeys(("first_year", "last_year"), "Int64"),
    **dict.fromkeys(("present_cost", "residual_value", "lower_bound", "gap"), "float64"),
    **dict.fromkeys(("diesel_only_present_cost", "free_present_cost", "least_budget"), "float64"),
    "failing_year": "Int64",
}
"""The numbers in the summary."""


def empty_table(name: str) -> pd.DataFrame:
    return table_of((), {"scenario": "string", **PLAN_TABLES[name]})


def empty_transition_table(name: str) -> pd.DataFrame:
    own = (
        {"status": "string", **TRANSITION_MEASURES} if name == TRANSITION_SUMMARY else TRANSITION_TABLES[name]
    )
    return table_of((), {"transition_id": "string", **own})


def table_of(rows: Iterable[Any], columns: Mapping[str, str]) -> pd.DataFrame:
    """Rows, as tuples or by name, with these columns and types. There may be none."""
    return pd.DataFrame(list(rows), columns=list(columns)).astype(dict(columns))
