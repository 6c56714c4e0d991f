"""Types of bus and their fuels: as the settings give them, and with all that they inherit."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    SerializerFunctionWrapHandler,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_serializer,
    model_validator,
)

from fleetsweep.config.schema.transition import name_key
from fleetsweep.config.schema.values import (
    Count,
    Fraction,
    NonNegative,
    NonNegativeOrAuto,
    Positive,
    PositiveOrAuto,
    Section,
    Switch,
    Text,
    undotted,
)

BUILT_IN = ("diesel", "electric")
"""The two types that every fleet has, each on the fuel of its own name."""

Heater = Literal["electric", "diesel"]

_COUNT: TypeAdapter[int] = TypeAdapter(Count)
_COUNTS: TypeAdapter[dict[str, int]] = TypeAdapter(dict[str, Count])


def _total_or_by_garage(value: object, _: ValidatorFunctionWrapHandler) -> object:
    """Not a plain union, which would report a fault once for each of its two kinds."""
    if isinstance(value, Mapping):
        return _COUNTS.validate_python({name_key(name): count for name, count in undotted(value)}) or 0
    return _COUNT.validate_python(value)


Owned = Annotated[int | dict[str, int], WrapValidator(_total_or_by_garage)]


def check_name(name: str, of: str) -> None:
    """The name of a class, a type or a fuel is part of keys and of vehicle ids."""
    if not re.fullmatch(r"[\w-]{1,40}", name):
        raise ValueError(f"{name!r} cannot name a {of}; use up to 40 letters, digits, _ or -")


class Fuel(Section):
    """Its unit is that of the `mpg` of its buses."""

    price: NonNegative
    """Fuel price. Unit: $ a unit."""
    co2_kg: NonNegative
    """CO2 from burning it, or from making a fuel that emits none. Unit: kg a unit."""
    zero_emission: Switch = False
    """Whether its buses count as electric. Unit: true or false."""
    station_price: NonNegative = 0.0
    """Paid by each garage that runs such a bus and owns none yet. Unit: $ a station."""


class _Bus(Section):
    price: Positive
    """Purchase price. Unit: $ a bus. Basis: study."""
    midlife_price: NonNegative = 0.0
    """A new battery or an overhaul at half the bus's life, without grant. Unit: $ a bus. Basis: the study
    counts none."""
    maintenance_per_mile: NonNegative
    """Maintenance. Unit: $ a mile. Basis: assumption."""
    max_charge_kw: Positive | None = None
    """The most that a battery bus takes from any plug. Unit: kW at the battery."""
    owned: Owned = 0
    """[Buses that the agency has](types.md), spares included: a total, or a number by garage
    name. Unit: buses."""
    for_sale: Switch = True
    """If false, only the buses that are owned can run. Unit: true or false."""

    @property
    def total_owned(self) -> int:
        return sum(self.owned.values()) if isinstance(self.owned, dict) else self.owned

    @property
    def is_on_offer(self) -> bool:
        return self.for_sale or self.total_owned > 0

    def owned_at(self, garage: str) -> int:
        """The most of them that the garage can have. A total may be placed anywhere."""
        return self.owned.get(name_key(garage), 0) if isinstance(self.owned, dict) else self.owned


class DieselBus(_Bus):
    mpg: PositiveOrAuto
    """Fuel economy; `auto` [goes by distance and time](energy.md#consumption). Unit: miles a US gallon.
    Basis: US transit bus average, Alternative Fuels Data Center."""
    gallons_per_hour: NonNegative
    """Fuel used on top of `mpg`. Unit: gallons a driving hour. Basis: the average includes it."""


class ElectricBus(_Bus):
    battery_kwh: Positive
    """Capacity. Unit: kWh. Basis: assumption: gives a 149-mile range, near the study's 150."""
    soc_min: Fraction
    """Lowest state of charge. Unit: fraction. Basis: assumption."""
    soc_max: Fraction
    """Highest state of charge, and that at pull-out. Unit: fraction. Basis: assumption."""
    kwh_per_mile: NonNegativeOrAuto
    """Consumption; `auto` [goes by distance, time and temperature](energy.md#consumption). Unit: kWh a
    mile. Basis: King County Metro, FTA Report 0118."""
    kwh_per_hour: NonNegative
    """Consumption on top of that. Unit: kWh a driving hour. Basis: the average includes it."""
    auxiliary_kw: NonNegative = 0.0
    """Load whenever the bus is out of its garage, on any day. Unit: kW. Basis: the average includes it."""
    heating_kw_per_c: NonNegative | None = None
    """More such load, for each degree below 16 °C. `null` is 0, or 0.6 for `auto`. Unit: kW a degree."""
    cooling_kw_per_c: NonNegative | None = None
    """The same, for each degree above 20 °C. `null` is 0, or 0.4 for `auto`. Unit: kW a degree."""
    heater: Heater = "electric"
    """With `diesel`, [a heater](energy.md#temperature) carries the load beyond that of 5 °C. Unit:
    `electric` or `diesel`."""
    design_day_kw: NonNegative | None = None
    """This type's extra load on the design day; `null` follows `fleet.design_day.heating_kw`. Unit: kW."""

    @model_validator(mode="after")
    def _holds_energy(self) -> Self:
        self._require_order("soc_min", "soc_max", strict=True)
        return self


class _Changes(Section):
    """Keys that are left out are inherited, and stay out of a stored config."""

    price: Positive | None = None
    midlife_price: NonNegative | None = None
    maintenance_per_mile: NonNegative | None = None
    max_charge_kw: Positive | None = None
    owned: Owned | None = None
    for_sale: Switch | None = None

    @model_serializer(mode="wrap")
    def _given_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if value is not None}


class DieselChanges(_Changes):
    mpg: PositiveOrAuto | None = None
    gallons_per_hour: NonNegative | None = None


class ElectricChanges(_Changes):
    battery_kwh: Positive | None = None
    soc_min: Fraction | None = None
    soc_max: Fraction | None = None
    kwh_per_mile: NonNegativeOrAuto | None = None
    kwh_per_hour: NonNegative | None = None
    auxiliary_kw: NonNegative | None = None
    heating_kw_per_c: NonNegative | None = None
    cooling_kw_per_c: NonNegative | None = None
    heater: Heater | None = None
    design_day_kw: NonNegative | None = None


class TypeChanges(ElectricChanges, DieselChanges):
    """What a class changes of one of `fleet.types`."""


class FurtherType(TypeChanges):
    """An entry of `fleet.types`."""

    fuel: Text


class BatteryBus(ElectricBus):
    """A battery type of one class, with all that it inherits, and with numbers in place of `auto`."""

    name: str
    kwh_per_mile: float
    heating_kw_per_c: float
    cooling_kw_per_c: float
    ordinary_kw: float
    """The battery's load out of the garage on an ordinary day: auxiliaries, heating and cooling."""
    design_day_kw: float
    heater_gallons_per_hour: float
    """Out of the garage on an ordinary day."""
    fuel: Literal["electric"] = "electric"
    bus_type: Literal["electric"] = "electric"


class FuelledBus(DieselBus):
    """Any other type of one class, likewise."""

    name: str
    mpg: float
    fuel: str
    supply: Fuel
    """Its entry of `cost.fuels`, or the same for diesel."""

    @property
    def bus_type(self) -> Literal["diesel", "electric"]:
        return "electric" if self.supply.zero_emission else "diesel"


Bus = BatteryBus | FuelledBus
