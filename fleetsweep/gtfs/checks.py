"""Oddities in a day's trips that the reader leaves as they are, but that a planner should know of."""

import pandas as pd

from fleetsweep.gtfs.patterns import MAX_BUS_MPH
from fleetsweep.wording import counted, examples

# Timetables round to the minute, which makes short trips look fast.
ROUNDING_S = 60
LONG_TRIP_HOURS = 12


def timetable_notes(trips: pd.DataFrame) -> list[str]:
    """Notes on trips that are sorted by start and still carry their `service_id`."""
    return [*_repeat_notes(trips), *_plausibility_notes(trips), *_block_notes(trips)]


def _repeat_notes(trips: pd.DataFrame) -> list[str]:
    key = ["route_id", "from_stop_id", "to_stop_id", "start_s", "end_s"]
    alike = trips[trips.duplicated(key, keep=False)]
    within_service = alike.duplicated([*key, "service_id"])
    services = alike[~within_service]
    notes = []
    if across := int(services.duplicated(key).sum()):
        names = examples(services.loc[services.duplicated(key, keep=False), "service_id"])
        notes.append(
            f"Kept {counted(across, 'trip')} with the same route, ends and times as a trip of another active "
            f"service ({names}). If the calendars overlap by mistake, the fleet is overstated, up to double: "
            "choose another agency.date."
        )
    if within_service.any():
        notes.append(
            f"Kept {counted(int(within_service.sum()), 'trip')} with the same route, ends and times as "
            f"another of the same service; each takes a bus: "
            f"{examples(alike.loc[within_service, 'trip_id'])}."
        )
    return notes


def _plausibility_notes(trips: pd.DataFrame) -> list[str]:
    duration_s = trips["end_s"] - trips["start_s"]
    oddities = {
        "of zero minutes": duration_s == 0,
        "of zero miles": trips["miles"] == 0,
        f"faster than {MAX_BUS_MPH:g} mph": trips["miles"] > MAX_BUS_MPH * (duration_s + ROUNDING_S) / 3600,
        f"longer than {LONG_TRIP_HOURS} hours": duration_s > LONG_TRIP_HOURS * 3600,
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
