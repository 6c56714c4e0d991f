"""Parse columns of text. Whatever is blank or unreadable becomes NaN, for the caller to judge."""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetsweep.errors import InputError
from fleetsweep.wording import examples

Floats = NDArray[np.float64]

_NUMBER = r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
_TIME = re.compile(r"([0-9]{1,3}):([0-5]?[0-9])(?::([0-5]?[0-9])(?:\.0+)?)?")
_DATE = re.compile(r"([0-9]{4})-?([0-9]{2})-?([0-9]{2})")


def numbers(text: pd.Series) -> Floats:
    """Decimal numbers. A decimal comma is accepted, since it comes with semicolon-delimited files."""
    codes, distinct = pd.factorize(text)
    readable = distinct.where(distinct.str.fullmatch(_NUMBER), "nan").str.replace(",", ".")
    parsed: Floats = readable.to_numpy(dtype=np.float64)[codes]
    return parsed


def seconds(text: pd.Series) -> Floats:
    """`H:MM:SS` or `H:MM` as seconds from the start of the service day; hours may pass 24."""
    return _parse_distinct(text, _time_s)


def day_numbers(text: pd.Series) -> Floats:
    """`YYYYMMDD` or `YYYY-MM-DD` as `datetime.date.toordinal` gives it."""
    return _parse_distinct(text, _day_number)


def coordinates(lat_text: pd.Series, lon_text: pd.Series) -> tuple[Floats, Floats]:
    """Latitudes and longitudes; both NaN where out of range or at 0, 0, the usual mark for 'unknown'."""
    lat, lon = numbers(lat_text), numbers(lon_text)
    valid = (np.abs(lat) <= 90) & (np.abs(lon) <= 180) & ((lat != 0) | (lon != 0))
    return np.where(valid, lat, np.nan), np.where(valid, lon, np.nan)


def require(valid: NDArray[np.bool_], text: pd.Series, table: str, expected: str) -> None:
    """Refuse a column in which a bad value cannot be worked around."""
    if not valid.all():
        raise InputError(f"{table}.txt has {text.name} {examples(text[~valid])}. Change it to {expected}.")


def clock(time_s: int) -> str:
    """Seconds from the start of the service day as `HH:MM:SS`."""
    return f"{time_s // 3600:02d}:{time_s // 60 % 60:02d}:{time_s % 60:02d}"


def _parse_distinct(text: pd.Series, parse: Callable[[str], float]) -> Floats:
    codes, distinct = pd.factorize(text)
    parsed: Floats = np.array([parse(value) for value in distinct.tolist()], dtype=np.float64)[codes]
    return parsed


def _time_s(text: str) -> float:
    match = _TIME.fullmatch(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else np.nan


def _day_number(text: str) -> float:
    match = _DATE.fullmatch(text)
    try:
        return datetime.date(int(match[1]), int(match[2]), int(match[3])).toordinal() if match else np.nan
    except ValueError:
        return np.nan
