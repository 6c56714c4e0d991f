"""The scenarios of a sweep: each point of the grid, and the diesel-only baseline of its rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from fleetsweep.config.checks import grid_points, with_values
from fleetsweep.config.keys import value_at
from fleetsweep.settings import Settings

# A swept key gives rise to a baseline for each of its values unless it is listed here.
_ELECTRIC_ONLY = (
    "fleet.electric.",
    "fleet.min_electric_share",
    "fleet.max_electric_share",
    "chargers.",
    "cost.electricity_per_kwh",
)
_NO_ELECTRIC_BUSES = {"fleet.min_electric_share": 0, "fleet.max_electric_share": 0}


@dataclass(frozen=True, eq=False)
class Scenario:
    id: str
    """Such as `fleet.electric.price=520000`: it depends on the swept values, not on their order."""
    kind: Literal["diesel_only", "mixed"]
    baseline: str
    """The id of its baseline; a baseline's own."""
    swept: Mapping[str, Any]
    """Its values of the grid's keys. A baseline has only those that matter to diesel buses."""
    settings: Settings


def scenarios_of(settings: Settings) -> list[Scenario]:
    """The baselines, then the mixed-fleet scenarios in the grid's order."""
    baselines: dict[str, Scenario] = {}
    mixed = []
    for point in grid_points(settings):
        swept = {key: value_at(point, key) for key in settings.sweep.grid}
        rules = {key: value for key, value in swept.items() if not key.startswith(_ELECTRIC_ONLY)}
        baseline = ",".join(["diesel_only", *_labels(rules)])
        if baseline not in baselines:
            diesel_only = with_values(settings, rules | _NO_ELECTRIC_BUSES)
            baselines[baseline] = Scenario(baseline, "diesel_only", baseline, rules, diesel_only)
        mixed.append(Scenario(",".join(_labels(swept)) or "mixed", "mixed", baseline, swept, point))
    return [*baselines.values(), *mixed]


def value_text(value: object) -> str:
    """A setting's value as one would type it."""
    if isinstance(value, tuple):
        return f"[{','.join(map(value_text, value))}]"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _labels(values: Mapping[str, Any]) -> list[str]:
    return [f"{key}={value_text(values[key])}" for key in sorted(values)]
