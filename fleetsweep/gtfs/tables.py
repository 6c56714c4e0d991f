"""The one layer through which every GTFS table is read. All values come out as text."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import chain

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetsweep.errors import InputError
from fleetsweep.gtfs.files import REQUIRED_TABLES, FeedFiles
from fleetsweep.gtfs.ids import refuse_rewritten
from fleetsweep.gtfs.supplements import DELETE, DELETED_WITH, KEYS, deleted_ids, supplemented
from fleetsweep.sheets.delimited import read_columns
from fleetsweep.util.wording import counted, examples

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
FLEXIBLE_COLUMNS = ("location_id", "location_group_id", "start_pickup_drop_off_window")

# Table -> (required columns, optional columns). No other column is parsed.
COLUMNS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "agency": ((), ("agency_id", "agency_name", "agency_timezone")),
    "feed_info": ((), ("feed_start_date", "feed_end_date")),
    "routes": (("route_id", "route_type"), ("agency_id", "route_short_name")),
    "trips": (("trip_id", "route_id", "service_id"), ("block_id", "shape_id", "tods_trip_type")),
    "stops": (("stop_id", "stop_lat", "stop_lon"), ("stop_name",)),
    "stop_times": (
        ("trip_id", "stop_id", "stop_sequence"),
        ("arrival_time", "departure_time", "pickup_type", "drop_off_type", *FLEXIBLE_COLUMNS),
    ),
    "calendar": (("service_id", *WEEKDAYS, "start_date", "end_date"), ()),
    "calendar_dates": (("service_id", "date", "exception_type"), ()),
    "frequencies": (("trip_id", "start_time", "end_time", "headway_secs"), ()),
    "transfers": ((), ("from_trip_id", "to_trip_id", "transfer_type")),
    "shapes": (("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"), ()),
}


def read_table(
    files: FeedFiles,
    name: str,
    notes: list[str],
    only: Iterable[str] | None = None,
) -> pd.DataFrame:
    """`read_arrow` as a DataFrame. `only` keeps the rows with one of these ids in the first column."""
    table = read_arrow(files, name, notes)
    if only is not None:
        wanted = set(only)
        check_ids(name, table, wanted, notes)
        table = _rows(table, pc.is_in(table[0], pa.array(list(wanted), pa.string())))
    return table.to_pandas()


def read_arrow(files: FeedFiles, name: str, notes: list[str]) -> pa.Table:
    """A table with all its `COLUMNS`, and its supplement applied. Absent values are "".

    An absent optional table has no rows.
    """
    required, optional = COLUMNS[name]
    table = _read_file(files, name, required, optional, notes)
    if name in REQUIRED_TABLES and not table.num_rows:
        raise InputError(f"{name}.txt in {files.label} has no rows. Get the agency's complete GTFS feed.")
    if f"{name}_supplement" in files.tables:
        table = supplemented(table, name, _read_supplement(files, name, notes), notes)
    for column, parent in DELETED_WITH.get(name, {}).items():
        if f"{parent}_supplement" in files.tables:
            deleted = deleted_ids(_read_supplement(files, parent, []), column)
            table = _rows(table, pc.invert(pc.is_in(table[column], deleted)))
    return table


def _read_supplement(files: FeedFiles, name: str, notes: list[str]) -> pd.DataFrame:
    others = [column for column in chain(*COLUMNS[name], [DELETE]) if column not in KEYS[name]]
    return _read_file(files, f"{name}_supplement", KEYS[name], others, notes).to_pandas()


def _read_file(
    files: FeedFiles, name: str, required: Sequence[str], optional: Sequence[str], notes: list[str]
) -> pa.Table:
    columns = [*required, *optional]
    table = read_columns(files.read(name), f"{name}.txt", columns, notes)
    if table is None:
        if name in files.tables:
            notes.append(f"{name}.txt is empty, without even a header.")
        table = pa.table({column: pa.array([], pa.string()) for column in columns})
    if missing := [column for column in required if column not in table.column_names]:
        raise InputError(f"{name}.txt lacks the column {', '.join(missing)}. Check its header line.")
    if table.num_rows:
        table = _rows(table, reduce(pc.or_, (pc.not_equal(column, "") for column in table.columns)))
    for column in optional:
        if column not in table.column_names:
            table = table.append_column(column, pa.repeat("", table.num_rows))
    return table.select(columns)


def whole_table(files: FeedFiles, name: str) -> pd.DataFrame:
    """A table with all the columns that the feed gives it, and no blank rows."""
    required, optional = COLUMNS[name.removesuffix("_supplement")]
    table = read_columns(files.read(name), f"{name}.txt", None, [], expected=(*required, *optional))
    rows = pd.DataFrame() if table is None else table.to_pandas()
    return rows[(rows != "").any(axis=1)].reset_index(drop=True)


def without_repeats(table: pd.DataFrame, name: str, key: list[str], notes: list[str]) -> pd.DataFrame:
    """One row per key. Exact copies are dropped; rows that disagree are refused, as either may be right."""
    distinct = table.drop_duplicates()
    clashing = distinct[distinct.duplicated(key)]
    if len(clashing):
        keys = (" ".join(map(str, row)) for row in clashing[key].to_numpy())
        raise InputError(
            f"{name}.txt has differing rows for the same {' and '.join(key)}: {examples(keys)}. "
            "Keep one row for each."
        )
    if len(distinct) < len(table):
        notes.append(f"Ignored {counted(len(table) - len(distinct), 'repeated row')} in {name}.txt.")
    return distinct.reset_index(drop=True)


def _rows(table: pa.Table, keep: pa.ChunkedArray) -> pa.Table:
    """Filters, without copying a table that loses nothing."""
    return table if pc.all(keep).as_py() else table.filter(keep)


def check_ids(name: str, table: pa.Table, known: set[str], notes: list[str]) -> None:
    """Hold the ids in a table's first column to those of the table that refers to it."""
    column, ids = table.column_names[0], table[0]
    found = set(pc.unique(ids).to_pylist())
    refuse_rewritten(column, name, found, "stop_times" if name == "stops" else "trips", known)
    # Spare stops, shapes and services are normal. Spare times mean that a trip is lost or cut short.
    if column == "trip_id" and (unknown := found - known):
        count = pc.sum(pc.is_in(ids, pa.array(list(unknown), pa.string()))).as_py()
        notes.append(
            f"Ignored {counted(count, 'row')} in {name}.txt whose trip_id is not in trips.txt: "
            f"{examples(unknown)}."
        )
