"""Oddities in a day's trips that the reader leaves as they are, but that a planner should know of."""

import datetime

import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.gtfs import values
from fleetsweep.gtfs.files import FeedFiles
from fleetsweep.gtfs.misplaced_stops import ROUNDING_S
from fleetsweep.gtfs.patterns import MAX_BUS_MPH
from fleetsweep.gtfs.tables import read_table
from fleetsweep.util.intervals import most_at_once
from fleetsweep.util.wording import counted, examples

LONG_TRIP_HOURS = 12
LATE_HOUR = 48
_SLOWEST_MPH = 2.0
# A trip is unlike its route's others if it differs from their median by both this factor and this amount.
_UNLIKE_TIME = 3.0, 3600
_UNLIKE_MILES = 1.5, 2.0


def timetable_notes(trips: pd.DataFrame) -> list[str]:
    """Notes on trips that are sorted by start and still carry what the reader worked with."""
    return [
        *_repeat_notes(trips),
        *_doubtful_bus_notes(trips),
        *_plausibility_notes(trips),
        *_outlier_notes(trips),
        *_block_notes(trips),
    ]


def publisher_notes(files: FeedFiles, date: datetime.date, agency_ids: set[str]) -> list[str]:
    """Notes from the tables that describe the feed. No trip depends on them, so damage is only noted."""
    try:
        return [*_period_notes(files, date), *_time_zone_notes(files, agency_ids)]
    except InputError as error:
        return [f"The feed's period and time zones were not checked: {error}"]


def _period_notes(files: FeedFiles, date: datetime.date) -> list[str]:
    info, day = read_table(files, "feed_info", []), date.toordinal()
    first, last = info["feed_start_date"], info["feed_end_date"]
    if info.empty or not ((day < values.day_numbers(first)) | (day > values.day_numbers(last))).all():
        return []
    return [
        f"{date} is outside the period for which feed_info.txt says the timetable is complete "
        f"({examples(first)} to {examples(last)}). Set agency.date to a day within it."
    ]


def _time_zone_notes(files: FeedFiles, agency_ids: set[str]) -> list[str]:
    if len(agency_ids) < 2:
        return []
    agencies = read_table(files, "agency", [])
    zones = set(agencies.loc[agencies["agency_id"].isin(agency_ids), "agency_timezone"]) - {""}
    if len(zones) < 2:
        return []
    return [
        f"The agencies have different time zones ({examples(zones)}), which GTFS forbids. Their times "
        "were read as one clock; agency.agency_ids plans them apart."
    ]


def _repeat_notes(trips: pd.DataFrame) -> list[str]:
    key = ["route_id", "from_stop_id", "to_stop_id", "start_s"]
    alike = trips[trips.duplicated(key, keep=False)]
    within_service = alike.duplicated([*key, "end_s", "service_id"])
    services = alike.drop_duplicates([*key, "service_id"])
    notes = []
    if across := int(services.duplicated(key).sum()):
        repeating = services.loc[services.duplicated(key, keep=False), "service_id"]
        suspect = (repeating.value_counts() / trips["service_id"].value_counts()).sort_index().idxmax()
        notes.append(
            f"Kept {counted(across, 'trip')} with the same route, ends and departure time as a trip of "
            f"another active service ({examples(repeating)}). If the calendars overlap by mistake, the fleet "
            f"is overstated: name {examples([suspect])} in agency.exclude_services to leave out all its "
            f"trips: {_with_effect(trips, trips['service_id'] == suspect)}"
        )
    if within_service.any():
        notes.append(
            f"Kept {counted(int(within_service.sum()), 'trip')} with the same route, ends and times as "
            f"another of the same service; each takes a bus: "
            f"{examples(alike.loc[within_service, 'trip_id'])}."
        )
    return notes


def _doubtful_bus_notes(trips: pd.DataFrame) -> list[str]:
    """Trips that may not take a bus of their own."""
    key = ["stop_ids", "start_s", "end_s"]
    first_route = trips.groupby(key, sort=False)["route_id"].transform("first")
    copies, booked = trips["route_id"] != first_route, trips["booked"]
    notes = []
    if copies.any():
        routes = examples([*first_route[copies], *trips.loc[copies, "route_id"]])
        notes.append(
            f"Kept {counted(int(copies.sum()), 'trip')} with the same stops and times as a trip of another "
            f"route (route {routes}): {_with_effect(trips, copies)} If one bus runs both, "
            "name one route in agency.exclude_routes."
        )
    if booked.any():
        notes.append(
            f"Kept {counted(int(booked.sum()), 'trip')} run only when booked by phone "
            f"(route {examples(trips.loc[booked, 'route_id'])}): {_with_effect(trips, booked)} "
            "If other vehicles run them, name their routes in agency.exclude_routes."
        )
    return notes


