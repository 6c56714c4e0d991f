"""Each trip's stops and end times, and the faults that make a trip unusable."""

from functools import reduce
from operator import or_

import numpy as np
import pandas as pd
import pyarrow as pa

from fleetsweep.errors import InputError
from fleetsweep.gtfs import values
from fleetsweep.gtfs.files import FeedFiles
from fleetsweep.gtfs.filled_times import without_filled_times
from fleetsweep.gtfs.ids import is_among
from fleetsweep.gtfs.tables import FLEXIBLE_COLUMNS, check_ids, read_arrow, read_table, without_repeats
from fleetsweep.util.wording import counted, examples

# No trip that starts at 00:00 runs this long, so on a day that is not planned its start counts as unknown.
_FILLED_IN_BEYOND_S = 4 * 3600


class StopTimes:
    """stop_times.txt, parsed once for all days."""

    def __init__(self, files: FeedFiles, trip_ids: set[str], notes: list[str]) -> None:
        self._table = read_arrow(files, "stop_times", notes)
        check_ids("stop_times", self._table, trip_ids, notes)
        self._trip, self._trip_ids = _encoded(self._table["trip_id"])

    def spans(self) -> pd.DataFrame:
        """Each trip's end stops, and its `start_s` and `end_s`, by id. Times are NaN where unreadable."""
        codes, distinct = _encoded(self._table["stop_sequence"])
        rank = np.unique(values.numbers(distinct.to_series()), return_inverse=True)[1][codes]
        # The least and the greatest of these in a trip hold the rows of its two ends.
        rank_and_row = rank * len(codes) + np.arange(len(codes))
        first, last = (
            np.full(len(self._trip_ids), rank_and_row.max(initial=0)),
            np.zeros(len(self._trip_ids), int),
        )
        np.minimum.at(first, self._trip, rank_and_row)
        np.maximum.at(last, self._trip, rank_and_row)
        times = self._table.select(["arrival_time", "departure_time", "stop_id"])
        starts, ends = (times.take(rows % max(1, len(codes))).to_pandas() for rows in (first, last))
        start_s = values.readable_seconds(_time_text(starts, "departure_time", "arrival_time"))
        end_s = values.readable_seconds(_time_text(ends, "arrival_time", "departure_time"))
        start_s[(start_s == 0) & (end_s > _FILLED_IN_BEYOND_S)] = np.nan
        stops = {"first_stop_id": starts["stop_id"].array, "last_stop_id": ends["stop_id"].array}
        return pd.DataFrame({"start_s": start_s, "end_s": end_s, **stops}, index=self._trip_ids)

    def take_rows(self, trip_ids: pd.Series, is_last: bool) -> pd.DataFrame:
        """The rows of these trips, with their position as `trip`. The last call frees the table."""
        trip = pd.Index(trip_ids).get_indexer(self._trip_ids)[self._trip]
        table = self._table.drop_columns("trip_id")
        if is_last:
            del self._table
        return (
            (table if (trip >= 0).all() else table.filter(trip >= 0)).to_pandas().assign(trip=trip[trip >= 0])
        )


