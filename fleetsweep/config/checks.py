"""Validation of plain values, with messages that name the key and the fix."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from fleetsweep.config.keys import all_keys, suggestion, value_at
from fleetsweep.errors import InputError
from fleetsweep.redact import redact
from fleetsweep.settings import Garage, Settings

MODEL_GROUPS = ("fleet", "cost", "chargers", "schedule")
MAX_SCENARIOS = 100_000


def validate(values: Mapping[str, Any]) -> Settings:
    """Settings from nested plain values, or an `InputError` about the first fault."""
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(redact(_describe(fault))) from None


def with_values(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """A validated copy with new values under some dotted keys."""
    values = settings.model_dump()
    for key, value in changes.items():
        *path, name = key.split(".")
        section = values
        for step in path:
            section = section[step]
        section[name] = value
    return validate(values)


def grid_points(settings: Settings) -> Iterator[Settings]:
    """The settings at each point of the grid, with the last key changing fastest."""
    grid = settings.sweep.grid
    _check_axes(grid)
    seen = set()
    for values in itertools.product(*grid.values()):
        try:
            point = with_values(settings, dict(zip(grid, values, strict=True)))
        except InputError as error:
            raise InputError(f"In sweep.grid, {error}") from None
        identity = tuple(value_at(point, key) for key in grid)
        if identity not in seen:
            seen.add(identity)
            yield point


def unknown_key(key: str) -> str:
    """The message for a key that does not exist."""
    if key.startswith("agency.garages."):
        hint = suggestion(key.rpartition(".")[2], Garage.model_fields)
    else:
        hint = suggestion(key, [*all_keys(), *Settings.model_fields])
    return f"{key} is not a setting.{hint or ' docs/configuration.md lists them all.'}"


def _check_axes(grid: Mapping[str, list[Any]]) -> None:
    known = all_keys()
    for key, values in grid.items():
        if key not in known:
            raise InputError(f"In sweep.grid, {unknown_key(key)}")
        if key.partition(".")[0] not in MODEL_GROUPS:
            raise InputError(f"sweep.grid takes keys under {', '.join(MODEL_GROUPS)}, not {key}.")
        if not values:
            raise InputError(f"sweep.grid has no values for {key}; give at least one.")
    if (size := math.prod(map(len, grid.values()))) > MAX_SCENARIOS:
        raise InputError(f"sweep.grid has {size:,} scenarios and the limit is {MAX_SCENARIOS:,}; split it.")


def _describe(fault: Mapping[str, Any]) -> str:
    key = ".".join(map(str, fault["loc"]))
    value = fault["input"]
    match fault["type"]:
        case "extra_forbidden" | "invalid_key":
            while isinstance(value, dict) and value:
                name, value = next(iter(value.items()))
                key += f".{name}"
            return unknown_key(key)
        case "missing":
            return f"{key} is missing; give it a value."
        case "value_error":
            return f"{key}: {str(fault['ctx']['error']).rstrip('.')}{'' if fault['msg'][-1] == '?' else '.'}"
        case "tuple_type" | "list_type":
            return f"{key} should be a list in square brackets, not {value!r}."
        case "model_type" | "dict_type":
            return f"{key} should hold keys and their values, not {value!r}."
        case "string_too_short":
            return f"{key} is empty; give it a value."
    complaint = fault["msg"].replace("Input should", "should", 1)
    return f"{key} {complaint}, not {value!r}."
