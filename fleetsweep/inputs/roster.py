"""Reads today's buses from an agency's own list, or from the National Transit Database's inventory."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fleetsweep.errors import InputError
from fleetsweep.inputs.ntd_inventory import rows_of_agency
from fleetsweep.inputs.roster_columns import whole, year
from fleetsweep.inputs.roster_fleet import each_bus_once, in_todays_fleet
from fleetsweep.inputs.roster_sheet import Listing, listings_of
from fleetsweep.inputs.roster_words import Fuel, fuel_of
from fleetsweep.inputs.roster_workbook import CHOOSE_SHEETS, listings_of_likely_sheets
from fleetsweep.sheets.workbook import read_file, sheets_of
from fleetsweep.util.wording import counted, examples

_RANGES = {"count": (0, 99_999, "12"), "model_year": (1900, 2200, "2018"), "useful_life": (1, 100, "12")}
"""The least, the most and an example."""
_NOT_GIVEN = ("-", "\u2013", "n/a", "na")
_FAULTS_NAMED = 10
_PLAINLY_SAID = re.compile(r"diesel( fuel)?|battery(.electric)?|electric( battery)?", re.IGNORECASE)
_ARTICULATED = re.compile(r"(?<!non.)\bartic|^ab$", re.IGNORECASE)


class RosterRow(NamedTuple):
    where: str
    sheet: str
    """Empty for a text file."""
    buses: int
    model_year: int
    fuel: Fuel
    garage: str
    bus_class: str
    useful_life: int | None
    is_articulated: bool

    @property
    def electric(self) -> bool:
        """Any other bus is planned as a diesel one."""
        return self.fuel == "battery"


def read_roster(
    path: str, agency: str | None, sheet_names: Sequence[str] = (), *, notes: list[str]
) -> list[RosterRow]:
    """Raises one `InputError` that names the rows that cannot be read. One that is left out gets a note."""
    label = f"Roster {path}"
    sheets = sheets_of(read_file(path, f"transition.roster: {path}"), label, notes, sheet_names)
    if sheet_names:
        listed = [row for sheet in sheets for row in listings_of(sheet, False, notes)]
    else:
        listed = listings_of_likely_sheets(sheets, notes)
    listed, causes = rows_of_agency(listed, agency, label, notes), list[str]()
    rows = in_todays_fleet([row for row in listed if whole(row.cells.get("count", "1")) != 0], causes)
    if faults := [fault for row in rows for fault in _faults(row)]:
        more = [f"And {len(faults) - _FAULTS_NAMED:,} more."] * (len(faults) > _FAULTS_NAMED)
        raise InputError("\n".join([*faults[:_FAULTS_NAMED], *more]))
    if not rows:
        raise InputError(f"{label} lists no bus of today's fleet. {_why_no_bus(listed, causes, notes)}")
    notes += causes
    rows = each_bus_once(rows, notes)
    notes += _fuel_notes(rows)
    by_sheet = Counter[str]()
    for row in rows:
        by_sheet[row.sheet.name] += row.buses
    if len(by_sheet) > 1 and not sheet_names:
        parts = ", ".join(f"{buses:,} of {name!r}" for name, buses in by_sheet.items())
        notes.append(
            f"The roster adds up the buses of several sheets: {parts}. One may repeat another, or not be "
            f"of today's fleet. {CHOOSE_SHEETS}"
        )
    return [_parsed(row) for row in rows]


def _why_no_bus(listed: Sequence[Listing], causes: Sequence[str], notes: Sequence[str]) -> str:
    if causes:
        return " ".join([*causes[:_FAULTS_NAMED], "To plan with any of these, list them as active buses."])
    if listed:
        choices = [note for note in notes if "takes count from" in note][:_FAULTS_NAMED]
        return " ".join(["Each count is 0. Give the buses that you have.", *choices])
    passed_over = [note for note in notes if "was passed over" in note][:_FAULTS_NAMED]
    return " ".join(["Under a header, give the columns count, model_year and fuel.", *passed_over])


def _faults(row: Listing) -> Iterator[str]:
    for key, text in ({"model_year": ""} | row.cells).items():
        if key in _RANGES and not (key == "useful_life" and text.casefold() in _NOT_GIVEN):
            (least, most, example), value = _RANGES[key], year(text) if key == "model_year" else whole(text)
            if value is None or not least <= value <= most:
                has = f"the {key} {text[:80]!r}" if text else f"no {key}"
                yield f"{row.where}, has {has}. Write one whole number, as {example}."
    if "fuel" not in row.cells:
        yield f"{row.where}, has no fuel. Write diesel or battery."


def _fuel_notes(rows: Sequence[Listing]) -> Iterator[str]:
    by_fuel: dict[Fuel, Counter[str]] = {}
    for row in rows:
        if not _PLAINLY_SAID.fullmatch(text := row.cells["fuel"]):
            by_fuel.setdefault(fuel_of(text), Counter())[text] += row.buses
    for fuel, written in sorted(by_fuel.items()):
        found = f"The roster lists {counted(written.total(), 'bus', 'buses')} on {examples(written, 10)}"
        if fuel == "unknown":
            yield (
                f"{found}, which is no known fuel and counts as diesel. "
                "Write diesel, CNG, gasoline, propane, hybrid, hydrogen or battery."
            )
        elif fuel in ("diesel", "battery"):
            yield f"{found}, read as {fuel}."
        else:
            yield f"{found}, read as {fuel}. Any fuel but battery counts as diesel."


def _parsed(row: Listing) -> RosterRow:
    return RosterRow(
        row.where,
        sheet=row.sheet.name,
        buses=row.buses,
        model_year=row.model_year or 0,
        fuel=fuel_of(row.cells["fuel"]),
        garage=row.cells.get("garage", ""),
        bus_class=row.cells.get("bus_class", ""),
        useful_life=whole(row.cells.get("useful_life", "")),
        is_articulated=bool(_ARTICULATED.search(row.cells.get("vehicle_type", ""))),
    )
