"""Picks today's buses out of a roster's rows, each of them once, and says what it leaves out."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from fleetsweep.inputs.roster_sheet import Listing, buses_in_words, lines_of
from fleetsweep.inputs.roster_words import kind_of, names_other_vehicles, status_of
from fleetsweep.util.wording import counted, examples

_BUS_MODE = re.compile(r"\b(mb|cb|rb|bus)\b", re.IGNORECASE)
# No digit, one digit over and over, a word for unknown, or a long number that a spreadsheet has rounded.
_NO_ID = re.compile(r"\D*|(\d)\1{4,}|(tb[ad]|pending|unknown|n/a).*|[0-9.,]+e\+[0-9]+")


def in_todays_fleet(rows: Sequence[Listing], notes: list[str]) -> list[Listing]:
    """Small buses count only where there are no others. A row that gives no type or status is kept."""
    has_full_size = any(row.buses and not _why_left_out(row, takes_small_buses=False) for row in rows)
    kept, left_out = [], defaultdict(list)
    for row in rows:
        if cause := _why_left_out(row, takes_small_buses=not has_full_size):
            left_out[cause].append(row)
        else:
            kept.append(row)
    for cause, own in left_out.items():
        vehicles = counted(sum(row.buses for row in own), "vehicle")
        notes.append(f"Left out {vehicles} of the roster {cause} ({lines_of(own)}).")
    notes += _doubts(kept)
    return kept


def _doubts(kept: Sequence[Listing]) -> Iterator[str]:
    types = {row.cells.get("vehicle_type", "bus") for row in kept}
    if small := [text for text in types if kind_of(text) == "small bus"]:
        yield (
            f"The roster has no full-size bus, so those of the type {examples(small)} count. "
            "Give their prices, battery and consumption under fleet."
        )
    if odd := [text for text in types if kind_of(text) == "unknown"]:
        yield f"The roster's types {examples(odd, 10)} count as buses. Delete the rows of any others."
    if unclear := [row for row in kept if status_of(row.cells.get("status", "active")) == "unknown"]:
        statuses = examples((row.cells["status"] for row in unclear), 10)
        yield (
            f"The status {statuses} is not known, and was taken as active for {buses_in_words(unclear)} "
            f"({lines_of(unclear)}). Write active, retired or on order."
        )
    if marked := [row for row in kept if not row.is_inventory and any(map(names_other_vehicles, row.others))]:
        marks = examples(filter(names_other_vehicles, (text for row in marked for text in row.others)), 10)
        yield (
            f"A column that is not read says {marks} of {buses_in_words(marked)} ({lines_of(marked)}), which "
            "count. To leave them out, head that column status or vehicle_type."
        )


def _why_left_out(row: Listing, takes_small_buses: bool) -> str:
    """Empty if it is not."""
    cells = row.cells
    kind, modes, status = cells.get("vehicle_type", "bus"), cells.get("modes", "MB"), cells.get("status", "")
    if kind_of(kind) == "small bus":
        is_bus = takes_small_buses
    else:
        is_bus = kind_of(kind) == "bus" or (kind_of(kind) == "unknown" and not row.is_inventory)
    if not is_bus:
        return f"of the type {kind[:80]!r}"
    if not _BUS_MODE.search(modes) and (row.is_inventory or kind_of(modes) == "other"):
        return f"in the mode {modes[:80]!r}"
    if status_of(status) == "on order":
        return f"with the status {status[:80]!r}, as buses on order are not today's"
    if status_of(status) == "gone":
        return f"with the status {status[:80]!r}"
    if "title" in cells and status_of(status) != "active":
        return f"under the title {cells['title'][:80]!r}"
    if cells.get("dedicated", "").casefold() in ("no", "n", "false") and "model_year" not in cells:
        return "of a fleet that is not dedicated, and has no year"
    return ""


def each_bus_once(rows: Sequence[Listing], notes: list[str]) -> list[Listing]:
    """A VIN is one bus. So is a number, unless its rows differ, since numbers are given out again."""
    seen: dict[tuple[str, str], list[Listing]] = defaultdict(list)
    kept, repeats, namesakes = [], [], []
    for row in rows:
        ids = [(key, text) for key in ("vin", "bus") if (text := _id(row, key))]
        earlier = [other for own in ids for other in seen[own]]
        if any(_is_same_bus(row, other) for other in earlier):
            repeats.append(row)
            continue
        kept.append(row)
        if earlier:
            namesakes.append(row)
        for own in ids:
            seen[own].append(row)
    if repeats:
        names = examples(row.cells["vin" if _id(row, "vin") else "bus"] for row in repeats)
        notes.append(
            f"Left out {counted(len(repeats), 'repeat')} of a bus that the roster has already: {names} "
            f"({lines_of(repeats)}). If they are other buses, give each its own number."
        )
    if namesakes:
        notes.append(
            f"The bus number {examples(row.cells['bus'] for row in namesakes)} is repeated with other values "
            f"({lines_of(namesakes)}), and each row counts. Delete any that is the same bus."
        )
    return kept


def _id(row: Listing, key: str) -> str:
    """Empty for a row of several buses, and for a stand-in such as TBD or 0."""
    text = re.sub(r"[\s']", "", row.cells.get(key, "")).casefold().lstrip("0")
    return text if row.buses == 1 and not _NO_ID.fullmatch(text) else ""


def _is_same_bus(row: Listing, other: Listing) -> bool:
    """For rows that share a VIN or a number."""
    if _id(row, "vin") and _id(other, "vin"):
        return _id(row, "vin") == _id(other, "vin")
    garages = {one.cells["garage"].casefold() for one in (row, other) if "garage" in one.cells}
    return row.cohort == other.cohort and len(garages) < 2
