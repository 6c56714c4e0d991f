"""Valid settings that are probably in the wrong unit, or that count one thing twice."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

from fleetsweep.config.arguments import packaged_values
from fleetsweep.config.keys import TYPE_KEY, value_at
from fleetsweep.config.schema import BatteryBus, Settings, Tariff
from fleetsweep.config.schema.values import AUTO


class _Likely(NamedTuple):
    least: float
    most: float
    hint: str


_WHOLE_PRICE = "Is it in thousands? Write a price whole and with no separator, as 600000."
_CENTS = "Is it in cents? Write 12 cents as 0.12."
_PERCENT = "Is it a percentage? Write 1% as 0.01."
_KW = "Give it in kW, not W or MW."
_SLOPE = "Give the kW for one degree, as 0.6."
_FAHRENHEIT = "For Fahrenheit, end the key in _f."
_SECONDS = "Is it in seconds? Give minutes."
_LIKELY_PRICES = {
    "fleet.diesel.price": _Likely(10_000, math.inf, _WHOLE_PRICE),
    "fleet.electric.price": _Likely(10_000, math.inf, _WHOLE_PRICE),
    "fleet.diesel.midlife_price": _Likely(2000, math.inf, _WHOLE_PRICE),
    "fleet.electric.midlife_price": _Likely(2000, math.inf, _WHOLE_PRICE),
    "fleet.diesel.maintenance_per_mile": _Likely(0, 15, _CENTS),
    "fleet.electric.maintenance_per_mile": _Likely(0, 15, _CENTS),
    "cost.diesel_per_gallon": _Likely(0, 30, _CENTS),
    "cost.electricity_per_kwh": _Likely(0, 2, _CENTS),
    "cost.operator_per_hour": _Likely(1, 500, "Give the cost of one hour, as 40."),
    "cost.tariff.demand_per_kw_month": _Likely(0.1, 200, "Give the charge for one kW and one month, as 15."),
    "chargers.plug_price": _Likely(2000, math.inf, _WHOLE_PRICE),
    "chargers.fast_plug_price": _Likely(5000, math.inf, _WHOLE_PRICE),
    "chargers.dispenser_price": _Likely(500, math.inf, _WHOLE_PRICE),
    "chargers.terminal_site_price": _Likely(5000, math.inf, _WHOLE_PRICE),
    "chargers.grid_price_per_kw": _Likely(5, 20_000, "Give the whole price of one kW, as 650."),
}
_LIKELY_OF_FUELS = {
    "price": _Likely(0, 60, _CENTS),
    "station_price": _Likely(10_000, math.inf, "Is it in thousands or millions? Write it whole, as 2000000."),
}
_LIKELY_OUTLAY = _Likely(50_000, math.inf, "Is it in thousands or millions? Write it whole, as 5000000.")
_LIKELY_LIMIT = _Likely(20, 200_000, _KW)
_LIKELY_AMOUNTS = {
    "chargers.site_limit_kw": _LIKELY_LIMIT,
    "fleet.diesel.mpg": _Likely(1, 25, "For litres per 100 km, use the key litres_per_100km."),
    "fleet.electric.battery_kwh": _Likely(5, 20_000, "Give it in kWh, not Wh or MWh."),
    "fleet.electric.kwh_per_mile": _Likely(0, 15, "Give kWh for one mile, or use the key kwh_per_km."),
    "fleet.electric.max_charge_kw": _Likely(2, 5000, _KW),
    "fleet.electric.auxiliary_kw": _Likely(0, 100, _KW),
    "fleet.electric.heating_kw_per_c": _Likely(0, 5, _SLOPE),
    "fleet.electric.cooling_kw_per_c": _Likely(0, 5, _SLOPE),
    "fleet.design_day.heating_kw": _Likely(0, 100, _KW),
    "fleet.design_day.temperature_c": _Likely(-55, 48, _FAHRENHEIT),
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
    for key, value, likely in _amounts(settings, per_dollar):
        # Nothing at all is meant as it is written, in any unit.
        if value and value != AUTO and not likely.least <= value <= likely.most:
            yield key, f"{key} is {value:g}, which is unlikely. {likely.hint}"
    yield from _counted_twice(settings)
    yield from _without_effect(settings)
    yield from _unused_temperatures(settings)
    if tariff := settings.cost.tariff:
        yield from _tariff_slips(tariff, per_dollar)
    for name, change in settings.transition.price_change:
        if abs(change) > 0.25:
            yield (
                f"transition.price_change.{name}",
                f"transition.price_change.{name} is {change:g} a year, which is unlikely. "
                "Write a fall of 3% as -0.03.",
            )
    planning = packaged_values("profile", "planning") if settings.profile.name == "planning" else {}
    unchanged = [
        key
        for key in (*_LIKELY_PRICES, *(key for key, _ in _prices_of_fuels(settings)))
        if (price := value_at(settings, key)) and price == planning.get(key, defaults.get(key))
    ]
    if unchanged and units.currency not in ("$", "US$", "USD"):
        yield (
            "units.currency",
            "units.currency is only a label, and these prices are still the defaults in US dollars: "
            f"{', '.join(unchanged)}. Give them in {units.currency}.",
        )


def _tariff_slips(tariff: Tariff, per_dollar: float) -> Iterator[tuple[str, str]]:
    """With what a published rate has that is left out or simplified."""
    for period in tariff.energy_periods:
        if period.per_kwh > _LIKELY_PRICES["cost.electricity_per_kwh"].most * per_dollar:
            yield (
                "cost.tariff",
                f"cost.tariff has a rate of {period.per_kwh:g} a kWh, which is unlikely. {_CENTS}",
            )
    likely = _LIKELY_PRICES["cost.tariff.demand_per_kw_month"]
    for window in tariff.demand_windows:
        if window.per_kw_month > likely.most * per_dollar:
            key = "cost.tariff.demand_windows"
            yield key, f"{key} has a charge of {window.per_kw_month:g}, which is unlikely. {likely.hint}"
    if tariff.rate and tariff.rate.notes:
        yield (
            f"cost.tariff.file {tariff.file}",
            f"The rate is {tariff.rate.name}. {' '.join(tariff.rate.notes)}",
        )


def _amounts(settings: Settings, per_dollar: float) -> Iterator[tuple[str, Any, _Likely]]:
    """With each class's, type's, fuel's, garage's and year's own."""
    fleet = settings.fleet
    in_dollars = _LIKELY_PRICES | dict(_prices_of_fuels(settings))
    prices = {key: one._replace(most=one.most * per_dollar) for key, one in in_dollars.items()}
    likely_by_key = prices | _LIKELY_AMOUNTS
    for key, likely in likely_by_key.items():
        if not TYPE_KEY.fullmatch(key):
            yield key, value_at(settings, key), likely
    for bus_class, name in product(fleet.class_names, fleet.type_names):
        section = "fleet.electric" if fleet.fuel_of(name) == "electric" else "fleet.diesel"
        for key, value in fleet.values_of(bus_class, name).items():
            if of_a_bus := likely_by_key.get(f"{section}.{key}"):
                yield fleet.key_of(bus_class, f"{name}.{key}"), value, of_a_bus
    for route, factor in fleet.route_factors.items():
        yield f"fleet.route_factors.{route}", factor, _Likely(0.4, 3, "For 15% more, write 1.15.")
    if monthly_c := settings.agency.monthly_temperatures_c:
        yield "the highest of agency.monthly_temperatures_c", max(monthly_c), _Likely(-70, 40, _FAHRENHEIT)
    for number, garage in enumerate(settings.agency.garages):
        yield f"agency.garages.{number}.limit_kw", garage.limit_kw, _LIKELY_LIMIT
    for name, terms in settings.transition.garages.items():
        yield f"transition.garages.{name}.conversion_price", terms.conversion_price, _LIKELY_OUTLAY
    budget = settings.transition.budget
    for amount in budget.values() if isinstance(budget, dict) else [budget]:
        yield "transition.budget", amount, _LIKELY_OUTLAY


