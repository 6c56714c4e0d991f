"""The config files: the packaged ones, with a user's own laid over them."""

import shutil
from pathlib import Path

import yaml

from fleetsweep.errors import InputError

GROUPS = ("agency", "fleet", "cost", "chargers", "schedule", "sweep", "solver")
_TEXT_FIELDS = {
    "name",
    "feed",
    "date",
    "routes",
    "agency_ids",
    "agencies",
    "trip_id_pattern",
    "terminal_stops",
}
_TEXT_TAG = "tag:yaml.org,2002:str"
_NULL_TAG = "tag:yaml.org,2002:null"


def packaged_dir() -> Path:
    """`conf/`, which is inside the package when installed and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"


def options(folder: Path, group: str) -> list[str]:
    return sorted(path.stem for path in (folder / group).glob("*.yaml"))


def gather(target: Path, user_dir: Path | None) -> None:
    """Fill `target` with the config groups. Hydra's own search path would let the packaged files win."""
    shutil.copytree(packaged_dir(), target, copy_function=shutil.copyfile)
    for folder in (target, *target.glob("*/")):
        folder.chmod(0o700)  # The installed copy may be read-only.
    if user_dir is None:
        return
    found = [
        path
        for group in GROUPS
        for suffix in ("yml", "yaml")
        for path in sorted((user_dir / group).glob(f"*.{suffix}"))
    ]
    if not found:
        fault = "has no config files" if user_dir.is_dir() else "is not a folder"
        raise InputError(f"--config-dir {user_dir} {fault}; it should hold files such as agency/mine.yaml.")
    for path in found:
        (target / path.parent.name / f"{path.stem}.yaml").write_text(_with_ids_quoted(path), encoding="utf-8")


def _with_ids_quoted(path: Path) -> str:
    """The file's text with names and ids in quotes, since YAML reads route 010 as 8 and `no` as false."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        root = yaml.compose(text, yaml.SafeLoader)
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path} cannot be read as UTF-8 text: {error}") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        raise InputError(f"{path} is not valid YAML{where}: {getattr(error, 'problem', error)}.") from None
    if root is None:
        return text
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path} should hold `key: value` lines.")
    _quote_ids(root, is_text=False)
    # Hydra reads directives such as `# @package` from the opening comments.
    directives = [line for line in text.splitlines() if line.startswith("# @")]
    return "\n".join([*directives, yaml.serialize(root, allow_unicode=True)])


def _quote_ids(node: yaml.Node, *, is_text: bool) -> None:
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            _quote_ids(value, is_text=str(key.value) in _TEXT_FIELDS and value.tag != _NULL_TAG)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _quote_ids(item, is_text=is_text)
    elif is_text and isinstance(node, yaml.ScalarNode):
        node.tag, node.style = _TEXT_TAG, '"'
