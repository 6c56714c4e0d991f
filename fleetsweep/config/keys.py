"""Dotted keys, such as `fleet.electric.price`, over nested settings."""

import difflib
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeGuard, get_args

from pydantic import BaseModel

from fleetsweep.config.schema import STANDARD, BusClass, Fuel, FurtherType, Settings
from fleetsweep.config.schema.fleet import route_key
from fleetsweep.config.schema.transition import name_key
from fleetsweep.config.schema.values import undotted

CLASS_KEY = re.compile(r"fleet\.classes\.([^.]+)\.(.+)")
TYPE_KEY = re.compile(
    r"fleet\.(?:classes\.(?P<bus_class>[^.]+)\.)?(?:(?P<built_in>diesel|electric)|types\.(?P<further>[^.]+))"
    r"\.(?P<key>owned(?=\.)|.+)(?:\.(?P<garage>.+))?"
)
"""A key of any type of bus, in any class. The buses that are owned may be those of one garage."""
FUEL_KEY = re.compile(r"cost\.fuels\.([^.]+)\.(.+)")
ROUTE_FACTORS = "fleet.route_factors"
TRANSITION_ENTRY = re.compile(
    r"transition\.(?:(min_electric_purchases|min_electric_fleet|budget)\.([0-9]{4})"
    r"|garages\.([^.]+)\.(first_year|conversion_price))"
)
"""One year's value, or one garage's."""


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The leaves of nested mappings under dotted keys. A list is a leaf."""
    return dict(undotted(values, prefix))


def all_keys(section: type[BaseModel] = Settings, prefix: str = "") -> list[str]:
    """Every key that holds a value."""
    keys = []
    for name, field in section.model_fields.items():
        if _is_section(field.annotation):
            keys += all_keys(field.annotation, f"{prefix}{name}.")
        elif not field.exclude:
            keys.append(prefix + name)
            if type(None) in (kinds := get_args(field.annotation)) and _is_section(kinds[0]):
                keys += all_keys(kinds[0], f"{prefix}{name}.")
    return keys


def general_key(key: str) -> tuple[str, str]:
    """For the key of one class, type, fuel, route, year or garage: its general key, and which case it is.

    That of a further type is such as `fleet.types.price`, and that of a fuel such as `cost.fuels.price`.
    """
    if of_type := TYPE_KEY.fullmatch(key):
        which = "".join(f", {name}" for name in of_type.group("further", "bus_class") if name)
        if of_type["garage"]:
            which += f" at {of_type['garage']}"
        return f"fleet.{of_type['built_in'] or 'types'}.{of_type['key']}", which
    if of_fuel := FUEL_KEY.fullmatch(key):
        return f"cost.fuels.{of_fuel[2]}", f", {of_fuel[1]}"
    if route := _route_of(key):
        return ROUTE_FACTORS, f", route {route}"
    if in_class := CLASS_KEY.fullmatch(key):
        return f"fleet.{in_class[2]}", f", {in_class[1]}"
    if entry := TRANSITION_ENTRY.fullmatch(key):
        by_year, year, garage, name = entry.groups()
        return (
            (f"transition.{by_year}", f" from {year}")
            if year
            else (f"transition.garages.{name}", f" at {garage}")
        )
    return key, ""


def is_key(key: str) -> bool:
    """Whether it holds a value, with any name for a class, a type, a fuel, a year or a garage."""
    if of_type := TYPE_KEY.fullmatch(key):
        if of_type["built_in"]:
            return general_key(key)[0] in all_keys()
        return of_type["key"] in FurtherType.model_fields and not (
            of_type["bus_class"] and of_type["key"] == "fuel"
        )
    if of_fuel := FUEL_KEY.fullmatch(key):
        return of_fuel[2] in Fuel.model_fields
    if in_class := CLASS_KEY.fullmatch(key):
        return in_class[2] in all_keys(BusClass)
    return key in all_keys() or bool(TRANSITION_ENTRY.fullmatch(key) or _route_of(key))


def _route_of(key: str) -> str:
    return key.removeprefix(f"{ROUTE_FACTORS}.") if key.startswith(f"{ROUTE_FACTORS}.") else ""


def class_and_type(of_type: re.Match[str]) -> tuple[str, str]:
    """Of a `TYPE_KEY`."""
    return of_type["bus_class"] or STANDARD, of_type["built_in"] or of_type["further"]


def _is_section(kind: Any) -> TypeGuard[type[BaseModel]]:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def value_at(settings: Settings, key: str) -> Any:
    """None for a key inside a section that is `null`. A type's value may be an inherited one."""
    if of_type := TYPE_KEY.fullmatch(key):
        return _value_of_type(settings, of_type)
    if route := _route_of(key):
        return settings.fleet.route_factors.get(route_key(route), 1.0)
    value: Any = settings
    for step in key.split("."):
        if isinstance(value, Mapping):
            value = value.get(step, value.get(name_key(step)))
        else:
            value = value[int(step)] if isinstance(value, tuple) else value and getattr(value, step)
    return value


def _value_of_type(settings: Settings, of_type: re.Match[str]) -> Any:
    bus_class, name = class_and_type(of_type)
    if bus_class not in settings.fleet.class_names or name not in settings.fleet.type_names:
        return None
    if of_type["garage"]:
        bus = settings.types_of(bus_class)[name]
        return bus.owned_at(of_type["garage"]) if isinstance(bus.owned, dict) else None
    defaults = {"fuel": settings.fleet.fuel_of(name), "owned": 0, "for_sale": True}
    return (defaults | settings.fleet.values_of(bus_class, name)).get(of_type["key"])


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice most like the word, with a leading space; empty if none is close."""
    choices = list(choices)
    if same := [choice for choice in choices if choice.casefold() == word.casefold()]:
        return f" Did you mean {same[0]}?"
    misplaced = [choice for choice in choices if choice.endswith("." + word.rpartition(".")[2])]
    close = (
        difflib.get_close_matches(word, choices, n=1, cutoff=0.88)
        or difflib.get_close_matches(word, misplaced, n=1, cutoff=0)
        or difflib.get_close_matches(word, choices, n=1)
    )
    return f" Did you mean {close[0]}?" if close else ""
