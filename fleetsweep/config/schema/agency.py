"""The settings that all scenarios of a run share: the timetable and the garages."""

import re
import unicodedata
from collections import Counter
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fleetsweep.config.schema.values import (
    Celsius,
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
    as_list,
)

RESERVED_NAMES = "report.html", "summary.csv", "workbook.xlsx"
"""The files of the report, which lie beside the agencies' folders."""
# File systems allow 255 bytes, and the cached feed's files add endings to the name.
_MAX_NAME_CHARACTERS, _MAX_NAME_BYTES = 80, 200
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[1-9¹²³]) *(\.|$)", re.IGNORECASE)


class Garage(Section):
    name: Text
    """Unique in the agency. Unit: text."""
    lat: Annotated[Number, Field(ge=-180, le=180)]
    """Latitude. Unit: degrees north. Basis: packaged agencies: National Transit Database."""
    lon: Annotated[Number, Field(ge=-180, le=180)]
    """Longitude. Unit: degrees east. Basis: packaged agencies: National Transit Database."""
    routes: tuple[FeedName, ...] = ()
    """Routes that it runs. Unit: ids or short names."""
    trip_id_pattern: Text | None = None
    """It runs the trips whose id contains a match. Unit: regular expression."""
    chargers: Count | None = None
    """The real number, fast ones included; it may be 0. `null` [allocates them](model.md#plugs). With
    `chargers.size` or `chargers.given_are_free`, they are there already, and free. Unit: plugs."""
    fast_chargers: Count | None = None
    """How many of them are fast; `null` follows `chargers.fast_share`. Unit: plugs."""
    limit_kw: Positive | None = None
    """Its [limit](charging.md#site-limits); `null` follows `chargers.site_limit_kw`. Unit: kW at the
    meter."""
    max_buses: PositiveCount | None = None
    """Parking places, spares included. A scenario whose trips need more is `infeasible`. Unit: buses."""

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
    """Names the results folder and the cached feed: up to 80 letters, digits, spaces, `.`, `_` or `-`.
    Unit: text."""
    feed: Location
    """GTFS zip, folder, http(s) or s3 URL; `demo` for the synthetic town. Unit: path or URL."""
    date: Date | None
    """The service day; `null` is [a typical Wednesday](feeds.md#the-date). Unit: date. Basis: study."""
    garages: tuple[Garage, ...]
    """Each has the keys of the next table. They are estimated if there are none. Unit: list."""
    garage_table: Annotated[tuple[Location, ...], BeforeValidator(as_list)]
    """[CSV or Excel files](own-agency.md#from-a-spreadsheet) whose garages and routes are added to
    `garages`. Unit: path, or list of paths."""
    route_types: tuple[Count, ...] | None
    """Kinds of route to plan; `null` is [all buses](feeds.md#what-is-read). Unit: GTFS codes."""
    agency_ids: tuple[FeedName, ...]
    """Agencies of the feed to plan; empty is all. Unit: ids."""
    routes: tuple[FeedName, ...]
    """Routes to plan; empty is all. Unit: ids or short names."""
    exclude_routes: tuple[FeedName, ...]
    """Routes to leave out. Unit: ids or short names."""
    exclude_services: tuple[FeedName, ...]
    """Services of the calendar to leave out on every day. Unit: ids."""
    keep_repeated_services: bool
    """Plans both of [two timetables that repeat each other](feeds.md#services-that-repeat-each-other).
    Unit: true or false."""
    max_dropped_share: Fraction
    """Most of the day's trips that may be unusable. Unit: fraction. Basis: assumption."""
    shapeless_detour_factor: Annotated[Number, Field(ge=1)]
    """Road miles per stop-to-stop mile, for a trip with no shape. Unit: ratio. Basis:
    [measured](feeds.md#distances)."""
    max_garage_miles: Positive
    """A garage further than this from every trip end is refused. A route this far from its garage gets a
    note, or an estimated garage of its own. Unit: miles. Basis: assumption."""
    trips_per_estimated_garage: PositiveCount
    """Sets the number of estimated garages. Unit: trips. Basis: assumption."""
    footprint_radius_miles: Positive
    """Alpha-shape radius of the network's [footprint](model.md#metrics). Unit: miles. Basis: assumption."""
    monthly_temperatures_c: tuple[Celsius, ...] | None = None
    """Twelve monthly means, for [an ordinary day's heating and cooling](energy.md#temperature). Unit: °C."""
    synthetic: bool
    """Labels the results as made up; always true for the demo feed. Unit: true or false."""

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

    @field_validator("monthly_temperatures_c")
    @classmethod
    def _are_twelve(cls, means: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if means is not None and len(means) != 12:
            raise ValueError(f"has {len(means)} values; give one for each of the twelve months")
        return means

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
