"""What the settings give each row of a table, by its class of bus."""

import pandas as pd

from fleetsweep.config.schema import STANDARD, Fleet


def bus_values(rows: pd.DataFrame, fleet: Fleet, bus_type: str) -> pd.DataFrame:
    """A column for each of the type's keys, and a row for each of these, by its `bus_class`."""
    by_class = {name: dict(getattr(buses, bus_type)) for name, buses in fleet.buses.items()}
    return pd.DataFrame.from_dict(by_class, "index").reindex(rows["bus_class"]).set_index(rows.index)


def capacity_kwh(rows: pd.DataFrame, fleet: Fleet, level: str) -> pd.Series:
    """Each row's battery at `soc_min` or `soc_max`, on the design day."""
    bus = bus_values(rows, fleet, "electric")
    return bus["battery_kwh"] * fleet.design_day.battery_health * bus[level]


def fleet_table(activities: pd.DataFrame, fleet: Fleet) -> pd.DataFrame:
    """The buses `in_service` and `to_own`, and the `price` of one, by garage, class and type."""
    buses = activities.drop_duplicates("vehicle_id").groupby(["garage", "bus_class", "bus_type"], sort=False)
    table = buses.size().rename("in_service").reset_index()
    kinds = zip(table["bus_class"], table["bus_type"], strict=True)
    return table.assign(
        to_own=-(-(table["in_service"] * (1 + fleet.spare_ratio)).round(6) // 1).astype("int64"),
        price=[getattr(fleet.buses[bus_class], bus_type).price for bus_class, bus_type in kinds],
    )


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
