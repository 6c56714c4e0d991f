"""Amounts in a sheet, whichever marks it has for decimals and thousands."""

import re
from collections.abc import Iterable

_SPACED = re.compile(r"(?<=[0-9])[ '\u2019\u2009](?=[0-9]{3}(?![0-9]))")
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WITH_DECIMAL_MARK = {
    ".": re.compile(r"([0-9]+|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]*)?([eE]\+?[0-9]{1,2})?"),
    ",": re.compile(r"([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+)(,[0-9]*)?([eE]\+?[0-9]{1,2})?"),
}


def decimal_mark(decimals: Iterable[str]) -> str:
    """That of some numbers which have no thousands. Empty if they show neither mark, or both."""
    marks = {mark for text in decimals for mark in re.findall(r"(?<=[0-9])[.,](?=[0-9])", text)}
    return marks.pop() if len(marks) == 1 else ""


def has_two_readings(text: str) -> bool:
    """As 1.500 and 1,500 have."""
    return bool(_EITHER.fullmatch(text))


def amount(text: str, mark: str = "") -> float | None:
    """None unless it is a number of 0 or more. With two readings it is thousands, unless it has `mark`."""
    text = _SPACED.sub("", text).removeprefix("+")
    if either := _EITHER.fullmatch(text):
        return float(text.replace(either[1], "." if either[1] == mark else ""))
    for decimal, thousands in (".,", ",."):
        if len(text) < 30 and _WITH_DECIMAL_MARK[decimal].fullmatch(text):
            return float(text.replace(thousands, "").replace(decimal, "."))
    return None
