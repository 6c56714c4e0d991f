"""Reads a config file as people type and save it, and rewrites it so that Hydra cannot misread it."""

import codecs
import logging
import re
from pathlib import Path
from typing import Any

import yaml

from fleetsweep.config.metric import in_us_units
from fleetsweep.config.spelling import ID_LISTS, SPLIT_NUMBER_FIX, TEXT_FIELDS, splits_a_number
from fleetsweep.errors import InputError
from fleetsweep.util.redact import redact

log = logging.getLogger(__name__)

_TAG = "tag:yaml.org,2002:"
_PACKAGE = re.compile(r"^ *# *@package +(\S+)", re.MULTILINE)
_IN_QUOTES = r"""(?<!\w)(?:"(?:\\.|[^"\\\n])*"|'[^'\n]*')"""
_ODD_SPACE = re.compile(rf"({_IN_QUOTES})|[\t\xa0\u2000-\u200a\u202f\u3000]")
_CURLY_QUOTES = re.compile(
    rf"({_IN_QUOTES})|(^ *|[:-] +|[\[{{,] *)[\u201c\u201e\u2018\xab]"
    r"(.*?)[\u201d\u201c\u2019\xbb](?= *(?:[,:#\]}]|$))",
    re.MULTILINE,
)
# YAML 1.1 reads 010 as 8, and 3:00 as 180.
_NOT_DECIMAL = re.compile(r"[+-]?0[0-9_]+|.*:.*")


def for_hydra(path: Path, group: str) -> str:
    """The text of a file of this group, with nested lower-case keys and every value's type spelt out."""
    text = _plainly_typed(_decoded(path), path)
    try:
        values = _values(text)
    except yaml.YAMLError as error:
        raise InputError(redact(_syntax_fault(error, text, path))) from None
    except RecursionError:
        raise InputError(f"{path} holds an alias to itself. Write the value out.") from None
    except ValueError as error:
        raise InputError(redact(f"{path}, {error}")) from None
    if not isinstance(values, dict):
        raise InputError(f"{path} should hold `key: value` lines, with a space after each colon.")
    if not values:
        log.warning("%s is empty, and so sets nothing.", path)
    package = _PACKAGE.search(text)
    if not package and isinstance(values.get(group), dict):
        if values.keys() - {group, "defaults"}:
            raise InputError(
                f"{path} has other keys beside `{group}:`. Indent them under it or, if they are not the "
                f"{group}'s, make `# @package _global_` the first line."
            )
        values = values.pop(group) | values
    header = f"# @package {package[1]}\n" if package else ""
    return header + str(yaml.safe_dump(values, default_style='"', sort_keys=False))


def _decoded(path: Path) -> str:
    try:
        raw = path.read_bytes()
        if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return raw.decode("utf-16")
        if b"\0" in raw[:2]:
            return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
        try:
            return raw.decode("utf-8")
        except UnicodeDecodeError:
            log.warning("%s is not UTF-8 and was read as Windows-1252.", path)
            return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252")
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}).") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not text in a known encoding. Save it as UTF-8.") from None


def _plainly_typed(text: str, path: Path) -> str:
    """Undoes what word processors and web pages do to spaces and quotes."""
    text = re.sub(r"[\ufeff\u200b]", "", re.sub(r"\r+\n|\r", "\n", text))
    # How deep a tab is decides which key a line belongs to.
    if tab := re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, tab.start()) + 1
        raise InputError(f"{path}, line {line}, is indented with a tab. YAML takes only spaces there.")
    text = _ODD_SPACE.sub(lambda found: found[1] or " ", text)
    return _CURLY_QUOTES.sub(lambda found: found[1] or found[2] + _single_quoted(found[3]), text)


