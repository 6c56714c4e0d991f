"""The names and columns of the activities table."""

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
}
