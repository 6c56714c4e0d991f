"""Turn the headways of frequencies.txt into single trips."""

import numpy as np
import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.gtfs import values
from fleetsweep.gtfs.ids import is_among
from fleetsweep.gtfs.tables import without_repeats
from fleetsweep.util.wording import counted, examples

# No bus route leaves this often, in seconds, for more than a short burst.
_SHORTEST_HEADWAY_S, _BURST_DEPARTURES = 60, 20
# The longest headway of a table that is in minutes. Below this range, the table might as well be in hours.
_LONGEST_MINUTES = 10, 240
_DOUBTFUL_HEADWAY_S = 120
_LONGEST_HEADWAY_S = 86_400


def windows_of(table: pd.DataFrame) -> pd.DataFrame:
    """Each usable row as `trip_id`, `from_s`, `length_s`, `headway_s` and `departures`, its end excluded."""
    table = table.drop_duplicates()
    from_s, until_s = (values.readable_seconds(table[end]) for end in ("start_time", "end_time"))
    headway_s = values.numbers(table["headway_secs"])
    valid = (until_s >= from_s) & (headway_s >= 1) & (headway_s < 2**31) & (headway_s == np.round(headway_s))
    return pd.DataFrame(
        {
            "trip_id": table["trip_id"][valid],
            "from_s": from_s[valid].astype(np.int64),
            "length_s": (until_s - from_s)[valid],
            "headway_s": headway_s[valid].astype(np.int64),
            "departures": np.ceil((until_s - from_s)[valid] / headway_s[valid]).astype(np.int64),
        }
    )


def with_minutes_as_seconds(windows: pd.DataFrame, bus_trips: pd.Series, notes: list[str]) -> pd.DataFrame:
    """Converts the headways of the bus trips, if they all look like minutes and some cannot be seconds."""
    is_bus = is_among(windows["trip_id"], bus_trips)
    repeating = windows[is_bus & (windows["departures"] > 1)]
    headways = repeating["headway_s"]
    is_impossible = (headways < _SHORTEST_HEADWAY_S) & (repeating["departures"] > _BURST_DEPARTURES)
    if not (is_impossible.any() and _LONGEST_MINUTES[0] <= headways.max() <= _LONGEST_MINUTES[1]):
        return windows
    notes.append(
        f"Took headway_secs in frequencies.txt as minutes, since it would send a bus every "
        f"{counted(headways[is_impossible].min(), 'second')} and is never above {headways.max()}: "
        f"{examples(repeating['trip_id'])}. If seconds are meant, list those departures as trips."
    )
    headway_s = windows["headway_s"].mask(is_bus, windows["headway_s"] * 60)
    departures = np.ceil(windows["length_s"] / headway_s).astype(np.int64)
    return windows.assign(headway_s=headway_s, departures=departures)


def check_windows(table: pd.DataFrame, notes: list[str]) -> None:
    table = without_repeats(table, "frequencies", list(table.columns), notes)
    for end in ("start_time", "end_time"):
        values.seconds(table[end], "frequencies", notes)
    values.counts(table["headway_secs"], "frequencies")
    if len(unusable := table.drop(index=windows_of(table).index)):
        raise InputError(
            f"frequencies.txt has an unusable row: {examples(map(', '.join, unusable.to_numpy()))}. "
            "Give it a start_time, a later end_time (25:00:00 for 1 a.m.) and a whole headway_secs above 0."
        )


def departure_counts(trip_ids: pd.Series, windows: pd.DataFrame) -> pd.Series:
    """How many trips each row of trips.txt stands for."""
    return trip_ids.map(windows.groupby("trip_id")["departures"].sum()).fillna(1).astype(np.int64)


def expand(trips: pd.DataFrame, windows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Replace each template by its departures, named `<id>@HH:MM:SS`, and add `feed_trip_id`."""
    trips = trips.assign(feed_trip_id=trips["trip_id"])
    windows = windows[is_among(windows["trip_id"], trips["trip_id"])].sort_values(["trip_id", "from_s"])
    if windows.empty:
        return trips
    runs = departures_of(trips, windows)
    runs["block_id"] = ""  # The template's block cannot hold departures that overlap.
    runs["trip_id"] = _unique_ids(runs, set(trips["trip_id"]))

    is_template = is_among(trips["trip_id"], windows["trip_id"])
    notes.append(
        f"frequencies.txt turns {counted(int(is_template.sum()), 'template')} "
        f"into {counted(len(runs), 'trip')}."
    )
    notes.extend(_window_notes(windows))
    notes.extend(_short_headway_notes(windows))
    return pd.concat([trips[~is_template], runs], ignore_index=True)


def departures_of(trips: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    """A copy of each template among the trips for each of its departures, with its own times."""
    windows = windows[is_among(windows["trip_id"], trips["trip_id"])]
    runs = windows.loc[windows.index.repeat(windows["departures"])]
    runs = runs.assign(run_s=runs["from_s"] + runs.groupby(level=0).cumcount() * runs["headway_s"])
    runs = runs[["trip_id", "run_s"]].drop_duplicates().merge(trips, on="trip_id")
    runs["end_s"] += runs["run_s"] - runs["start_s"]
    runs["start_s"] = runs.pop("run_s")
    return runs


def _unique_ids(runs: pd.DataFrame, taken: set[str]) -> list[str]:
    ids = []
    for template, start_s in zip(runs["trip_id"].tolist(), runs["start_s"].tolist(), strict=True):
        trip_id = f"{template}@{values.clock(start_s)}"
        while trip_id in taken:
            trip_id += "+"
        ids.append(trip_id)
    return ids


def _short_headway_notes(windows: pd.DataFrame) -> list[str]:
    """Hourly and two-hourly service in minutes would pass for seconds, so those values are named too."""
    repeating = windows[windows["departures"] > 1]
    longest_s = repeating.groupby("trip_id")["headway_s"].transform("max")
    is_short = (repeating["headway_s"] <= _SHORTEST_HEADWAY_S) | (longest_s <= _DOUBTFUL_HEADWAY_S)
    short = repeating[is_short & (repeating["departures"] > _BURST_DEPARTURES)]
    if short.empty:
        return []
    return [
        f"Kept {counted(len(short), 'window')} of frequencies.txt with a bus every "
        f"{counted(short['headway_s'].max(), 'second')} or less, giving "
        f"{counted(short['departures'].sum(), 'trip')}: {examples(short['trip_id'])}. "
        "If headway_secs is in minutes there, multiply it by 60."
    ]


def _window_notes(windows: pd.DataFrame) -> list[str]:
    notes = []
    if empty := int((windows["departures"] == 0).sum()):
        notes.append(f"frequencies.txt has {counted(empty, 'window')} of no length, giving no trips.")
    windows = windows[windows["departures"] > 0]
    if len(endless := windows.loc[windows["headway_s"] > _LONGEST_HEADWAY_S, "trip_id"]):
        notes.append(
            f"frequencies.txt has {counted(len(endless), 'window')} with a headway of over a day "
            f"({examples(endless)}), giving one trip each. If headway_secs is in milliseconds, "
            "divide it by 1000."
        )
    last_s = windows["from_s"] + (windows["departures"] - 1) * windows["headway_s"]
    earlier_last_s = last_s.groupby(windows["trip_id"]).cummax().groupby(windows["trip_id"]).shift()
    overlapping = windows.loc[windows["from_s"] <= earlier_last_s, "trip_id"]
    if len(overlapping):
        notes.append(
            f"frequencies.txt has {counted(len(overlapping), 'window')} overlapping an earlier one "
            f"({examples(overlapping)}); both run, and departures at the same second count once."
        )
    return notes
