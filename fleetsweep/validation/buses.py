"""What the settings give each row of a table, by its class and type of bus."""

import numpy as np
import pandas as pd

from fleetsweep.config.schema import STANDARD, BatteryBus, Fleet, Settings
from fleetsweep.config.schema.fleet import route_key
from fleetsweep.util.arrays import Floats

_BATTERY = [
    "empty_kwh",
    "full_kwh",
    "max_charge_kw",
    "planned_kw",
    "kwh_per_mile",
    "kwh_per_hour",
    "standing_kw",
]


def batteries_of(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Each row's battery on the design day. A bus that has none has no values."""
    batteries = {}
    for bus_class, types in settings.vehicle_types.items():
        for bus in types.values():
            if isinstance(bus, BatteryBus):
                capacity_kwh = bus.battery_kwh * settings.fleet.design_day.battery_health
                batteries[bus_class, bus.name] = (
                    capacity_kwh * bus.soc_min,
                    capacity_kwh * bus.soc_max,
                    bus.max_charge_kw or float("inf"),
                    settings.planned_charge_kw(bus),
                    bus.kwh_per_mile,
                    bus.kwh_per_hour,
                    bus.ordinary_kw + bus.design_day_kw,
                )
    table = pd.DataFrame(list(batteries.values()), pd.MultiIndex.from_tuples(list(batteries)), _BATTERY)
    return table.reindex(pd.MultiIndex.from_frame(rows[["bus_class", "vehicle_type"]])).set_index(rows.index)


def route_factors_of(rows: pd.DataFrame, trips: pd.DataFrame, fleet: Fleet) -> Floats:
    """For each row of `activities`. Only a trip has a factor other than 1."""
    if not fleet.route_factors:
        return np.ones(len(rows))
    by_id, by_name = (
        trips[column].map(route_key).map(fleet.route_factors) for column in ("route_id", "route_short_name")
    )
    factors = dict(zip(trips["trip_id"], by_id.fillna(by_name), strict=True))
    return np.asarray(rows["trip_id"].map(factors).astype(float).fillna(1.0))


def class_of_trips(trips: pd.DataFrame, fleet: Fleet) -> pd.Series:
    """By trip id. A trip that goes on from another has that one's class."""
    classes = pd.Series(STANDARD, pd.Index(trips["trip_id"]))
    for name, own in fleet.classes.items():
        classes[
            (trips["route_id"].isin(own.routes) | trips["route_short_name"].isin(own.routes)).to_numpy()
        ] = name
    for trip_id, next_id in trips.loc[
        trips["continues_as"].fillna("") != "", ["trip_id", "continues_as"]
    ].to_numpy():
        classes[next_id] = classes[trip_id]
    return classes
