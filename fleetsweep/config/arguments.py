"""The command-line arguments that give one scenario's settings, with no file of the user's."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import yaml
from hydra.core.override_parser.types import Quote, QuotedString

from fleetsweep.config.axes import value_text
from fleetsweep.config.checks import with_values
from fleetsweep.config.consumption import BATTERY_TERMS, FUEL_TERMS, with_consumption_resolved
from fleetsweep.config.files import options, packaged_defaults, packaged_dir
from fleetsweep.config.keys import flatten
from fleetsweep.config.schema import Settings
from fleetsweep.config.schema.consumption import AUTO_SLOPES

_GROUPS = ("agency", "profile", "fleet", "cost", "chargers", "schedule", "solver", "units", "feeds_dir")
_PLAIN_WORD = re.compile(r"(?!(?:null|true|false|inf|nan)$)[a-z][\w./-]*", re.ASCII | re.IGNORECASE)


@cache
def packaged_values(group: str, option: str) -> dict[str, Any]:
    """The keys that one packaged option sets, with those of the options that it builds on."""
    own, values = _read(f"{group}/{option}.yaml"), dict[str, Any]()
    for base in own.pop("defaults", ()):
        if base != "_self_":
            values |= packaged_values(group, base)
    return values | flatten(own, "" if group == "profile" else f"{group}.")


def arguments_for(settings: Settings) -> list[str]:
    """The agency, the profile, and each key that differs from theirs. Credentials are masked."""
    agency, profile = settings.agency.name, settings.profile.name
    agency = agency if agency in options(packaged_dir(), "agency") else "custom"
    profile = profile if profile in options(packaged_dir(), "profile") else "study"
    usual = flatten(_read("config.yaml")) | packaged_defaults()
    usual |= packaged_values("profile", profile) | packaged_values("agency", agency)
    settings = _with_auto_where_it_fits(settings, usual)
    values = flatten({group: own for group, own in settings.public().items() if group in _GROUPS})
    del values["agency.garage_table"]  # The garages hold its rows already.
    values = {key: value for key, value in values.items() if not key.startswith("cost.tariff.rate")}
    values["agency.garages"] = [
        {key: own for key, own in garage.items() if own not in (None, [])}
        for garage in values["agency.garages"]
    ]
    changed = (f"{key}={_typed(value)}" for key, value in values.items() if value != usual.get(key))
    return [f"agency={agency}", *[f"profile={profile}"] * (profile != "study"), *changed]


def _with_auto_where_it_fits(settings: Settings, usual: Mapping[str, Any]) -> Settings:
    """Stored settings hold the numbers that the profile's own values gave, which need no argument."""
    resolved = with_consumption_resolved(settings)
    for keys in (
        [f"fleet.diesel.{term}" for term in FUEL_TERMS],
        [f"fleet.electric.{term}" for term in BATTERY_TERMS],
        [f"fleet.electric.{slope}" for slope in AUTO_SLOPES],
        ["fleet.design_day.heating_kw"] if settings.fleet.design_day.temperature_c is not None else [],
    ):
        plainer = with_values(settings, {key: usual[key] for key in keys})
        if with_consumption_resolved(plainer) == resolved:
            settings = plainer
    return settings


def _read(name: str) -> dict[str, Any]:
    return dict(yaml.safe_load((packaged_dir() / name).read_text(encoding="utf-8")))


def _typed(value: Any) -> str:
    """In Hydra's grammar."""
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{key}:{_typed(item)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return f"[{','.join(map(_typed, value))}]"
    if isinstance(value, str) and not _PLAIN_WORD.fullmatch(value):
        return str(QuotedString(value.replace("${", r"\${"), Quote.double).with_quotes())
    return value_text(value)
