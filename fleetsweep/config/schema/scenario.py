"""The settings that a grid can sweep, besides the fleet's."""

import math
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    field_validator,
    model_validator,
)

from fleetsweep.config.schema.buses import BUILT_IN, Fuel, check_name
from fleetsweep.config.schema.tariff import Tariff
from fleetsweep.config.schema.values import (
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
    or_auto,
    without_nulls,
)
from fleetsweep.util.units import seconds_of

MOST_DAYS = 366
_Days = Annotated[Positive, Field(le=MOST_DAYS)]


class GrantShare(Section):
    diesel: Fraction
    """Part of a diesel bus's price that [others pay](planning.md#spares-and-grants). Unit: fraction."""
    electric: Fraction
    """The same for an electric bus. Unit: fraction."""
    chargers: Fraction
    """The same for plugs, their supply, terminal sites and the conversion of garages. Unit: fraction."""


class Cost(Section):
    diesel_per_gallon: NonNegative
    """Fuel price. Unit: $ a US gallon. Basis: EIA, 2024 US average, rounded."""
    electricity_per_kwh: NonNegative
    """Flat energy price; under a tariff, that of the hours it does not list. Unit: $ a kWh at the meter.
    Basis: EIA, 2024 Illinois commercial, rounded."""
    tariff: Tariff | None
    """Setting any of its keys gives a [tariff](tariffs.md), and turns the overnight rule on. Unit: the
    next keys."""
    operator_per_hour: NonNegative
    """Paid for a bus's day, except while it stands in its garage. Unit: $ an hour. Basis: the study prices
    no labour."""
    route_change: NonNegative = 0.0
    """[Paid for](blocks.md#three-prices) each link between two routes that avoids the garage, unless today's
    blocks have it; 5 in `planning`. Unit: $ a link."""
    block_change: NonNegative = 0.0
    """Paid for each link of today's blocks that the plan drops; 10 in `planning`. Unit: $ a link."""
    pull_out: NonNegative = 0.0
    """Paid each time that a bus leaves its garage; 15 in `planning`. Unit: $ a departure."""
    lifetime_years: Positive
    """Life of a bus, and of a plug. Unit: years. Basis: FTA useful life."""
    discount_rate: Fraction
    """Interest on capital. Unit: fraction a year. Basis: assumption."""
    days_per_year: Annotated[float | Literal["auto"], or_auto(_Days)]
    """Days over which a year's capital cost is spread; `auto` [counts them from the
    feed](planning.md#the-year). Unit: days. Basis: assumption."""
    grant_share: GrantShare
    co2_kg_per_gallon: NonNegative
    """CO2 from burning diesel. Unit: kg a US gallon. Basis: EPA."""
    co2_kg_per_kwh: NonNegative
    """CO2 from generating electricity. Unit: kg a kWh at the meter. Basis: eGRID2022, US average."""
    fuels: Annotated[dict[str, Fuel], BeforeValidator(without_nulls)] = Field(default={})
    """[Fuels](types.md#fuels) beside diesel and electricity, each with `price`, `co2_kg`, `zero_emission`
    and `station_price`. Unit: by name."""

    def fuel(self, name: str) -> Fuel:
        """One of `fuels`, or diesel, for which every garage has a station."""
        if name == "diesel":
            return Fuel(price=self.diesel_per_gallon, co2_kg=self.co2_kg_per_gallon)
        return self.fuels[name]

    @field_validator("fuels")
    @classmethod
    def _are_named(cls, fuels: dict[str, Fuel]) -> dict[str, Fuel]:
        for name in fuels:
            if name.lower() in BUILT_IN:
                raise ValueError(
                    f"{name} has keys of its own, such as cost.diesel_per_gallon and "
                    "cost.electricity_per_kwh; set those, or choose another name"
                )
            check_name(name, "fuel")
        return fuels

    @property
    def days(self) -> float:
        """`days_per_year`, once the feed has been read."""
        assert self.days_per_year != "auto"
        return self.days_per_year


