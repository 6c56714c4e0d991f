"""Turn the bytes of a delimited file into columns of trimmed text, however they were saved."""

import codecs
import csv
import io
import re
from array import array
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fleetsweep.errors import InputError
from fleetsweep.wording import counted

# Spreadsheets announce their delimiter in a line such as "sep=;".
_HEADER_LINE = re.compile(rb"(?:\xef\xbb\xbf|\s)*(?:sep=.[\r\n]+)?([^\r\n]*)")

LINE = "Line"
"""The column of line numbers. No file's column has this name, as theirs are put in lower case."""


def read_columns(
    raw: bytes, file: str, wanted: Sequence[str] | None, notes: list[str], numbered: bool = False
) -> pa.Table | None:
    """Those of the `wanted` columns that the file has, or all, as strings. None if it has no header.

    `numbered` adds the `LINE` on which each row begins, and is slower.
    """
    data = _as_utf8(raw, file, notes)
    first_line = _HEADER_LINE.match(data)
    if first_line is None or not first_line[1]:
        return None
    header_text = first_line[1].decode()
    delimiter = max(",;\t", key=lambda mark: (mark != "\t" and mark in header_text, header_text.count(mark)))
    header = [name.strip().strip('"').strip().lower() for name in header_text.split(delimiter)]
    for name in wanted or ():
        if header.count(name) > 1:
            raise InputError(f"{file} has the column {name} twice. Keep one.")
    positions = {name: header.index(name) for name in wanted or header if name and name in header}
    if not positions:
        return pa.table({})
    table = None if numbered else _parse_regular(data, first_line.end(), delimiter, len(header), positions)
    if table is None:
        table = _parse_irregular(data, first_line.end(), delimiter, len(header), positions, file, notes)
    columns = {name: _trimmed(table[name]) for name in positions}
    return pa.table(columns | {LINE: table[LINE]} if numbered else columns)


def _as_utf8(raw: bytes, file: str, notes: list[str]) -> bytes:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    if encoding == "utf-8" and raw.isascii():
        return raw
    try:
        return raw.decode(encoding).encode()
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{file} is damaged or not text. Save it as UTF-8 CSV.") from None
    notes.append(f"{file} is not UTF-8 and was read as Windows-1252.")
    return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace").encode()


def _parse_regular(
    data: bytes, body_start: int, delimiter: str, width: int, positions: dict[str, int]
) -> pa.Table | None:
    """The fast path, for one full row per line. None if the file is not like that."""
    included = [str(position) for position in positions.values()]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(body_start)),
            pyarrow.csv.ReadOptions(column_names=[str(index) for index in range(width)], use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(
                include_columns=included, column_types=dict.fromkeys(included, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    # A quote that is never closed swallows the following lines without any error.
    if data.find(b'"', body_start) >= 0 and data.rstrip().count(b"\n", body_start) != table.num_rows:
        return None
    return table.rename_columns(list(positions))


def _parse_irregular(
    data: bytes,
    body_start: int,
    delimiter: str,
    width: int,
    positions: dict[str, int],
    file: str,
    notes: list[str],
) -> pa.Table:
    """The slow path: pads short rows, and refuses rows whose values may have slipped a column."""
    columns: dict[str, list[str]] = {name: [] for name in positions}
    shared: dict[str, str] = {}  # Values repeat, so one object for each keeps a large table small.
    lines = io.TextIOWrapper(io.BytesIO(data[body_start:]), encoding="utf-8", newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    short_rows, first_lines = 0, array("q")
    line = above_header = data.count(b"\n", 0, body_start)
    try:
        for row in reader:
            first_line, line = line + 1, above_header + reader.line_num
            if line > first_line and any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in row):
                raise InputError(f"{file}, line {first_line}, opens a quote and does not close it. Close it.")
            if len(row) != width:
                if not any(cell.strip() for cell in row):
                    continue
                if any(cell.strip() for cell in row[width:]):
                    raise InputError(
                        f"{file}, line {first_line}, has {len(row)} values for {width} columns. "
                        f"Put quotes around any value that holds {delimiter!r}."
                    )
                short_rows += len(row) < width
                row.extend([""] * (width - len(row)))
            first_lines.append(first_line)
            for name, position in positions.items():
                columns[name].append(shared.setdefault(row[position], row[position]))
    except csv.Error as error:
        raise InputError(f"{file} is not CSV from line {line + 1} ({error}). Check its quotes.") from None
    if short_rows:
        notes.append(f"{file} has {counted(short_rows, 'row')} with too few values; the rest count as blank.")
    texts = {name: pa.array(values, pa.string()) for name, values in columns.items()}
    return pa.table(texts | {LINE: pa.array(first_lines, pa.int64())})


def _trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    column = pc.utf8_trim_whitespace(column)
    # After a leading space or tab, the parser leaves a value's quotes in place.
    if pc.any(pc.starts_with(column, '"')).as_py():
        column = pc.replace_substring_regex(column, r'^"\s*([^"]*?)\s*"$', r"\1")
    return column
