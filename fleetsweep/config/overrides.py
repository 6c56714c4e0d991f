"""Command-line overrides, sorted into those for Hydra and those that add axes to the grid."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from fleetsweep.config.axes import MAX_SCENARIOS, PRESET_GROUPS
from fleetsweep.config.checks import unknown_key
from fleetsweep.config.files import GROUPS, options
from fleetsweep.config.keys import ROUTE_FACTORS, TRANSITION_ENTRY, all_keys, flatten, suggestion
from fleetsweep.config.metric import has_metric_key, in_us_units
from fleetsweep.config.schema.transition import name_key
from fleetsweep.config.spelling import (
    ID_LISTS,
    ONE_OR_MORE_TEXTS,
    SPLIT_NUMBER_FIX,
    TEXT_FIELDS,
    splits_a_number,
)
from fleetsweep.errors import InputError
from fleetsweep.util.redact import redact

_GRID = "sweep.grid"
_NAMED_BY_THE_USER = (
    "fleet.classes.",
    "fleet.types.",
    "fleet.diesel.owned.",
    "fleet.electric.owned.",
    f"{ROUTE_FACTORS}.",
    "cost.fuels.",
    "sweep.one_at_a_time.",
    "transition.garages.",
)
_TEXT_KEY = re.compile(
    rf"agency\.(garages\.\d+\.)?({'|'.join(TEXT_FIELDS)})"
    r"|output|feeds_dir|tracking\.uri|ray\.address|schedule\.deadhead_table|units\.currency"
    r"|transition\.roster(_agency)?"
)
_ID_LIST = re.compile(rf"(\b(?:{'|'.join(ID_LISTS)})\s*[=:]\s*\[)([^\]]*)")
_NAME_IN_BRACES = re.compile(r"(?<=[{,])[^{},:]+(?=:)")
_INNER_LIST = re.compile(r"(\[)([^\[\]]*)(?=\])")
_LIST_ITEM = re.compile(r"""'[^']*'|"[^"]*"|[^,\s](?:[^,]*[^,\s])?""")

_GARAGE_WITH_DOTS = re.compile(r"(?<=transition\.garages\.).+\..*(?=\.(?:first_year|conversion_price)$)")
# Quoted text is matched first, so that it stays as it is. Curly quotes and odd spaces are still refused.
_BEYOND_THE_GRAMMAR = re.compile(
    r"""((?<!\w)(?:'[^']*'|"[^"]*"))|(?<=\w)['\u2019]|[()#&!;^~<>]|[^\x00-\x7f\s\u2018-\u201f\xab\xbb]"""
)
_SPELT_OUT = re.compile(r"__u(0[0-9a-f]{5})__")


@dataclass
class Overrides:
    choices: dict[str, list[str]] = field(default_factory=dict)
    """The options chosen for each group; later ones win."""
    values: list[tuple[str, Any]] = field(default_factory=list)
    """Keys and their values. Kept from Hydra, whose grammar has no key such as `fleet.classes.60ft`."""
    grid: dict[str, Any] = field(default_factory=dict)
    """Kept from Hydra, which would read the dots in an axis's key as nesting."""

    def choosing(self, group: str, option: str, config_dir: Path) -> "Overrides":
        _check_option(group, option, config_dir)
        return replace(self, choices=self.choices | {group: [option]})

    def for_hydra(self) -> list[str]:
        chosen = []
        for group, names in self.choices.items():
            # The defaults are loaded first. Loading them again would undo what another group's file set.
            own = [_in_quotes(name) for name in names if name != "default" or group not in PRESET_GROUPS]
            chosen.append(f"{group}={own[0]}" if len(own) == 1 else f"{group}=[{','.join(own)}]")
        return chosen


def read_overrides(arguments: Sequence[str], config_dir: Path) -> Overrides:
    """Sort `key=value` arguments. A leading `+` is never needed, and never makes a new key.

    Any that names the transition asks for one, which takes `profile=planning` unless told otherwise.
    """
    overrides = Overrides()
    for argument in arguments:
        key, equals, value = argument.lstrip("+").partition("=")
        key = _GARAGE_WITH_DOTS.sub(lambda name: name_key(name[0]), unicodedata.normalize("NFC", key))
        if key.startswith("~"):
            raise InputError(
                f"{redact(key)} would delete a setting. Give it null or [] instead, or choose another "
                "option of its group; sweep=single has no axes."
            )
        if not equals or not key:
            raise InputError(f"{redact(argument)!r} is not of the form key=value; see fleetsweep --help.")
        if key in GROUPS and not value.startswith("{"):
            overrides.choices[key] = _chosen(key, value, config_dir)
        elif key == _GRID or key.startswith(f"{_GRID}."):
            overrides.grid |= in_us_units(_axes(key, value))
        elif has_metric_key(f"{key}={value}") and not _TEXT_KEY.fullmatch(key):
            for own, converted in flatten(in_us_units({key: _one_value(key, value)})).items():
                _check_key(own)
                overrides.values.append((own, converted))
        else:
            _check_key(key)
            overrides.values.append((key, _one_value(key, value)))
    if any(
        key.partition(".")[0] == "transition"
        for key in (*overrides.choices, *dict(overrides.values), *overrides.grid)
    ):
        overrides.values.insert(0, ("transition.enabled", True))
        overrides.choices.setdefault("profile", ["planning"])
    return overrides


