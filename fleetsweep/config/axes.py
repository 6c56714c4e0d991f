"""The axes of a grid, and the settings at each of its points."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel

from fleetsweep.config.checks import MODEL_GROUPS, SettingError, unknown_key, with_values
from fleetsweep.config.keys import all_keys, value_at
from fleetsweep.config.schema import Settings
from fleetsweep.errors import InputError

MAX_SCENARIOS = 100_000
PRESET_GROUPS = (*MODEL_GROUPS, "solver")
"""An axis named after one of these runs through its options."""
GARAGE_PLUGS = re.compile(r"agency\.garages\.(\d+)\.(chargers|fast_chargers|limit_kw|max_buses)")


class GridPoint(NamedTuple):
    swept: dict[str, Any]
    """The value on each axis."""
    settings: Settings


def grid_points(settings: Settings) -> Iterator[GridPoint]:
    """Each distinct point of the grid, with the last axis changing fastest."""
    grid = settings.sweep.grid
    _check_axes(settings)
    seen = set()
    for values in itertools.product(*grid.values()):
        given = dict(zip(grid, values, strict=True))
        try:
            point = with_values(settings, changes_at(settings, given))
        except SettingError as error:
            raise SettingError(f"In sweep.grid, {error}", f"sweep.grid.{error.key}") from None
        swept = {key: str(given[key]) if key in PRESET_GROUPS else value_at(point, key) for key in grid}
        if (identity := tuple(swept.values())) not in seen:
            seen.add(identity)
            yield GridPoint(swept, point)


def changes_at(settings: Settings, swept: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that values on some axes set. The narrower axis wins: a key over its section or preset."""
    changes: dict[str, Any] = {}
    for axis in sorted(swept, key=lambda axis: axis.count(".")):
        changes |= settings.presets[axis][str(swept[axis])] if axis in PRESET_GROUPS else {axis: swept[axis]}
    return changes


def _check_axes(settings: Settings) -> None:
    grid, known = settings.sweep.grid, {*all_keys(), *PRESET_GROUPS}
    for key, values in grid.items():
        if garage := GARAGE_PLUGS.fullmatch(key):
            if int(garage[1]) >= len(settings.agency.garages):
                raise InputError(
                    f"In sweep.grid, {key} names no garage of agency.garages. They count from 0."
                )
        elif key == "solver.name":
            raise InputError("In sweep.grid, solver.name alone sets no effort. Sweep solver=[default,quick].")
        elif key not in known and not key.startswith("agency.garages."):
            raise SettingError(f"In sweep.grid, {unknown_key(key)}", f"sweep.grid.{key}")
        elif key.partition(".")[0] not in PRESET_GROUPS:
            raise InputError(
                f"sweep.grid takes keys under {', '.join(PRESET_GROUPS)}, and a garage's plugs, not {key}: "
                "the scenarios of a run share one timetable and one set of garages. Run each value by itself."
            )
        if not values:
            raise InputError(f"sweep.grid has no values for {key}; give at least one.")
    if (size := math.prod(map(len, grid.values()))) > MAX_SCENARIOS:
        raise InputError(f"sweep.grid has {size:,} scenarios and the limit is {MAX_SCENARIOS:,}; split it.")


def value_text(value: object) -> str:
    """A setting's value as one would type it."""
    if isinstance(value, BaseModel):
        return f"{{{','.join(f'{key}:{value_text(item)}' for key, item in value)}}}"
    if isinstance(value, tuple):
        return f"[{','.join(map(value_text, value))}]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
