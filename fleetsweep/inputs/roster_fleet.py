"""Picks today's buses out of a roster's rows, each of them once, and says what it leaves out."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from fleetsweep.inputs.ntd_inventory import BUS_MODE, BUS_TYPE
from fleetsweep.inputs.roster_sheet import Listing, lines_of
from fleetsweep.inputs.roster_words import Fuel, fuel_of, kind_of, names_a_summary, status_of
from fleetsweep.util.wording import counted, examples

CHOOSE_SHEETS = "To choose the sheets, give 'transition.roster_sheets=[NAME,NAME]'."


def without_summaries(sheets: Mapping[str, list[Listing]], notes: list[str]) -> dict[str, list[Listing]]:
    """By name, the sheets that are left without those that repeat the others."""
    kept = dict(sheets)
    for name in sorted(sheets, key=names_a_summary)[::-1]:
        others = {other: rows for other, rows in kept.items() if other != name}
        if name not in kept or not others:
            continue
        own, rest = _tally(kept[name]), _tally([row for rows in others.values() for row in rows])
        # Two garages may well have the same buses, so equal numbers alone do not show a repeat.
        sums_up_a_list = "count" in kept[name][0].cells and all(
            "count" not in rows[0].cells for rows in others.values()
        )
        is_repeat = own == rest and (sums_up_a_list or (len(others) > 1 and len(own) > 1))
        if not (is_repeat or names_a_summary(name)):
            continue
        dropped, stays = ([name], list(others)) if own.total() <= rest.total() else (list(others), [name])
        for one in dropped:
            rows = kept.pop(one)
            notes.append(
                f"{rows[0].sheet.label}, with {_buses(rows)}, seems to repeat {examples(stays, 10)}, "
                f"and was passed over. {CHOOSE_SHEETS}"
            )
    return kept


def _tally(rows: Sequence[Listing]) -> Counter[tuple[int | None, Fuel]]:
    tally = Counter[tuple[int | None, Fuel]]()
    for row in rows:
        tally[_cohort(row)] += row.buses
    return +tally


def _cohort(row: Listing) -> tuple[int | None, Fuel]:
    return row.model_year, fuel_of(row.cells.get("fuel", ""))


def _buses(rows: Sequence[Listing]) -> str:
    return counted(sum(row.buses for row in rows), "bus", "buses")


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
    types = {row.cells.get("vehicle_type", "bus") for row in kept}
    if small := [text for text in types if kind_of(text) == "small bus"]:
        notes.append(
            f"The roster has no full-size bus, so those of the type {examples(small)} count. "
            "Give their prices, battery and consumption under fleet."
        )
    if odd := [text for text in types if kind_of(text) == "unknown"]:
        notes.append(f"The roster's types {examples(odd, 10)} count as buses. Delete the rows of any others.")
    if unclear := [row for row in kept if status_of(row.cells.get("status", "active")) == "unknown"]:
        statuses = examples((row.cells["status"] for row in unclear), 10)
        notes.append(
            f"The status {statuses} is not known, and was taken as active for {_buses(unclear)} "
            f"({lines_of(unclear)}). Write active, retired or on order."
        )
    return kept


def _why_left_out(row: Listing, takes_small_buses: bool) -> str:
    """Empty if it is not."""
    cells = row.cells
    kind, modes, status = cells.get("vehicle_type", "bus"), cells.get("modes", "MB"), cells.get("status", "")
    if kind_of(kind) == "small bus":
        is_bus = takes_small_buses
    else:
        is_bus = bool(BUS_TYPE.fullmatch(kind)) if row.is_inventory else kind_of(kind) != "other"
    if not is_bus:
        return f"of the type {kind[:80]!r}"
    if not BUS_MODE.search(modes) and (row.is_inventory or kind_of(modes) == "other"):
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
    identifying = _identifying_columns(rows)
    seen: dict[tuple[str, str], list[Listing]] = defaultdict(list)
    kept, repeats, namesakes = [], [], []
    for row in rows:
        ids = [(key, _id(row, key)) for key in ("vin", "bus") if (row.sheet.name, key) in identifying]
        ids = [(key, text) for key, text in ids if text]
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
    return text if row.buses == 1 and re.search(r"[0-9]", text) else ""


def _identifying_columns(rows: Sequence[Listing]) -> set[tuple[str, str]]:
    """By sheet and key. A column Bus whose few values recur holds the model, and not a number."""
    ids = defaultdict(list)
    for row in rows:
        for key in ("vin", "bus"):
            if text := _id(row, key):
                ids[row.sheet.name, key].append(text)
    return {column for column, own in ids.items() if column[1] == "vin" or 2 * len(set(own)) >= len(own)}


def _is_same_bus(row: Listing, other: Listing) -> bool:
    """For rows that share a VIN or a number."""
    if _id(row, "vin") and _id(other, "vin"):
        return _id(row, "vin") == _id(other, "vin")
    garages = {one.cells["garage"].casefold() for one in (row, other) if "garage" in one.cells}
    return _cohort(row) == _cohort(other) and len(garages) < 2
