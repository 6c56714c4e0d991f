"""Writes what was read or estimated of an agency as a config file, for its user to correct."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from fleetsweep.config.axes import value_text
from fleetsweep.config.checks import with_values
from fleetsweep.config.files import packaged_dir
from fleetsweep.config.load import load_settings
from fleetsweep.config.schema import Garage, Settings
from fleetsweep.errors import InputError
from fleetsweep.inputs.agency import AgencyInputs
from fleetsweep.inputs.garages import Network, routes_by_name
from fleetsweep.inputs.plugs import allocate_plugs
from fleetsweep.report.basis import REPLACE_FIRST, planning_assumptions
from fleetsweep.util.shell import command_line

_WIDTH = 100
_ESTIMATED = (
    "# These garages are guesses, each at the end of some routes. Put in your own names and positions.",
    "# A route that no garage lists goes to the nearest.",
)


def template_path(to: str | Path) -> Path:
    """Raises `InputError` unless the path is free, and one that `--config-dir` can lead to."""
    path = Path(to).expanduser()
    if path.parent.name != "agency" or not re.fullmatch(r"[^\W_][\w-]*\.ya?ml", path.name):
        raise InputError(
            f"--to {to} should be a file in a folder `agency`, such as my_conf/agency/mine.yaml."
        )
    if os.path.lexists(path):
        raise InputError(f"{path} exists already. Choose another file with --to.")
    return path


def how_to_run(path: Path, settings: Settings) -> str:
    profile = [f"profile={settings.profile.name}"] * (settings.profile.name != "study")
    return command_line(
        ["fleetsweep", "--config-dir", str(path.parent.parent), f"agency={path.stem}", *profile]
    )


def write_agency_template(inputs: AgencyInputs, path: Path) -> None:
    """As it stands, the file gives the same trips, garages and plugs."""
    text = "\n".join([*_lines(inputs, path.stem), *_profile_lines()]) + "\n"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}). Choose another with --to.") from None


def _lines(inputs: AgencyInputs, file_name: str) -> Iterator[str]:
    settings, network = inputs.settings, inputs.network
    if settings.agency.name == "custom":
        settings = with_values(settings, {"agency.name": file_name})
    agency = settings.public()["agency"]
    defaults = yaml.safe_load((packaged_dir() / "config.yaml").read_text(encoding="utf-8"))["agency"]
    yield f"name: {_scalar(agency.pop('name'))}"
    feed = agency.pop("feed")
    yield f"feed: {_scalar(feed)}" + ("" if feed == settings.agency.feed else "  # Put its secret back.")
    yield f"date: {agency.pop('date')}  # Remove this line to take a typical Wednesday of any feed."
    del agency["garages"], agency["garage_table"]  # The table's garages are written out below.
    for key, value in agency.items():
        if value != defaults[key]:
            yield from _wrapped(f"{key}: ", value)
    yield ""
    yield from _ESTIMATED if network.garages_estimated else ()
    yield "garages:"
    plugs = allocate_plugs(network, settings.chargers)
    # Where two garages claim a trip the first wins, so the given ones keep their order.
    for garage in settings.agency.garages or network.garages:
        keys = garage.model_dump(mode="json", exclude_defaults=True)
        if network.garages_estimated:
            keys["routes"] = _route_names(network, garage)
        yield f"  - name: {_scalar(keys.pop('name'))}"
        for key, value in keys.items():
            yield from _wrapped(f"    {key}: ", value)
        if garage.chargers is None and settings.chargers.size:
            yield "    # chargers: 0  # The plugs that are there already. The solver chooses the rest."
        elif garage.chargers is None:
            yield f"    # chargers: {plugs[garage.name]}  # An estimate. Give the real number of plugs."


def _profile_lines() -> Iterator[str]:
    """Comments only: these keys are not an agency file's."""
    yield "\n# For a fleet to buy from, add profile=planning to the command. It assumes:"
    settings = load_settings(["profile=planning"])
    for one in planning_assumptions(settings, year_is_counted=True):
        yield f"#   {one.key}={value_text(one.value)}  ({one.basis})"
    yield "# Replace these three first, as key=value in the command or in a file such as ../fleet/mine.yaml:"
    yield from (f"#   {key}: {advice}." for key, advice in REPLACE_FIRST.items())


def _route_names(network: Network, garage: Garage) -> list[str]:
    """Each route's short name, or else its id, unless that would also claim another garage's route."""
    own = network.trips_of(garage).drop_duplicates("route_id")
    own_ids, meanings = set(own["route_id"]), routes_by_name(network.trips)
    choices = (
        [name for name in names if name and meanings[name] <= own_ids]
        for names in own[["route_short_name", "route_id"]].to_numpy()
    )
    return sorted({names[0] for names in choices if names}, key=lambda name: (len(name), name))


def _wrapped(start: str, value: Any) -> list[str]:
    """A key's lines. A list is broken between its items."""
    if not isinstance(value, list) or not value:
        return [start + _scalar(value)]
    lines = [f"{start}[{_scalar(value[0])}"]
    for item in map(_scalar, value[1:]):
        lines[-1] += ","
        if len(lines[-1]) + len(item) + 2 > _WIDTH:
            lines.append(" " * len(start))
        lines[-1] += f" {item}"
    return [*lines[:-1], f"{lines[-1]}]"]


def _scalar(value: Any) -> str:
    """One line of YAML. Text is quoted, and OmegaConf is kept from reading `${` as a reference."""
    if isinstance(value, list):
        return f"[{', '.join(map(_scalar, value))}]"
    if not isinstance(value, str):
        return str(yaml.safe_dump(value)).partition("\n")[0]
    escaped = re.sub(r"(\\*)\$\{", r"\1\1\\${", value)
    return str(yaml.safe_dump(escaped, default_style='"', allow_unicode=True, width=2**31)).rstrip("\n")
