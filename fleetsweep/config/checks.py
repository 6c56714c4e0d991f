"""Validation of plain values, with messages that name the key and the fix."""

import copy
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from fleetsweep.config.keys import all_keys, suggestion
from fleetsweep.errors import InputError
from fleetsweep.redact import redact
from fleetsweep.settings import Garage, Settings, TariffPeriod

MODEL_GROUPS = ("fleet", "cost", "chargers", "schedule")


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
            if isinstance(section, tuple):
                section = section[int(step)]
            else:
                section[step] = {} if section[step] is None else copy.copy(section[step])
                section = section[step]
        section[name] = value.model_dump() if isinstance(value, BaseModel) else value
    return validate(values).model_copy(update={"presets": settings.presets})


def unknown_key(key: str) -> str:
    """The message for a key that does not exist."""
    if key.startswith("agency.garages."):
        hint = suggestion(key.rpartition(".")[2], Garage.model_fields)
    elif key.startswith("cost.tariff.periods."):
        hint = f" A period has {', '.join(TariffPeriod.model_fields)}."
    else:
        hint = suggestion(key, [*all_keys(), *Settings.model_fields])
    return f"{key} is not a setting.{hint or ' docs/configuration.md lists them all.'}"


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