def _single_quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _syntax_fault(error: yaml.YAMLError, text: str, path: Path) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"{path} is not plain text. Save it as UTF-8 text."
    line = error.problem_mark.line
    fix = "Check the indentation, the space after each colon, and that brackets and quotes are closed."
    if "double-quoted" in str(error.context) and "\\" in text.split("\n")[line]:
        fix = "Put text that holds a backslash in single quotes."
    elif "single document" in str(error.context):
        return f"{path} starts a second document at line {line + 1}. Remove the `---`."
    return f"{path} is not valid YAML at line {line + 1}: {error.problem}. {fix}"


def _values(text: str) -> Any:
    loader = yaml.SafeLoader(text)
    root = loader.get_single_node()
    if root is None:
        return {}
    _retag(root, "", text)
    values = _nested(loader.construct_document(root))
    return in_us_units(values) if isinstance(values, dict) else values


def _retag(node: yaml.Node, key: str, text: str) -> None:
    """Keeps ids as text, since YAML reads route 010 as 8 and `no` as false. Raises `ValueError`."""
    field = key.rpartition(".")[2]
    if isinstance(node, yaml.MappingNode):
        _retag_mapping(node, text)
    elif isinstance(node, yaml.SequenceNode):
        written = text[node.start_mark.index : node.end_mark.index]
        if field not in ID_LISTS and _is_row_of_scalars(node) and splits_a_number(written):
            raise ValueError(f"line {_line(node)}, has {key}: {written[:80]}. {SPLIT_NUMBER_FIX}")
        for item in node.value:
            _retag(item, key, text)
    elif field in TEXT_FIELDS or field in ID_LISTS or node.tag == f"{_TAG}timestamp":
        node.tag = f"{_TAG}str"
    elif node.tag in (f"{_TAG}int", f"{_TAG}float") and field not in ("start", "end"):
        node.tag = f"{_TAG}str" if _NOT_DECIMAL.fullmatch(node.value) else node.tag


def _is_row_of_scalars(node: yaml.SequenceNode) -> bool:
    return bool(node.flow_style) and all(isinstance(item, yaml.ScalarNode) for item in node.value)


def _retag_mapping(node: yaml.MappingNode, text: str) -> None:
    lines: dict[str, int] = {}
    for name, value in node.value:
        if not isinstance(name, yaml.ScalarNode):
            raise ValueError(f"line {_line(name)}, has brackets in place of a key. Write `key: value`.")
        if name.tag != f"{_TAG}merge":
            name.tag, name.value = f"{_TAG}str", name.value.lower()
        if node.flow_style and lines and name.value[:1].isdigit() and value.tag == f"{_TAG}null":
            raise ValueError(
                f"line {_line(name)}, has a comma before {name.value}, which ends the value of "
                f"{[*lines][-1]}. Write a number as 44.07 or 600000, and a list in square brackets."
            )
        if name.value in lines:
            raise ValueError(
                f"line {_line(name)}, gives {name.value} again, after line {lines[name.value]}. "
                "Keep one or, if it starts an item of a list, put `- ` before it."
            )
        lines[name.value] = _line(name)
        if value.tag != f"{_TAG}null":
            _retag(value, name.value, text)


def _line(node: yaml.Node) -> int:
    return int(node.start_mark.line) + 1


def _nested(values: Any) -> Any:
    """`electric.price: 1` as `electric: {price: 1}`. A grid's axes and routes' names keep their dots."""
    if not isinstance(values, dict):
        return values
    nested: dict[str, Any] = {}
    for key, value in values.items():
        name, dot, rest = key.partition(".")
        inner = {rest: value} if dot else value
        _merge(nested, name, inner if name in ("grid", "route_factors") else _nested(inner))
    return nested


def _merge(section: dict[str, Any], name: str, value: Any) -> None:
    if name not in section:
        section[name] = value
    elif isinstance(section[name], dict) and isinstance(value, dict):
        section[name] = dict(section[name])  # An alias may share it.
        for key, inner in value.items():
            _merge(section[name], key, inner)
    else:
        raise ValueError(f"under a dotted and a nested key, gives {name} twice. Keep one.")
