"""What the routes' factors make of each trip, and the notes on consumption."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from fleetsweep.config.keys import suggestion
from fleetsweep.config.schema import BatteryBus, Settings
from fleetsweep.config.schema.fleet import route_key
from fleetsweep.errors import InputError
from fleetsweep.inputs.garages import routes_by_name
from fleetsweep.util.arrays import Floats
from fleetsweep.util.wording import examples


def factors_of_trips(trips: pd.DataFrame, factors: Mapping[str, float]) -> Floats:
    """`factors` are `fleet.route_factors`."""
    if not factors:
        return np.ones(len(trips))
    name_of: dict[str, str] = {}
    for name, route_ids in routes_by_name(trips).items():
        for route_id in route_ids if route_key(name) in factors else ():
            first = name_of.setdefault(route_id, route_key(name))
            if factors[first] != factors[route_key(name)]:
                raise InputError(
                    f"fleet.route_factors gives route {route_id!r} two factors, as {first!r} and as "
                    f"{route_key(name)!r}. Keep one."
                )
    return np.array([factors[name_of[route]] if route in name_of else 1.0 for route in trips["route_id"]])


def consumption_notes(settings: Settings, trips: pd.DataFrame) -> Iterator[str]:
    running = {route_key(name) for name in routes_by_name(trips)} if settings.fleet.route_factors else set()
    if unknown := [name for name in settings.fleet.route_factors if name not in running]:
        yield (
            f"fleet.route_factors names routes that do not run that day: {examples(unknown)}."
            f"{suggestion(unknown[0], running)}"
        )
    batteries = [bus for bus in settings.every_bus if isinstance(bus, BatteryBus)]
    has_slopes = any(bus.heating_kw_per_c or bus.cooling_kw_per_c for bus in batteries)
    if has_slopes and settings.agency.monthly_temperatures_c is None:
        yield (
            "Energy costs leave out heating and cooling. To count them, give twelve means as "
            "agency.monthly_temperatures_c, or _f."
        )
