"""Other spellings of keys: metric ones for miles and gallons, and Fahrenheit. They are converted as read."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from fleetsweep.config.schema.consumption import rounded
from fleetsweep.config.schema.values import AUTO, NonNegative, Number
from fleetsweep.errors import InputError
from fleetsweep.util.units import KM_PER_MILE, LITRES_PER_GALLON, celsius


class MetricKey(NamedTuple):
    us_name: str
    to_us: Callable[[float], float]
    from_us: Callable[[float], float]


def _scaled(us_name: str, factor: float) -> MetricKey:
    return MetricKey(us_name, lambda metric: metric * factor, lambda us: us / factor)


def _other_economy(economy: float) -> float:
    """Litres per 100 km from miles per gallon, and the reverse."""
    return 100 * LITRES_PER_GALLON / KM_PER_MILE / economy


def _other_economy_by_weight(economy: float) -> float:
    """Kilograms per 100 km from miles per kilogram, and the reverse."""
    return 100 / KM_PER_MILE / economy


METRIC_KEYS = {
    "litres_per_100km": MetricKey("mpg", _other_economy, _other_economy),
    "kg_per_100km": MetricKey("mpg", _other_economy_by_weight, _other_economy_by_weight),
    "litres_per_hour": _scaled("gallons_per_hour", 1 / LITRES_PER_GALLON),
    "maintenance_per_km": _scaled("maintenance_per_mile", KM_PER_MILE),
    "kwh_per_km": _scaled("kwh_per_mile", KM_PER_MILE),
    "diesel_per_litre": _scaled("diesel_per_gallon", LITRES_PER_GALLON),
    "co2_kg_per_litre": _scaled("co2_kg_per_gallon", LITRES_PER_GALLON),
    "deadhead_kmh": _scaled("deadhead_mph", 1 / KM_PER_MILE),
    "same_place_km": _scaled("same_place_miles", 1 / KM_PER_MILE),
    "max_garage_km": _scaled("max_garage_miles", 1 / KM_PER_MILE),
    "footprint_radius_km": _scaled("footprint_radius_miles", 1 / KM_PER_MILE),
}
"""By the last part of the key."""
FAHRENHEIT_KEYS = {"temperature_f": "temperature_c", "monthly_temperatures_f": "monthly_temperatures_c"}


def has_metric_key(text: str) -> bool:
    return any(name in text.replace("liter", "litre") for name in (*METRIC_KEYS, *FAHRENHEIT_KEYS))


def in_us_units(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values with each metric key replaced, at any depth. Keys may be dotted, and hold a grid's list."""
    converted = {}
    for key, value in values.items():
        section, dot, name = key.rpartition(".")
        if metric := METRIC_KEYS.get(name.replace("liter", "litre")):
            own_key, value = section + dot + metric.us_name, _converted(key, value, metric)
        elif name in FAHRENHEIT_KEYS:
            own_key, value = section + dot + FAHRENHEIT_KEYS[name], _in_celsius(key, value)
        else:
            own_key, value = key, in_us_units(value) if isinstance(value, Mapping) else value
        if own_key != key and own_key in values:
            raise InputError(f"{key} and {own_key} are the same setting in two units. Keep one.")
        converted[own_key] = value
    return converted


def _in_celsius(key: str, value: Any) -> Any:
    if isinstance(value, list):
        return [_in_celsius(key, item) for item in value]
    if value is None:
        return None
    try:
        return rounded(celsius(TypeAdapter(Number).validate_python(value)))
    except ValidationError:
        raise InputError(f"{key} should be a plain number of degrees, such as 32, not {value!r}.") from None


def _converted(key: str, value: Any, metric: MetricKey) -> Any:
    if isinstance(value, list):
        return [_converted(key, item, metric) for item in value]
    if value == AUTO and metric.us_name in ("mpg", "kwh_per_mile"):
        return value
    try:
        # Rounded, since a swept value is part of a scenario's name.
        return rounded(metric.to_us(TypeAdapter(NonNegative).validate_python(value)))
    except (ValidationError, ZeroDivisionError):
        least = "above 0" if metric.us_name == "mpg" else "of 0 or more"
        raise InputError(f"{key} should be a plain number {least}, such as 1.45, not {value!r}.") from None


def in_metric_units(us_key: str, value: float) -> float:
    """The value of the key's metric spelling; the same value if it has none."""
    name = us_key.rpartition(".")[2]
    return next((key.from_us(value) for key in METRIC_KEYS.values() if key.us_name == name), value)
