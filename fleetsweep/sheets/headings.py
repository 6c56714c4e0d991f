"""The rows of a user's table, whatever its columns are called."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from fleetsweep.sheets.delimited import LINE, read_under_headings
from fleetsweep.sheets.workbook import Sheet
from fleetsweep.util.wording import counted, examples

TOTAL = re.compile(r"(?i)(?:grand |sub)?totals?:?")

# A unit is part of what a column means: a life in miles is no life in years.
_UNITS = r"[km]wh?|kva|km|m|mi|miles|(kilo)?met(re|er)s|ft|feet|min|minutes|sec|seconds|h|hours|months|%"
_REMARK = re.compile(rf"[(\[](?!(in )?({_UNITS})[)\]]).*?[)\]]")
_UNIT_CELL = re.compile(rf"-*|\(\D*\)|\[\D*\]|{_UNITS}|years?|deg(rees)?|°", re.IGNORECASE)
_NOT_OF_TODAY = re.compile(
    r"order|plan|future|propos|needed|rebuil|refurb|overhaul|repower|retir|dispos|replac|inactive|spare"
    r"|previous|former|\bold\b|estimat"
)
_OF_TODAY = re.compile(r"\b(active|in (service|use)|current|existing|installed|today|now|original|built)\b")
_ASIDE = re.compile(r"\b(incl|excl|with|less|not? )[^)\]]*")  # As in Buses (excl. retired).
_FORMAT_REMARK = re.compile(
    r"[(\[](in )?(y(ea)?rs?|yyyy|(dec\w* )?deg\w*|dec\w*|dd|°?[nsew]?|wgs.*|y/n)[)\]]"
)
# For the columns of a list: Route B and 2nd route are parts of it, Routes 2030 and # Routes are not.
_PLACE_IN_LIST = re.compile(r" [a-z]$|^[0-9]+(st|nd|rd|th) ")
_YEAR = re.compile(r"\b20[0-9]{2}\b")
_LENGTH_OF_LIST = re.compile(r"^# |[(\[](#|count|number|total)[)\]]")


class KeyedRow(NamedTuple):
    line: int
    cells: dict[str, str]
    """Those that are not blank, by key."""
    others: list[str]
    """Those of the columns that are not read."""
    merged: set[str]
    """The keys whose cell is merged with the one above."""
    has_margin: bool
    """Whether it has a cell to the left of the columns that are read."""


@dataclass
class KeyedTable:
    sheet: Sheet
    lines: pa.ChunkedArray = field(default_factory=lambda: pa.chunked_array([], pa.int64()))
    columns: dict[str, pa.ChunkedArray] = field(default_factory=dict)
    """By key."""
    headings: dict[str, str] = field(default_factory=dict)
    """By key, as written."""
    positions: dict[str, int] = field(default_factory=dict)
    unread: dict[int, tuple[str, pa.ChunkedArray]] = field(default_factory=dict)
    """By position, the heading and the column."""
    notes: list[str] = field(default_factory=list)
    """What was guessed, for the caller to pass on if it uses the table."""

    def rows(self) -> Iterator[KeyedRow]:
        columns = {key: column.to_pylist() for key, column in self.columns.items()}
        others = {position: column.to_pylist() for position, (_, column) in self.unread.items()}
        first_read = min(self.positions.values(), default=0)
        for index, line in enumerate(self.lines.to_pylist()):
            cells = {key: column[index] for key, column in columns.items() if column[index]}
            merged = {key for key in cells if (line, self.positions[key]) in self.sheet.merged}
            filled = {position: column[index] for position, column in others.items() if column[index]}
            yield KeyedRow(
                line, cells, list(filled.values()), merged, min(filled, default=first_read) < first_read
            )

    def leave_unread(self, key: str) -> None:
        self.unread[self.positions.pop(key)] = self.headings.pop(key), self.columns.pop(key)

    def read_as(self, key: str, new_key: str) -> None:
        self.columns[new_key], self.headings[new_key] = self.columns.pop(key), self.headings.pop(key)
        self.positions[new_key] = self.positions.pop(key)

    def unread_notes(self) -> list[str]:
        if not self.unread:
            return []
        headings = examples((heading for heading, _ in self.unread.values()), 10)
        return [f"{self.sheet.label} has columns that are not read: {headings}."]


class _Match(NamedTuple):
    """Of several for one key, the least is taken."""

    is_not_of_today: bool
    is_undated: bool
    """It does not say that it is of today."""
    spelling: int
    is_qualified: bool
    position: int


def keyed_table(sheet: Sheet, spellings: Mapping[str, str], lists: Collection[str] = ()) -> KeyedTable:
    """`spellings` are the headings that can stand for each key, between spaces. An earlier one is preferred.

    The keys of `lists` may be spread over columns such as Route 1 and Route 2, which are joined.
    """
    known = {
        _letters(spelling): (key, rank)
        for key, own in spellings.items()
        for rank, spelling in enumerate(own.split())
    }
    table = KeyedTable(sheet)
    found = read_under_headings(
        sheet.text, sheet.label, table.notes, lambda row: len(_matches(row, known, lists))
    )
    if found is None:
        return table
    headings, cells = found
    matches = _matches(headings, known, lists)
    cells = _without_headers(cells, headings, [own[0].position for own in matches.values()], table)
    cells = _without_units(cells, table)
    table.lines = cells[LINE]
    for key, own in matches.items():
        _take(table, key, own, headings, cells, spellings[key].split(), key in lists)
    matched = {match.position for own in matches.values() for match in own}
    for position, heading in enumerate(headings):
        if position not in matched and (heading or _is_filled(cells[position])):
            table.unread[position] = heading or f"column {position + 1}", cells[position]
    return table


def _letters(text: str) -> str:
    return re.sub(r"[^a-z%]", "", unicodedata.normalize("NFKD", text))


def _matches(
    headings: Sequence[str], known: Mapping[str, tuple[str, int]], lists: Collection[str]
) -> dict[str, list[_Match]]:
    """By key, the columns that could be it, the likeliest first."""
    matches = defaultdict(list)
    for position, heading in enumerate(map(str.casefold, headings)):
        bare = _REMARK.sub("", heading)
        forms = [*map(_letters, (heading.replace("#", "number"), bare.replace("#", "number"), bare))]
        if (item := _letters(_PLACE_IN_LIST.sub("", bare))) in known and known[item][0] in lists:
            forms.append(item)
        if not (form := next((form for form in forms if form in known), None)):
            continue
        key, rank = known[form]
        if key in lists and _LENGTH_OF_LIST.search(heading):
            continue
        is_qualified = bare != heading or any(map(str.isdigit, heading))
        remark = _ASIDE.sub("", heading) if form != _letters(heading) else ""
        is_not_of_today, is_undated = bool(_NOT_OF_TODAY.search(remark)), not _OF_TODAY.search(remark)
        matches[key].append(_Match(is_not_of_today, is_undated, rank, is_qualified, position))
    return {key: sorted(own) for key, own in matches.items()}


def _take(
    table: KeyedTable,
    key: str,
    matches: Sequence[_Match],
    headings: Sequence[str],
    cells: pa.Table,
    spellings: Sequence[str],
    is_list: bool,
) -> None:
    """Gives the key its column, with a note if another could have been meant."""
    filled = [match for match in matches if _is_filled(cells[match.position])]
    # A blank column does not hide a filled one, unless that one is about another time.
    if filled and not filled[0].is_not_of_today:
        matches = filled
    # The key's own name is how a user chooses.
    first, *others = sorted(matches, key=lambda match: headings[match.position].casefold() != spellings[0])
    heading, column, rivals = headings[first.position], cells[first.position], []
    for other in others:
        own = cells[other.position]
        is_alike = spellings[other.spelling].rstrip("s") == spellings[first.spelling].rstrip("s")
        if is_list and is_alike and not other.is_not_of_today and not _YEAR.search(headings[other.position]):
            column = pc.utf8_trim(pc.binary_join_element_wise(column, own, "\n"), "\n")
        elif _is_filled(own) and not own.equals(column):
            rivals.append(f"{headings[other.position]!r} (column {other.position + 1})")
    table.columns[key], table.headings[key], table.positions[key] = column, heading, first.position
    taken = f"{table.sheet.label} takes {key} from {heading!r} (column {first.position + 1})"
    if rivals:
        table.notes.append(
            f"{taken}, and not from {' or '.join(rivals)}. To choose, head one column {spellings[0]} "
            "and rename the others."
        )
    elif first.is_not_of_today:
        table.notes.append(f"{taken}. If that is not about today, rename the column.")
    elif not is_list and first.is_undated and _has_unknown_remark(heading.casefold(), spellings):
        table.notes.append(f"{taken}. If its brackets make it something else, rename the column.")


def _has_unknown_remark(heading: str, spellings: Sequence[str]) -> bool:
    is_spelt_so = _letters(heading) in map(_letters, spellings)
    return not is_spelt_so and bool(_REMARK.search(_FORMAT_REMARK.sub("", heading)))


def _is_filled(column: pa.ChunkedArray) -> bool:
    return bool(pc.any(pc.not_equal(column, "")).as_py())


def _without_headers(
    cells: pa.Table, headings: Sequence[str], positions: Sequence[int], table: KeyedTable
) -> pa.Table:
    """A header is repeated on each printed page, and above each of several tables that were joined."""
    same = (pc.equal(pc.utf8_lower(cells[own]), headings[own].lower()).cast(pa.int8()) for own in positions)
    repeats = pc.greater_equal(reduce(pc.add, same), 2)
    if count := pc.sum(repeats).as_py():
        table.notes.append(f"Ignored {counted(count, 'repeat')} of the header in {table.sheet.label}.")
    return cells.filter(pc.invert(repeats))


def _without_units(cells: pa.Table, table: KeyedTable) -> pa.Table:
    """The first row may give the columns' units."""
    first = [column[0].as_py() for column in cells.drop_columns(LINE).columns] if len(cells) else []
    if not any(first) or not all(map(_UNIT_CELL.fullmatch, first)):
        return cells
    table.notes.append(
        f"{table.sheet.label}, line {cells[LINE][0]}, holds the units {examples(filter(None, first), 10)}, "
        "and was passed over. Nothing is converted by them."
    )
    return cells.slice(1)