def _chosen(group: str, value: str, config_dir: Path) -> list[str]:
    names = [name.strip(" '\"") for name in value.strip("[]").split(",")]
    if value in options(config_dir, group):
        return [value]
    if len(names) > 1 and group == "agency":
        raise InputError(f"To run several agencies, write 'sweep.agencies=[{redact(','.join(names))}]'.")
    if len(names) > 1 and not value.startswith("["):
        listed = f"{group}=[{redact(','.join(names))}]"
        or_compare = f", or '{_GRID}.{listed}' to compare them" if group in PRESET_GROUPS else ""
        raise InputError(f"Write '{listed}' to combine these options{or_compare}.")
    for name in names:
        _check_option(group, name, config_dir)
    return names


def _check_option(group: str, option: str, config_dir: Path) -> None:
    if option not in (choices := options(config_dir, group)):
        raise InputError(
            f"There is no {group}={redact(option)}.{suggestion(option, choices)} The options are "
            f"{', '.join(choices)}. For your own DIR/{group}/NAME.yaml, give --config-dir DIR {group}=NAME."
        )


def _check_key(key: str) -> None:
    if re.match(r"hydra[./]", key):
        raise InputError(
            f"{key} has no effect here, as Hydra only composes the settings. Use output= for the folder, "
            f"{_GRID}.KEY=[...] for a sweep, ray.address= for a cluster and --config-dir for your own files."
        )
    if key.startswith("agency.garages."):
        if not re.fullmatch(r"agency\.garages\.\d+(\.\w+)?", key):
            raise InputError(
                f"{key} is not a setting. Pick a garage by its place in the list, counting from 0, "
                "as in agency.garages.0.chargers=12."
            )
    elif key.startswith(_NAMED_BY_THE_USER) or TRANSITION_ENTRY.fullmatch(key):
        return  # The names below these are the user's, so the schema checks them.
    elif not any(f"{known}.".startswith(f"{key}.") for known in all_keys()):
        raise InputError(redact(unknown_key(key)))


def _one_value(key: str, value: str) -> Any:
    if _TEXT_KEY.fullmatch(key) or (key.endswith(ONE_OR_MORE_TEXTS) and not value.startswith("[")):
        return _parse(key, _quoted(value)).value()
    # Hydra reads route 10_1 as 101 and 1.10 as 1.1.
    if key == ROUTE_FACTORS:
        value = _NAME_IN_BRACES.sub(lambda name: _spelt_out(name[0].strip(" '\"")), value)
    parsed = _parse(key, _ID_LIST.sub(_with_items_quoted, f"{key}={value}").partition("=")[2])
    if parsed.is_sweep_override():
        raise InputError(
            f"{key}={redact(value)} gives several values. Write a number without commas, a list in square "
            f"brackets, or a sweep as {_GRID}.{key}=[...]."
        )
    return _as_typed(parsed.value())


def _with_items_quoted(found: re.Match[str]) -> str:
    return found[1] + _LIST_ITEM.sub(lambda item: _quoted(item[0]), found[2])


def _quoted(text: str) -> str:
    """Text as Hydra's grammar wants it, which refuses bare brackets, accents and equals signs."""
    is_ready = text == "null" or (len(text) > 1 and text[0] == text[-1] and text[0] in "'\"")
    return text if is_ready else _in_quotes(text)


def _in_quotes(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _parse(key: str, value: str) -> Override:
    """What Hydra refuses in bare text is spelt in letters that it takes. `_as_typed` undoes that."""
    spelt = _BEYOND_THE_GRAMMAR.sub(lambda found: found[1] or _spelt_out(found[0]), value)
    for attempt in (value, spelt):
        with suppress(HydraException):
            return OverridesParser.create().parse_override(f"key={attempt}")
    raise InputError(
        f"The value in {key}={redact(value)} cannot be read. Write a list as [1,2], a mapping as "
        "{name:a,lat:1}, and text inside them in quotes."
    )


def _spelt_out(text: str) -> str:
    return "".join(f"__u{ord(character):06x}__" for character in text)


def _axes(key: str, value: str) -> dict[str, Any]:
    if key.endswith(ID_LISTS):
        value = _INNER_LIST.sub(_with_items_quoted, value)
    elif splits_a_number(value):
        raise InputError(f"{key}={redact(value[:80])} is unclear. {SPLIT_NUMBER_FIX}")
    parsed = _parse(key, value)
    values = _swept_values(key, parsed) if parsed.is_sweep_override() else _as_typed(parsed.value())
    if key != _GRID:
        return {key.removeprefix(f"{_GRID}."): values}
    if not isinstance(values, dict) or not values:
        raise InputError(
            f"{_GRID} takes keys and their values, as in {_GRID}.chargers.power_kw=[125,450]. "
            "For no axes, choose sweep=single."
        )
    return flatten(values)


def _swept_values(key: str, parsed: Override) -> list[Any]:
    try:
        values = list(islice(parsed.sweep_iterator(), MAX_SCENARIOS + 1))  # A range can be vast.
    except (HydraException, ValueError):
        raise InputError(f"{key} takes a list such as [1,2], or range(start,stop,step).") from None
    if len(values) > MAX_SCENARIOS:
        raise InputError(f"{key} has more values than the limit of {MAX_SCENARIOS:,} scenarios; split it.")
    if parsed.is_range_sweep():  # Its steps add up to 0.30000000000000004, which would name a scenario.
        return [round(value, 12) if isinstance(value, float) else value for value in values]
    return [_as_typed(value) for value in values]


def _as_typed(value: Any) -> Any:
    if isinstance(value, list):
        return [_as_typed(item) for item in value]
    if isinstance(value, dict):
        return {_as_typed(name): _as_typed(item) for name, item in value.items()}
    if isinstance(value, str):
        return _SPELT_OUT.sub(lambda found: chr(int(found[1], 16)), value)
    return value.text if isinstance(value, QuotedString) else value
