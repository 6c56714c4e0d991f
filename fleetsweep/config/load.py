"""Composes the config groups with Hydra and validates the result."""

import logging
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from fleetsweep.config.axes import PRESET_GROUPS, grid_points
from fleetsweep.config.checks import validate
from fleetsweep.config.files import gather
from fleetsweep.config.keys import all_keys, flatten, value_at
from fleetsweep.config.overrides import Overrides, read_overrides
from fleetsweep.errors import InputError
from fleetsweep.redact import redact
from fleetsweep.settings import Settings

log = logging.getLogger(__name__)

_OF_ONE_AGENCY = ("agency.name", "agency.feed", "agency.garages")


def load_settings(overrides: Sequence[str] = (), config_dir: str | Path | None = None) -> Settings:
    """Settings from overrides as the command line takes them, such as `["agency=bbb", "sweep=cost"]`.

    Files in `config_dir` add to the packaged config groups, and replace those of the same name.
    Raises `InputError` if any setting, or any point of the grid, is not valid.
    """
    with tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch:
        folder = Path(scratch) / "conf"
        gather(folder, None if config_dir is None else Path(config_dir).expanduser())
        given = read_overrides(overrides, folder)
        settings = _settings(folder, given)
        if settings.sweep.agencies:
            settings = settings.model_copy(update={"members": _members(folder, given, settings)})
    for key in sorted(given.keys & settings.sweep.grid.keys()):
        log.warning(
            "The grid sweeps %s, so the value that you gave it only picks the report's headline.", key
        )
    return settings


def _settings(folder: Path, given: Overrides) -> Settings:
    values = _compose(folder, given.for_hydra)
    sweep = values.get("sweep")
    if isinstance(sweep, dict) and isinstance(sweep.get("grid"), dict):
        axes = flatten(sweep["grid"]) | given.grid
        sweep["grid"] = {key: axis if isinstance(axis, list) else [axis] for key, axis in axes.items()}
    settings = validate(values)
    presets = {
        group: {option: _preset(folder, given, settings, f"{group}={option}") for option in map(str, options)}
        for group, options in settings.sweep.grid.items()
        if group in PRESET_GROUPS
    }
    settings = settings.model_copy(update={"presets": presets})
    for _ in grid_points(settings):  # Making a point validates it.
        pass
    return settings


def _preset(folder: Path, given: Overrides, settings: Settings, choice: str) -> dict[str, Any]:
    """The keys of a group that change if this option is chosen. The user's own overrides still win."""
    group = choice.partition("=")[0]
    others = [override for override in given.for_hydra if not override.startswith(f"{group}=")]
    values = _compose(folder, [*read_overrides([choice], folder).for_hydra, *others])
    chosen = validate(settings.model_dump() | {group: values[group]})
    keys = (key for key in all_keys() if key.startswith(f"{group}.") and not key.startswith("cost.tariff."))
    return {key: value_at(chosen, key) for key in keys if value_at(chosen, key) != value_at(settings, key)}


def _members(folder: Path, given: Overrides, settings: Settings) -> tuple[Settings, ...]:
    """Each listed agency's settings, under the same overrides."""
    for override in given.for_hydra:
        if (key := override.lstrip("+").partition("=")[0]) == "agency" or key.startswith(_OF_ONE_AGENCY):
            raise InputError(
                f"{key} is for one agency, but sweep.agencies lists the agencies to run. Leave it out: put "
                "an agency's own settings in its file, and its feed at <feeds_dir>/<name>.zip."
            )
    members: dict[str, Settings] = {}
    for option in dict.fromkeys(settings.sweep.agencies):
        chosen = read_overrides([f"agency={option}"], folder).for_hydra
        member = _settings(folder, replace(given, for_hydra=[*chosen, *given.for_hydra]))
        if members.setdefault(member.agency.name.casefold(), member) is not member:
            raise InputError(f"Two of sweep.agencies are named {member.agency.name}. Give each its own name.")
    return tuple(members.values())


def _compose(folder: Path, overrides: list[str]) -> dict[str, Any]:
    # Hydra allows one instance, and the caller may be a Hydra application.
    shared = GlobalHydra.instance()
    callers_hydra, shared.hydra = shared.hydra, None
    try:
        with initialize_config_dir(str(folder), version_base="1.3"):
            config = compose("config", overrides)
        return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True, throw_on_missing=True))
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} is not set; add {error.full_key}=... to the command.") from None
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError) as error:
        if isinstance(error.__cause__, IndexError):
            raise InputError(
                "agency.garages has no garage with that number. They count from 0; --show-config lists them."
            ) from None
        lines = [line.strip() for line in str(error).splitlines()[:3] if line.strip()]
        cause = " ".join(lines).replace(f"{folder}/", "")
        raise InputError(redact(f"The config cannot be put together: {cause}")) from None
    finally:
        GlobalHydra.instance().hydra = callers_hydra
