"""Prices, in dollars a day. They decide which plan is cheapest, and never which plan is valid."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

_ROUNDING_BUSES = 1e-9


@dataclass(frozen=True)
class BusRates:
    """What one type of bus costs to own for a day and to drive."""

    per_bus: float
    """For each bus in service beyond those owned, with its spares. It is infinite if none is for sale."""
    per_mile: float = 0.0
    per_driving_hour: float = 0.0
    per_kwh: float = 0.0
    """Per kWh taken from the battery, charging losses included."""
    per_hour_out: float = 0.0
    """Of the garage, driving or standing. A heater's fuel is such a cost."""


@dataclass(frozen=True)
class OwnedBuses:
    """Buses of one type that the agency has, and may place at any of some garages."""

    vehicle_type: int
    buses: int
    garages: tuple[int, ...] = (0,)
    spare_ratio: float = 0.0
    name: str = ""
    """Problems that list the same name and type have these buses only once between them."""
    per_bus: float = 0.0
    """What one of them costs in service."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "garages", tuple(self.garages))  # A caller may give a list.

    @property
    def in_service(self) -> float:
        """How many can run, with their spares set aside."""
        return self.buses / (1 + self.spare_ratio)

    def with_spares(self, in_service: int) -> int:
        return math.ceil(in_service * (1 + self.spare_ratio) - _ROUNDING_BUSES)


@dataclass(frozen=True)
class Station:
    """A garage pays for it if it runs any bus of these types."""

    cost: float
    vehicle_types: tuple[int, ...]
    garage: int = 0
    name: str = ""
    """Problems that list the same name pay for it only once between them."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "vehicle_types", tuple(self.vehicle_types))


@dataclass(frozen=True)
class SchedulingRates:
    """What a scheduler would pay to be spared each of these."""

    route_change: float = 0.0
    """A link between two routes, unless it passes through the garage or is published."""
    block_change: float = 0.0
    """A published link whose trips no bus runs in a row."""
    pull_out: float = 0.0
    """A departure from the garage: the first, or one after a stay."""


@dataclass(frozen=True)
class Rates:
    """All prices of one problem."""

    diesel: BusRates
    electric: BusRates
    operator_per_hour: float = 0.0
    other_types: tuple[BusRates, ...] = ()
    """One for each of `Problem.other_types`."""
    owned: tuple[OwnedBuses, ...] = ()
    """No two of one type have a garage or a name in common."""
    stations: tuple[Station, ...] = ()
    scheduling: SchedulingRates = SchedulingRates()

    def __post_init__(self) -> None:
        for name in ("other_types", "owned", "stations"):
            object.__setattr__(self, name, tuple(getattr(self, name)))

    @classmethod
    def free(cls, type_count: int) -> Self:
        """For questions of what is valid, in which no price matters."""
        return cls(BusRates(0.0), BusRates(0.0), other_types=(BusRates(0.0),) * (type_count - 2))

    @property
    def by_type(self) -> tuple[BusRates, ...]:
        return self.diesel, self.electric, *self.other_types

    def per_hour_out(self, vehicle_type: int) -> float:
        """Of the garage, with the operator's pay."""
        return self.operator_per_hour + self.by_type[vehicle_type].per_hour_out

    def first_bus_cost(self, vehicle_type: int) -> float:
        """Of an owned bus, if there is one, or else of a new one."""
        owned = (own for own in self.owned if own.vehicle_type == vehicle_type and own.buses)
        return min([self.by_type[vehicle_type].per_bus, *(own.per_bus for own in owned)])

    def on_offer(self, types: Iterable[int] | None = None) -> list[int]:
        """Those of the types, or of all, that are owned or for sale."""
        among = range(len(self.by_type)) if types is None else types
        return [vehicle_type for vehicle_type in among if self.first_bus_cost(vehicle_type) < math.inf]

    def least_per_bus(self, types: Iterable[int]) -> float:
        return min(self.by_type[vehicle_type].per_bus for vehicle_type in types)

    def with_types(self, by_type: Iterable[BusRates]) -> Self:
        diesel, electric, *others = by_type
        return replace(self, diesel=diesel, electric=electric, other_types=tuple(others))

    def plus_per_bus(self, *amounts: float) -> Self:
        """With an amount added to the daily price of each type of bus, owned or not."""
        owned = tuple(replace(own, per_bus=own.per_bus + amounts[own.vehicle_type]) for own in self.owned)
        pairs = zip(self.by_type, amounts, strict=True)
        by_type = (replace(bus, per_bus=bus.per_bus + amount) for bus, amount in pairs)
        return replace(self.with_types(by_type), owned=owned)

    def plus_per_kwh(self, amount: float) -> Self:
        """It changes nothing for a type without a battery."""
        return self.with_types(replace(bus, per_kwh=bus.per_kwh + amount) for bus in self.by_type)

    def at_garages(self, garages: Sequence[int]) -> Self:
        """For a problem that has only these garages, in this order."""
        owned, stations = [], []
        for own in self.owned:
            if kept := tuple(index for index, garage in enumerate(garages) if garage in own.garages):
                owned.append(replace(own, garages=kept))
        for station in self.stations:
            if station.garage in garages:
                stations.append(replace(station, garage=garages.index(station.garage)))
        return replace(self, owned=tuple(owned), stations=tuple(stations))
