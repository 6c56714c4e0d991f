"""Reads today's buses from an agency's own list, or from the National Transit Database's inventory."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from fleetsweep.errors import InputError
from fleetsweep.inputs.ntd_inventory import NTD_HEADINGS, Row, buses_of_inventory, rows_of_agency
from fleetsweep.sheets.headings import keyed_table
from fleetsweep.sheets.workbook import read_file, sheets_of
from fleetsweep.util.wording import counted, examples

_SPELLINGS = {
    "count": "count active_fleet_vehicles active_vehicles bus_count vehicle_count number_of_buses "
    "no_of_buses number_of_vehicles quantity qty buses vehicles",
    "model_year": "model_year modelyear manufacture_year year_of_manufacture year_built year",
    "fuel": "fuel fuel_type fueltype propulsion powertrain",
    "garage": "garage garage_name depot division yard facility base",
    "bus_class": "bus_class class",
    "useful_life": "useful_life useful_life_benchmark useful_life_years ulb life",
    "bus": "bus_number bus_no bus_id bus vehicle_number vehicle_id unit_number unit vin",
}
_HEADINGS = {key: tuple(headings.split()) for key, headings in _SPELLINGS.items()} | NTD_HEADINGS
_OF_THE_INVENTORY = ("vehicle_type", "modes")
"""Only there do these have a fixed meaning."""
_TOTAL = re.compile(r"\b(grand |sub)?totals?\b:?|^sum\b", re.IGNORECASE)
_DIESEL = ("diesel", "diesel fuel")
_BATTERY = re.compile(r"battery|electric|\b(beb|bev|ev|eb)\b", re.IGNORECASE)
_NOT_BATTERY = re.compile(r"hybrid|hydrogen|cell|diesel|gas|cng|propulsion|trolley", re.IGNORECASE)
_WHOLE = re.compile(
    r"([0-9]{1,3}(?:,[0-9]{3})+|[0-9]{1,6})(?:[.,]0{1,2})?(?: ?(?:years?|yrs?|bus(?:es)?))?", re.IGNORECASE
)
_DATE = re.compile(r"([0-9]{4})-[0-9]{2}-[0-9]{2}( [0-9:]+)?")
_RANGES = {"count": (0, 99_999, "12"), "model_year": (1900, 2200, "2018"), "useful_life": (1, 100, "12")}
"""The least, the most and an example."""
_FAULTS_NAMED = 10


class RosterRow(NamedTuple):
    where: str
    buses: int
    model_year: int
    electric: bool
    garage: str
    bus_class: str
    useful_life: int | None
    is_articulated: bool


def read_roster(path: str, agency: str | None, notes: list[str]) -> list[RosterRow]:
    """Raises one `InputError` that names the rows that cannot be read. One that is left out gets a note."""
    label = f"Roster {path}"
    sheets = sheets_of(read_file(path, f"transition.roster: {path}"), label)
    rows = [row for sheet, raw in sheets.items() for row in _sheet_rows(raw, sheet, len(sheets) > 1, notes)]
    rows = buses_of_inventory(rows_of_agency(rows, agency, label), notes)
    if faults := [fault for where, cells in rows for fault in _faults(where, cells)]:
        more = [f"And {len(faults) - _FAULTS_NAMED:,} more."] * (len(faults) > _FAULTS_NAMED)
        raise InputError("\n".join([*faults[:_FAULTS_NAMED], *more]))
    found = [_parsed(where, cells) for where, cells in rows if _whole(cells.get("count", "1"))]
    if not found:
        raise InputError(
            f"{label} lists no bus. Under a header, give the columns count, model_year and fuel."
        )
    others = Counter[str]()
    for _, cells in rows:
        if not _is_electric(fuel := cells.get("fuel", "")) and fuel.casefold() not in _DIESEL:
            others[fuel] += _whole(cells.get("count", "1")) or 0
    if others := +others:
        notes.append(
            f"The roster has {counted(others.total(), 'bus', 'buses')} on {examples(others, 10)}. "
            "Any fuel but battery counts as diesel."
        )
    return found


def _sheet_rows(raw: bytes, sheet: str, has_others: bool, notes: list[str]) -> Iterator[Row]:
    """Those that are neither blank, nor totals, nor remarks. Without a count, each is one bus."""
    table = keyed_table(raw, sheet, _HEADINGS, notes)
    has_count = "count" in table.headings
    missing = [key for key in ("model_year", "fuel") if key not in table.headings]
    missing = ["count"] * (not has_count and "bus" not in table.headings) + missing
    if has_others and len(missing) > 1:
        notes.append(f"{sheet} has no list of buses, and was passed over.")
        return
    if missing:
        raise InputError(
            f"{sheet} has no column {' or '.join(missing)}. A roster needs count, model_year and fuel."
        )
    is_inventory, counts = table.headings.get("count") == "active_fleet_vehicles", [0]
    if table.unread and not is_inventory:
        notes.append(f"{sheet} has columns that are not read: {examples(table.unread, 10)}.")
    if not has_count:
        notes.append(f"{sheet} has no count, so each row is one bus.")
    for line, cells in (row for row in table.rows if row[1]):
        where, count = f"{sheet}, line {line}", _whole(cells.get("count", ""))
        # Beside a model year, the word may be part of a name.
        says_total = _TOTAL.search if _year(cells.get("model_year", "")) is None else _TOTAL.fullmatch
        if any(map(says_total, cells.values())) or (len(cells) == 1 and count == sum(counts)):
            notes.append(f"{where}, is a total, and was passed over.")
        elif len(cells) == 1 and _whole(text := next(iter(cells.values()))) is None:
            notes.append(f"{where}, holds only {text[:80]!r}, and was passed over.")
        else:
            counts.append(count or 0)
            own = {key: text for key, text in cells.items() if is_inventory or key not in _OF_THE_INVENTORY}
            yield where, ({"count": ""} if has_count else {}) | own


def _whole(text: str) -> int | None:
    return int(found[1].replace(",", "")) if (found := _WHOLE.fullmatch(text)) else None


def _year(text: str) -> int | None:
    return int(found[1]) if (found := _DATE.fullmatch(text)) else _whole(text)


def _is_electric(fuel: str) -> bool:
    return bool(_BATTERY.search(fuel)) and not _NOT_BATTERY.search(fuel)


def _faults(where: str, cells: dict[str, str]) -> Iterator[str]:
    if _whole(cells.get("count", "1")) == 0:
        return
    for key, text in ({"model_year": ""} | cells).items():
        if key in _RANGES:
            (least, most, example), value = _RANGES[key], _year(text) if key == "model_year" else _whole(text)
            if value is None or not least <= value <= most:
                has = f"the {key} {text[:80]!r}" if text else f"no {key}"
                yield f"{where}, has {has}. Write one whole number, as {example}."
    if "fuel" not in cells:
        yield f"{where}, has no fuel. Write diesel or battery."


def _parsed(where: str, cells: dict[str, str]) -> RosterRow:
    return RosterRow(
        where,
        buses=_whole(cells.get("count", "1")) or 0,
        model_year=_year(cells["model_year"]) or 0,
        electric=_is_electric(cells["fuel"]),
        garage=cells.get("garage", ""),
        bus_class=cells.get("bus_class", ""),
        useful_life=_whole(cells.get("useful_life", "")),
        is_articulated=bool(re.match(r"artic|ab$", cells.get("vehicle_type", ""), re.IGNORECASE)),
    )
