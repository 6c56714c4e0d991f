"""What to call a run's buses, fuels and baseline.

The tables count every bus as `electric` or `diesel`. A reader is told so only where that is true.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fleetsweep.config.schema import BatteryBus, Bus, Settings

_FUEL_NAMES = {"cng": "CNG"}
_FUEL_UNITS = {"diesel": "gallon", "electric": "kWh", "cng": "DGE", "hydrogen": "kg"}
"""A DGE, or diesel gallon equivalent, is the gas that holds the energy of a gallon of diesel."""


class BusWords(NamedTuple):
    electric: str = "electric"
    """For the buses that the tables count as electric."""
    diesel: str = "diesel"
    """For all the others."""
    owns_electric: bool = False
    """Whether the baseline may run zero-emission buses."""
    has_types: bool = False
    """Whether there is more to tell than the two built-in types, both bought new."""

    def of(self, bus_type: str) -> str:
        return self.electric if bus_type == "electric" else self.diesel

    @property
    def baseline_fleet(self) -> str:
        return "fleet on today's fuels" if self.owns_electric else f"all-{self.diesel} fleet"

    @property
    def baseline_column(self) -> str:
        return "today's fuels" if self.owns_electric else f"all {self.diesel}"

    @property
    def baseline_row(self) -> str:
        return "today's fuels" if self.owns_electric else f"{self.diesel} only"

    @property
    def baseline_in_a_word(self) -> str:
        return "today's" if self.owns_electric else self.diesel


def words_for(scenarios: Sequence[Settings]) -> BusWords:
    """Words that fit every bus that any of these may run."""
    buses = [bus for settings in scenarios for bus in settings.every_bus]
    fuels = {bus.fuel for settings in scenarios for bus in usable_buses(settings) if bus.bus_type == "diesel"}
    electric = [bus for bus in buses if bus.bus_type == "electric" and bus.is_on_offer]
    return BusWords(
        electric="electric" if all(isinstance(bus, BatteryBus) for bus in electric) else "zero-emission",
        diesel="combustion" if len(fuels) > 1 else fuel_name(min(fuels, default="diesel")),
        owns_electric=any(bus.total_owned for bus in electric),
        has_types=any(bus.name != bus.bus_type or bus.total_owned or not bus.for_sale for bus in buses),
    )


def usable_buses(settings: Settings) -> Iterator[Bus]:
    """Those that are owned or for sale, and the diesel ones that the baseline may have to buy."""
    for types in settings.vehicle_types.values():
        sells_combustion = any(bus.for_sale for bus in types.values() if bus.bus_type == "diesel")
        for bus in types.values():
            if bus.is_on_offer or (bus.name == "diesel" and not sells_combustion):
                yield bus


def fuel_name(fuel: str) -> str:
    return _FUEL_NAMES.get(fuel, fuel)


def fuel_unit(fuel: str) -> str:
    """The unit of its price and of its buses' `mpg`. Only the user knows that of a fuel of their own."""
    return _FUEL_UNITS.get(fuel, "unit")


def fuel_units(fuel: str) -> str:
    unit = fuel_unit(fuel)
    return unit if unit in ("kg", "kWh", "DGE") else f"{unit}s"


def power_source(bus: Bus) -> str:
    return f"{bus.battery_kwh:,g} kWh battery" if isinstance(bus, BatteryBus) else fuel_name(bus.fuel)
