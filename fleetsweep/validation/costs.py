"""A plan's fleet and daily cost, worked out from its tables alone."""

import math
from dataclasses import dataclass

import pandas as pd

from fleetsweep.config.schema import Cost, Settings
from fleetsweep.tables.schema import AT_SITE, BUS_TYPES, DRIVING
from fleetsweep.validation.buses import bus_values, fleet_table
from fleetsweep.validation.metering import load_table, tariff_bill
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
    """Paid once, for the buses to own and the new plugs."""
    purchase_grants: float = 0.0
    """The part of that which others pay."""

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
    activities: pd.DataFrame, sites: pd.DataFrame, settings: Settings, overnight: pd.DataFrame | None = None
) -> Totals:
    """Only a tariff needs the `overnight` sessions. Energy is that of an ordinary day."""
    fleet, cost = settings.fleet, settings.cost
    hours = (activities["end_s"] - activities["start_s"]) / 3600
    driven = activities.assign(hours=hours)[activities["activity"].isin(DRIVING)]
    use = driven.groupby(["bus_type", "bus_class"])[["miles", "hours"]].sum().reset_index()
    by_diesel, by_battery = (use[use["bus_type"] == bus_type] for bus_type in BUS_TYPES)
    diesel, electric = bus_values(by_diesel, fleet, "diesel"), bus_values(by_battery, fleet, "electric")
    gallons = (by_diesel["miles"] / diesel["mpg"] + by_diesel["hours"] * diesel["gallons_per_hour"]).sum()
    kwh = (
        by_battery["miles"] * electric["kwh_per_mile"] + by_battery["hours"] * electric["kwh_per_hour"]
    ).sum()
    kwh /= settings.chargers.efficiency
    energy_cost, demand_cost = kwh * cost.electricity_per_kwh, 0.0
    if cost.tariff is not None:
        assert overnight is not None
        energy_cost, demand_cost = _bill(activities, overnight, kwh, settings)
    garages = sites["site"][sites["kind"] == "garage"]
    in_garage = activities["activity"].isin(AT_SITE) & activities["site"].isin(garages)

    buses, plug_price = fleet_table(activities, fleet), price_of_plugs(sites, settings)
    is_electric, plug_grant = buses["bus_type"] == "electric", plug_price * cost.grant_share.chargers
    grants = buses["price"] * buses["bus_type"].map(dict(cost.grant_share)).astype("float64")
    paid_for = buses["in_service"] * (1 + fleet.spare_ratio)
    return Totals(
        diesel_buses=int(buses["in_service"][~is_electric].sum()),
        electric_buses=int(buses["in_service"][is_electric].sum()),
        capital_cost=_per_day(float(paid_for @ (buses["price"] - grants)), cost),
        operating_cost=float(
            by_diesel["miles"] @ diesel["maintenance_per_mile"]
            + by_battery["miles"] @ electric["maintenance_per_mile"]
            + gallons * cost.diesel_per_gallon
            + energy_cost
            + hours[~in_garage].sum() * cost.operator_per_hour
        ),
        plug_cost=_per_day(plug_price - plug_grant, cost),
        demand_cost=float(demand_cost),
        diesel_gallons=float(gallons),
        electricity_kwh=float(kwh),
        co2_kg=float(gallons * cost.co2_kg_per_gallon + kwh * cost.co2_kg_per_kwh),
        grant_cost=_per_day(float(paid_for @ grants) + plug_grant, cost),
        diesel_to_own=int(buses["to_own"][~is_electric].sum()),
        electric_to_own=int(buses["to_own"][is_electric].sum()),
        purchase_price=float(buses["to_own"] @ buses["price"]) + plug_price,
        purchase_grants=float(buses["to_own"] @ grants) + plug_grant,
    )


def _bill(
    activities: pd.DataFrame, overnight: pd.DataFrame, ordinary_kwh: float, settings: Settings
) -> tuple[float, float]:
    """The design day's energy charges x ordinary kWh / its kWh, and its demand charges.

    Each class's plugs at a site have their own meter.
    """
    energy_cost = demand_cost = 0.0
    for _, own in activities.groupby("bus_class"):
        by_night = overnight[overnight["vehicle_id"].isin(own["vehicle_id"])]
        charges = tariff_bill(load_table(own, by_night, settings.chargers.efficiency), settings.cost)
        energy_cost, demand_cost = energy_cost + charges[0], demand_cost + charges[1]
    design_kwh = (
        activities["kwh_charged"].sum() + overnight["kwh_charged"].sum()
    ) / settings.chargers.efficiency
    is_scaled = settings.fleet.design_day.heating_kw and design_kwh
    return energy_cost * (ordinary_kwh / design_kwh if is_scaled else 1.0), demand_cost


def _per_day(price: float, cost: Cost) -> float:
    """A day's part of the equal yearly payments that repay the price over its life."""
    rate, years = cost.discount_rate, cost.lifetime_years
    yearly_share = rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years
    return price * yearly_share / cost.days
