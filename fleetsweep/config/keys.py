"""Dotted keys, such as `fleet.electric.price`, over nested settings."""

import difflib
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any

from pydantic import BaseModel

from fleetsweep.settings import Settings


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
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            keys += all_keys(field.annotation, f"{prefix}{name}.")
        elif not field.exclude:
            keys.append(prefix + name)
    return keys


def value_at(settings: Settings, key: str) -> Any:
    return reduce(getattr, key.split("."), settings)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice most like the word, with a leading space; empty if none is close."""
    choices = list(choices)
    misplaced = [choice for choice in choices if choice.endswith("." + word.rpartition(".")[2])]
    close = (
        difflib.get_close_matches(word, choices, n=1, cutoff=0.88)
        or difflib.get_close_matches(word, misplaced, n=1, cutoff=0)
        or difflib.get_close_matches(word, choices, n=1)
    )
    return f" Did you mean {close[0]}?" if close else ""
