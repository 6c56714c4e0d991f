"""Wording shared by the reader's notes and errors."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    """'1 trip' or '1,200 trips'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def examples(names: Iterable[object], limit: int = 3) -> str:
    """The first few distinct names, sorted so that a message does not depend on the order of rows."""
    distinct = sorted({str(name) for name in names})
    shown = ", ".join(repr(name[:80]) for name in distinct[:limit])
    return shown if len(distinct) <= limit else f"{shown} and {len(distinct) - limit:,} more"
