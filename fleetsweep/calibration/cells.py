"""The numbers, durations and times in a telematics sheet. A cell that is none of them has no value."""

import re

import numpy as np
import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.sheets.amounts import amount, decimal_mark, has_two_readings

_UNIT = re.compile(r"(?i)\s*(kwh|wh|km|mi|miles|h|hrs?|hours|min|\N{DEGREE SIGN}\s*[cf]?)$")
_MINUS = ("-", "\N{MINUS SIGN}", "\N{EN DASH}")
_CLOCK = re.compile(
    r"(?i)^(?:([0-9]+) days?,? )?([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))? ?([ap]m)?$"
)
_YEAR_LAST = r"^([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4}|[0-9]{2})(?![0-9])"
_SERIAL_DAYS = (30_000, 80_000)
"""A spreadsheet's dates as numbers, from 1982 to 2119."""


def _bare(cells: pd.Series) -> pd.Series:
    return cells.str.normalize("NFKC").str.replace(_UNIT, "", regex=True).str.lstrip("".join(_MINUS))


def mark_of(columns: list[pd.Series]) -> str:
    """The decimal mark of the cells that have only one reading; empty if they do not tell."""
    return decimal_mark(
        text for cells in columns for text in _bare(cells).unique() if not has_two_readings(text)
    )


def numbers(cells: pd.Series, mark: str, label: str, notes: list[str]) -> pd.Series:
    bare = _bare(cells)
    if not mark and (unclear := [text for text in bare.unique() if has_two_readings(text)]):
        mark = "."
        read = amount(unclear[0], mark)
        notes.append(f"{label} does not show its decimal mark, and {unclear[0]} was read as {read:g}.")
    values = bare.map({text: amount(re.sub(r"^(?=[.,])", "0", text), mark) for text in bare.unique()})
    return values.astype(float) * np.where(cells.str.startswith(_MINUS), -1, 1)


def clock_hours(cells: pd.Series) -> pd.Series:
    """Of a duration or a time of day, such as 8:30, 25:10:00 or 5:15 PM."""
    parts = cells.str.extract(_CLOCK)
    days, hours, minutes, seconds = (parts[k].astype(float) for k in range(4))
    half = parts[4].str.lower()
    hours = hours.where(half.isna(), hours % 12 + 12 * (half == "pm"))
    return 24 * days.fillna(0) + hours + minutes / 60 + seconds.fillna(0) / 3600


def moments(columns: list[pd.Series], label: str, notes: list[str]) -> list[pd.Series]:
    """Dates, perhaps with times. All the columns have their day and month in one order."""
    parts = pd.concat(columns).str.extract(_YEAR_LAST).dropna().astype(int)
    day_first, month_first = (parts[0] > 12).any(), (parts[1] > 12).any()
    if day_first and month_first:
        raise InputError(
            f"{label} has dates both with the day first and with the month first. Use one order."
        )
    if len(parts) and not (day_first or month_first):
        day_first = parts[0].nunique() > parts[1].nunique()
        notes.append(
            f"The dates of {label} were read with the {'day' if day_first else 'month'} first. To be sure, "
            "write them as 2026-03-04."
        )
    return [_moments(cells, bool(day_first)) for cells in columns]


def _moments(cells: pd.Series, day_first: bool) -> pd.Series:
    def year_first(found: re.Match[str]) -> str:
        day, month = found.group(1, 2) if day_first else found.group(2, 1)
        return f"{found[3] if len(found[3]) == 4 else '20' + found[3]}-{month:0>2}-{day:0>2}"

    texts = cells.str.replace(_YEAR_LAST, year_first, regex=True).mask(clock_hours(cells).notna(), "")
    serial = pd.to_numeric(texts, errors="coerce")
    serial = serial.where(serial.between(*_SERIAL_DAYS))
    found = pd.to_datetime(texts.mask(serial.notna(), ""), format="mixed", errors="coerce", utc=True)
    return found.fillna(pd.to_datetime(serial, unit="D", origin="1899-12-30", utc=True))
