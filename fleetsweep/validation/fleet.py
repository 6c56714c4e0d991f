"""A plan's buses by garage, class and type: how many it must own and buy, and what they use."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.config.schema import BatteryBus, Bus, Settings
from fleetsweep.tables.schema import AT_SITE, DRIVING, FLEET_COLUMNS, table_of
from fleetsweep.util.arrays import Floats
from fleetsweep.validation.buses import route_factors_of

_GROUP = ("garage", "bus_class", "vehicle_type")


class Group(NamedTuple):
    """One garage's buses of one class and type: a row of the table `fleet`."""

    garage: str
    bus_class: str
    bus: Bus
    in_service: int
    to_own: int
    to_buy: int
    paid_for: float
    """As `to_buy`, but with spares in fractions."""
    miles: float
    fuel_used: float
    """In the fuel's own unit, or in kWh at the meter."""
    heater_gallons: float

    def cells(self) -> dict[str, Any]:
        bus = self.bus
        return self._asdict() | {"vehicle_type": bus.name, "bus_type": bus.bus_type, "fuel": bus.fuel}


def driving_of(
    activities: pd.DataFrame, factors: Floats | float = 1.0, also_by: Sequence[str] = ()
) -> pd.DataFrame:
    """The buses `in_service` of each group, with their `miles`, `hours` of driving and `hours_out`.

    The three columns `scaled_...` have the same with each row's route factor.
    """
    hours = (activities["end_s"] - activities["start_s"]) / 3600
    in_garage = activities["activity"].isin(AT_SITE) & (activities["site"].fillna("") == activities["garage"])
    amounts = {
        "miles": activities["miles"],
        "hours": hours.where(activities["activity"].isin(DRIVING), 0.0),
        "hours_out": hours.mask(in_garage, 0.0),
    }
    amounts |= {f"scaled_{name}": amount * factors for name, amount in amounts.items()}
    groups = activities.assign(**amounts).groupby([*also_by, *_GROUP], sort=False)
    return groups[list(amounts)].sum().assign(in_service=groups["vehicle_id"].nunique()).reset_index()


def groups_of(driving: Iterable[Any], settings: Settings) -> Iterator[Group]:
    """From the rows of `driving_of`. A total of owned buses goes to the garages in their order."""
    types = settings.vehicle_types
    whole_before = defaultdict[tuple[str, ...], int](int)
    fractions_before = defaultdict[tuple[str, ...], float](float)
    for row in driving:
        bus = types[row.bus_class][row.vehicle_type]
        stock = (row.bus_class, bus.name, row.garage if isinstance(bus.owned, dict) else "")
        with_spares = row.in_service * (1 + settings.fleet.spare_ratio)
        to_own = math.ceil(round(with_spares, 6))
        whole_left = max(0, bus.owned_at(row.garage) - whole_before[stock])
        fractions_left = max(0, bus.owned_at(row.garage) - fractions_before[stock])
        whole_before[stock] += to_own
        fractions_before[stock] += with_spares
        yield Group(
            garage=row.garage,
            bus_class=row.bus_class,
            bus=bus,
            in_service=row.in_service,
            to_own=to_own,
            to_buy=max(0, to_own - whole_left),
            paid_for=max(0.0, round(with_spares - fractions_left, 9)),
            miles=row.miles,
            fuel_used=_fuel_used(bus, row, settings),
            heater_gallons=row.hours_out * bus.heater_gallons_per_hour
            if isinstance(bus, BatteryBus)
            else 0.0,
        )


def _fuel_used(bus: Bus, row: Any, settings: Settings) -> float:
    if isinstance(bus, BatteryBus):
        kwh = row.scaled_miles * bus.kwh_per_mile + row.scaled_hours * bus.kwh_per_hour
        return float(kwh + row.scaled_hours_out * bus.ordinary_kw) / settings.chargers.efficiency
    return float(row.miles / bus.mpg + row.hours * bus.gallons_per_hour)


def fleet_of(activities: pd.DataFrame, trips: pd.DataFrame, settings: Settings) -> list[Group]:
    driving = driving_of(activities, route_factors_of(activities, trips, settings.fleet))
    return list(groups_of(driving.itertuples(), settings))


def fleet_table(groups: Iterable[Group]) -> pd.DataFrame:
    return table_of((group.cells() for group in groups), FLEET_COLUMNS)


def purchase_faults(groups: Iterable[Group]) -> Iterator[str]:
    for group in groups:
        if group.to_buy and not group.bus.for_sale:
            yield (
                f"{group.garage} needs {group.to_buy} more {group.bus.name} buses than are owned, spares "
                "included, and none is for sale"
            )


def new_stations(groups: Iterable[Group], settings: Settings) -> list[tuple[str, str]]:
    """The garages and fuels that need one: a garage that owns a bus of the fuel, of any class, has it."""
    every_bus = settings.every_bus
    used = {(group.garage, group.bus.fuel) for group in groups if group.bus.fuel in settings.cost.fuels}
    return [
        (garage, fuel)
        for garage, fuel in sorted(used)
        if not any(bus.fuel == fuel and bus.owned_at(garage) for bus in every_bus)
    ]
