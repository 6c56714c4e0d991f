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
    heating_kw: NonNegative

    @property
    def is_ordinary(self) -> bool:
        return self.battery_health == 1 and self.heating_kw == 0


class Fleet(Section):
    min_electric_share: Fraction
    max_electric_share: Fraction
    hold_share: Switch
    spare_ratio: Fraction
    diesel: DieselBus
    electric: ElectricBus
    design_day: DesignDay
    classes: Annotated[dict[str, BusClass], BeforeValidator(lambda classes: classes or {})]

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
