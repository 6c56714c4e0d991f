"""The rows of a user's table, whatever its columns are called."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fleetsweep.sheets.delimited import LINE, read_columns


class KeyedTable(NamedTuple):
    headings: dict[str, str]
    """By key, the heading that was taken for it."""
    unread: list[str]
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line, and its cells that are not blank: by key, or else as `other <heading>`."""


def keyed_table(
    raw: bytes, label: str, headings: Mapping[str, Sequence[str]], notes: list[str]
) -> KeyedTable:
    """`headings` are those that can stand for each key. An earlier one is preferred."""
    expected = [heading for own in headings.values() for heading in own]
    table = read_columns(raw, label, None, notes, numbered=True, expected=expected)
    columns = {_plain(name): name for name in (() if table is None else table.column_names) if name != LINE}
    chosen = {key: known[0] for key, own in headings.items() if (known := [h for h in own if h in columns])}
    key_of = {columns[heading]: key for key, heading in chosen.items()}
    unread = [name for name in columns.values() if name not in key_of]
    key_of |= {name: f"other {name}" for name in unread}
    rows = [
        (cells[LINE], {key: cells[name] for name, key in key_of.items() if cells[name]})
        for cells in (table.to_pylist() if table and chosen else ())
    ]
    return KeyedTable(chosen, unread, rows)


def _plain(heading: str) -> str:
    return "_".join(re.findall(r"[a-z]+", re.sub(r"\((?!kw\)).*?\)", "", heading)))
