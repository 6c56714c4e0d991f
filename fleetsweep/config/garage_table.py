"""Garages and their routes from the CSV files or workbooks in which planners keep them."""

import logging
import re
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from fleetsweep.config.checks import describe_fault
from fleetsweep.config.schema import Agency, Garage
from fleetsweep.errors import InputError
from fleetsweep.sheets.amounts import amount, decimal_mark, has_two_readings
from fleetsweep.sheets.headings import TOTAL, KeyedTable, keyed_table
from fleetsweep.sheets.workbook import read_file, sheets_of
from fleetsweep.util.wording import examples

log = logging.getLogger(__name__)

_PLACES = ("garage", "depot", "division", "yard", "facility", "base")
# For each key of a garage, the headings that can stand for it. An earlier one is preferred.
_SPELLINGS = {
    "name": " ".join([*(f"{place}_name" for place in _PLACES), *_PLACES, "name"]),
    "lat": "lat latitude garage_lat garage_latitude",
    "lon": "lon longitude long lng garage_lon garage_longitude",
    "position": "coordinates lat_lon lat_long",
    "routes": "routes route route_id route_ids route_short_name route_number lines line",
    "chargers": "chargers plugs number_of_chargers number_of_plugs total_chargers total_plugs",
    "slow_chargers": "slow_chargers slow_plugs chargers_slow plugs_slow",
    "fast_chargers": "fast_chargers fast_plugs chargers_fast plugs_fast",
    "limit_kw": "limit_kw site_limit_kw power_limit_kw",
    "max_buses": "max_buses parking_places parking",
    "trip_id_pattern": "trip_id_pattern",
}
_AMOUNTS = ("chargers", "slow_chargers", "fast_chargers", "limit_kw", "max_buses")
# Between two degrees, each of which may have a decimal comma.
_BETWEEN_DEGREES = (r"[;/]", r",\s+", r",", r"\s+(?=[-+\u2212]?[0-9])")
_DEGREES = re.compile(
    r"(?P<number>[-+\u2212]?[0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]{1,2})?) ?°? ?(?P<side>[NSEW]?)", re.IGNORECASE
)
_HEMISPHERE = re.compile(r"[(\[](?:°|deg\w*)? ?([SW])(?:outh|est)?[)\]]", re.IGNORECASE)
# What a spreadsheet makes of a cell such as 1-2 or 3/4.
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}( [0-9:]+)?")

Row = dict[str, Any]


def garages_with_tables(agency: Agency) -> tuple[Garage, ...]:
    """`agency.garages`, and then the tables' other garages.

    A garage may have many rows, in any sheet, and gets the routes of all. `agency.garages` wins a conflict.
    """
    listed = {garage.name.casefold(): garage.model_dump(exclude_defaults=True) for garage in agency.garages}
    found: dict[str, Row] = {}
    first_seen: dict[str, str] = {}
    for path in agency.garage_table:
        for where, row in _rows(path):
            garage = found.setdefault(key := row["name"].casefold(), {"name": row.pop("name"), "routes": []})
            first_seen.setdefault(key, where)
            garage["routes"] += row.pop("routes", [])
            for name, value in row.items():
                if garage.setdefault(name, value) != value:
                    raise InputError(
                        f"{where}, gives garage {garage['name']!r} the {name} {value}, but an earlier "
                        f"row gives {garage[name]}. Keep one."
                    )
    if others := [listed[key]["name"] for key in listed.keys() - found.keys()]:
        log.warning(
            "agency.garages also has %s. For the table's garages alone, give agency.garages=[].",
            examples(others),
        )
    garages = []
    for key in listed | found:
        own, given = found.get(key, {}), listed.get(key, {})
        routes = tuple(dict.fromkeys([*given.get("routes", ()), *own.get("routes", ())]))
        garages.append(_validated(own | given | {"routes": routes}, first_seen.get(key, "")))
    return tuple(garages)


def _validated(garage: Row, where: str) -> Garage:
    if "lat" not in garage or "lon" not in garage:
        raise InputError(
            f"{where}, names garage {garage['name']!r}, which has no position. Check its spelling, or give "
            "its latitude and longitude in a table or in agency.garages."
        )
    try:
        return Garage.model_validate(garage)
    except ValidationError as error:
        fault = error.errors()[0]
        key = " ".join([f"garage {garage['name']!r}", *map(str, fault["loc"])])
        raise InputError(f"{where}: {describe_fault(key, fault)}") from None


def _rows(path: str) -> list[tuple[str, Row]]:
    """Each row's values by key, with words that say where it stands."""
    label = f"agency.garage_table: {path}"
    notes: list[str] = []
    rows: list[tuple[str, Row]] = []
    placing: list[str] = []
    for sheet in sheets_of(read_file(path, label), label, notes):
        table = keyed_table(sheet, _SPELLINGS, lists=["routes"])
        if "name" in table.columns and len(table.columns) > 1:
            notes += table.notes + table.unread_notes()
            rows += _sheet_rows(table, notes)
            placing += [sheet.name] if {"lat", "position"} & table.columns.keys() else []
        elif table.columns and sheet.name:
            notes.append(f"{sheet.label} has no column garage with others beside it, and was passed over.")
    if len(placing) > 1:
        notes.append(
            f"{label} takes garages from the sheets {examples(placing, 10)}. Hide any that is not to count."
        )
    for note in notes:
        log.warning("%s", note)
    if not rows:
        raise InputError(
            f"{label} lists no garage. Under a header, give the columns garage, latitude and longitude, or "
            "garage and route."
        )
    return rows


