"""The config files: the packaged ones, with a user's own laid over them."""

import logging
import re
import shutil
from pathlib import Path
from typing import Any

import yaml

from fleetsweep.config.keys import flatten
from fleetsweep.config.user_file import for_hydra
from fleetsweep.errors import InputError

log = logging.getLogger(__name__)

GROUPS = ("agency", "profile", "fleet", "cost", "chargers", "schedule", "transition", "sweep", "solver")
# Notepad adds .txt, and macOS leaves hidden twins on shared drives.
_CONFIG_FILE = re.compile(r"([^.].*)\.ya?ml(\.txt)?", re.IGNORECASE)

UserFiles = dict[tuple[str, str], Path]
"""By group and option."""


def packaged_dir() -> Path:
    """`conf/`, which is inside the package when installed and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def packaged_defaults() -> dict[str, Any]:
    """The default of each key in the groups of the model."""
    files = packaged_dir().glob("*/default.yaml")
    return flatten({path.parent.name: yaml.safe_load(path.read_text(encoding="utf-8")) for path in files})


def options(folder: Path, group: str) -> list[str]:
    return sorted(path.stem for path in (folder / group).glob("*.yaml"))


def gather(target: Path, user_dir: Path | None) -> UserFiles:
    """Fill `target` with the config groups. Hydra's own search path would let the packaged files win."""
    shutil.copytree(packaged_dir(), target, copy_function=shutil.copyfile)
    for folder in (target, *target.glob("*/")):
        folder.chmod(0o700)  # The installed copy may be read-only.
    files = {} if user_dir is None else _user_files(user_dir)
    for (group, option), path in files.items():
        (target / group / f"{option}.yaml").write_text(for_hydra(path, group), encoding="utf-8")
    return files


def _user_files(folder: Path) -> UserFiles:
    files: UserFiles = {}
    try:
        for group in sorted(folder.iterdir()) if folder.is_dir() else ():
            for path in sorted(group.glob("*")) if group.name.lower() in GROUPS else ():
                name = _CONFIG_FILE.fullmatch(path.name)
                if name and (first := files.setdefault((group.name.lower(), name[1]), path)) != path:
                    raise InputError(f"{first} and {path} are both {group.name}={name[1]}. Keep one.")
    except OSError as error:
        raise InputError(f"--config-dir {folder} cannot be read ({error.strerror}).") from None
    if not files:
        raise InputError(f"--config-dir {folder} {_why_no_files(folder)}.")
    if (folder / "config.yaml").exists() and folder.resolve() != packaged_dir():
        log.warning("%s is not read. Only files in a group's folder are.", folder / "config.yaml")
    return files


def _why_no_files(given: Path) -> str:
    name = _CONFIG_FILE.fullmatch(given.name) if given.is_file() else None
    folder = given.parent if name else given
    if folder.name in GROUPS and folder.is_dir():
        choice = f"{folder.name}={name[1] if name else 'NAME'}"
        return f"should be the folder that holds {folder.name}/. Use --config-dir {folder.parent} {choice}"
    fault = "has no config files" if given.is_dir() else "is not a folder"
    return f"{fault}; it should hold files such as agency/mine.yaml"
