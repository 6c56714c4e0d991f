"""Typed, validated settings. Defaults are written in `conf/` and explained in `docs/configuration.md`."""

import datetime
import re
from collections import Counter
from itertools import combinations
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from fleetsweep.redact import redact_values
from fleetsweep.storage.layout import REPORT_FILES


def _as_text(value: object) -> object:
    if isinstance(value, bool | float):
        raise ValueError(f"must be text, but reads as {value!r}; put it in quotes")
    return str(value) if isinstance(value, int) else value


def _as_clock_time(value: object) -> str:
    if isinstance(value, int | float):
        raise ValueError(f'reads as the number {value}; write a clock time in quotes, as in "22:00"')
    found = re.fullmatch(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)(:00)?", str(value).strip())
    if not found:
        raise ValueError(f'{value!r} is not a clock time; write it from "00:00" to "24:00"')
    if int(found[2]) % 15:
        raise ValueError(f"{value!r} is not on a quarter of an hour, by which energy is metered; round it")
    return f"{int(found[1]):02}:{found[2]}"


# Strict, so that `true` is not taken for 1.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=0)]
PositiveCount = Annotated[int, Field(strict=True, ge=1)]
Text = Annotated[str, Field(min_length=1), BeforeValidator(_as_text)]
ClockTime = Annotated[str, BeforeValidator(_as_clock_time)]
Switch = Annotated[bool, Field(strict=True)]


