"""The rows of one sheet of a roster that list vehicles, as opposed to totals, titles and remarks."""

import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from fleetsweep.errors import InputError
from fleetsweep.inputs.roster_columns import filled, roster_table, says_yes, whole, year
from fleetsweep.inputs.roster_words import (
    Fuel,
    fuel_of,
    kind_of,
    names_a_summary,
    names_other_vehicles,
    status_of,
)
from fleetsweep.sheets.amounts import has_two_readings
from fleetsweep.sheets.headings import KeyedRow, KeyedTable
from fleetsweep.sheets.workbook import Sheet
from fleetsweep.util.wording import counted, examples

_TOTAL = re.compile(r"\b(grand |sub-?)?totals?\b:?|^(sum|summe|gesamt|totaal|totale|suma)\b", re.IGNORECASE)
_ENDS_IN_TOTAL = re.compile(r"\b(sub)?totals?:?$", re.IGNORECASE)
_MAY_BE_TOTAL = re.compile(rf"^all\b|{_TOTAL.pattern}", re.IGNORECASE)
_SEVERAL_NUMBERS = re.compile(r"[0-9]{3,} ?(-|\u2013|to|thru|through|,|;) ?[0-9]{2,}")
_RUN_OF_NUMBERS = re.compile(r"([1-9][0-9]{2,5}) ?(?:-|\u2013|to|thru|through) ?([1-9][0-9]{2,5})")
_LONGEST_RUN = 300
_OTHER_DRIVE = re.compile(r"hybrid|hydrogen|fuel.?cell", re.IGNORECASE)


class Listing(NamedTuple):
    """A row, as yet in text."""

    sheet: Sheet
    line: int
    cells: dict[str, str]
    """By key. Only `count` can be blank."""
    others: list[str]
    """The filled cells of the columns that are not read."""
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

    @property
    def cohort(self) -> tuple[int | None, Fuel]:
        return self.model_year, fuel_of(self.cells.get("fuel", ""))


def buses_in_words(rows: Sequence[Listing]) -> str:
    return counted(sum(row.buses for row in rows), "bus", "buses")


def lines_of(rows: Sequence[Listing]) -> str:
    """Such as `line 4, 7`, with each sheet's name."""
    by_sheet: dict[str, list[str]] = {}
    for row in rows[:10]:
        by_sheet.setdefault(row.sheet.name, []).append(str(row.line))
    parts = (f"sheet {name!r}, " * bool(name) + f"line {', '.join(own)}" for name, own in by_sheet.items())
    return "; ".join(parts) + ", ..." * (len(rows) > 10)


def listings_of(sheet: Sheet, is_optional: bool, notes: list[str]) -> list[Listing]:
    """Without a count, each row is one bus. An optional sheet may hold something else altogether."""
    table = roster_table(sheet)
    missing = [key for key in ("model_year", "fuel") if key not in table.columns]
    if not {"count", "bus", "vin", "label"} & table.columns.keys():
        missing.insert(0, "count")
    if is_optional and (len(missing) > 1 or (missing and names_a_summary(sheet.name))):
        notes.append(f"{sheet.label} has no list of buses, and was passed over.")
        return []
    if missing:
        raise InputError(
            f"{sheet.label} has no column {' or '.join(missing)}. A roster needs count, model_year and fuel."
            + " If this sheet is no list of buses, name the others as transition.roster_sheets." * is_optional
        )
    has_agencies = bool({"agency_id", "agency"} & table.columns.keys())
    is_inventory = has_agencies and bool(re.match(r"(?i)active.?fleet", table.headings.get("count", "")))
    notes += table.notes if is_inventory else table.notes + table.unread_notes()
    rows = _listings(table, is_inventory, notes)
    if "count" not in table.columns:
        return _with_runs_counted(rows, sheet, notes)
    if unclear := [row for row in rows if has_two_readings(row.cells["count"])]:
        first = unclear[0]
        notes.append(
            f"{first.where}, has the count {first.cells['count']!r}, which was read as {first.buses}."
        )
    return rows


