"""A plan's fleet and daily cost, worked out from its tables alone."""

import math
from dataclasses import dataclass

import pandas as pd

from fleetsweep.config.schema import Cost, Settings
from fleetsweep.tables.schema import AT_SITE, DRIVING
from fleetsweep.validation.metering import tariff_bill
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

    @property
    def infrastructure_cost(self) -> float:
        return self.plug_cost + self.demand_cost

    @property
    def total_cost(self) -> float:
        return self.capital_cost + self.operating_cost + self.infrastructure_cost

    @property
    def electric_share(self) -> float:
        return self.electric_buses / (self.diesel_buses + self.electric_buses)


def totals_of(
    activities: pd.DataFrame, sites: pd.DataFrame, settings: Settings, load: pd.DataFrame | None = None
) -> Totals:
    """Only a tariff needs the `load`."""
    diesel, electric, cost = settings.fleet.diesel, settings.fleet.electric, settings.cost
    hours = (activities["end_s"] - activities["start_s"]) / 3600
    driving = activities["activity"].isin(DRIVING)

    def use_of(bus_type: str) -> tuple[int, float, float]:
        own = activities["bus_type"] == bus_type
        buses = activities["vehicle_id"][own].nunique()
        return buses, activities["miles"][own & driving].sum(), hours[own & driving].sum()

    diesel_buses, diesel_miles, diesel_hours = use_of("diesel")
    electric_buses, electric_miles, electric_hours = use_of("electric")
    gallons = diesel_miles / diesel.mpg + diesel_hours * diesel.gallons_per_hour
    kwh = electric_miles * electric.kwh_per_mile + electric_hours * electric.kwh_per_hour
    kwh /= settings.chargers.efficiency
    energy_cost, demand_cost = kwh * cost.electricity_per_kwh, 0.0
    if cost.tariff is not None:
        assert load is not None
        energy_cost, demand_cost = tariff_bill(load, cost)
    garages = sites["site"][sites["kind"] == "garage"]
    in_garage = activities["activity"].isin(AT_SITE) & activities["site"].isin(garages)
    return Totals(
        diesel_buses=diesel_buses,
        electric_buses=electric_buses,
        capital_cost=_per_day(diesel_buses * diesel.price + electric_buses * electric.price, cost),
        operating_cost=float(
            diesel_miles * diesel.maintenance_per_mile
            + electric_miles * electric.maintenance_per_mile
            + gallons * cost.diesel_per_gallon
            + energy_cost
            + hours[~in_garage].sum() * cost.operator_per_hour
        ),
        plug_cost=_per_day(price_of_plugs(sites, settings), cost),
        demand_cost=float(demand_cost),
        diesel_gallons=float(gallons),
        electricity_kwh=float(kwh),
        co2_kg=float(gallons * cost.co2_kg_per_gallon + kwh * cost.co2_kg_per_kwh),
    )


def _per_day(price: float, cost: Cost) -> float:
    """A day's part of the equal yearly payments that repay the price over its life."""
    rate, years = cost.discount_rate, cost.lifetime_years
    yearly_share = rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years
    return price * yearly_share / cost.days_per_year
