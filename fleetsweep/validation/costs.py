"""A plan's fleet and daily cost, worked out from its tables alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from fleetsweep.config.schema import Cost, FuelledBus, Settings
from fleetsweep.tables.schema import AT_SITE
from fleetsweep.validation.fleet import Group, fleet_of, new_stations
from fleetsweep.validation.metering import bill_table
from fleetsweep.validation.scheduling import Scheduling, scheduling_of
from fleetsweep.validation.sites import price_of_plugs


@dataclass(frozen=True)
class Totals:
    """Costs are in dollars a day."""

    diesel_buses: int
    electric_buses: int
    capital_cost: float
    operating_cost: float
    plug_cost: float = 0.0
    demand_cost: float = 0.0
    diesel_gallons: float = 0.0
    electricity_kwh: float = 0.0
    """At the meter."""
    co2_kg: float = 0.0
    grant_cost: float = 0.0
    """What others pay. All other costs are the agency's own."""
    diesel_to_own: int | None = None
    electric_to_own: int | None = None
    purchase_price: float = 0.0
    """Paid once, for the buses to buy, the new plugs and the new stations."""
    purchase_grants: float = 0.0
    """The part of that which others pay."""
    station_cost: float = 0.0
    electricity_cost: float = 0.0
    """The energy charges, which are part of `operating_cost`."""
    scheduling_cost: float = 0.0
    """It is part of `operating_cost` too."""
    scheduling: Scheduling = field(default_factory=Scheduling)
    fleet: tuple[Group, ...] = ()

    @property
    def infrastructure_cost(self) -> float:
        return self.plug_cost + self.demand_cost + self.station_cost

    @property
    def total_cost(self) -> float:
        return self.capital_cost + self.operating_cost + self.infrastructure_cost

    @property
    def electric_share(self) -> float:
        return self.electric_buses / (self.diesel_buses + self.electric_buses)


def totals_of(
    activities: pd.DataFrame,
    trips: pd.DataFrame,
    sites: pd.DataFrame,
    settings: Settings,
    overnight: pd.DataFrame | None = None,
) -> Totals:
    """Only a tariff needs the `overnight` sessions. Energy is that of an ordinary day."""
    fleet, cost = fleet_of(activities, trips, settings), settings.cost
    diesel = [group for group in fleet if group.bus.bus_type == "diesel"]
    electric = [group for group in fleet if group.bus.bus_type == "electric"]

    kwh = math.fsum(group.fuel_used for group in fleet if group.bus.fuel == "electric")
    electricity_cost, demand_cost = kwh * cost.electricity_per_kwh, 0.0
    if cost.tariff is not None:
        assert overnight is not None
        bills = bill_table(activities, trips, overnight, kwh, settings)
        electricity_cost, demand_cost = (
            bills["cost"][bills["charge"] == one].sum() for one in ("energy", "demand")
        )
    operating_cost = electricity_cost + _hours_on_the_road(activities, sites) * cost.operator_per_hour
    scheduling = scheduling_of(activities, trips, sites)
    operating_cost += scheduling.cost(cost)
    heater_gallons = math.fsum(group.heater_gallons for group in fleet)
    operating_cost += heater_gallons * cost.diesel_per_gallon
    co2_kg = kwh * cost.co2_kg_per_kwh + heater_gallons * cost.co2_kg_per_gallon
    for group in fleet:
        operating_cost += group.miles * group.bus.maintenance_per_mile
        if isinstance(group.bus, FuelledBus):
            operating_cost += group.fuel_used * group.bus.supply.price
            co2_kg += group.fuel_used * group.bus.supply.co2_kg

    buses = _price_of_buses(fleet, [group.paid_for for group in fleet], cost)
    whole_buses = _price_of_buses(fleet, [group.to_buy for group in fleet], cost)
    midlife_price = sum(group.paid_for * group.bus.midlife_price for group in fleet)
    midlife_price *= (1 + cost.discount_rate) ** (-cost.lifetime_years / 2)
    plug_price = price_of_plugs(sites, settings)
    plugs = _Purchase(plug_price, plug_price * cost.grant_share.chargers)
    stations = _price_of_stations(fleet, settings)
    return Totals(
        diesel_buses=sum(group.in_service for group in diesel),
        electric_buses=sum(group.in_service for group in electric),
        capital_cost=_per_day(buses.price - buses.grants + midlife_price, cost),
        operating_cost=float(operating_cost),
        plug_cost=_per_day(plugs.price - plugs.grants, cost),
        demand_cost=float(demand_cost),
        diesel_gallons=heater_gallons
        + math.fsum(group.fuel_used for group in fleet if group.bus.fuel == "diesel"),
        electricity_kwh=kwh,
        co2_kg=co2_kg,
        grant_cost=_per_day(buses.grants + plugs.grants + stations.grants, cost),
        diesel_to_own=sum(group.to_own for group in diesel),
        electric_to_own=sum(group.to_own for group in electric),
        purchase_price=whole_buses.price + plugs.price + stations.price,
        purchase_grants=whole_buses.grants + plugs.grants + stations.grants,
        station_cost=_per_day(stations.price - stations.grants, cost),
        electricity_cost=float(electricity_cost),
        scheduling_cost=scheduling.cost(cost),
        scheduling=scheduling,
        fleet=tuple(fleet),
    )


class _Purchase(NamedTuple):
    price: float
    grants: float
    """The part of the price that others pay."""


def _price_of_buses(fleet: Sequence[Group], counts: Sequence[float], cost: Cost) -> _Purchase:
    price = grants = 0.0
    for group, count in zip(fleet, counts, strict=True):
        price += count * group.bus.price
        grants += count * group.bus.price * getattr(cost.grant_share, group.bus.bus_type)
    return _Purchase(price, grants)


def _price_of_stations(fleet: Sequence[Group], settings: Settings) -> _Purchase:
    price = grants = 0.0
    for _, name in new_stations(fleet, settings):
        fuel = settings.cost.fuels[name]
        price += fuel.station_price
        if fuel.zero_emission:
            grants += fuel.station_price * settings.cost.grant_share.chargers
    return _Purchase(price, grants)


def _hours_on_the_road(activities: pd.DataFrame, sites: pd.DataFrame) -> float:
    garages = sites["site"][sites["kind"] == "garage"]
    in_garage = activities["activity"].isin(AT_SITE) & activities["site"].isin(garages)
    return float((activities["end_s"] - activities["start_s"])[~in_garage].sum() / 3600)


def _per_day(price: float, cost: Cost) -> float:
    """A day's part of the equal yearly payments that repay the price over its life."""
    rate, years = cost.discount_rate, cost.lifetime_years
    yearly_share = rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years
    return price * yearly_share / cost.days