def _with_effect(trips: pd.DataFrame, chosen: pd.Series) -> str:
    peak, others_peak = (most_at_once(own["start_s"], own["end_s"]) for own in (trips, trips[~chosen]))
    return (
        f"{examples(trips.loc[chosen, 'trip_id'])}. They add {trips.loc[chosen, 'miles'].sum():,.0f} miles, "
        f"and {counted(peak - others_peak, 'bus', 'buses')} at the peak."
    )


def _outlier_notes(trips: pd.DataFrame) -> list[str]:
    """Trips whose length or time is far from the usual one of their route between the same ends."""
    trips = trips.assign(seconds=trips["end_s"] - trips["start_s"], stops=trips["stop_ids"].map(len))
    peers = trips.groupby(["route_id", "from_stop_id", "to_stop_id", "stops"])
    notes = []
    for column, (factor, amount), what, unit, per_unit in (
        ("miles", _UNLIKE_MILES, "length", "miles", 1),
        ("seconds", _UNLIKE_TIME, "running time", "hours", 3600),
    ):
        own, usual = trips[column], peers[column].transform("quantile", 0.5, interpolation="lower")
        is_odd = ((own > factor * usual) | (usual > factor * own)) & ((own - usual).abs() > amount)
        if is_odd.any():
            usual_end_s = trips["end_s"] + (usual - own) * (is_odd & (column == "seconds"))
            buses = most_at_once(trips["start_s"], usual_end_s) - most_at_once(
                trips["start_s"], trips["end_s"]
            )
            notes.append(
                f"Kept {counted(int(is_odd.sum()), 'trip')} whose {what} is far from the usual one of the "
                f"same route and stops: {examples(trips.loc[is_odd, 'trip_id'])}. The usual one would change "
                f"the day by {(usual - own)[is_odd].sum() / per_unit:+,.1f} {unit}"
                + (f", and the buses at the peak by {buses:+,}." if buses else ".")
            )
    return notes


def _plausibility_notes(trips: pd.DataFrame) -> list[str]:
    duration_s = trips["end_s"] - trips["start_s"]
    oddities = {
        "of zero minutes": duration_s == 0,
        "of zero miles": trips["miles"] == 0,
        f"faster than {MAX_BUS_MPH:g} mph": trips["miles"] > MAX_BUS_MPH * (duration_s + ROUNDING_S) / 3600,
        f"of over an hour at under {_SLOWEST_MPH:g} mph": (duration_s > 3600)
        & (duration_s <= LONG_TRIP_HOURS * 3600)
        & trips["miles"].between(0, _SLOWEST_MPH * duration_s / 3600, "neither"),
        f"longer than {LONG_TRIP_HOURS} hours": duration_s > LONG_TRIP_HOURS * 3600,
        f"ending after {LATE_HOUR}:00": trips["end_s"] > LATE_HOUR * 3600,
        "on which nobody may board or alight, as a bus still drives them": trips["non_revenue"],
    }
    return [
        f"Kept {counted(int(found.sum()), 'trip')} {oddity}: {examples(trips.loc[found, 'trip_id'])}."
        for oddity, found in oddities.items()
        if found.any()
    ]


def _block_notes(trips: pd.DataFrame) -> list[str]:
    blocked = trips[trips["block_id"] != ""]
    notes = []
    if len(blocked) < len(trips):
        notes.append(f"The feed gives a block_id for {len(blocked):,} of {counted(len(trips), 'trip')}.")
    busy_until_s = blocked.groupby("block_id")["end_s"].cummax().groupby(blocked["block_id"]).shift()
    overlapping = blocked.loc[blocked["start_s"] < busy_until_s, "block_id"]
    if len(overlapping):
        notes.append(
            f"The feed's own blocks have {counted(len(overlapping), 'trip')} overlapping an earlier one: "
            f"block {examples(overlapping)}."
        )
    return notes
