"""Holds the libraries whose private parts are used to the versions that `pyproject.toml` allows."""

import sys
import tomllib
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from packaging.requirements import Requirement

from fleetsweep.util.shell import command_line

_CHECKOUT_PROJECT = Path(__file__).parents[2] / "pyproject.toml"


def untested_versions(*libraries: str) -> str | None:
    """A message about those that are outside their ranges, if any is. It imports none of them."""
    faults, wanted = [], []
    for library in libraries:
        requirement, found = _requirements().get(library), _version_of(library)
        if requirement is None or found is None or requirement.specifier.contains(found, prereleases=True):
            continue
        allowed = ",".join(sorted(map(str, requirement.specifier), reverse=True))
        faults.append(f"{library} {found} is installed, but fleetsweep works only with {library}{allowed}.")
        wanted.append(library + allowed)
    if not faults:
        return None
    if find_spec("pip"):
        install = [sys.executable, "-m", "pip", "install"]
    else:  # uv's environments have no pip.
        install = ["uv", "pip", "install", "--python", sys.executable]
    return f"{' '.join(faults)} To mend that, run:\n  {command_line([*install, *wanted])}"


def _version_of(library: str) -> str | None:
    """One that is loaded stays in use, whatever has been installed since."""
    if loaded := getattr(sys.modules.get(library), "__version__", None):
        return str(loaded)
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


@cache
def _requirements() -> dict[str, Requirement]:
    declared = (Requirement(text) for text in _declared() if "extra ==" not in text)
    return {requirement.name: requirement for requirement in declared}


def _declared() -> list[str]:
    """A checkout's own file comes first: a Ray job's copy is not installed, and metadata may be older."""
    with suppress(OSError, ValueError, KeyError):
        project = tomllib.loads(_CHECKOUT_PROJECT.read_text(encoding="utf-8"))["project"]
        if project["name"] == "fleetsweep":
            return list(project["dependencies"])
    try:
        return metadata.requires("fleetsweep") or []
    except metadata.PackageNotFoundError:
        return []