def with_stop_times(
    files: FeedFiles, trips: pd.DataFrame, rows: pd.DataFrame, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The trips, and their stops, from the `rows` that `StopTimes` gave for them.

    The trips gain `stop_ids` (a tuple), `start_s`, `end_s`, `non_revenue`, `booked`, and a `fault`
    that is "" if they are usable.
    """
    rows["stop_sequence"] = values.counts(rows["stop_sequence"], "stop_times")
    rows["flexible"] = reduce(or_, (rows.pop(column) != "" for column in FLEXIBLE_COLUMNS))
    rows["no_pickup"], rows["phone"] = rows["pickup_type"] == "1", rows.pop("pickup_type") == "2"
    rows["closed"] = rows["no_pickup"] & (rows.pop("drop_off_type") == "1")
    rows = _in_order(rows, notes)
    trip = rows["trip"].to_numpy()
    stop_codes, stop_ids = pd.factorize(rows["stop_id"])
    stops = _read_stops(files, stop_ids, notes)

    row_counts = np.bincount(trip, minlength=len(trips))
    after_last = np.cumsum(row_counts)
    first, has_rows = after_last - row_counts, row_counts > 0
    start_s, end_s = np.full(len(trips), np.nan), np.full(len(trips), np.nan)
    starts = _time_text(rows.iloc[first[has_rows]], "departure_time", "arrival_time")
    ends = _time_text(rows.iloc[after_last[has_rows] - 1], "arrival_time", "departure_time")
    start_s[has_rows] = values.seconds(starts, "stop_times", notes)
    end_s[has_rows] = values.seconds(ends, "stop_times", notes)
    unreadable = {*starts[np.isnan(start_s[has_rows])], *ends[np.isnan(end_s[has_rows])]} - {""}
    bad_times = f" (stop_times.txt has {examples(unreadable)} for HH:MM:SS)" if unreadable else ""

    start_s, end_s = without_filled_times(trips["trip_id"], start_s, end_s, rows, stops, notes)

    def any_row(flags: pd.Series) -> np.ndarray:
        return np.bincount(trip[flags.to_numpy(dtype=bool)], minlength=len(trips)) > 0

    flexible = rows["flexible"]
    unplaced = ~is_among(rows["stop_id"], stops["stop_id"]) & ~flexible
    unordered = rows["stop_sequence"].isna() | _repeats_previous(rows)
    bad_stops = examples(rows.loc[unplaced, "stop_id"].unique())
    faults = {
        "a route_id that is not in routes.txt": ~trips["route_known"].to_numpy(),
        "no stop times": ~has_rows,
        "flexible (on-demand) service": any_row(flexible),
        "only one stop": row_counts == 1,
        "an unreadable or repeated stop_sequence": any_row(unordered),
        f"no readable time at the first or last stop{bad_times}": np.isnan(start_s) | np.isnan(end_s),
        "an end before the start (1 a.m. after midnight is 25:00:00)": end_s < start_s,
        f"a stop that is missing, at 0, 0 or without coordinates (stop {bad_stops})": any_row(unplaced),
    }
    visited = stop_ids.to_numpy(dtype=object)[stop_codes]
    trips = trips.assign(
        stop_ids=[tuple(visited[begin:end]) for begin, end in zip(first, after_last, strict=True)],
        start_s=start_s,
        end_s=end_s,
        non_revenue=~any_row(~rows["closed"]),
        booked=any_row(rows["phone"])
        & ~any_row(~rows["phone"] & ~rows["no_pickup"] & (rows["trip"].diff(-1) == 0)),
        fault=np.select(list(faults.values()), list(faults), default=""),
    )
    return trips, stops


def refuse_or_note_unusable(trips: pd.DataFrame, max_dropped_share: float, notes: list[str]) -> None:
    """Count and name the trips with a fault. A frequency template counts as all of its departures."""
    usable = trips["fault"] == ""
    causes = [
        f"{counted(int(group['departures'].sum()), 'trip')} with {fault}: {examples(group['trip_id'])}"
        for fault, group in trips[~usable].groupby("fault")
    ]
    dropped, total = int(trips.loc[~usable, "departures"].sum()), int(trips["departures"].sum())
    if dropped == total:
        raise InputError(f"None of the day's trips is usable ({'; '.join(causes)}). Correct the feed.")
    if dropped / total > max_dropped_share:
        raise InputError(
            f"{dropped:,} of the day's {total:,} trips ({dropped / total:.0%}) are unusable "
            f"({'; '.join(causes)}). Correct the feed, or raise agency.max_dropped_share "
            f"from {max_dropped_share:g} to plan without them."
        )
    notes.extend(f"Dropped {cause}." for cause in causes)


def _encoded(column: pa.ChunkedArray) -> tuple[np.ndarray, pd.Index]:
    """Each row's position among the distinct values, and those values."""
    encoded = column.dictionary_encode().combine_chunks()
    return encoded.indices.to_numpy(), pd.Index(encoded.dictionary.to_pandas())


def _in_order(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    rows = rows.iloc[np.lexsort((rows["stop_sequence"], rows["trip"]))].reset_index(drop=True)
    repeats = _repeats_previous(rows)
    suspects = rows[repeats | repeats.shift(-1, fill_value=False)]
    copies = suspects.index[suspects.duplicated()]
    if copies.empty:
        return rows
    notes.append(f"Ignored {counted(len(copies), 'repeated row')} in stop_times.txt.")
    return rows.drop(index=copies)


def _repeats_previous(rows: pd.DataFrame) -> pd.Series:
    return (rows["trip"].diff() == 0) & (rows["stop_sequence"].diff() == 0)


def _time_text(rows: pd.DataFrame, column: str, fallback: str) -> pd.Series:
    return rows[column].where(rows[column] != "", rows[fallback])


def _read_stops(files: FeedFiles, stop_ids: pd.Index, notes: list[str]) -> pd.DataFrame:
    """Those of the given stops that have a position: `stop_id`, `stop_name`, `lat`, `lon`."""
    stops = without_repeats(read_table(files, "stops", notes, only=stop_ids), "stops", ["stop_id"], notes)
    stops["lat"], stops["lon"] = values.coordinates(stops.pop("stop_lat"), stops.pop("stop_lon"))
    return stops.dropna().sort_values("stop_id", ignore_index=True)
