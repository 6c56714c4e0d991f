"""The rows of one sheet of a roster that list vehicles, as opposed to totals, titles and remarks."""

import re
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from fleetsweep.errors import InputError
from fleetsweep.inputs.roster_words import names_a_summary, names_other_vehicles
from fleetsweep.sheets.amounts import amount, has_two_readings
from fleetsweep.sheets.headings import KeyedRow, KeyedTable, keyed_table
from fleetsweep.sheets.workbook import Sheet
from fleetsweep.util.wording import examples

_SPELLINGS = {
    "count": "count active_fleet_vehicles active_vehicles active_buses buses_in_service bus_count "
    "vehicle_count number_of_buses no_of_buses number_buses number_of_vehicles no_of_vehicles "
    "number_of_units quantity qty buses vehicles",
    "model_year": "model_year manufacture_year year_of_manufacture year_manufactured year_built build_year "
    "model_yr year yr",
    "fuel": "fuel fuel_type type_of_fuel propulsion propulsion_type powertrain power_source",
    "garage": "garage garage_name depot division yard facility base",
    "bus_class": "bus_class class",
    "useful_life": "useful_life useful_life_benchmark useful_life_years ulb life",
    "bus": "bus_number bus_no bus_id vehicle_number vehicle_no vehicle_id fleet_number fleet_no unit_number "
    "unit_no bus unit",
    "vin": "vin vin_number",
    "status": "status vehicle_status bus_status fleet_status service_status disposition",
    "is_active": "active is_active in_service",
    "is_retired": "retired is_retired disposed sold",
    "vehicle_type": "vehicle_type type_of_vehicle bus_type type",
    "modes": "modes mode",
    "agency_id": "ntd_id digit_ntd_id",
    "agency": "agency_name agency",
    "dedicated": "dedicated_fleet",
}
_FLAGS = dict.fromkeys(("yes", "y", "true", "x"), True) | dict.fromkeys(("no", "n", "false"), False)
_TOTAL = re.compile(r"\b(grand |sub-?)?totals?\b:?|^sum\b", re.IGNORECASE)
_ENDS_IN_TOTAL = re.compile(r"\b(sub)?totals?:?$", re.IGNORECASE)
_UNIT = re.compile(r" ?(years?|yrs?|bus(es)?)$", re.IGNORECASE)
_DATE = re.compile(r"([0-9]{4})-[0-9]{2}-[0-9]{2}( [0-9:]+)?|[0-9]{1,2}[./-][0-9]{1,2}[./-]([0-9]{4})")
_RUN_OF_NUMBERS = re.compile(r"[0-9]{3,} ?(-|\u2013|to|thru|through|,|;) ?[0-9]{3,}")


class Listing(NamedTuple):
    """A row, as yet in text."""

    sheet: Sheet
    line: int
    cells: dict[str, str]
    """By key. Only `count` can be blank."""
    is_inventory: bool
    """Whether it is of the National Transit Database, where types and modes have fixed names."""

    @property
    def where(self) -> str:
        return f"{self.sheet.label}, line {self.line}"

    @property
    def buses(self) -> int:
        return whole(self.cells.get("count", "1")) or 0

    @property
    def model_year(self) -> int | None:
        return year(self.cells.get("model_year", ""))


def whole(text: str) -> int | None:
    text = _UNIT.sub("", text).removeprefix("'")
    # No row has thousands of buses to the round thousand, so 12.000 has three decimals.
    value = amount(text[:-4] if has_two_readings(text) and text[-4:] == ".000" else text)
    return int(value) if value is not None and value.is_integer() else None


def year(text: str) -> int | None:
    return int(found[1] or found[3]) if (found := _DATE.fullmatch(text)) else whole(text)


def lines_of(rows: Sequence[Listing]) -> str:
    """Such as `line 4, 7`, with each sheet's name."""
    by_sheet: dict[str, list[str]] = {}
    for row in rows[:10]:
        by_sheet.setdefault(row.sheet.name, []).append(str(row.line))
    parts = (f"sheet {name!r}, " * bool(name) + f"line {', '.join(own)}" for name, own in by_sheet.items())
    return "; ".join(parts) + ", ..." * (len(rows) > 10)


