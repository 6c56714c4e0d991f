"""The axes of a grid, and the settings at each of its points."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel

from fleetsweep.config.checks import MODEL_GROUPS, SettingError, unknown_entry, unknown_key, with_values
from fleetsweep.config.consumption import BATTERY_TERMS, FUEL_TERMS, with_consumption_resolved
from fleetsweep.config.keys import TYPE_KEY, class_and_type, is_key, value_at
from fleetsweep.config.schema import Fleet, Settings
from fleetsweep.config.schema.consumption import HEATING_BELOW_C, rounded
from fleetsweep.config.schema.values import AUTO
from fleetsweep.errors import InputError

MAX_SCENARIOS = 100_000
PRESET_GROUPS = ("profile", *MODEL_GROUPS, "transition", "solver")
"""An axis named after one of these runs through its options."""
_HEATING = "fleet.design_day.heating_kw"
GARAGE_PLUGS = re.compile(r"agency\.garages\.(\d+)\.(chargers|fast_chargers|limit_kw|max_buses)")


class GridPoint(NamedTuple):
    swept: dict[str, Any]
    """The value on each axis, or of the one key that is varied."""
    settings: Settings


def grid_points(settings: Settings) -> Iterator[GridPoint]:
    """Each distinct point of the grid, with the last axis changing fastest; then those of `one_at_a_time`."""
    grid = settings.sweep.grid
    _check_axes(settings)
    seen = set()
    for values in itertools.product(*grid.values()):
        given = dict(zip(grid, values, strict=True))
        point = _at(settings, changes_at(settings, given), "sweep.grid")
        swept = {key: str(given[key]) if key in PRESET_GROUPS else value_at(point, key) for key in grid}
        if (identity := tuple(map(value_text, swept.values()))) not in seen:
            seen.add(identity)
            yield GridPoint(swept, point)
    for key, factors in settings.sweep.one_at_a_time.items():
        _check_varied_key(settings, key)
        for factor in sorted(set(factors)):
            start, changes = _scaled(settings, key, factor)
            if changes[key] != value_at(start, key):
                yield GridPoint({key: changes[key]}, _at(start, changes, "sweep.one_at_a_time"))


def _at(settings: Settings, changes: Mapping[str, Any], source: str) -> Settings:
    try:
        return with_values(settings, changes)
    except SettingError as error:
        raise SettingError(f"In {source}, {error}", f"{source}.{error.key}") from None


def _check_varied_key(settings: Settings, key: str) -> None:
    if settings.sweep.grid:
        raise InputError("sweep.one_at_a_time varies one scenario, so it takes no sweep.grid. Leave one out.")
    if not is_key(key):
        raise SettingError(f"In sweep.one_at_a_time, {unknown_key(key)}", f"sweep.one_at_a_time.{key}")
    if hint := unknown_entry(key, settings.fleet.types, settings.cost.fuels):
        raise InputError(f"In sweep.one_at_a_time, {hint}")
    value = value_at(with_consumption_resolved(settings), key)
    if key.partition(".")[0] not in MODEL_GROUPS or not isinstance(value, float):
        raise InputError(
            f"sweep.one_at_a_time multiplies an amount, which {key} is not. Use sweep.grid for it."
        )


def _scaled(settings: Settings, key: str, factor: float) -> tuple[Settings, dict[str, float]]:
    """The settings to start from, and the new value of the key and of all that go with it."""
    start, changes = settings, {}
    if key == _HEATING or key.rpartition(".")[2] in (*BATTERY_TERMS, *FUEL_TERMS):
        start = with_consumption_resolved(settings)
    for varied, own_factor in _factors(settings, key, factor).items():
        for own in (varied, *_own_values_under(varied, start.fleet)):
            if (value := value_at(start, own)) is not None:
                changes[own] = rounded(value * own_factor)
        if varied.endswith(".design_day_kw") and varied != "fleet.electric.design_day_kw":
            changes.setdefault(varied, rounded(value_at(start, _HEATING) * own_factor))
    if key == "fleet.design_day.battery_health":
        changes[key] = min(1.0, changes[key])
    return start, changes


def _factors(settings: Settings, key: str, factor: float) -> dict[str, float]:
    """By key. All the terms of a consumption move together, and a design day moves with its slope."""
    section, _, term = key.rpartition(".")
    factors, day = {key: factor}, settings.fleet.design_day
    if key == "chargers.plug_price":
        factors["chargers.fast_plug_price"] = factor
    elif key == _HEATING:
        factors["fleet.electric.design_day_kw"] = factor
    elif term == "mpg" and factor:
        factors[f"{section}.gallons_per_hour"] = 1 / factor
    elif term == "kwh_per_mile":
        factors |= {f"{section}.{own}": factor for own in BATTERY_TERMS}
    if day.heating_kw == AUTO and day.temperature_c is not None:
        slope = "heating_kw_per_c" if day.temperature_c < HEATING_BELOW_C else "cooling_kw_per_c"
        if f"{section}.{slope}" in factors:
            factors[f"{section}.design_day_kw"] = factor
            if section == "fleet.electric":
                factors[_HEATING] = factor
    return factors


def _own_values_under(key: str, fleet: Fleet) -> Iterator[str]:
    """For a type's key: that of each class, and for a built-in type, that of each type on its fuel."""
    of_type = TYPE_KEY.fullmatch(key)
    if not of_type or of_type["bus_class"]:
        return
    varied = class_and_type(of_type)[1]
    for bus_class, name in itertools.product(fleet.class_names, fleet.type_names):
        is_covered = name == varied or fleet.fuel_of(name) == of_type["built_in"]
        if is_covered and fleet.key_of(bus_class, f"{name}.{of_type['key']}") != key:
            yield f"{fleet.section_of(bus_class, name)}.{of_type['key']}"


