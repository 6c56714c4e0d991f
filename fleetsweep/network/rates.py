"""The solver's daily rates, from purchase prices and fuel prices."""

from fleetsweep.settings import Cost, Settings
from fleetsweep.solver.rates import BusRates, Rates


def daily_price(price: float, cost: Cost) -> float:
    """A purchase as equal daily payments over its life."""
    rate, years = cost.discount_rate, cost.lifetime_years
    annuity_years = (1 - (1 + rate) ** -years) / rate if rate > 1e-9 else years
    return float(price / annuity_years / cost.days_per_year)


def rates_of(settings: Settings) -> Rates:
    diesel, electric, cost = settings.fleet.diesel, settings.fleet.electric, settings.cost
    return Rates(
        diesel=BusRates(
            per_bus=daily_price(diesel.price, cost),
            per_mile=diesel.maintenance_per_mile + cost.diesel_per_gallon / diesel.mpg,
            per_driving_hour=diesel.gallons_per_hour * cost.diesel_per_gallon,
        ),
        electric=BusRates(
            per_bus=daily_price(electric.price, cost),
            per_mile=electric.maintenance_per_mile,
            per_kwh=cost.electricity_per_kwh / settings.chargers.efficiency,
        ),
        operator_per_hour=cost.operator_per_hour,
    )
