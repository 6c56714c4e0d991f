"""The solver's daily rates, from purchase prices and fuel prices."""

from fleetsweep.config.schema import STANDARD, Cost, Settings
from fleetsweep.solver.model.problem import METER_INTERVAL_S, Tariff
from fleetsweep.solver.model.rates import BusRates, Rates
from fleetsweep.util.units import DAY_S


def daily_price(price: float, cost: Cost) -> float:
    """A purchase as equal daily payments over its life."""
    rate, years = cost.discount_rate, cost.lifetime_years
    annuity_years = (1 - (1 + rate) ** -years) / rate if rate > 1e-9 else years
    return float(price / annuity_years / cost.days)


def metered_prices(cost: Cost) -> tuple[list[float], float]:
    """Dollars a kWh in each quarter of an hour from midnight, and dollars a day for each kW of demand."""
    per_kwh = [cost.electricity_per_kwh] * (DAY_S // METER_INTERVAL_S)
    for period in cost.tariff.periods if cost.tariff else ():
        for quarter in period.quarter_hours:
            per_kwh[quarter] = period.per_kwh
    return per_kwh, cost.tariff.demand_per_kw_month * 12 / cost.days if cost.tariff else 0.0


def _flat_per_kwh(settings: Settings) -> float:
    """At the meter: what is paid for each kWh by the rates, and so not by a tariff's bill.

    The bill's energy charges are scaled for heating, and no bound can count them. So the tariff's cheapest
    rate is charged flat, and the bill has only what the others add.
    """
    if settings.cost.tariff is None:
        return settings.cost.electricity_per_kwh
    return min(metered_prices(settings.cost)[0]) if settings.fleet.design_day.heating_kw else 0.0


def tariff_of(settings: Settings) -> Tariff | None:
    if settings.cost.tariff is None:
        return None
    (per_kwh, per_kw), efficiency = metered_prices(settings.cost), settings.chargers.efficiency
    flat = _flat_per_kwh(settings)
    return Tariff(tuple((price - flat) / efficiency for price in per_kwh), per_kw / efficiency)


def rates_of(settings: Settings, bus_class: str = STANDARD) -> Rates:
    """The agency's own part. A bus in service pays for its share of a spare."""
    (diesel, electric), cost = settings.fleet.buses[bus_class], settings.cost
    owned, grants = 1 + settings.fleet.spare_ratio, cost.grant_share
    return Rates(
        diesel=BusRates(
            per_bus=daily_price(diesel.price * owned * (1 - grants.diesel), cost),
            per_mile=diesel.maintenance_per_mile + cost.diesel_per_gallon / diesel.mpg,
            per_driving_hour=diesel.gallons_per_hour * cost.diesel_per_gallon,
        ),
        electric=BusRates(
            per_bus=daily_price(electric.price * owned * (1 - grants.electric), cost),
            per_mile=electric.maintenance_per_mile,
            per_kwh=_flat_per_kwh(settings) / settings.chargers.efficiency,
        ),
        operator_per_hour=cost.operator_per_hour,
    )
