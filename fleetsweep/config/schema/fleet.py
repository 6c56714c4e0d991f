"""The buses on offer, by class, and the rules on the fleet."""

import unicodedata
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from fleetsweep.config.schema.buses import (
    BUILT_IN,
    DieselBus,
    DieselChanges,
    ElectricBus,
    ElectricChanges,
    FurtherType,
    TypeChanges,
    check_name,
)
from fleetsweep.config.schema.values import (
    AUTO,
    Celsius,
    FeedName,
    Fraction,
    NonNegativeOrAuto,
    Positive,
    Section,
    Switch,
    undotted,
    without_nulls,
)

STANDARD = "standard"
"""The class of the routes that no other lists."""


class BusClass(Section):
    routes: tuple[FeedName, ...]
    diesel: DieselChanges = DieselChanges()
    electric: ElectricChanges = ElectricChanges()
    types: Annotated[dict[str, TypeChanges], BeforeValidator(without_nulls)] = Field(default={})


class Buses(NamedTuple):
    """The two built-in types of one class."""

    diesel: DieselBus
    electric: ElectricBus


class _Source(NamedTuple):
    """A section from which a type of one class takes values."""

    key: str
    values: Mapping[str, Any]


class DesignDay(Section):
    battery_health: Annotated[Positive, Field(le=1)]
    """Capacity that is left on [the design day](planning.md#the-design-day). Unit: fraction."""
    heating_kw: NonNegativeOrAuto
    """Extra load on that day, except while standing in the garage; `auto` follows from `temperature_c`.
    Unit: kW."""
    temperature_c: Celsius | None = None
    """[That day's temperature](energy.md#temperature). Unit: °C."""
    energy_margin: Fraction = 0.0
    """Blocks and charging must hold with [this much more consumption](energy.md#the-margins). Unit:
    fraction."""

    @model_validator(mode="after")
    def _has_a_temperature(self) -> Self:
        if self.heating_kw == AUTO and self.temperature_c is None:
            raise ValueError("heating_kw is auto, which needs a temperature_c; give one, or a number of kW")
        return self


def route_key(name: str) -> str:
    """A config file's keys are read in lower case, so routes are compared in it."""
    return unicodedata.normalize("NFC", name).lower()


