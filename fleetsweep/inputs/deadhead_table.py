"""Reads a user's table of deadheads, and refuses one that could be misread."""

import hashlib
import re
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.gtfs.values import numbers
from fleetsweep.inputs.deadhead_pairs import ID_COLUMNS, places_of
from fleetsweep.inputs.deadheads import DeadheadTable, garage_id
from fleetsweep.inputs.garages import Network
from fleetsweep.sheets.delimited import LINE
from fleetsweep.sheets.headings import TOTAL, KeyedTable, keyed_table
from fleetsweep.sheets.workbook import read_file, sheets_of
from fleetsweep.util.geometry import great_circle_miles
from fleetsweep.util.units import KM_PER_MILE, seconds_of
from fleetsweep.util.wording import counted, examples

_VALUES = ["minutes", "miles"]
_COLUMNS = [*ID_COLUMNS, *_VALUES]
_SPELLINGS = {
    "from_stop_id": "from_stop_id from_stop from_id origin_stop_id from origin",
    "to_stop_id": "to_stop_id to_stop to_id destination_stop_id to destination",
    "minutes": "minutes mins time_min time_minutes duration_min duration_minutes",
    "miles": "miles distance_mi distance_miles",
    "km": "km kilometres kilometers distance_km",
}
_NUMERIC_ID = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)?(?:[eE][+-]?[0-9]{1,3})?")

_FASTEST_MPH, _SLOWEST_MPH = 90, 1.5
# Short moves have odd speeds: their values are rounded, and turning a bus round takes time.
_ROUNDING_MINUTES, _ROUNDING_MILES, _TURNING_MINUTES = 1, 0.25, 20
_LEAST_TELLING_MILES, _LEAST_TELLING_ROWS = 0.5, 3


class _RowError(Exception):
    """A fault of one line, as yet without the file's name."""


def read_deadhead_table(path: str, network: Network, needed: pd.MultiIndex | None = None) -> DeadheadTable:
    """The table's pairs of places that are in the network. Its notes say how many `needed` ones it has."""
    file, notes = f"schedule.deadhead_table: {path}", list[str]()
    raw, places = read_file(path, file), places_of(network)
    try:
        rows = _with_numbers(_with_ids(_text_rows(raw, file, notes), places))
        served = rows[ID_COLUMNS].isin(set(places.index))
        matches = served.all(axis=1)
        unserved = examples(rows[ID_COLUMNS].to_numpy()[~served.to_numpy()])
        if not matches.any():
            raise InputError(
                f"{file} has no row between places that are served that day: it names {unserved}. "
                f"Use the feed's stop_id values, such as {network.trips['from_stop_id'].iloc[0]!r}."
            )
        moves = rows["from_stop_id"] != rows["to_stop_id"]
        given = _without_repeats(_of_first_sheets(rows[matches & moves & rows["miles"].notna()], file, notes))
        ends = (places.loc[given[column], ["lat", "lon"]].to_numpy(float).T for column in ID_COLUMNS)
        given = given.assign(straight=great_circle_miles(*next(ends), *next(ends)))
        _check_units(given)
        notes += _doubts_about_kilometres(given, file)
    except _RowError as error:
        raise InputError(f"{file}, {error}") from None
    seconds = np.ceil(seconds_of(given["minutes"]))
    pairs = given.assign(seconds=seconds).set_index(ID_COLUMNS)[["miles", "seconds"]]
    name = Path(path).name
    # Notes are published with the results, so they leave out the user's folders.
    notes = [_coverage(name, raw, pairs.index, needed), *(note.replace(file, name) for note in notes)]
    if ignored := int((~matches).sum()):
        notes.append(
            f"Ignored {counted(ignored, 'row')} of {name} for stops not served that day: {unserved}."
        )
    return DeadheadTable(pairs, tuple(notes))


def _text_rows(raw: bytes, file: str, notes: list[str]) -> pd.DataFrame:
    """Those of each sheet that has the columns. `miles` holds km if the sheet has those."""
    tables = [keyed_table(sheet, _SPELLINGS) for sheet in sheets_of(raw, file, notes)]
    complete = [table for table in tables if not _missing(table)]
    if not complete:
        missing = min(map(_missing, tables), key=len, default=_COLUMNS)
        raise InputError(
            f"{file} lacks the column {', '.join(missing)}. "
            f"Its header must name {', '.join(_COLUMNS[:-1])}, and miles or km."
        )
    rows = pd.concat([_sheet_rows(table, len(complete) > 1) for table in complete], ignore_index=True)
    for table in tables:
        if not (missing := _missing(table)):
            notes += table.notes
        elif len(table.columns) > 1:
            notes.append(f"{table.sheet.label} lacks the column {', '.join(missing)}, and was passed over.")
    if rows.empty:
        raise InputError(f"{file} has no rows. Add some; `fleetsweep deadheads` lists the pairs to give.")
    if len(complete) > 1:
        names = examples((table.sheet.name for table in complete), 10)
        notes.append(f"{file} takes deadheads from the sheets {names}. Hide any that is not to count.")
    return rows


