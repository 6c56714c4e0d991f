"""Parse columns of text. Whatever is blank or unreadable becomes NaN, for the caller to judge."""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.util.arrays import Flags, Floats
from fleetsweep.util.wording import examples

_NUMBER = r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
_TIME = re.compile(r"([0-9]{1,3}):([0-5]?[0-9])(?::([0-5]?[0-9])(?:\.0+)?)?")
_TWELVE_HOUR = re.compile(r"((?:0?[1-9]|1[0-2]):[0-9:]+) ?([ap])\.? ?m\.?", re.IGNORECASE)
# A fraction of a day, or a time on a date. Spreadsheets round the one and disagree on day zero of the other.
_SPREADSHEET_TIME = r"[0-9]*[.,][0-9]+(?:[eE]-[0-9]+)?|(?:[0-9]+[-/.][0-9]+[-/.][0-9]+[ T]|[0-9]+ days?,? ).*"
_GROUPED = r"[1-9][0-9]{0,2}(?:[.,' ][0-9]{3})+"
_DATE = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})")
_SEPARATED_DATE = re.compile(
    r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})(?:[ T]0?0:00(?::00(?:\.0+)?)?Z?)?"
)
_TRUTH = {"true": "1", "false": "0", "": "0"}
# Before this hour, a time on the 12-hour clock may be at either end of the service day.
_FIRST_MORNING_HOUR = 4


def numbers(text: pd.Series) -> Floats:
    """Decimal numbers. A decimal comma is accepted, since it comes with semicolon-delimited files."""
    codes, distinct = pd.factorize(text)
    distinct = distinct.str.replace("\N{MINUS SIGN}", "-")
    readable = distinct.where(distinct.str.fullmatch(_NUMBER), "nan").str.replace(",", ".")
    parsed: Floats = readable.to_numpy(dtype=np.float64)[codes]
    return parsed


def counts(text: pd.Series, table: str) -> Floats:
    """`numbers`, in a column of whole ones. There 1,000 may be one or a thousand, and is refused."""
    distinct = text.drop_duplicates()
    grouped = distinct.str.fullmatch(_GROUPED).to_numpy(dtype=bool)
    require(~grouped, distinct, table, "plain digits, with no thousands separator or decimals")
    return numbers(text)


def flags(text: pd.Series) -> Floats:
    """1 for 1 or TRUE, and 0 for 0, FALSE or blank."""
    parsed = numbers(text.str.lower().replace(_TRUTH))
    return np.where(np.isin(parsed, (0, 1)), parsed, np.nan)


def readable_seconds(text: pd.Series) -> Floats:
    """As `seconds`, but with no refusal and no note."""
    parsed = _parse_distinct(text, _time_s)
    return np.fmax(parsed, _parse_distinct(text, _twelve_hour_s)) if np.isnan(parsed).any() else parsed


def seconds(text: pd.Series, table: str, notes: list[str]) -> Floats:
    """`H:MM:SS` or `H:MM` as seconds from the start of the service day; hours may pass 24.

    AM and PM are understood. Forms that leave the time or its day in doubt are refused.
    """
    parsed = _parse_distinct(text, _time_s)
    if not np.isnan(parsed).any():
        return parsed
    twelve_hour_s = _parse_distinct(text, _twelve_hour_s)
    doubtful = text.str.fullmatch(_SPREADSHEET_TIME).to_numpy(dtype=bool)
    require(
        ~doubtful & ~(twelve_hour_s < _FIRST_MORNING_HOUR * 3600),
        text,
        table,
        "HH:MM:SS, with 25:10:00 for 1:10 at night (in a spreadsheet, the format [h]:mm:ss)",
    )
    note = f"{table}.txt has times with AM or PM; all were taken to be before the service day's midnight."
    if not np.isnan(twelve_hour_s).all() and note not in notes:
        notes.append(note)
    return np.fmax(parsed, twelve_hour_s)


def day_numbers(text: pd.Series) -> Floats:
    """Dates that begin with the year, as `datetime.date.toordinal` gives them. 3/4/2026 is ambiguous."""
    return _parse_distinct(text, _day_number)


def coordinates(lat_text: pd.Series, lon_text: pd.Series) -> tuple[Floats, Floats]:
    """Latitudes and longitudes; both NaN where out of range or at 0, 0, the usual mark for 'unknown'."""
    lat, lon = numbers(lat_text), numbers(lon_text)
    valid = (np.abs(lat) <= 90) & (np.abs(lon) <= 180) & ((lat != 0) | (lon != 0))
    return np.where(valid, lat, np.nan), np.where(valid, lon, np.nan)


def require(valid: Flags, text: pd.Series, table: str, expected: str) -> None:
    """Refuse a column in which a bad value cannot be worked around."""
    if not valid.all():
        raise InputError(f"{table}.txt has {text.name} {examples(text[~valid])}. Change it to {expected}.")


def clock(time_s: int) -> str:
    """Seconds from the start of the service day as `HH:MM:SS`, with a minus before that start."""
    minutes, second = divmod(abs(time_s), 60)
    return f"{'-' * (time_s < 0)}{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def short_clock(time_s: float) -> str:
    """The same as `HH:MM`."""
    return clock(int(time_s))[:-3]


def _parse_distinct(text: pd.Series, parse: Callable[[str], float]) -> Floats:
    codes, distinct = pd.factorize(text)
    parsed: Floats = np.array([parse(value) for value in distinct.tolist()], dtype=np.float64)[codes]
    return parsed


def _time_s(text: str) -> float:
    match = _TIME.fullmatch(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else np.nan


def _twelve_hour_s(text: str) -> float:
    match = _TWELVE_HOUR.fullmatch(text)
    noon_s = 12 * 3600
    return _time_s(match[1]) % noon_s + noon_s * (match[2] in "pP") if match else np.nan


def _day_number(text: str) -> float:
    if re.fullmatch(_NUMBER, text):  # Such as 20260304.0 or 2.0260304E7.
        text = str(float(text.replace(",", "."))).removesuffix(".0")
    match = _DATE.fullmatch(text) or _SEPARATED_DATE.fullmatch(text)
    try:
        return datetime.date(int(match[1]), int(match[2]), int(match[3])).toordinal() if match else np.nan
    except ValueError:
        return np.nan
