"""Garages and their routes from the CSV files or workbooks in which planners keep them."""

import logging
import re
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from fleetsweep.config.checks import describe_fault
from fleetsweep.config.schema import Agency, Garage
from fleetsweep.errors import InputError
from fleetsweep.sheets.headings import keyed_table
from fleetsweep.sheets.workbook import read_file, sheets_of
from fleetsweep.util.wording import examples

log = logging.getLogger(__name__)

_PLACES = ("garage", "depot", "division", "yard", "facility", "base")
# For each key of a garage, the headings that can stand for it. An earlier one is preferred.
_HEADINGS = {
    "name": (*(f"{place}_name" for place in _PLACES), *_PLACES, "name"),
    "lat": ("lat", "latitude", "garage_lat", "garage_latitude"),
    "lon": ("lon", "longitude", "long", "lng", "garage_lon", "garage_longitude"),
    "position": ("coordinates", "lat_lon", "lat_long"),
    "routes": (
        "routes",
        "route",
        "route_id",
        "route_ids",
        "route_short_name",
        "route_number",
        "lines",
        "line",
    ),
    "chargers": ("chargers", "plugs"),
    "fast_chargers": ("fast_chargers", "fast_plugs"),
    "limit_kw": ("limit_kw", "site_limit_kw"),
    "max_buses": ("max_buses", "parking_places", "parking"),
    "trip_id_pattern": ("trip_id_pattern",),
}
_DEGREES = re.compile(
    r"(?P<number>[-+\u2212]?[0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]{1,2})?) ?°? ?(?P<side>[NSEW]?)", re.IGNORECASE
)
_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum", re.IGNORECASE)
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
    sheets = sheets_of(read_file(path, label), label)
    rows = [row for sheet, raw in sheets.items() for row in _sheet_rows(raw, sheet)]
    if not rows:
        raise InputError(
            f"{label} lists no garage. Under a header, give the columns garage, latitude and longitude, or "
            "garage and route."
        )
    return rows


def _sheet_rows(raw: bytes, sheet: str) -> Iterator[tuple[str, Row]]:
    table = keyed_table(raw, sheet, _HEADINGS, [])
    if "name" not in table.headings or len(table.headings) < 2:
        return
    if table.unread:
        log.warning("%s has columns that are not read: %s.", sheet, examples(table.unread, 10))
    name = ""
    for line, cells in table.rows:
        where, row = f"{sheet}, line {line}", {key: cells[key] for key in table.headings if key in cells}
        if not row or any(_TOTAL.fullmatch(row.get(key, "")) for key in ("name", "routes")):
            continue
        # A cell that is merged down a garage's routes holds its name only in the first row.
        if not (name := row.get("name", name if row.keys() == {"routes"} else "")):
            raise InputError(f"{where}, has no garage name. Give one, or delete the row.")
        if row.keys() == {"name"}:
            log.warning("%s, holds only %r, and was passed over.", where, name[:80])
        else:
            yield where, _parsed(row | {"name": name}, where)


def _parsed(row: Row, where: str) -> Row:
    if "position" in row:
        lat, _, lon = row.pop("position").partition(",")
        row = {"lat": lat.strip(), "lon": lon.strip()} | row
    for key in {"lat", "lon"} & row.keys():
        if not (found := _DEGREES.fullmatch(row[key])):
            raise InputError(f"{where}, has the {key} {row[key][:80]!r}. Write decimal degrees, as -118.49.")
        degrees = float(found["number"].replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        row[key] = -abs(degrees) if found["side"].upper() in ("S", "W") else degrees
    if "routes" in row:
        if _DATE.fullmatch(row["routes"]):
            raise InputError(
                f"{where}, has a date for its routes. Format the column as text, and type them again."
            )
        # A route's name may hold a space, as in Rapid 7, but 1 2 3 is a list.
        marks = r" +" if re.fullmatch(r"[0-9]\w*( +[0-9]\w*)+", row["routes"]) else r"[,;|\n]"
        row["routes"] = [route.strip() for route in re.split(marks, row["routes"]) if route.strip()]
    return row
