"""The settings that a grid can sweep, besides the fleet's."""

import math
from itertools import combinations
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from fleetsweep.config.schema.values import (
    ClockTime,
    Count,
    FeedName,
    Fraction,
    Location,
    NonNegative,
    Number,
    Positive,
    PositiveCount,
    Section,
    Switch,
    Text,
)
from fleetsweep.util.units import seconds_of

MOST_DAYS = 366
_DAYS: TypeAdapter[float] = TypeAdapter(Annotated[Positive, Field(le=MOST_DAYS)])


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


class GrantShare(Section):
    diesel: Fraction
    electric: Fraction
    chargers: Fraction


def _days_or_auto(value: object, _: ValidatorFunctionWrapHandler) -> object:
    """Not a plain union, which would report a fault once for each of its two kinds."""
    return "auto" if str(value).strip().lower() == "auto" else _DAYS.validate_python(value)


class Cost(Section):
    diesel_per_gallon: NonNegative
    electricity_per_kwh: NonNegative
    tariff: Tariff | None
    operator_per_hour: NonNegative
    lifetime_years: Positive
    discount_rate: Fraction
    days_per_year: Annotated[float | Literal["auto"], WrapValidator(_days_or_auto)]
    grant_share: GrantShare
    co2_kg_per_gallon: NonNegative
    co2_kg_per_kwh: NonNegative

    @property
    def days(self) -> float:
        """`days_per_year`, once the feed has been read."""
        assert self.days_per_year != "auto"
        return self.days_per_year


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
    terminal_stops: tuple[FeedName, ...]
    terminal_count: Count
    terminal_plugs: Count
    overnight: Switch
    size: Switch
    grid_price_per_kw: NonNegative
    terminal_site_price: NonNegative
    max_buses_per_plug: Positive | None

    @property
    def connect_s(self) -> int:
        return math.ceil(seconds_of(self.connect_minutes))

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
    layover_share: Fraction
    trust_published_blocks: Switch
    max_layover_minutes: NonNegative
    deadhead_table: Location | None

    # Times are whole seconds, so rounding each limit inwards allows exactly the same plans.
    @property
    def min_layover_s(self) -> int:
        return math.ceil(seconds_of(self.min_layover_minutes))

    @property
    def max_layover_s(self) -> int:
        return math.floor(seconds_of(self.max_layover_minutes))

    @property
    def max_deadhead_s(self) -> int:
        return math.floor(seconds_of(self.max_deadhead_minutes))

    @model_validator(mode="after")
    def _layovers_are_ordered(self) -> Self:
        self._require_order("min_layover_minutes", "max_layover_minutes")
        return self


class Profile(Section):
    name: Text
    explain: Switch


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