def _with_runs_counted(rows: list[Listing], sheet: Sheet, notes: list[str]) -> list[Listing]:
    """1901-1907 is seven buses. Runs that overlap are something else, such as a garage and a number."""
    runs = {}
    for row in rows:
        if found := _RUN_OF_NUMBERS.fullmatch(row.cells.get("bus", "")):
            runs[row.line] = range(int(found[1]), int(found[2]) + 1)
    in_order = sorted(runs.values(), key=lambda run: run.start)
    overlap = any(later.start < run.stop for run, later in pairwise(in_order))
    if overlap or not all(1 <= len(run) <= _LONGEST_RUN for run in in_order):
        runs = {}
    counted_rows, unclear = [], []
    for row in rows:
        if row.line in runs:
            counted_rows.append(row._replace(cells=row.cells | {"count": str(len(runs[row.line]))}))
        else:
            counted_rows.append(row)
            if _SEVERAL_NUMBERS.match(row.cells.get("bus", "")):
                unclear.append(row.cells["bus"])
    if runs:
        notes.append(
            f"{sheet.label} has no count, so each number of a run such as {in_order[0][0]}-{in_order[0][-1]} "
            "is one bus. If some of them are gone, add a column count."
        )
    else:
        notes.append(f"{sheet.label} has no count, so each row is one bus.")
    if unclear:
        notes.append(f"If bus numbers such as {examples(unclear)} are several buses, add a column count.")
    return counted_rows


def _listings(table: KeyedTable, is_inventory: bool, notes: list[str]) -> list[Listing]:
    rows: list[Listing] = []
    title = ""
    # Where the active buses are ticked, a blank says no.
    unticked = {"is_active": "no"} if set(map(str.casefold, filled(table, "is_active"))) == {"x"} else {}
    for row in table.rows():
        if not (texts := [*row.cells.values(), *row.others]):
            continue
        cells = ({"count": ""} if "count" in table.columns else {}) | row.cells
        listing = Listing(table.sheet, row.line, cells, row.others, is_inventory)
        if _is_total(row, listing, rows):
            notes.append(f"{listing.where}, is a total, and was passed over.")
        elif len(texts) == 1 and (whole(texts[0]) is None or not row.cells):
            notes.append(f"{listing.where}, holds only {texts[0][:80]!r}, and was passed over.")
            if row.cells or row.has_margin:  # Further right, it is a remark on the row above.
                title = texts[0] if names_other_vehicles(texts[0]) else ""
        elif "count" in row.merged:
            if not rows or any(cells.get(key) != rows[-1].cells.get(key) for key in ("model_year", "fuel")):
                raise InputError(
                    f"{listing.where}, shares a merged count with the row above. Give each row its own."
                )
        else:
            if any(map(_ENDS_IN_TOTAL.match, row.others)):
                notes.append(f"{listing.where}, says total but is no sum of the rows above, so it counts.")
            rows.append(
                listing._replace(cells=_with_implied(unticked | cells) | ({"title": title} if title else {}))
            )
    return rows


def _is_total(row: KeyedRow, listing: Listing, above: Sequence[Listing]) -> bool:
    texts = [*row.cells.values(), *row.others]
    if listing.model_year is None or "fuel" not in row.cells:
        if len(texts) == 1 and "count" in row.cells and listing.buses == sum(one.buses for one in above) > 0:
            return True
        if any(map(_TOTAL.search, texts)):
            return True
    # Beside a year and a fuel, the word may be part of a name or of a remark.
    elif _TOTAL.search(row.cells["fuel"]) or any(map(_ENDS_IN_TOTAL.search, row.cells.values())):
        return True
    if "count" not in row.cells or not above or not any(map(_MAY_BE_TOTAL.search, texts)):
        return False
    last, *sums = accumulate(one.buses for one in reversed(above))
    if listing.buses == last:
        return listing.cohort == above[-1].cohort and any(map(_ENDS_IN_TOTAL.search, texts))
    is_of_their_year = listing.model_year in (None, above[-1].model_year)
    return listing.buses in sums and (is_of_their_year or any(map(_ENDS_IN_TOTAL.search, texts)))


def _with_implied(cells: dict[str, str]) -> dict[str, str]:
    """One column may say what belongs in another."""
    implied = {}
    if says_yes("is_retired", cells.get("is_retired", "no")):
        implied["status"] = "retired"
    elif (
        not says_yes("is_active", cells.get("is_active", "yes"))
        and status_of(cells.get("status", "")) != "active"
    ):
        implied["status"] = "not active"
    if "vehicle_type" not in cells and kind_of(cells.get("bus_class", "")) == "other":
        implied["vehicle_type"] = cells["bus_class"]
    if fuel_of(cells.get("fuel", "")) == "battery" and _OTHER_DRIVE.search(cells.get("vehicle_type", "")):
        implied["fuel"] = f"{cells['fuel']} ({cells['vehicle_type']})"
    return cells | implied