class Section(BaseModel):
    """A group of settings that cannot change and takes no unknown key."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    def _require_order(self, low: str, high: str, *, strict: bool = False) -> None:
        below, above = getattr(self, low), getattr(self, high)
        if below > above or (strict and below == above):
            relation = "below" if strict else "at most"
            raise ValueError(f"{low} ({below:g}) must be {relation} {high} ({above:g}); change one of them")


class Garage(Section):
    name: Text
    lat: Annotated[Number, Field(ge=-180, le=180)]
    lon: Annotated[Number, Field(ge=-180, le=180)]
    routes: tuple[Text, ...] = ()
    trip_id_pattern: Text | None = None
    chargers: Count | None = None
    fast_chargers: Count | None = None
    limit_kw: Positive | None = None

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
    feed: Text
    date: datetime.date | None
    garages: tuple[Garage, ...]
    route_types: tuple[Count, ...] | None
    agency_ids: tuple[Text, ...]
    routes: tuple[Text, ...]
    max_dropped_share: Fraction
    shapeless_detour_factor: Annotated[Number, Field(ge=1)]
    max_garage_miles: Positive
    trips_per_estimated_garage: PositiveCount
    footprint_radius_miles: Positive
    synthetic: bool

    @field_validator("name")
    @classmethod
    def _is_a_folder_name(cls, name: str) -> str:
        if not re.fullmatch(r"[^\W_]([\w .-]{0,78}\w)?", name):
            raise ValueError(f"{name!r} must name a folder: a letter or digit, then letters, digits, _ or -")
        if name.lower() in REPORT_FILES:
            raise ValueError(f"{name!r} is taken by a file of the report; choose another")
        return name

    @field_validator("date", mode="before")
    @classmethod
    def _is_a_date(cls, value: object) -> datetime.date | None:
        # Pydantic would take 20260304 for seconds since 1970.
        try:
            return None if value is None else datetime.date.fromisoformat(str(value))
        except ValueError:
            raise ValueError(f"{value!r} is not a date; write it as 2026-03-04") from None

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


class DieselBus(Section):
    price: Positive
    mpg: Positive
    gallons_per_hour: NonNegative
    maintenance_per_mile: NonNegative


class ElectricBus(Section):
    price: Positive
    battery_kwh: Positive
    soc_min: Fraction
    soc_max: Fraction
    kwh_per_mile: NonNegative
    kwh_per_hour: NonNegative
    maintenance_per_mile: NonNegative

    @model_validator(mode="after")
    def _holds_energy(self) -> Self:
        self._require_order("soc_min", "soc_max", strict=True)
        return self


class Fleet(Section):
    min_electric_share: Fraction
    max_electric_share: Fraction
    hold_share: Switch
    diesel: DieselBus
    electric: ElectricBus

    @model_validator(mode="after")
    def _shares_are_ordered(self) -> Self:
        self._require_order("min_electric_share", "max_electric_share")
        return self


class TariffPeriod(Section):
    start: ClockTime
    end: ClockTime
    per_kwh: NonNegative

    @property
    def quarter_hours(self) -> set[int]:
        """Counted from midnight, which a period may run past."""
        first, limit = (int(time[:2]) * 4 + int(time[3:]) // 15 for time in (self.start, self.end))
        return {quarter % 96 for quarter in range(first, limit if limit >= first else limit + 96)}

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if not self.quarter_hours:
            raise ValueError(f'{self.start} to {self.end} is no time at all; all day is "00:00" to "24:00"')
        return self


class Tariff(Section):
    """It is `null` by default, so the defaults of its own keys cannot stand in `conf/`."""

    periods: tuple[TariffPeriod, ...] = ()
    demand_per_kw_month: NonNegative = 0.0

    @field_validator("periods")
    @classmethod
    def _do_not_overlap(cls, periods: tuple[TariffPeriod, ...]) -> tuple[TariffPeriod, ...]:
        for one, other in combinations(periods, 2):
            if one.quarter_hours & other.quarter_hours:
                raise ValueError(
                    f"{one.start}-{one.end} overlaps {other.start}-{other.end}; give each hour one price"
                )
        return periods


class Cost(Section):
    diesel_per_gallon: NonNegative
    electricity_per_kwh: NonNegative
    tariff: Tariff | None
    operator_per_hour: NonNegative
    lifetime_years: Positive
    discount_rate: Fraction
    days_per_year: Annotated[Positive, Field(le=366)]
    co2_kg_per_gallon: NonNegative
    co2_kg_per_kwh: NonNegative


class Chargers(Section):
    power_kw: Positive
    efficiency: Annotated[Positive, Field(le=1)]
    connect_minutes: NonNegative
    scale_range: tuple[NonNegative, NonNegative]
    seed: Count
    allocation_bound: NonNegative
    multiplier: NonNegative
    plug_price: NonNegative
    fast_power_kw: Positive
    fast_share: Fraction
    fast_plug_price: NonNegative
    site_limit_kw: Positive | None
    terminal_stops: tuple[Text, ...]
    terminal_count: Count
    terminal_plugs: Count
    overnight: Switch

    @field_validator("scale_range")
    @classmethod
    def _rises(cls, bounds: tuple[float, float]) -> tuple[float, float]:
        if bounds[0] > bounds[1]:
            raise ValueError(f"must be [low, high], not {list(bounds)}")
        return bounds


class Schedule(Section):
    deadhead_mph: Positive
    detour_factor: Annotated[Number, Field(ge=1)]
    same_place_miles: NonNegative
    max_deadhead_minutes: NonNegative
    min_layover_minutes: NonNegative
    max_layover_minutes: NonNegative
    deadhead_table: Text | None

    @model_validator(mode="after")
    def _layovers_are_ordered(self) -> Self:
        self._require_order("min_layover_minutes", "max_layover_minutes")
        return self


class Sweep(Section):
    grid: dict[str, list[Any]]
    agencies: tuple[Text, ...]


class Solver(Section):
    name: Literal["quick", "default", "thorough", "exact", "keep_blocks"]
    seed: Count
    cuts_per_trip: Positive
    min_searches: PositiveCount
    pricing_rounds: Count
    pricing_sweeps: Annotated[Count, Field(ge=4)]
    energy_steps: Annotated[PositiveCount, Field(multiple_of=128, le=4096)]
    target_gap: Fraction
    time_limit_seconds: Positive | None


class Tracking(Section):
    uri: Text | None


class Ray(Section):
    address: Text | None
    cpus: PositiveCount | None


class Settings(Section):
    """Everything that a run depends on. Make one with `fleetsweep.load_settings`."""

    agency: Agency
    fleet: Fleet
    cost: Cost
    chargers: Chargers
    schedule: Schedule
    sweep: Sweep
    solver: Solver
    output: Text
    resume: bool
    feeds_dir: Text
    tracking: Tracking
    ray: Ray
    members: Annotated[tuple["Settings", ...], Field(exclude=True, repr=False)] = ()
    """The settings of each of `sweep.agencies`, which `load_settings` composes. It is not a key."""
    presets: Annotated[dict[str, dict[str, dict[str, Any]]], Field(exclude=True, repr=False)] = {}
    """For a group that the grid sweeps, the keys that each of its options changes. It is not a key."""

    @property
    def refills_overnight(self) -> bool:
        """Whether the overnight rule holds. A bill can only be worked out for a day that repeats."""
        return self.chargers.overnight or self.cost.tariff is not None

    def public(self) -> dict[str, Any]:
        """The settings as plain values with credentials masked: the only form that may be stored."""
        values: dict[str, Any] = redact_values(self.model_dump(mode="json"))
        values["agency"]["name"] = self.agency.name  # It names the folder, and must stay valid.
        return values

    def without_secrets(self) -> Self:
        """For the workers, which read no feed and reach no store."""
        blank = {"tracking": Tracking(uri=None), "ray": Ray(address=None, cpus=None), "output": ""}
        agency = self.agency.model_copy(update={"feed": ""})
        return self.model_copy(update=blank | {"agency": agency, "members": (), "presets": {}})

    def as_yaml(self) -> str:
        """The public form, as the text of `config.yaml`."""
        return str(yaml.safe_dump(self.public(), sort_keys=False, allow_unicode=True))