class Chargers(Section):
    power_kw: Positive
    """Power of a slow plug. Unit: kW at the battery. Basis: assumption."""
    efficiency: Annotated[Positive, Field(le=1)]
    """Battery kWh per metered kWh. Unit: fraction. Basis: assumption."""
    connect_minutes: NonNegative
    """From arrival to the earliest start of charging. Unit: minutes. Basis: assumption."""
    scale_range: tuple[NonNegative, NonNegative]
    """Range of each garage's random draw. Unit: plugs a trip. Basis: study."""
    seed: Count
    """Seed of those draws. Unit: integer. Basis: study."""
    allocation_bound: NonNegative
    """Scales the allocated plugs. Unit: ratio. Basis: assumption: the study gives no value."""
    multiplier: NonNegative
    """Scales them too; the key to sweep. Unit: ratio. Basis: assumption: the study gives no value."""
    plug_price: NonNegative
    """Installed price of a slow plug. Unit: $ a plug. Basis: the study prices none."""
    fast_power_kw: Positive
    """Power of a fast plug, in a garage or at a terminal. Unit: kW at the battery. Basis: assumption."""
    fast_margin: Annotated[Fraction, Field(lt=1)] = 0.0
    """Part of a fast plug's power that the plan leaves, [for a late bus to catch
    up](energy.md#the-margins). Unit: fraction."""
    fast_share: Fraction
    """Part of each garage's plugs that is fast, rounded up. Unit: fraction."""
    fast_plug_price: NonNegative
    """Installed price of a fast plug. Unit: $ a plug. Basis: the study prices none."""
    site_limit_kw: Positive | None
    """[Limit](charging.md#site-limits) of each garage and terminal site. Unit: kW at the meter."""
    terminal_stops: tuple[FeedName, ...]
    """Stops that get a [terminal site](charging.md#terminal-sites). Unit: stop ids or names."""
    terminal_count: Count
    """If no stop is named, this many of the busiest terminals get one. Unit: sites."""
    terminal_plugs: Count
    """Fast plugs at each terminal site. Unit: plugs. Basis: assumption."""
    overnight: Switch
    """Make [refilling by morning](charging.md#overnight) a rule. Unit: true or false."""
    size: Switch
    """Let the solver [choose the plugs](charging.md#choosing-the-plugs). It turns the overnight rule on.
    Unit: true or false."""
    grid_price_per_kw: NonNegative
    """Price of the supply, on the new plugs' rating at the meter. Unit: $ a kW."""
    terminal_site_price: NonNegative
    """Paid once for a terminal site that gets any plug. Unit: $ a site."""
    max_buses_per_plug: Positive | None
    """The most battery buses that a garage may have for each plug in use. It is [only a
    count](depot.md#a-plain-count): even at 1, buses may be moved at night. Unit: buses."""
    dispensers: PositiveCount | None
    """[Parking places wired to each garage plug](depot.md#dispensers). A bus that charges holds one until it
    leaves. It turns the overnight rule on; 3 in `planning`. Unit: dispensers a plug."""
    dispenser_price: NonNegative
    """Installed price of each dispenser of a new garage plug. Unit: $ a dispenser."""
    spare_ratio: Fraction
    """[Spare plugs](depot.md#spare-plugs) for those of each power in use at a site, rounded up. Unit:
    fraction."""
    given_are_free: Switch
    """Whether a garage's `chargers` are there already, and so are not paid for, without `size` too; on in
    `planning`. Unit: true or false."""
    for_sale: Switch = True
    """If false, a plan has only [the plugs that are there](types.md#the-baseline), and no terminal site.
    Unit: true or false."""

    @property
    def are_priced(self) -> bool:
        """Whether a garage's plugs cost anything to buy."""
        return bool(
            self.plug_price or self.fast_plug_price or self.grid_price_per_kw or self.dispensers_price
        )

    @property
    def dispensers_price(self) -> float:
        """Of all those of one garage plug."""
        return (self.dispensers or 0) * self.dispenser_price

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
    """Speed of an empty bus. Unit: mph. Basis: assumption."""
    detour_factor: Annotated[Number, Field(ge=1)]
    """Deadhead miles per great-circle mile. Unit: ratio. Basis: assumption."""
    same_place_miles: NonNegative
    """Points closer than this need no deadhead. Unit: miles. Basis: assumption."""
    max_deadhead_minutes: NonNegative
    """Longest deadhead straight from trip to trip. Unit: minutes. Basis: assumption."""
    min_layover_minutes: NonNegative
    """Least spare time between two trips. Unit: minutes. Basis: assumption."""
    layover_share: Fraction
    """Least spare time after a trip, as a share of its duration. Unit: fraction."""
    trust_published_blocks: Switch
    """Let [the feed's blocks](planning.md#recovery-time) shorten those times, and deadheads. Unit: true or
    false."""
    max_layover_minutes: NonNegative
    """Longest wait away from the garage. Unit: minutes. Basis: assumption."""
    deadhead_table: Location | None
    """A CSV file of [real deadheads](deadheads.md). Unit: path."""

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
    """Choose it with `profile=`. Under any other than `study`, the report speaks of buses to own. Unit:
    text."""
    explain: Switch
    """Also work out [the bridge and the break-even
    prices](planning.md#the-bridge-and-the-break-even-prices); on in `planning` and `ideal`. Unit: true or
    false."""


class Solver(Section):
    name: Literal["quick", "default", "thorough", "exact", "keep_blocks"]
    """The method; choose it with `solver=`. Unit: text."""
    seed: Count
    """The same seed gives the same plans on any number of cores. Unit: integer."""
    cuts_per_trip: Positive
    """Length of one search, per trip of the garage; 3 in `quick` and `thorough`. Unit: steps a trip.
    Basis: [benchmarks](benchmarks.md)."""
    min_searches: PositiveCount
    """A grid with fewer points gets several seeds for each; 4 in `quick` and `thorough`. Unit: searches a
    garage. Basis: [benchmarks](benchmarks.md)."""
    pricing_rounds: Count
    """Most rounds of pricing and diving; 5 in `thorough`. With 0, as in `quick`, mixed fleets get no
    bound. Unit: rounds. Basis: [benchmarks](benchmarks.md)."""
    pricing_sweeps: Annotated[Count, Field(ge=4)]
    """Forward-backward passes at each temperature; 100 in `thorough`. Unit: passes. Basis:
    [benchmarks](benchmarks.md)."""
    energy_steps: Annotated[PositiveCount, Field(multiple_of=128, le=4096)]
    """Division of the battery that guides pricing, a multiple of 128; 256 in `thorough`. Unit: steps.
    Basis: [benchmarks](benchmarks.md)."""
    target_gap: Fraction
    """A scenario with a gap this small gets no more rounds; 0.003 in `thorough`. Unit: fraction."""
    time_limit_seconds: Positive | None
    """After this much solving, finish with the best valid plans and bounds so far. Results then depend on
    the machine. In `exact`, 300 for each scenario. Unit: seconds."""