def changes_at(settings: Settings, swept: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that values on some axes set. The narrower axis wins: a key over its section or preset."""
    changes: dict[str, Any] = {}
    for axis in sorted(swept, key=lambda axis: (axis.count("."), axis != "profile")):
        changes |= settings.presets[axis][str(swept[axis])] if axis in PRESET_GROUPS else {axis: swept[axis]}
    return changes


def _check_axes(settings: Settings) -> None:
    grid = settings.sweep.grid
    for key, values in grid.items():
        if garage := GARAGE_PLUGS.fullmatch(key):
            if int(garage[1]) >= len(settings.agency.garages):
                raise InputError(
                    f"In sweep.grid, {key} names no garage of agency.garages. They count from 0."
                )
        elif key == "profile.name":
            raise InputError(
                "In sweep.grid, profile.name alone sets no rule. Sweep profile=[study,planning]."
            )
        elif key == "transition.enabled" or (
            key.startswith("transition") and not settings.transition.enabled
        ):
            raise InputError(
                f"In sweep.grid, {key} needs a run of transitions alone: fleetsweep transition ..."
            )
        elif key == "solver.name":
            raise InputError("In sweep.grid, solver.name alone sets no effort. Sweep solver=[default,quick].")
        elif not (is_key(key) or key in PRESET_GROUPS or key.startswith("agency.garages.")):
            raise SettingError(f"In sweep.grid, {unknown_key(key)}", f"sweep.grid.{key}")
        elif key.partition(".")[0] not in PRESET_GROUPS:
            raise InputError(
                f"sweep.grid takes keys under {', '.join(PRESET_GROUPS[1:])}, a profile, and a garage's "
                f"plugs, not {key}: the scenarios of a run share one timetable and one set of garages. "
                "Run each value by itself."
            )
        if not values:
            raise InputError(f"sweep.grid has no values for {key}; give at least one.")
    if (size := math.prod(map(len, grid.values()))) > MAX_SCENARIOS:
        raise InputError(f"sweep.grid has {size:,} scenarios and the limit is {MAX_SCENARIOS:,}; split it.")


def value_text(value: object) -> str:
    """A setting's value as one would type it."""
    if isinstance(value, BaseModel):
        value = value.model_dump()
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{key}:{value_text(item)}' for key, item in value.items())}}}"
    if isinstance(value, tuple):
        return f"[{','.join(map(value_text, value))}]"
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