def listings_of(sheet: Sheet, is_optional: bool, notes: list[str]) -> list[Listing]:
    """Without a count, each row is one bus. An optional sheet may hold something else altogether."""
    table = keyed_table(sheet, _SPELLINGS)
    missing = [key for key in ("model_year", "fuel") if key not in table.columns]
    if not {"count", "bus", "vin"} & table.columns.keys():
        missing.insert(0, "count")
    if is_optional and (len(missing) > 1 or (missing and names_a_summary(sheet.name))):
        notes.append(f"{sheet.label} has no list of buses, and was passed over.")
        return []
    if missing:
        raise InputError(
            f"{sheet.label} has no column {' or '.join(missing)}. A roster needs count, model_year and fuel."
            + " If this sheet is no list of buses, name the others as transition.roster_sheets." * is_optional
        )
    for key in ("is_active", "is_retired"):
        if key in table.columns and {text.casefold() for text in table.columns[key].to_pylist()} - {
            "",
            *_FLAGS,
        }:
            table.leave_unread(key)
    is_inventory = bool(re.match(r"active.?fleet", table.headings.get("count", ""), re.IGNORECASE))
    notes += table.notes if is_inventory else table.notes + table.unread_notes()
    rows = _listings(table, is_inventory, notes)
    if "count" not in table.columns:
        notes.append(f"{sheet.label} has no count, so each row is one bus.")
        if runs := [row.cells["bus"] for row in rows if _RUN_OF_NUMBERS.match(row.cells.get("bus", ""))]:
            notes.append(f"If bus numbers such as {examples(runs)} are several buses, add a column count.")
    elif unclear := [row for row in rows if has_two_readings(row.cells["count"])]:
        first = unclear[0]
        notes.append(
            f"{first.where}, has the count {first.cells['count']!r}, which was read as {first.buses}."
        )
    return rows


def _listings(table: KeyedTable, is_inventory: bool, notes: list[str]) -> list[Listing]:
    rows: list[Listing] = []
    title = ""
    for row in table.rows():
        if not (texts := [*row.cells.values(), *row.others]):
            continue
        cells = ({"count": ""} if "count" in table.columns else {}) | row.cells
        listing = Listing(table.sheet, row.line, cells, is_inventory)
        if _is_total(row, listing, rows):
            notes.append(f"{listing.where}, is a total, and was passed over.")
        elif len(texts) == 1 and (whole(texts[0]) is None or not row.cells):
            notes.append(f"{listing.where}, holds only {texts[0][:80]!r}, and was passed over.")
            title = texts[0] if names_other_vehicles(texts[0]) else ""
        elif "count" in row.merged:
            if not rows or any(cells.get(key) != rows[-1].cells.get(key) for key in ("model_year", "fuel")):
                raise InputError(
                    f"{listing.where}, shares a merged count with the row above. Give each row its own."
                )
        else:
            if any(map(_ENDS_IN_TOTAL.match, row.others)):
                notes.append(f"{listing.where}, says total but is no sum of the rows above, so it counts.")
            rows.append(listing._replace(cells=_with_status(cells) | ({"title": title} if title else {})))
    return rows


def _is_total(row: KeyedRow, listing: Listing, above: Sequence[Listing]) -> bool:
    texts = [*row.cells.values(), *row.others]

    def is_a_sum() -> bool:
        return "count" in row.cells and listing.buses in accumulate(one.buses for one in reversed(above))

    if listing.model_year is None or "fuel" not in row.cells:
        if len(texts) == 1 and "count" in row.cells and listing.buses == sum(one.buses for one in above) > 0:
            return True
        return any(map(_TOTAL.search, texts))
    # Beside a year and a fuel, the word may be part of a name or of a remark.
    if _TOTAL.search(row.cells["fuel"]) or any(map(_ENDS_IN_TOTAL.search, row.cells.values())):
        return True
    return any(map(_ENDS_IN_TOTAL.search, row.others)) and is_a_sum()


def _with_status(cells: dict[str, str]) -> dict[str, str]:
    """A column of yes and no gives a status too."""
    if _FLAGS.get(cells.get("is_retired", "").casefold()):
        return cells | {"status": "retired"}
    if _FLAGS.get(cells.get("is_active", "").casefold()) is False:
        return {"status": "not active"} | cells
    return cells
