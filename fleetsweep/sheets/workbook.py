"""A user's table, from a text file or from the sheets of a workbook."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fleetsweep.errors import InputError
from fleetsweep.sheets.encoding import plain
from fleetsweep.util.wording import examples

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# In an .xlsx file: a cell with an error such as #REF!, or with a formula that was never worked out.
_VALUELESS_CELL = re.compile(
    rb'<c r="([A-Z]+[0-9]+)"(?:[^>]* t="e"|(?![^>]* t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)


class Sheet(NamedTuple):
    """A text file is one sheet without a name."""

    name: str
    label: str
    """What messages call it."""
    text: bytes
    """Delimited. A line is a row of the sheet."""
    merged: frozenset[tuple[int, int]] = frozenset()
    """The line and the column, from 0, of each cell that has its value from a merged cell above."""


def read_file(path: str, label: str) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except PermissionError:
        raise InputError(
            f"{label} cannot be read. It may be open in another program, such as Excel, or you may not be "
            "allowed to read it. Close it, or give the path of a copy."
        ) from None
    except OSError as error:
        raise InputError(
            f"{label} cannot be read ({error.strerror}). Give the path of a local CSV or Excel file, in full "
            f"or from the working folder {Path.cwd()}."
        ) from None


def sheets_of(raw: bytes, label: str, notes: list[str], chosen: Sequence[str] = ()) -> list[Sheet]:
    """The `chosen` sheets, in any letter case, or else all that are not hidden."""
    if not raw.startswith(_WORKBOOK_STARTS):
        if chosen:
            raise InputError(f"{label} is no workbook, so it has no sheet {examples(chosen)}. Choose none.")
        return [Sheet("", label, raw)]
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        tabs = [tab for tab in workbook.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
        if chosen:
            names = _named(chosen, [tab.name for tab in tabs], label)
        else:
            names = [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible]
            notes += [
                f"{label}, sheet {tab.name!r} is hidden, and was passed over. Unhide it to have it read."
                for tab in tabs
                if tab.name not in names
            ]
        if cells := _valueless_cells(raw):
            notes.append(
                f"{label} has an error or a formula without a result in cell {examples(cells, 10)}, which "
                "counts as blank. Mend it in a spreadsheet, and save the file there."
            )
        return [_as_sheet(workbook.get_sheet_by_name(name), label) for name in names]
    except CalamineError as error:
        raise InputError(
            f"{label} is a workbook or an archive that cannot be read ({error}). Save the table as .xlsx "
            "without a password, or as CSV."
        ) from None


def _valueless_cells(raw: bytes) -> list[str]:
    """Calamine does not tell them from blank ones."""
    cells: list[str] = []
    with (
        suppress(zipfile.BadZipFile, zlib.error, NotImplementedError),
        zipfile.ZipFile(io.BytesIO(raw)) as parts,
    ):
        for name in parts.namelist():
            if name.startswith("xl/worksheets/"):
                cells += map(bytes.decode, _VALUELESS_CELL.findall(parts.read(name)))
    return cells


def _named(chosen: Sequence[str], names: Sequence[str], label: str) -> list[str]:
    wanted = {plain(name).casefold() for name in chosen}
    present = {plain(name).casefold() for name in names}
    if absent := [name for name in chosen if plain(name).casefold() not in present]:
        raise InputError(f"{label} has no sheet {examples(absent)}. Choose from {examples(names, 20)}.")
    return [name for name in names if plain(name).casefold() in wanted]


def _as_sheet(sheet: CalamineSheet, label: str) -> Sheet:
    rows = [[_as_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    # A row with nothing of its own only makes the one above it taller.
    is_filled, merged = [any(row) for row in rows], set()
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for below in range(top + 1, min(bottom + 1, len(rows))):
            if is_filled[below] and left < len(rows[top]):
                rows[below][left] = rows[top][left]
                merged.add((below + 1, left))
    return Sheet(sheet.name, f"{label}, sheet {sheet.name!r}", _as_csv(rows), frozenset(merged))


def _as_text(cell: object) -> str:
    # A spreadsheet holds route 7 as the number 7.0.
    return f"{cell:.15g}" if isinstance(cell, float) else "; ".join(str(cell).strip().splitlines())


def _as_csv(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
