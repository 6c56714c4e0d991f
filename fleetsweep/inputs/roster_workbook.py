"""Picks the sheets of a roster's workbook that list today's buses, where the user has chosen none."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from fleetsweep.inputs.roster_sheet import Listing, buses_in_words, listings_of
from fleetsweep.inputs.roster_words import Fuel, names_a_draft, names_a_summary, names_other_vehicles
from fleetsweep.sheets.workbook import Sheet
from fleetsweep.util.wording import examples

CHOOSE_SHEETS = "To choose the sheets, give 'transition.roster_sheets=[NAME,NAME]'."
_YEAR_IN_NAME = re.compile(r"(?<![0-9])(?:20|FY ?)([0-9]{2})(?![0-9])", re.IGNORECASE)
_NUMBER_OF_COPY = re.compile(r" ?\([0-9]\)$")

_Lists = dict[str, list[Listing]]
"""By sheet."""


def listings_of_likely_sheets(sheets: Sequence[Sheet], notes: list[str]) -> list[Listing]:
    if len(sheets) == 1:
        return listings_of(sheets[0], False, notes)
    lists: _Lists = {}
    # A draft counts if it is all that there is.
    for sheet in sorted(sheets, key=lambda sheet: names_a_draft(sheet.name)):
        if names_other_vehicles(sheet.name) or (lists and names_a_draft(sheet.name)):
            notes.append(
                f"{sheet.label} is by its name not of today's buses, and was passed over. {CHOOSE_SHEETS}"
            )
        elif rows := listings_of(sheet, True, notes):
            lists[sheet.name] = rows
    for name in list(lists):
        if newer := [other for other in lists if _is_version_of(name, other, lists)]:
            _pass_over([name], newer, lists, notes)
    for name in sorted(lists, key=names_a_summary)[::-1]:
        others = [other for other in lists if other != name]
        if name in lists and others and _sums_up(name, others, lists):
            if _tally([name], lists).total() <= _tally(others, lists).total():
                _pass_over([name], others, lists, notes)
            else:
                _pass_over(others, [name], lists, notes)
    return [row for rows in lists.values() for row in rows]


def _is_version_of(name: str, other: str, lists: _Lists) -> bool:
    """As Fleet (2) is of Fleet, or Fleet 2024 of Fleet 2025. Sheets of one model year each are not."""
    own_tally, other_tally = _tally([name], lists), _tally([other], lists)
    if name != other and _NUMBER_OF_COPY.sub("", name) == other:
        return own_tally == other_tally
    own_year, other_year = _YEAR_IN_NAME.search(name), _YEAR_IN_NAME.search(other)
    if not (own_year and other_year) or _YEAR_IN_NAME.sub("", name) != _YEAR_IN_NAME.sub("", other):
        return False
    years, today = [2000 + int(found[1]) for found in (own_year, other_year)], datetime.date.today().year
    shares_older_buses = any(year and year < min(years) - 1 for year, _ in own_tally & other_tally)
    own_distance, other_distance = ((year > today, abs(year - today)) for year in years)
    return shares_older_buses and own_distance > other_distance


def _sums_up(name: str, others: Sequence[str], lists: _Lists) -> bool:
    own, rest = _tally([name], lists), _tally(others, lists)
    if names_a_summary(name):
        return not {year for year, _ in own}.isdisjoint(year for year, _ in rest)
    # Two garages may well have the same buses, so equal numbers alone do not show a repeat.
    with_counts = [one for one in lists if "count" in lists[one][0].cells]
    return own == rest and (with_counts == [name] or (len(others) > 1 and len(own) > 1))


def _tally(names: Iterable[str], lists: _Lists) -> Counter[tuple[int | None, Fuel]]:
    tally = Counter[tuple[int | None, Fuel]]()
    for name in names:
        for row in lists[name]:
            tally[row.cohort] += row.buses
    return +tally


def _pass_over(names: Sequence[str], repeated: Sequence[str], lists: _Lists, notes: list[str]) -> None:
    for name in names:
        rows = lists.pop(name)
        notes.append(
            f"{rows[0].sheet.label}, with {buses_in_words(rows)}, seems to repeat {examples(repeated, 10)}, "
            f"and was passed over. {CHOOSE_SHEETS}"
        )
