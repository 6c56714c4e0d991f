"""Command-line overrides, sorted into those for Hydra and those that add axes to the grid."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from fleetsweep.config.axes import MAX_SCENARIOS
from fleetsweep.config.checks import unknown_key
from fleetsweep.config.files import GROUPS, options
from fleetsweep.config.keys import all_keys, flatten, suggestion
from fleetsweep.errors import InputError
from fleetsweep.redact import redact

_GRID = "sweep.grid"
_TEXT_KEYS = {
    "agency.name",
    "agency.feed",
    "output",
    "feeds_dir",
    "tracking.uri",
    "ray.address",
    "schedule.deadhead_table",
}
_ID_LIST = re.compile(r"(\b(?:routes|agency_ids|agencies|terminal_stops)\s*[=:]\s*\[)([^\]]*)")
_LIST_ITEM = re.compile(r"""'[^']*'|"[^"]*"|[^,\s](?:[^,]*[^,\s])?""")


@dataclass
class Overrides:
    for_hydra: list[str] = field(default_factory=list)
    grid: dict[str, Any] = field(default_factory=dict)
    """Kept from Hydra, which would read the dots in an axis's key as nesting."""
    keys: set[str] = field(default_factory=set)
    """The keys that were given one value."""


def read_overrides(arguments: Sequence[str], config_dir: Path) -> Overrides:
    """Sort `key=value` arguments. A leading `+` is never needed, and never makes a new key."""
    overrides = Overrides()
    for argument in arguments:
        key, equals, value = argument.lstrip("+").partition("=")
        if not equals or not key:
            raise InputError(f"{redact(argument)!r} is not of the form key=value; see fleetsweep --help.")
        if key in GROUPS and not value.startswith("{"):
            _check_option(key, value, options(config_dir, key))
            overrides.for_hydra.append(f"{key}={_quoted(value)}")
        elif key == _GRID or key.startswith(f"{_GRID}."):
            overrides.grid |= _axes(key, value)
        else:
            _check_key(key)
            value = _with_ids_quoted(key, value)
            if key in _TEXT_KEYS:
                value = _quoted(value)
            elif _parse(key, value).is_sweep_override():
                raise InputError(
                    f"{key}={value} gives several values. Write a number without commas, a list in square "
                    f"brackets, or a sweep as {_GRID}.{key}=[...]."
                )
            overrides.for_hydra.append(f"++{key}={value}")
            overrides.keys.add(key)
    return overrides


def _check_option(group: str, option: str, choices: list[str]) -> None:
    if option not in choices:
        hint = suggestion(option, choices)
        raise InputError(f"There is no {group}={redact(option)}.{hint} The options are {', '.join(choices)}.")


def _check_key(key: str) -> None:
    if key.startswith("agency.garages."):
        if not re.fullmatch(r"agency\.garages\.\d+(\.\w+)?", key):
            raise InputError(
                f"{key} is not a setting. Pick a garage by its place in the list, counting from 0, "
                "as in agency.garages.0.chargers=12."
            )
    elif not any(f"{known}.".startswith(f"{key}.") for known in all_keys()):
        raise InputError(redact(unknown_key(key)))


def _with_ids_quoted(key: str, value: str) -> str:
    """The value with each listed id in quotes, since Hydra reads route 10_1 as 101 and 1.10 as 1.1."""
    if key in _TEXT_KEYS:
        return value

    def quote_items(found: re.Match[str]) -> str:
        return found[1] + _LIST_ITEM.sub(lambda item: _quoted(item[0]), found[2])

    return _ID_LIST.sub(quote_items, f"{key}={value}").partition("=")[2]


def _quoted(text: str) -> str:
    """Text as Hydra's grammar wants it, which refuses bare brackets, accents and equals signs."""
    if text == "null" or (len(text) > 1 and text[0] == text[-1] and text[0] in "'\""):
        return text
    return QuotedString(text, Quote.single).with_quotes()


def _parse(key: str, value: str) -> Override:
    try:
        return OverridesParser.create().parse_override(f"key={value}")
    except HydraException:
        raise InputError(
            f"The value in {key}={redact(value)} cannot be read. Write a list as [1,2], a mapping as "
            "{name:a,lat:1}, and text inside them in quotes."
        ) from None


def _axes(key: str, value: str) -> dict[str, Any]:
    parsed = _parse(key, value)
    if parsed.is_discrete_sweep():
        values: Any = list(islice(parsed.sweep_iterator(), MAX_SCENARIOS + 1))  # A range can be vast.
        if len(values) > MAX_SCENARIOS:
            raise InputError(
                f"{key} has more values than the limit of {MAX_SCENARIOS:,} scenarios; split it."
            )
    else:
        values = parsed.value()
    if key != _GRID:
        return {key.removeprefix(f"{_GRID}."): values}
    if not isinstance(values, dict):
        raise InputError(f"{_GRID} takes keys and their values, as in {_GRID}.chargers.power_kw=[125,450].")
    return flatten(values)