def _prices_of_fuels(settings: Settings) -> Iterator[tuple[str, _Likely]]:
    """Of those that a type uses."""
    for fuel in settings.cost.fuels:
        if any(own.fuel == fuel for own in settings.fleet.types.values()):
            for name, likely in _LIKELY_OF_FUELS.items():
                yield f"cost.fuels.{fuel}.{name}", likely


def _without_effect(settings: Settings) -> Iterator[tuple[str, str]]:
    """Values that do not reach a type that they were probably meant for."""
    fleet = settings.fleet
    for bus_class, name in product(fleet.class_names, fleet.type_names):
        bus, built_in = fleet.values_of(bus_class, name), "electric"
        if fleet.fuel_of(name) != "electric":
            built_in = "diesel"
            if "max_charge_kw" in bus:
                key = fleet.key_of(bus_class, f"{name}.max_charge_kw")
                yield key, f"{key} has no effect, since that bus has no battery."
        price = fleet.key_of(bus_class, f"{name}.price")
        if price != f"fleet.types.{name}.price" or not bus.get("for_sale", True):
            continue
        if (of_class := fleet.key_of(bus_class, f"{built_in}.price")).startswith("fleet.classes."):
            own = f"{fleet.section_of(bus_class, name)}.price"
            yield (
                own,
                f"{of_class} does not reach the type {name}, which costs that class as much as any other. "
                f"Give {own}, or for_sale=false there.",
            )
        if built_in == "electric" and "fleet.electric.price" in settings.sweep.grid:
            yield price, f"The grid sweeps fleet.electric.price, and {price} stays as it is."


