"""Settings in which every term of consumption is a number."""

from itertools import product
from typing import Any

from fleetsweep.config.checks import with_values
from fleetsweep.config.schema import STANDARD, BatteryBus, Settings
from fleetsweep.config.schema.values import AUTO

BATTERY_TERMS = ("kwh_per_mile", "kwh_per_hour", "auxiliary_kw", "heating_kw_per_c", "cooling_kw_per_c")
FUEL_TERMS = ("mpg", "gallons_per_hour")


def with_consumption_resolved(settings: Settings) -> Settings:
    """The same buses, with the numbers that `auto` stands for."""
    changes: dict[tuple[str, str], dict[str, Any]] = {}
    for bus_class, types in settings.vehicle_types.items():
        for bus in types.values():
            terms = (*BATTERY_TERMS, "design_day_kw") if isinstance(bus, BatteryBus) else FUEL_TERMS
            changes[bus_class, bus.name] = {term: getattr(bus, term) for term in terms}
    if settings.fleet.design_day.heating_kw == AUTO:
        heating_kw = changes[STANDARD, "electric"]["design_day_kw"]
        settings = with_values(settings, {"fleet.design_day.heating_kw": heating_kw})
    return with_own_values(settings, changes)


def with_own_values(settings: Settings, wanted: dict[tuple[str, str], dict[str, Any]]) -> Settings:
    """Each class and type gets the values that it is listed with. It keeps inheriting those that it can."""
    for name, bus_class in product(settings.fleet.type_names, settings.fleet.class_names):
        fleet = settings.fleet
        inherited = {"design_day_kw": fleet.design_day.heating_kw} | fleet.values_of(bus_class, name)
        own = {
            f"{fleet.section_of(bus_class, name)}.{term}": value
            for term, value in wanted.get((bus_class, name), {}).items()
            if inherited.get(term) != value
        }
        if own:
            settings = with_values(settings, own)
    return settings


def on_an_ordinary_day(settings: Settings) -> Settings:
    """With no design day."""
    day = {"battery_health": 1, "heating_kw": 0, "energy_margin": 0}
    ordinary = with_values(settings, {"fleet.design_day": day})
    unheated = {
        (bus_class, bus.name): {"design_day_kw": 0}
        for bus_class, types in settings.vehicle_types.items()
        for bus in types.values()
        if isinstance(bus, BatteryBus)
    }
    return with_own_values(ordinary, unheated)
