"""The buses on offer, by class, and the rules on the fleet."""

import re
from typing import Annotated, Any, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from fleetsweep.config.schema.values import FeedName, Fraction, NonNegative, Positive, Section, Switch

STANDARD = "standard"
"""The class of the routes that no other lists."""


class DieselBus(Section):
    price: Positive
    """Purchase price. Unit: $ a bus. Basis: study."""
    mpg: Positive
    """Fuel economy. Unit: miles a US gallon. Basis: US transit bus average, Alternative Fuels Data Center."""
    gallons_per_hour: NonNegative
    """Fuel used on top of `mpg`. Unit: gallons a driving hour. Basis: the average includes it."""
    maintenance_per_mile: NonNegative
    """Maintenance. Unit: $ a mile. Basis: assumption."""


class ElectricBus(Section):
    price: Positive
    """Purchase price. Unit: $ a bus. Basis: study."""
    battery_kwh: Positive
    """Capacity. Unit: kWh. Basis: assumption: gives a 149-mile range, near the study's 150."""
    soc_min: Fraction
    """Lowest state of charge. Unit: fraction. Basis: assumption."""
    soc_max: Fraction
    """Highest state of charge, and that at pull-out. Unit: fraction. Basis: assumption."""
    kwh_per_mile: NonNegative
    """Consumption. Unit: kWh a mile. Basis: King County Metro, FTA Report 0118."""
    kwh_per_hour: NonNegative
    """Extra load, such as heating. Unit: kWh a driving hour. Basis: the average includes it."""
    maintenance_per_mile: NonNegative
    """Maintenance. Unit: $ a mile. Basis: assumption."""

    @model_validator(mode="after")
    def _holds_energy(self) -> Self:
        self._require_order("soc_min", "soc_max", strict=True)
        return self


class _Changes(Section):
    """Keys that are left out are inherited, and stay out of a stored config."""

    @model_serializer(mode="wrap")
    def _given_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if value is not None}


class DieselChanges(_Changes):
    price: Positive | None = None
    mpg: Positive | None = None
    gallons_per_hour: NonNegative | None = None
    maintenance_per_mile: NonNegative | None = None


class ElectricChanges(_Changes):
    price: Positive | None = None
    battery_kwh: Positive | None = None
    soc_min: Fraction | None = None
    soc_max: Fraction | None = None
    kwh_per_mile: NonNegative | None = None
    kwh_per_hour: NonNegative | None = None
    maintenance_per_mile: NonNegative | None = None


class BusClass(Section):
    routes: tuple[FeedName, ...]
    diesel: DieselChanges = DieselChanges()
    electric: ElectricChanges = ElectricChanges()


class Buses(NamedTuple):
    """The two types of one class."""

    diesel: DieselBus
    electric: ElectricBus


class DesignDay(Section):
    battery_health: Annotated[Positive, Field(le=1)]
    """Capacity that is left on [the design day](planning.md#the-design-day). Unit: fraction."""
    heating_kw: NonNegative
    """Extra load on that day, except while standing in the garage. Unit: kW."""

    @property
    def is_ordinary(self) -> bool:
        return self.battery_health == 1 and self.heating_kw == 0


class Fleet(Section):
    min_electric_share: Fraction
    """Least electric share of the agency's buses. Unit: fraction. Basis: study."""
    max_electric_share: Fraction
    """Greatest share. Unit: fraction. Basis: study."""
    hold_share: Switch
    """Keep the share [within a bus of its minimum](model.md#share). Unit: true or false."""
    spare_ratio: Fraction
    """[Spares](planning.md#spares-and-grants) for each bus in service. Unit: fraction. Basis: the study
    counts none."""
    diesel: DieselBus
    electric: ElectricBus
    design_day: DesignDay
    classes: Annotated[dict[str, BusClass], BeforeValidator(lambda classes: classes or {})]
    """[Classes of bus](planning.md#classes-of-bus), each with `routes`, and any keys of `diesel` and
    `electric`. Unit: by name."""

    @property
    def buses(self) -> dict[str, Buses]:
        """By class, the standard one first."""
        return {STANDARD: Buses(self.diesel, self.electric)} | {
            name: Buses(
                self.diesel.model_copy(update=own.diesel.model_dump()),
                self.electric.model_copy(update=own.electric.model_dump()),
            )
            for name, own in self.classes.items()
        }

    def key_of(self, bus_class: str, key: str) -> str:
        """The setting that gives a class its value of a key such as `electric.price`."""
        bus_type, name = key.split(".")
        own = self.classes.get(bus_class)
        is_own = own is not None and getattr(getattr(own, bus_type), name) is not None
        return f"fleet.classes.{bus_class}.{key}" if is_own else f"fleet.{key}"

    @field_validator("classes")
    @classmethod
    def _are_named(cls, classes: dict[str, BusClass]) -> dict[str, BusClass]:
        for name, own in classes.items():
            if name.lower() == STANDARD:
                raise ValueError(
                    f"{name} is the class of fleet.diesel and fleet.electric; choose another name"
                )
            if not re.fullmatch(r"[\w-]{1,40}", name):
                raise ValueError(f"{name!r} cannot name a class; use up to 40 letters, digits, _ or -")
            if not own.routes:
                raise ValueError(f"{name}.routes is empty; list the class's routes, or remove the class")
        return classes

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        self._require_order("min_electric_share", "max_electric_share")
        for name, (_, bus) in self.buses.items():
            if bus.soc_min >= bus.soc_max:
                raise ValueError(
                    f"classes.{name}.electric has a soc_min ({bus.soc_min:g}) that is not below its soc_max "
                    f"({bus.soc_max:g}); change one of them"
                )
        return self
