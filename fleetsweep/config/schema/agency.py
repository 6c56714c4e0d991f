"""The settings that all scenarios of a run share: the timetable and the garages."""

import re
import unicodedata
from collections import Counter
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fleetsweep.config.schema.values import (
    Count,
    Date,
    FeedName,
    Fraction,
    Location,
    Number,
    Positive,
    PositiveCount,
    Section,
    Text,
)

RESERVED_NAMES = "report.html", "summary.csv", "workbook.xlsx"
"""The files of the report, which lie beside the agencies' folders."""
# File systems allow 255 bytes, and the cached feed's files add endings to the name.
_MAX_NAME_CHARACTERS, _MAX_NAME_BYTES = 80, 200
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\.|$)", re.IGNORECASE)


def _as_list(paths: object) -> object:
    return () if paths is None else (paths,) if isinstance(paths, str) else paths


class Garage(Section):
    name: Text
    lat: Annotated[Number, Field(ge=-180, le=180)]
    lon: Annotated[Number, Field(ge=-180, le=180)]
    routes: tuple[FeedName, ...] = ()
    trip_id_pattern: Text | None = None
    chargers: Count | None = None
    fast_chargers: Count | None = None
    limit_kw: Positive | None = None
    max_buses: PositiveCount | None = None

    @field_validator("trip_id_pattern")
    @classmethod
    def _compiles(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except re.error as error:
            raise ValueError(f"{pattern!r} is not a regular expression ({error})") from None
        return pattern

    @model_validator(mode="after")
    def _is_on_earth(self) -> Self:
        if abs(self.lat) > 90:
            raise ValueError(f"garage {self.name!r} has latitude {self.lat:g}; are lat and lon swapped?")
        return self

    @model_validator(mode="after")
    def _fast_plugs_are_counted(self) -> Self:
        if self.chargers is not None and (self.fast_chargers or 0) > self.chargers:
            raise ValueError(
                f"fast_chargers ({self.fast_chargers}) is above chargers ({self.chargers}), "
                "which counts all of the garage's plugs, the fast ones too"
            )
        return self


class Agency(Section):
    name: Text
    feed: Location
    date: Date | None
    garages: tuple[Garage, ...]
    garage_table: Annotated[tuple[Location, ...], BeforeValidator(_as_list)]
    """`load_settings` adds what these files hold to `garages`."""
    route_types: tuple[Count, ...] | None
    agency_ids: tuple[FeedName, ...]
    routes: tuple[FeedName, ...]
    exclude_routes: tuple[FeedName, ...]
    max_dropped_share: Fraction
    shapeless_detour_factor: Annotated[Number, Field(ge=1)]
    max_garage_miles: Positive
    trips_per_estimated_garage: PositiveCount
    footprint_radius_miles: Positive
    synthetic: bool

    @field_validator("name")
    @classmethod
    def _is_a_folder_name(cls, name: str) -> str:
        name = unicodedata.normalize("NFC", name)
        if len(name) > _MAX_NAME_CHARACTERS or len(name.encode(errors="replace")) > _MAX_NAME_BYTES:
            raise ValueError(f"{name[:20]!r}... is too long to name a folder; shorten it")
        if _WINDOWS_DEVICE.match(name):
            raise ValueError(f"{name!r} names a device on Windows, and not a folder; choose another")
        if not re.fullmatch(r"[^\W_]([\w .-]*\w)?", name):
            raise ValueError(f"{name!r} must name a folder: a letter or digit, then letters, digits, _ or -")
        if name.lower() in RESERVED_NAMES:
            raise ValueError(f"{name!r} is taken by a file of the report; choose another")
        return name

    @field_validator("garages")
    @classmethod
    def _names_differ(cls, garages: tuple[Garage, ...]) -> tuple[Garage, ...]:
        for name, count in Counter(garage.name for garage in garages).items():
            if count > 1:
                raise ValueError(f"{count} garages are named {name!r}; give each its own name")
        return garages

    @model_validator(mode="before")
    @classmethod
    def _demo_feed_is_synthetic(cls, values: Any) -> Any:
        is_demo = isinstance(values, dict) and values.get("feed") == "demo"
        return {**values, "synthetic": True} if is_demo else values