def _by_route(factors: object) -> object:
    """`null` takes out a route that a preset gave."""
    if not isinstance(factors, Mapping):
        return {} if factors is None else factors
    return without_nulls({route_key(name): factor for name, factor in undotted(factors)})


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
    types: Annotated[dict[str, FurtherType], BeforeValidator(without_nulls)] = Field(default={})
    """Further [types of bus](types.md), each with a `fuel`, and any keys of `diesel` or of
    `electric`. Unit: by name."""
    route_factors: Annotated[dict[str, Positive], BeforeValidator(_by_route)] = Field(default={})
    """[Factors on the battery energy](energy.md#routes) of each route's trips. Unit: by id or short name."""
    design_day: DesignDay
    classes: Annotated[dict[str, BusClass], BeforeValidator(lambda classes: classes or {})]
    """[Classes of bus](planning.md#classes-of-bus), each with `routes`, and any keys of `diesel`,
    `electric` and `types`. Unit: by name."""

    @property
    def class_names(self) -> list[str]:
        return [STANDARD, *self.classes]

    @property
    def type_names(self) -> list[str]:
        """In the solver's order."""
        return [*BUILT_IN, *self.types]

    @property
    def buses(self) -> dict[str, Buses]:
        """By class, the standard one first. `Settings.vehicle_types` has the further types too."""
        return {
            name: Buses(
                DieselBus.model_construct(**self.values_of(name, "diesel")),
                ElectricBus.model_construct(**self.values_of(name, "electric")),
            )
            for name in self.class_names
        }

    def fuel_of(self, type_name: str) -> str:
        return type_name if type_name in BUILT_IN else self.types[type_name].fuel

    def values_of(self, bus_class: str, type_name: str) -> dict[str, Any]:
        """The keys of a type in a class, given or inherited."""
        values: dict[str, Any] = {}
        for source in self._sources(bus_class, type_name):
            values |= source.values
        return values

    def key_of(self, bus_class: str, key: str) -> str:
        """The setting that gives a class its value of a key such as `electric.price` or `cng.mpg`."""
        type_name, name = key.split(".")
        for source in reversed(self._sources(bus_class, type_name)):
            if name in source.values:
                return f"{source.key}.{name}"
        return f"{self.section_of(bus_class, type_name)}.{name}"

    @staticmethod
    def section_of(bus_class: str, type_name: str) -> str:
        """Where a class's own values of a type are set."""
        section = "fleet" if bus_class == STANDARD else f"fleet.classes.{bus_class}"
        return f"{section}.{type_name}" if type_name in BUILT_IN else f"{section}.types.{type_name}"

    def _sources(self, bus_class: str, type_name: str) -> list[_Source]:
        """Later ones win: the built-in type and its class's changes, then the same for a further type."""
        built_in = "electric" if self.fuel_of(type_name) == "electric" else "diesel"
        sources = []
        for name in dict.fromkeys((built_in, type_name)):
            for in_class in dict.fromkeys((STANDARD, bus_class)):
                values = self._given(in_class, name)
                if name != type_name:
                    values.pop("for_sale", None)
                if (in_class, name) != (bus_class, type_name):
                    values.pop("owned", None)
                sources.append(_Source(self.section_of(in_class, name), values))
        return sources

    def _given(self, bus_class: str, type_name: str) -> dict[str, Any]:
        section = self if bus_class == STANDARD else self.classes[bus_class]
        own = getattr(section, type_name) if type_name in BUILT_IN else section.types.get(type_name)
        return {key: value for key, value in own or () if value is not None and key != "fuel"}

    @field_validator("types")
    @classmethod
    def _types_are_named(cls, types: dict[str, FurtherType]) -> dict[str, FurtherType]:
        for name in types:
            if name.lower() in BUILT_IN:
                raise ValueError(
                    f"{name} is the type of fleet.{name.lower()}; set that, or choose another name"
                )
            check_name(name, "type")
        return types

    @field_validator("classes")
    @classmethod
    def _are_named(cls, classes: dict[str, BusClass]) -> dict[str, BusClass]:
        for name, own in classes.items():
            if name.lower() == STANDARD:
                raise ValueError(
                    f"{name} is the class of fleet.diesel and fleet.electric; choose another name"
                )
            check_name(name, "class")
            if not own.routes:
                raise ValueError(f"{name}.routes is empty; list the class's routes, or remove the class")
        return classes

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        self._require_order("min_electric_share", "max_electric_share")
        for fault in self._faults_of_types():
            raise ValueError(fault)
        return self

    def _faults_of_types(self) -> Iterator[str]:
        for bus_class, own in self.classes.items():
            for name in own.types:
                if name in BUILT_IN:
                    yield f"classes.{bus_class}.types.{name} is built in; write classes.{bus_class}.{name}"
                elif name not in self.types:
                    yield f"classes.{bus_class}.types.{name} is not one of fleet.types; give it a fuel there"
        named: dict[str, str] = {}
        for bus_class in self.class_names:
            for name in self.type_names:
                section = self.section_of(bus_class, name).removeprefix("fleet.")
                in_ids = name if bus_class == STANDARD else f"{bus_class}-{name}"
                if named.setdefault(in_ids, section) != section:
                    yield f"{named[in_ids]} and {section} would give their buses the same ids; rename one"
                bus = self.values_of(bus_class, name)
                if "soc_min" in bus and "soc_max" in bus and bus["soc_min"] >= bus["soc_max"]:
                    yield (
                        f"{section} has a soc_min ({bus['soc_min']:g}) that is not below its soc_max "
                        f"({bus['soc_max']:g}); change one of them"
                    )
