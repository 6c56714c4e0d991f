"""Valid settings that are probably in the wrong unit."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from fleetsweep.config.keys import value_at
from fleetsweep.config.schema import Settings


class _Likely(NamedTuple):
    least: float
    most: float
    hint: str


_WHOLE_PRICE = "Write a price whole and with no separator, as 600000."
_CENTS = "Is it in cents? Write 12 cents as 0.12."
_PERCENT = "Is it a percentage? Write 1% as 0.01."
_KW = "Give it in kW, not W or MW."
_SECONDS = "Is it in seconds? Give minutes."
_LIKELY_PRICES = {
    "fleet.diesel.price": _Likely(10_000, math.inf, _WHOLE_PRICE),
    "fleet.electric.price": _Likely(10_000, math.inf, _WHOLE_PRICE),
    "fleet.diesel.maintenance_per_mile": _Likely(0, 15, _CENTS),
    "fleet.electric.maintenance_per_mile": _Likely(0, 15, _CENTS),
    "cost.diesel_per_gallon": _Likely(0, 30, _CENTS),
    "cost.electricity_per_kwh": _Likely(0, 2, _CENTS),
}
_LIKELY_AMOUNTS = {
    "fleet.diesel.mpg": _Likely(1, 25, "For litres per 100 km, use fleet.diesel.litres_per_100km."),
    "fleet.electric.battery_kwh": _Likely(5, 20_000, "Give it in kWh, not Wh or MWh."),
    "fleet.electric.kwh_per_mile": _Likely(0, 15, "Give kWh for one mile, or use fleet.electric.kwh_per_km."),
    "fleet.design_day.heating_kw": _Likely(0, 100, _KW),
    "cost.discount_rate": _Likely(0, 0.4, _PERCENT),
    "cost.co2_kg_per_kwh": _Likely(0, 3, "Is it in grams? Give kilograms."),
    "chargers.power_kw": _Likely(2, 5000, _KW),
    "chargers.fast_power_kw": _Likely(2, 5000, _KW),
    "chargers.connect_minutes": _Likely(0, 59, _SECONDS),
    "schedule.min_layover_minutes": _Likely(0, 59, _SECONDS),
    "solver.target_gap": _Likely(0, 0.19, _PERCENT),
}


def likely_slips(settings: Settings, defaults: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each doubtful key, with a sentence. `defaults` are the packaged values, by key."""
    units = settings.units
    # No exchange rate is known, but the price of a diesel bus gives the scale of another currency.
    per_dollar = max(1, settings.fleet.diesel.price / defaults["fleet.diesel.price"])
    values = {key: value_at(settings, key) for key in _LIKELY_PRICES | _LIKELY_AMOUNTS}
    for key, likely in (_LIKELY_PRICES | _LIKELY_AMOUNTS).items():
        if not likely.least <= values[key] <= likely.most * (per_dollar if key in _LIKELY_PRICES else 1):
            yield key, f"{key} is {values[key]:g}, which is unlikely. {likely.hint}"
    for period in settings.cost.tariff.periods if settings.cost.tariff else ():
        if period.per_kwh > _LIKELY_PRICES["cost.electricity_per_kwh"].most * per_dollar:
            yield (
                "cost.tariff",
                f"cost.tariff has a rate of {period.per_kwh:g} a kWh, which is unlikely. {_CENTS}",
            )
    budget = settings.transition.budget
    for amount in budget.values() if isinstance(budget, dict) else [budget]:
        if amount and amount < _LIKELY_PRICES["fleet.diesel.price"].least:
            yield (
                "transition.budget",
                f"transition.budget is {amount:g}, which is unlikely. Write it whole, as 5000000.",
            )
    for name, change in settings.transition.price_change:
        if abs(change) > 0.25:
            yield (
                f"transition.price_change.{name}",
                f"transition.price_change.{name} is {change:g} a year, which is unlikely. "
                "Write a fall of 3% as -0.03.",
            )
    unchanged = [key for key in _LIKELY_PRICES if values[key] == defaults[key]]
    if unchanged and units.currency not in ("$", "US$", "USD"):
        yield (
            "units.currency",
            "units.currency is only a label, and these prices are still the defaults in US dollars: "
            f"{', '.join(unchanged)}. Give them in {units.currency}.",
        )