def _sheet_rows(table: KeyedTable, notes: list[str]) -> Iterator[tuple[str, Row]]:
    rows, name = list(table.rows()), ""
    mark = decimal_mark(row.cells.get(key, "") for row in rows for key in ("lat", "lon", "position"))
    for line, row, _, merged, _ in rows:
        where = f"{table.sheet.label}, line {line}"
        if not row or _is_total(row):
            continue
        # A list of routes often names their garage only in the first row.
        above, name = name, row.get("name", name if row.keys() == {"routes"} else "")
        if not name:
            raise InputError(f"{where}, has no garage name. Give one, or delete the row.")
        if name != above and (shared := merged & {*_AMOUNTS}):
            notes.append(
                f"{where}, shares its {min(shared)} with garage {above!r} in a merged cell. Each was given "
                "all of it; give each its own part."
            )
        if row.keys() == {"name"}:
            notes.append(f"{where}, holds only {name[:80]!r}, and was passed over.")
        else:
            yield (
                where,
                _parsed(
                    _with_hemispheres(row, table) | _amounts(row, mark, where, notes) | {"name": name}, where
                ),
            )


def _with_hemispheres(cells: dict[str, str], table: KeyedTable) -> dict[str, str]:
    """Under a heading such as Longitude (W), degrees have no sign."""
    cells = dict(cells)
    for key in {"lat", "lon"} & cells.keys():
        if (side := _HEMISPHERE.search(table.headings[key])) and cells[key][-1].isdigit():
            cells[key] += side[1]
    return cells


def _is_total(cells: dict[str, str]) -> bool:
    """SUM may be the code of a garage, which then has a position."""
    labels = [cells.get(key, "") for key in ("name", "routes")]
    is_placed = "lat" in cells or "position" in cells
    return any(map(TOTAL.fullmatch, labels)) or (not is_placed and "sum" in map(str.casefold, labels))


def _amounts(cells: dict[str, str], mark: str, where: str, notes: list[str]) -> Row:
    """`mark` is the sheet's decimal mark. What is no number is left for the schema to refuse."""
    amounts = {}
    for key in _AMOUNTS:
        text = re.sub(r"(?i) ?kw$", "", cells.get(key, "")) if key == "limit_kw" else cells.get(key, "")
        if (value := amount(text, mark)) is not None:
            amounts[key] = int(value) if value.is_integer() else value
            if has_two_readings(text):
                notes.append(
                    f"{where}, has the {key} {text!r}, which was read as {value:g}. "
                    "If that is wrong, write it with no thousands separator."
                )
    return amounts


def _two_degrees(position: str, where: str) -> Row:
    for between in _BETWEEN_DEGREES:
        parts = [part.strip() for part in re.split(between, position.strip("()"))]
        # In 44,07 the comma is a decimal one.
        if len(parts) == 2 and not re.fullmatch(r"-?[0-9]+,[0-9]+", position):
            return {"lat": parts[0], "lon": parts[1]}
    raise InputError(f"{where}, has the coordinates {position[:80]!r}. Write them as 34.01, -118.49.")


def _parsed(row: Row, where: str) -> Row:
    if "position" in row:
        position = row.pop("position")
        if not {"lat", "lon"} <= row.keys():
            row = _two_degrees(position, where) | row
    if "slow_chargers" in row:
        slow, fast = row.pop("slow_chargers"), row.setdefault("fast_chargers", 0)
        if (
            isinstance(slow, str)
            or isinstance(fast, str)
            or row.setdefault("chargers", slow + fast) != slow + fast
        ):
            raise InputError(
                f"{where}, has {slow!r} slow and {fast!r} fast chargers. Give whole numbers that add up to "
                "all of its chargers."
            )
    for key in {"lat", "lon"} & row.keys():
        if not (found := _DEGREES.fullmatch(row[key])):
            raise InputError(f"{where}, has the {key} {row[key][:80]!r}. Write decimal degrees, as -118.49.")
        degrees = float(found["number"].replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        row[key] = -abs(degrees) if found["side"].upper() in ("S", "W") else degrees
    if "routes" in row:
        row["routes"] = [route for cell in row["routes"].split("\n") for route in _routes(cell, where)]
    return row


def _routes(cell: str, where: str) -> list[str]:
    if _DATE.fullmatch(cell):
        raise InputError(
            f"{where}, has a date for its routes. Format the column as text, and type them again."
        )
    # A route's name may hold a space, as in Rapid 7, but 1 2 3 is a list.
    marks = r" +" if re.fullmatch(r"[0-9]\w*( +[0-9]\w*)+", cell) else r"[,;|]"
    return [route.strip() for route in re.split(marks, cell) if route.strip()]
