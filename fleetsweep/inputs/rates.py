"""The solver's daily rates, from purchase prices and fuel prices."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from fleetsweep.config.schema import STANDARD, BatteryBus, Bus, Cost, Settings
from fleetsweep.inputs.energy import factors_of_trips
from fleetsweep.solver.model.rates import BusRates, OwnedBuses, Rates, SchedulingRates, Station
from fleetsweep.solver.model.tariff import METER_INTERVALS, DemandWindow, Tariff


def daily_price(price: float, cost: Cost) -> float:
    """A purchase as equal daily payments over its life."""
    rate, years = cost.discount_rate, cost.lifetime_years
    annuity_years = (1 - (1 + rate) ** -years) / rate if rate > 1e-9 else years
    return float(price / annuity_years / cost.days)


def metered_prices(cost: Cost) -> list[float]:
    """Dollars a kWh in each quarter of an hour from midnight."""
    per_kwh = [cost.electricity_per_kwh] * METER_INTERVALS
    for period in cost.tariff.energy_periods if cost.tariff else ():
        for quarter in period.quarter_hours:
            per_kwh[quarter] = period.per_kwh
    return per_kwh


def _flat_per_kwh(settings: Settings) -> float:
    """At the meter: what is paid for each kWh by the rates, and so not by a tariff's bill.

    No bound can count energy charges that are scaled by a ratio of the plan's. So the tariff's cheapest
    rate is then charged flat, and the bill has only what the others add.
    """
    if settings.cost.tariff is None:
        return settings.cost.electricity_per_kwh
    is_scaled_by_plan = settings.design_day_takes_more and not settings.scales_by_the_timetable
    return min(metered_prices(settings.cost)) if is_scaled_by_plan else 0.0


def _ordinary_share(settings: Settings, trips: pd.DataFrame) -> float:
    """The ordinary energy of all the trips on `fleet.electric`, over that of the design day."""
    bus, factors = settings.electric_bus, factors_of_trips(trips, settings.fleet.route_factors)
    miles, hours = factors @ trips["miles"], factors @ (trips["end_s"] - trips["start_s"]) / 3600
    ordinary_kwh = bus.kwh_per_mile * miles + (bus.kwh_per_hour + bus.ordinary_kw) * hours
    design_kwh = (ordinary_kwh + bus.design_day_kw * hours) * (1 + settings.fleet.design_day.energy_margin)
    return float(ordinary_kwh / design_kwh) if design_kwh else 1.0


def tariff_of(settings: Settings, trips: pd.DataFrame) -> Tariff | None:
    """`trips` are all the agency's."""
    cost, efficiency = settings.cost, settings.chargers.efficiency
    if cost.tariff is None:
        return None
    flat, share = _flat_per_kwh(settings), 1.0
    if settings.scales_by_the_timetable:
        share = _ordinary_share(settings, trips)
    windows = []
    for charge in cost.tariff.demand_charges:
        quarters = sorted({quarter for span in charge.spans for quarter in span.quarter_hours})
        windows.append(
            DemandWindow(tuple(quarters), charge.per_kw_month * charge.months / cost.days / efficiency)
        )
    return Tariff(
        per_kwh=tuple(share * (price - flat) / efficiency for price in metered_prices(cost)),
        demand_windows=tuple(windows),
        exempts_heating=not settings.scales_by_the_timetable,
    )


def daily_bus_price(bus: Bus, settings: Settings) -> float:
    """The agency's own part, for a new bus in service: with its share of a spare, and its mid-life."""
    cost = settings.cost
    own_price = bus.price * (1 - getattr(cost.grant_share, bus.bus_type))
    midlife_price = bus.midlife_price / (1 + cost.discount_rate) ** (cost.lifetime_years / 2)
    return daily_price((own_price + midlife_price) * (1 + settings.fleet.spare_ratio), cost)


def bus_rates(bus: Bus, settings: Settings) -> BusRates:
    per_bus = daily_bus_price(bus, settings) if bus.for_sale else math.inf
    if isinstance(bus, BatteryBus):
        per_kwh = _flat_per_kwh(settings) / settings.chargers.efficiency
        heater_per_hour = bus.heater_gallons_per_hour * settings.cost.diesel_per_gallon
        return BusRates(per_bus, bus.maintenance_per_mile, per_kwh=per_kwh, per_hour_out=heater_per_hour)
    return BusRates(
        per_bus,
        per_mile=bus.maintenance_per_mile + bus.supply.price / bus.mpg,
        per_driving_hour=bus.gallons_per_hour * bus.supply.price,
    )


def rates_of(settings: Settings, bus_class: str = STANDARD, garages: Sequence[str] = ()) -> Rates:
    """Of a problem with these garages. Without any, there are no owned buses and no stations."""
    diesel, electric, *others = (bus_rates(bus, settings) for bus in settings.types_of(bus_class).values())
    cost = settings.cost
    return Rates(
        diesel=diesel,
        electric=electric,
        operator_per_hour=cost.operator_per_hour,
        other_types=tuple(others),
        owned=tuple(_owned_buses(settings, bus_class, garages)),
        stations=tuple(_stations(settings, garages)),
        scheduling=SchedulingRates(cost.route_change, cost.block_change, cost.pull_out),
    )


def _owned_buses(settings: Settings, bus_class: str, garages: Sequence[str]) -> Iterator[OwnedBuses]:
    spare_ratio = settings.fleet.spare_ratio
    for index, bus in enumerate(settings.types_of(bus_class).values()):
        if isinstance(bus.owned, dict):
            for number, garage in enumerate(garages):
                if buses := bus.owned_at(garage):
                    yield OwnedBuses(index, buses, (number,), spare_ratio, f"{bus_class} at {garage}")
        elif bus.owned and garages:
            yield OwnedBuses(index, bus.owned, tuple(range(len(garages))), spare_ratio, bus_class)


def _stations(settings: Settings, garages: Sequence[str]) -> Iterator[Station]:
    """A garage that owns buses of a fuel, of any class, has its station already."""
    fleet, cost = settings.fleet, settings.cost
    for name, fuel in cost.fuels.items():
        types = tuple(k for k, own in enumerate(fleet.type_names) if fleet.fuel_of(own) == name)
        if not types or not fuel.station_price:
            continue
        buses = [bus for bus in settings.every_bus if bus.fuel == name]
        grant_share = cost.grant_share.chargers if fuel.zero_emission else 0.0
        daily_cost = daily_price(fuel.station_price * (1 - grant_share), cost)
        for number, garage in enumerate(garages):
            if not any(bus.owned_at(garage) for bus in buses):
                yield Station(daily_cost, types, number, f"{name} at {garage}")