def _missing(table: KeyedTable) -> list[str]:
    present = {"miles" if key == "km" else key for key in table.columns}
    return [name for name in _COLUMNS if name not in present]


def _sheet_rows(table: KeyedTable, has_others: bool) -> pd.DataFrame:
    if "km" in table.columns and "miles" in table.columns:
        worded = [unit for unit in ("miles", "km") if table.headings[unit].casefold() != unit]
        if len(worded) != 1:
            raise InputError(f"{table.sheet.label} has both a miles and a km column. Keep one.")
        table.notes.append(
            f"{table.sheet.label} has two distances, and {table.headings[worded[0]]!r} is not read."
        )
        table.leave_unread(worded[0])
    rows = pd.DataFrame({key: column.to_pandas() for key, column in table.columns.items()})
    rows[LINE] = table.lines.to_pandas().astype(str) + (f" of sheet {table.sheet.name!r}" * has_others)
    rows = rows.assign(sheet=table.sheet.name, per_mile=KM_PER_MILE if "km" in rows else 1.0)
    rows = rows.rename(columns={"km": "miles"})
    is_total = (rows["to_stop_id"] == "") & rows["from_stop_id"].str.fullmatch(TOTAL.pattern)
    return rows[(rows[_COLUMNS] != "").any(axis=1) & ~is_total]


def _of_first_sheets(rows: pd.DataFrame, file: str, notes: list[str]) -> pd.DataFrame:
    """A pair that several sheets give has the values of the first."""
    is_later = rows["sheet"] != rows.groupby(ID_COLUMNS)["sheet"].transform("first")
    if is_later.any():
        later = rows["sheet"][is_later]
        notes.append(
            f"Ignored {counted(len(later), 'row')} of {file}, sheet {examples(later)}, "
            "for pairs that an earlier sheet gives. Move a sheet to the front to prefer it."
        )
    return rows[~is_later]


def _refuse(rows: pd.DataFrame, broken: pd.Series, fault: Callable[[pd.Series], str]) -> None:
    if broken.any():
        row, others = rows[broken].iloc[0], int(broken.sum()) - 1
        more = f" (and {others:,} more)" if others else ""
        raise _RowError(f"line {row[LINE]}{more}, {fault(row)}")


