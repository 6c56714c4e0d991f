"""Dotted keys, such as `fleet.electric.price`, over nested settings."""

import difflib
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeGuard, get_args

from pydantic import BaseModel

from fleetsweep.config.schema import BusClass, Settings
from fleetsweep.config.schema.transition import name_key

CLASS_KEY = re.compile(r"fleet\.classes\.([^.]+)\.(.+)")
TRANSITION_ENTRY = re.compile(
    r"transition\.(?:(min_electric_purchases|min_electric_fleet|budget)\.([0-9]{4})"
    r"|garages\.([^.]+)\.(first_year|conversion_price))"
)
"""One year's value, or one garage's."""


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The leaves of nested mappings under dotted keys. A list is a leaf."""
    leaves: dict[str, Any] = {}
    for name, value in values.items():
        if isinstance(value, Mapping):
            leaves |= flatten(value, f"{prefix}{name}.")
        else:
            leaves[f"{prefix}{name}"] = value
    return leaves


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
    """For the key of one class, year or garage: the key that it is a case of, and words that say which."""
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
    """Whether it holds a value, with any name for a class, a year or a garage of the transition."""
    in_class = CLASS_KEY.fullmatch(key)
    return (
        in_class[2] in all_keys(BusClass)
        if in_class
        else key in all_keys() or bool(TRANSITION_ENTRY.fullmatch(key))
    )


def _is_section(kind: Any) -> TypeGuard[type[BaseModel]]:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def value_at(settings: Settings, key: str) -> Any:
    """None for a key inside a section that is `null`."""
    value: Any = settings
    for step in key.split("."):
        if isinstance(value, Mapping):
            value = value.get(step, value.get(name_key(step)))
        else:
            value = value[int(step)] if isinstance(value, tuple) else value and getattr(value, step)
    return value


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
