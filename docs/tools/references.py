"""Writes the tables of keys and of columns into the manual, from the code.

python docs/tools/references.py

A table stands between `<!-- keys: SECTION ... -->` or `<!-- columns: TABLE -->` and `<!-- end -->`.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from fleetsweep import load_settings
from fleetsweep.config.axes import value_text
from fleetsweep.config.keys import all_keys, value_at
from fleetsweep.config.schema import Garage, Settings, Tariff
from fleetsweep.tables.meanings import MEANINGS

PAGES = [Path(__file__).parents[1] / name for name in ("configuration.md", "results.md")]
_GARAGE = "agency.garages.N"
_MARKED = re.compile(r"<!-- (keys|columns): ([\w. ]+) -->\n.*?<!-- end -->", re.DOTALL)
_DOCSTRING = re.compile(r"(.+)\. Unit: (.+?)\.(?: Basis: (.+)\.)?")


def regenerated(text: str) -> str:
    def table(found: re.Match[str]) -> str:
        lines = key_table(found[2].split()) if found[1] == "keys" else column_table(found[2])
        return "\n".join([f"<!-- {found[1]}: {found[2]} -->", "", *lines, "", "<!-- end -->"])

    return _MARKED.sub(table, text)


def column_table(name: str) -> Iterator[str]:
    yield from ("| Column | Meaning |", "|---|---|")
    for columns, meaning in MEANINGS[name].items():
        names = ("one for each swept key" if own == "KEY" else f"`{own}`" for own in columns.split())
        yield f"| {', '.join(names)} | {meaning} |"


def key_table(sections: list[str]) -> Iterator[str]:
    yield from ("| Key | Default | Unit | Meaning | Basis |", "|---|---|---|---|---|")
    settings = load_settings(["agency=custom", "agency.feed=unused"])
    keys = [key for key in all_keys() if key.partition(".")[0] in sections]
    for key in all_keys(Garage, f"{_GARAGE}.") if sections == [_GARAGE] else keys:
        section, name = _section_of(key), key.rpartition(".")[2]
        if not (found := _DOCSTRING.fullmatch(_docstrings(section).get(name, ""))):
            raise SystemExit(f"{key} needs a docstring of the form 'Meaning. Unit: kWh. Basis: source.'")
        field, (meaning, unit, basis) = section.model_fields[name], found.groups("\N{EN DASH}")
        if key in ("agency.name", "agency.feed") or (section is Garage and field.is_required()):
            default = "required"
        elif key == "cost.fuels":
            default = ", ".join(f"`{fuel}`" for fuel in settings.cost.fuels)
        else:
            default = _typed(field.default if section in (Garage, Tariff) else value_at(settings, key))
        yield f"| `{key}` | {default} | {unit} | {meaning} | {basis} |"


def _typed(value: Any) -> str:
    return f"`{value_text(value)}`"


def _section_of(key: str) -> type[BaseModel]:
    section: Any = Settings
    for step in key.replace(".N.", ".").split(".")[:-1]:
        kind = section.model_fields[step].annotation
        section = (get_args(kind) or [kind])[0]
    return section


def _docstrings(section: type[BaseModel]) -> dict[str, str]:
    """Of its fields, the inherited ones too."""
    if section is BaseModel:
        return {}
    body = ast.parse(textwrap.dedent(inspect.getsource(section))).body[0].body
    return _docstrings(section.__bases__[0]) | {
        field.target.id: " ".join(after.value.value.split())
        for field, after in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(regenerated(page.read_text(encoding="utf-8")), encoding="utf-8")