def _unused_temperatures(settings: Settings) -> Iterator[tuple[str, str]]:
    day = settings.fleet.design_day
    if day.heating_kw == AUTO:
        return
    of_the_profile = packaged_values("profile", "planning") if settings.profile.name == "planning" else {}
    if day.temperature_c not in (None, of_the_profile.get("fleet.design_day.temperature_c")):
        yield (
            "fleet.design_day.temperature_c",
            "fleet.design_day.temperature_c has no effect without fleet.design_day.heating_kw=auto.",
        )
    if day.heating_kw and settings.fleet.electric.heater == "diesel":
        yield (
            "fleet.electric.heater",
            f"The battery carries all of fleet.design_day.heating_kw={day.heating_kw:g}, in spite of the "
            "diesel heater. Give heating_kw=auto and a temperature_c to share the load.",
        )


def _counted_twice(settings: Settings) -> Iterator[tuple[str, str]]:
    """The presets for winter and for wear describe every day, and the design day comes on top of them."""
    fleet, day = settings.fleet, settings.fleet.design_day
    for bus_class, types in settings.vehicle_types.items():
        for bus in (bus for bus in types.values() if isinstance(bus, BatteryBus)):
            given_kw = fleet.values_of(bus_class, bus.name)["kwh_per_hour"]
            winter_kw = bus.design_day_kw + bus.ordinary_kw - bus.auxiliary_kw
            # Without a rate by the mile, the hourly one is for driving and not for heating.
            if winter_kw and given_kw and bus.kwh_per_mile:
                key = fleet.key_of(bus_class, f"{bus.name}.kwh_per_hour")
                whole = "temperature_c" if day.heating_kw == AUTO else "heating_kw"
                yield (
                    f"{key} on the design day",
                    f"{key} adds {given_kw:g} kW on every day, and the design day's heating of "
                    f"{winter_kw:g} kW comes on top, so {given_kw + winter_kw:g} kW count. "
                    "If both are winter, leave out the first (fleet=cold or very_cold sets it), and give "
                    f"the whole load by fleet.design_day.{whole}.",
                )
    worn_kwh = packaged_values("fleet", "worn")["fleet.electric.battery_kwh"]
    if day.battery_health < 1 and fleet.electric.battery_kwh == worn_kwh:
        yield (
            "fleet.design_day.battery_health",
            f"A battery of {worn_kwh:g} kWh is that of fleet=worn, and the design day wears it again, to "
            f"{worn_kwh * day.battery_health:.0f} kWh. Give the capacity when new, and the wear as "
            "fleet.design_day.battery_health.",
        )
    elif fleet.electric.battery_kwh == worn_kwh and any(own.battery_kwh for own in fleet.types.values()):
        yield (
            "fleet.types",
            f"A battery of {worn_kwh:g} kWh is that of fleet=worn, which does not wear those of fleet.types. "
            "To wear them all, give fleet.design_day.battery_health=0.8 in its place.",
        )


def clashing_presets(group: str, options: Sequence[str]) -> Iterator[str]:
    """Packaged options that are combined do not add up: the later one's value replaces the other's."""
    for first, later in combinations([option for option in options if option != "default"], 2):
        replaced, values = packaged_values(group, first), packaged_values(group, later)
        for key, value in values.items():
            if replaced.get(key, value) != value:
                yield (
                    f"{group}={first} and {later} both set {key}. The {value} of {later} replaces "
                    f"{replaced[key]}; give {key} yourself for another value."
                )
