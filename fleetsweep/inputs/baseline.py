"""The baseline of a scenario: the best plan that buys no zero-emission bus and no plug."""

from collections.abc import Iterable
from typing import Any

from fleetsweep.config.checks import with_values
from fleetsweep.config.keys import FUEL_KEY, TYPE_KEY, class_and_type
from fleetsweep.config.schema import Settings

_NEVER_MATTER = (
    "fleet.min_electric_share",
    "fleet.max_electric_share",
    "fleet.hold_share",
    "cost.grant_share.electric",
    "cost.grant_share.chargers",
    "chargers.for_sale",
    "chargers.terminal_",
    "transition.",
    "solver.",
)
_MATTER_TO_BATTERIES = (
    "fleet.design_day.",
    "fleet.route_factors",
    "chargers.",
    "agency.garages.",
    "cost.electricity_per_kwh",
    "cost.tariff",
    "cost.co2_kg_per_kwh",
)
_TERMS_OF_SALE = ("price", "midlife_price", "for_sale")


def baseline_of(settings: Settings) -> Settings:
    """It may run the zero-emission buses that are owned, on the plugs that are there."""
    if owns_zero_emission_buses(settings):
        return with_values(buying_no_zero_emission_bus(settings), {"chargers.for_sale": False})
    shares = {"fleet.min_electric_share": 0, "fleet.max_electric_share": 0}
    return with_values(settings, shares | _with_a_combustion_bus_for_sale(settings))


def buying_no_zero_emission_bus(settings: Settings) -> Settings:
    changes: dict[str, Any] = {"fleet.min_electric_share": 0, "fleet.max_electric_share": 1}
    for bus_class, types in settings.vehicle_types.items():
        for bus in types.values():
            if bus.bus_type == "electric":
                changes[f"{settings.fleet.section_of(bus_class, bus.name)}.for_sale"] = False
    return with_values(settings, changes | _with_a_combustion_bus_for_sale(settings))


def owns_zero_emission_buses(settings: Settings) -> bool:
    return any(bus.bus_type == "electric" and bus.total_owned for bus in settings.every_bus)


def _with_a_combustion_bus_for_sale(settings: Settings) -> dict[str, bool]:
    """Diesel, in each class that has no other."""
    diesel_for_sale, lacks_one = {}, False
    for bus_class, types in settings.vehicle_types.items():
        has_one = any(bus.for_sale and bus.bus_type == "diesel" for bus in types.values())
        key = f"{settings.fleet.section_of(bus_class, 'diesel')}.for_sale"
        diesel_for_sale[key] = types["diesel"].for_sale or not has_one
        lacks_one |= not has_one
    # Every class's value is spelt out, since it would otherwise inherit the standard class's new one.
    return diesel_for_sale if lacks_one else {}


class BaselineKeys:
    """Tells which keys bear on the baseline of any of some settings."""

    def __init__(self, points: Iterable[Settings]) -> None:
        self._combustion: set[str] = set()
        self._types: set[str] = set()
        self._fuels: set[str] = set()
        for settings in points:
            for bus in settings.every_bus:
                if bus.bus_type == "diesel":
                    self._combustion.add(bus.name)
                if bus.bus_type == "diesel" or bus.total_owned:
                    self._types.add(bus.name)
                    self._fuels.add(bus.fuel)
        if "electric" in self._fuels:
            self._types.add("electric")  # Battery types inherit from it.

    def __contains__(self, key: str) -> bool:
        if of_type := TYPE_KEY.fullmatch(key):
            names = self._combustion if of_type["key"] in _TERMS_OF_SALE else self._types
            return class_and_type(of_type)[1] in names
        if of_fuel := FUEL_KEY.fullmatch(key):
            return of_fuel[1] in self._fuels
        if key in ("fleet.types", "cost.fuels"):
            return not self._types <= {"diesel", "electric"}
        if key.startswith(_MATTER_TO_BATTERIES) and not key.endswith(".max_buses"):
            return "electric" in self._fuels and not key.startswith(_NEVER_MATTER)
        return not key.startswith(_NEVER_MATTER)