def _with_ids(rows: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """Undoes the apostrophe that marks a cell as text, and refuses ids that are surely mistakes."""
    known = set(places.index)
    written = set(rows["from_stop_id"].unique()) | set(rows["to_stop_id"].unique())
    meant = {text: text if text in known else text.removeprefix("'") for text in written}
    rows = rows.assign(**{column: rows[column].map(meant) for column in ID_COLUMNS})
    by_value = {_value(stop): stop for stop in sorted(known) if _NUMERIC_ID.fullmatch(stop)}
    garages = sorted(place for place in known if place.startswith(garage_id("")))
    faults = {text: _id_fault(text, by_value, garages) for text in set(meant.values()) - known}
    faults = {text: fault for text, fault in faults.items() if fault}
    _refuse(
        rows,
        rows[ID_COLUMNS].isin(set(faults)).any(axis=1),
        lambda row: faults.get(row["from_stop_id"]) or faults[row["to_stop_id"]],
    )
    return rows


def _id_fault(text: str, by_value: dict[Decimal, str], garages: list[str]) -> str:
    """What is wrong with an unknown id; nothing, if it may be a stop that is not served that day."""
    if not text:
        return "has a blank id. Give both from_stop_id and to_stop_id."
    if text.lower().startswith(garage_id("")) or garage_id(text) in garages:
        return f"names the unknown garage {text!r}. Use one of {examples(garages, limit=20)}."
    if not _NUMERIC_ID.fullmatch(text):
        return ""
    value = _value(text)
    stop = by_value.get(value)
    if stop is None and "e+" in text.lower():  # Spreadsheets show long numbers rounded, as 1.23457E+11.
        step = Decimal(10) ** int(value.as_tuple().exponent)
        stop = next((real for number, real in by_value.items() if abs(number - value) <= step / 2), None)
    if stop is None:
        return ""
    return (
        f"has the id {text!r}, which looks like stop {stop!r} after a spreadsheet made a number of it. "
        "Restore the ids and keep their columns as text; if it is another stop, delete its rows."
    )


def _value(numeric_id: str) -> Decimal:
    return Decimal(numeric_id.replace(",", "."))


def _with_numbers(rows: pd.DataFrame) -> pd.DataFrame:
    parsed = rows.assign(minutes=_numbers(rows, "minutes"), miles=_numbers(rows, "miles") / rows["per_mile"])
    # Half a row would pair a real road with the estimate's, at a speed that is neither's.
    _refuse(
        rows,
        (parsed["minutes"].isna() != parsed["miles"].isna()) & (rows["from_stop_id"] != rows["to_stop_id"]),
        lambda row: (
            f"has no {'miles' if row['minutes'] else 'minutes'}. "
            "Give both minutes and miles, or leave both blank to keep the estimate."
        ),
    )
    return parsed


def _numbers(rows: pd.DataFrame, column: str) -> pd.Series:
    values = pd.Series(numbers(rows[column]), index=rows.index)
    _refuse(
        rows,
        (rows[column] != "") & ~(np.isfinite(values) & (values >= 0)),
        lambda row: (
            f"has {column} {row[column][:80]!r}. Give a plain number that is not negative, such as 12.5, "
            "or leave minutes and miles blank to keep the estimate."
        ),
    )
    return values


def _without_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    distinct = rows.drop_duplicates(_COLUMNS)

    def clash(row: pd.Series) -> str:
        first = distinct[(distinct[ID_COLUMNS] == row[ID_COLUMNS]).all(axis=1)].iloc[0]
        return f"gives {_pair(row)} other values than line {first[LINE]} does. Keep one row for each pair."

    _refuse(distinct, distinct.duplicated(ID_COLUMNS), clash)
    return distinct


def _check_units(rows: pd.DataFrame) -> None:
    def values(row: pd.Series) -> str:
        return f"has {row['miles']:g} miles in {row['minutes']:g} minutes for {_pair(row)}"

    minutes, miles = rows["minutes"], rows["miles"]
    _refuse(
        rows,
        miles > _FASTEST_MPH * (minutes + _ROUNDING_MINUTES) / 60,
        lambda row: f"{values(row)}, over {_FASTEST_MPH} mph. Give miles and minutes, not metres or hours.",
    )
    _refuse(
        rows,
        minutes > 60 * miles / _SLOWEST_MPH + _TURNING_MINUTES,
        lambda row: f"{values(row)}, under {_SLOWEST_MPH} mph. Give minutes, not seconds.",
    )
    # A routing tool that finds no route often writes zeros.
    _refuse(
        rows,
        miles < rows["straight"] / 2 - _ROUNDING_MILES,
        lambda row: (
            f"{values(row)}, which are {row['straight']:.1f} miles apart in a straight line. "
            "Correct the row, or leave minutes and miles blank to keep the estimate."
        ),
    )


def _doubts_about_kilometres(rows: pd.DataFrame, file: str) -> list[str]:
    """Some roads are nearly straight, but in kilometres none is under 1.6 times the line in miles."""
    detours = (rows["miles"] / rows["straight"])[rows["straight"] >= _LEAST_TELLING_MILES]
    if (
        (rows["per_mile"] != 1).any()
        or len(detours) < _LEAST_TELLING_ROWS
        or detours.quantile(0.1) < KM_PER_MILE
    ):
        return []
    return [
        f"The miles in {file} look like kilometres: they are typically {detours.median():.1f} times the "
        "straight line, where roads are about 1.3 times. If so, name the column km."
    ]


def _pair(row: pd.Series) -> str:
    return f"{row['from_stop_id']!r} to {row['to_stop_id']!r}"


def _coverage(name: str, raw: bytes, given: pd.Index, needed: pd.MultiIndex | None) -> str:
    source = f"The deadhead table {name} (SHA-256 {hashlib.sha256(raw).hexdigest()[:12]})"
    if needed is None:
        return f"{source} gives {counted(len(given), 'pair')}; the rest are estimates."
    covered = int(needed.isin(given).sum())
    rest = "; the rest are estimates" if covered < len(needed) else ""
    return f"{source} covers {covered:,} of the {counted(len(needed), 'pair')} needed{rest}."
