"""Turn the bytes of a delimited file into columns of trimmed text, however they were saved."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice, product

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fleetsweep.errors import InputError
from fleetsweep.sheets.encoding import as_utf8, plain, plain_column
from fleetsweep.util.wording import counted

LINE = "Line"
"""The column of line numbers."""

# A file is parsed in blocks, so that an irregular row slows down only its own.
BLOCK_BYTES = 2**20
MAX_LINE_BYTES = 2**20
_HEADER_WITHIN_LINES = 20
_TYPED_HEADER_WITHIN_LINES = 60
_FILLED_LINE = re.compile(rb"\S[^\r\n]*")
# Spreadsheets announce their delimiter in a line such as "sep=;".
_NO_CONTENT = re.compile(r'"?sep=.*|[\s,;|"]*')


@dataclass(frozen=True)
class _Header:
    names: list[str]
    delimiter: str
    end: int
    """The offset of its line break."""


def read_columns(
    raw: bytes, file: str, wanted: Sequence[str] | None, notes: list[str], *, expected: Sequence[str] = ()
) -> pa.Table | None:
    """Those of the `wanted` columns that the file has, or all, as strings. None if it has no header.

    The header is told from a title above it by the `wanted` names, or else by the `expected` ones.
    """
    data = as_utf8(raw, file, notes)
    header = _find_header(data, wanted or expected, file, notes)
    if header is None:
        return None
    names = header.names
    for name in wanted or ():
        if names.count(name) > 1:
            raise InputError(f"{file} has the column {name} twice. Keep one.")
    positions = {name: names.index(name) for name in wanted or names if name and name in names}
    if not positions:
        return pa.table({})
    table = _Parser(data, header, positions, file).parse(notes, numbered=False)
    return _without_headers(table, list(positions), file, notes)


def read_under_headings(
    raw: bytes, file: str, notes: list[str], count_known: Callable[[list[str]], int]
) -> tuple[list[str], pa.Table] | None:
    """The headings as a person wrote them, and their columns in order, followed by `LINE`.

    The header is the first of the rows with the most known headings. None if no row has one.
    """
    data = as_utf8(raw, file, notes).removeprefix(codecs.BOM_UTF8)
    lines = list(islice(io.BytesIO(data), _TYPED_HEADER_WITHIN_LINES))
    texts = [line.decode() for line in lines]
    header, most, above = None, 0, 0
    for first, mark in product(range(len(lines)), ",;\t|"):
        # A heading that is wrapped in its cell runs over several lines.
        reader = csv.reader(texts[first:], delimiter=mark, skipinitialspace=True)
        try:
            headings = [" ".join(plain(cell).strip('"').split()) for cell in next(reader)]
        except csv.Error:
            continue
        if (known := count_known(headings)) > most:
            end = sum(map(len, lines[: first + reader.line_num])) - 1
            header, most, above = _Header(headings, mark, end), known, first
    if header is None:
        return None
    if titles := sum(not _NO_CONTENT.fullmatch(plain(text)) for text in texts[:above]):
        notes.append(f"Ignored {counted(titles, 'line')} above the header of {file}.")
    positions = {str(position): position for position in range(len(header.names))}
    return header.names, _Parser(data, header, positions, file).parse(notes, numbered=True)


def _find_header(data: bytes, expected: Sequence[str], file: str, notes: list[str]) -> _Header | None:
    """Of the first lines, the one that names the most expected columns; the earliest if several do."""
    candidates = []
    for line in islice(_FILLED_LINE.finditer(data), _HEADER_WITHIN_LINES):
        if line.end() - line.start() > MAX_LINE_BYTES:
            raise _overlong(file)
        # Leading tabs are the delimiters of unnamed columns.
        text = data[data.rfind(b"\n", 0, line.start()) + 1 : line.end()].decode()
        if not _NO_CONTENT.fullmatch(plain(text)):
            mark = max(",;|\t", key=lambda mark: (mark != "\t" and mark in text, text.count(mark)))
            candidates.append(_Header(_column_names(text, mark), mark, line.end()))
    header = max(candidates, key=lambda line: len(set(line.names) & set(expected)), default=None)
    if header is not None and (above := candidates.index(header)):
        notes.append(f"Ignored {counted(above, 'line')} above the header of {file}.")
    return header


def _column_names(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.lstrip("\ufeff")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [plain(cell).strip('"').strip().lower().replace(" ", "_") for cell in cells]


def _without_headers(table: pa.Table, names: list[str], file: str, notes: list[str]) -> pa.Table:
    """Files that were joined end to end repeat their header."""
    repeats = pc.equal(table[names[0]], names[0])
    if not pc.any(repeats).as_py():
        return table
    repeats = pc.and_(repeats, pc.equal(table[names[-1]], names[-1]))
    if count := pc.sum(repeats).as_py():
        notes.append(f"Ignored {counted(count, 'repeat')} of the header in {file}.")
    return table.filter(pc.invert(repeats))


def _overlong(file: str) -> InputError:
    return InputError(f"{file} has a line of over {MAX_LINE_BYTES / 2**20:g} MiB. Save it as UTF-8 CSV.")


class _Parser:
    """Reads the rows under a header. `start` and `lines_before` say how far it has come."""

    def __init__(self, data: bytes, header: _Header, positions: dict[str, int], file: str) -> None:
        self.data, self.positions, self.file = data, positions, file
        self.delimiter, self.width = header.delimiter, len(header.names)
        self.start = data.find(b"\n", header.end) + 1 or len(data)
        self.lines_before = data.count(b"\n", 0, self.start)
        self.short_rows = 0

    def parse(self, notes: list[str], numbered: bool) -> pa.Table:
        """`numbered` adds the `LINE` on which each row begins, and is slower."""
        blocks: list[pa.Table] = []
        while self.start < len(self.data) or not blocks:
            end = self.data.find(b"\n", self.start + BLOCK_BYTES) + 1 or len(self.data)
            if end - self.start > BLOCK_BYTES + MAX_LINE_BYTES:
                raise _overlong(self.file)
            block = None if numbered else self._regular(end)
            if block is None:
                block = self._irregular(end)
            columns = {name: plain_column(block[name]) for name in self.positions}
            blocks.append(pa.table(columns | {LINE: block[LINE]} if numbered else columns))
        if self.short_rows:
            rows = counted(self.short_rows, "row")
            notes.append(f"{self.file} has {rows} with too few values; the rest count as blank.")
        return pa.concat_tables(blocks)

    def _regular(self, end: int) -> pa.Table | None:
        """The fast path, for one row per line, all of one length. None if the block is not like that."""
        block = self.data[self.start : end]
        if self._hides_quotes(block):
            return None
        if padding := self._padding(block):
            block = block.replace(b"\r\n", b"\n").removesuffix(b"\n") + b"\n"
            block = block.replace(b"\n", padding + b"\n")
        included = [str(position) for position in self.positions.values()]
        names = [str(index) for index in range(self.width)]
        try:
            table = pyarrow.csv.read_csv(
                # A quote that is never closed swallows the following lines without any error.
                # A last row of blanks shows that, even when the quote is on the block's last line.
                pa.BufferReader(block + b"\n" + self.delimiter.encode() * (self.width - 1) + b'""\n'),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 2**16),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter),
                pyarrow.csv.ConvertOptions(
                    include_columns=included, column_types=dict.fromkeys(included, pa.string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        lines = block.count(b"\n") + (not block.endswith(b"\n"))
        if b'"' in block and table.num_rows != lines + 1:
            return None
        self.start, self.lines_before = end, self.lines_before + lines
        self.short_rows += lines if padding else 0
        return table.slice(0, table.num_rows - 1).rename_columns(list(self.positions))

    def _hides_quotes(self, block: bytes) -> bool:
        """Arrow sees no quote after a space, so it would split such a value or leave its quotes doubled."""
        breaks = re.escape(self.delimiter.encode()) + rb"\n"
        # The look-behind passes over closing quotes. It comes second, as a literal start is found faster.
        value = rb' "(?<![^ %b] ")[^"%b]*(?:[%b]|"")' % (breaks, breaks, breaks)
        return re.search(value, block) is not None

    def _padding(self, block: bytes) -> bytes:
        """The delimiters that the block's first row lacks: some exports leave them off every row."""
        delimiter = self.delimiter.encode()
        found = block.partition(b"\n")[0].count(delimiter)
        return delimiter * (self.width - 1 - found) if 0 < found < self.width - 1 else b""

    def _irregular(self, end: int) -> pa.Table:
        """The slow path. It reads past `end` if a quoted value does."""
        stream = io.BytesIO(self.data)
        stream.seek(self.start)
        reader = csv.reader(map(bytes.decode, stream), delimiter=self.delimiter, skipinitialspace=True)
        columns: list[tuple[int, list[str]]] = [(position, []) for position in self.positions.values()]
        first_lines, line = [], self.lines_before
        try:
            for row in reader:
                first_line, line = line + 1, self.lines_before + reader.line_num
                if line > first_line or len(row) != self.width:
                    row = self._mended(row, first_line)
                if row:
                    first_lines.append(first_line)
                    for position, cells in columns:
                        cells.append(row[position])
                if stream.tell() >= end:
                    break
        except csv.Error as error:
            raise InputError(
                f"{self.file} is not CSV from line {line + 1} ({error}). Check its quotes."
            ) from None
        self.start, self.lines_before = stream.tell(), line
        texts = [pa.array(cells, pa.string()) for _, cells in columns]
        return pa.table([*texts, pa.array(first_lines, pa.int64())], names=[*self.positions, LINE])

    def _mended(self, row: list[str], line: int) -> list[str]:
        """Pads a short row, empties a blank one, and refuses one whose values may have slipped a column."""
        if not "".join(row).strip():
            return []
        if any("\n" in cell and cell.count(self.delimiter) >= self.width - 1 for cell in row):
            raise InputError(f"{self.file}, line {line}, opens a quote and does not close it. Close it.")
        if "".join(row[self.width :]).strip():
            raise InputError(
                f"{self.file}, line {line}, has {len(row)} values for {self.width} columns. "
                f"Put quotes around any value that holds {self.delimiter!r}."
            )
        self.short_rows += len(row) < self.width
        return [cell.replace("\r\n", "\n") for cell in row] + [""] * (self.width - len(row))
