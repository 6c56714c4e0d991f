"""The kinds of value that a setting takes. A spelling is accepted only if it has one meaning."""

import datetime
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, Final, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, WrapValidator

AUTO: Final = "auto"
COLDEST_C, HOTTEST_C = -70, 55
"""Of the air that any bus runs in."""
# No leading zeros: they are what a shell leaves of $50000, and a list of 1,050,000.
_PLAIN_NUMBER = re.compile(r"[+-]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_DATE_FORMATS = ("%Y %m %d", "%d %B %Y", "%d %b %Y", "%B %d %Y", "%b %d %Y")


def _as_number(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = value.strip().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    if not _PLAIN_NUMBER.fullmatch(text):
        raise ValueError(f"{value!r} is not a plain number; {_how_to_write(text)}")
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def _how_to_write(text: str) -> str:
    if percent := re.fullmatch(r"([0-9]+(?:[.,][0-9]+)?) ?%", text):
        return f"write it as the fraction {float(percent[1].replace(',', '.')) / 100:g}"
    if re.fullmatch(r"\$? ?[1-9][0-9]{0,2}([, ][0-9]{3})+(\.[0-9]+)?|\$[0-9.]+", text):
        or_decimal = f" or {text.replace(',', '.')}" if re.fullmatch(r"[0-9]+,[0-9]{3}", text) else ""
        return f"write {re.sub('[$, ]', '', text)}{or_decimal}"
    if re.fullmatch(r"-?[0-9]+,[0-9]+", text):
        return f"write {text.replace(',', '.')}"
    return "write digits and a decimal point, with no unit, separator or leading zero"


def _as_count(value: object) -> object:
    number = _as_number(value)
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _as_switch(value: object) -> object:
    return _SWITCHES.get(value.lower(), value) if isinstance(value, str) else value


def _as_date(value: object) -> datetime.date:
    # Pydantic would take 20260304 for seconds since 1970.
    text = re.sub(r"[T ]00:00(:00)?$", "", str(value).strip())
    with suppress(ValueError):
        return datetime.date.fromisoformat(text)
    for form in _DATE_FORMATS:
        with suppress(ValueError):
            return datetime.datetime.strptime(re.sub(r"[-/.,\s]+", " ", text), form).date()
    raise ValueError(f"{value!r} is not a date with one meaning; write it as 2026-03-04, year first")


def _without_control_characters(path: str) -> str:
    if re.search(r"[\x00-\x1f]", path):
        raise ValueError(f"{path!r} holds a control character; write a path with / in place of \\")
    return path


def _as_text(value: object) -> object:
    if isinstance(value, bool | float):
        raise ValueError(f"must be text, but reads as {value!r}; put it in quotes")
    return str(value) if isinstance(value, int) else value


def as_list(texts: object) -> object:
    """For a list that is mostly of one item, which then needs no brackets."""
    if texts is None:
        return ()
    return (texts,) if isinstance(texts, str) else texts


def without_nulls(entries: object) -> object:
    """For a section of named entries, in which `null` takes out one that a preset gave."""
    if isinstance(entries, Mapping):
        return {str(name): entry for name, entry in entries.items() if entry is not None}
    return {} if entries is None else entries


def undotted(entries: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves under dotted names. This restores a user's name whose dot was read as nesting."""
    for name, value in entries.items():
        if isinstance(value, Mapping):
            yield from undotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _as_clock_time(value: object) -> str:
    if isinstance(value, int | float):
        raise ValueError(f'reads as the number {value}; write a clock time in quotes, as in "22:00"')
    found = re.fullmatch(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)(:00)?", str(value).strip())
    if not found:
        raise ValueError(f'{value!r} is not a clock time; write it from "00:00" to "24:00"')
    if int(found[2]) % 15:
        raise ValueError(f"{value!r} is not on a quarter of an hour, by which energy is metered; round it")
    return f"{int(found[1]):02}:{found[2]}"


def _is_weather(temperature_c: float) -> float:
    if not COLDEST_C <= temperature_c <= HOTTEST_C:
        raise ValueError(
            f"{temperature_c:g} is no air temperature in Celsius; for Fahrenheit, end the key in _f, not _c"
        )
    return temperature_c


# Strict, so that `true` is not taken for 1.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False), BeforeValidator(_as_number)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=0), BeforeValidator(_as_count)]
PositiveCount = Annotated[int, Field(strict=True, ge=1), BeforeValidator(_as_count)]
Text = Annotated[str, Field(min_length=1), BeforeValidator(_as_text)]
FeedName = Annotated[Text, AfterValidator(lambda name: unicodedata.normalize("NFC", name))]
"""An id or a name to look up in the feed, whose accents are composed on reading."""
Location = Annotated[Text, AfterValidator(_without_control_characters)]
Date = Annotated[datetime.date, BeforeValidator(_as_date)]
ClockTime = Annotated[str, BeforeValidator(_as_clock_time)]
Switch = Annotated[bool, Field(strict=True), BeforeValidator(_as_switch)]
Celsius = Annotated[Number, AfterValidator(_is_weather)]


def or_auto(number: Any) -> WrapValidator:
    """Not a plain union, which would report a fault once for each of its two kinds."""
    adapter: TypeAdapter[float] = TypeAdapter(number)
    return WrapValidator(
        lambda value, _: AUTO if str(value).strip().lower() == AUTO else adapter.validate_python(value)
    )


NonNegativeOrAuto = Annotated[float | Literal["auto"], or_auto(NonNegative)]
PositiveOrAuto = Annotated[float | Literal["auto"], or_auto(Positive)]


class Section(BaseModel):
    """A group of settings that cannot change and takes no unknown key."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    def _require_order(self, low: str, high: str, *, strict: bool = False) -> None:
        below, above = getattr(self, low), getattr(self, high)
        if below > above or (strict and below == above):
            relation = "below" if strict else "at most"
            raise ValueError(f"{low} ({below:g}) must be {relation} {high} ({above:g}); change one of them")
