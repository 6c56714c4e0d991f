"""The scenarios of a sweep: each point of the grid, and the baseline of its rules."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from fleetsweep.config.axes import changes_at, grid_points, value_text
from fleetsweep.config.checks import with_values
from fleetsweep.config.schema import Settings
from fleetsweep.inputs.baseline import BaselineKeys, baseline_of


@dataclass(frozen=True, eq=False)
class Scenario:
    id: str
    """Such as `fleet.electric.price=520000`: it depends on the swept values, not on their order."""
    kind: Literal["diesel_only", "mixed"]
    baseline: str
    """The id of its baseline; a baseline's own."""
    swept: Mapping[str, Any]
    """Its values on the grid's axes. A baseline has only those that matter to it."""
    settings: Settings


def scenarios_of(settings: Settings, least_buses: int = 1) -> list[Scenario]:
    """The baselines, then the mixed-fleet scenarios in the grid's order. No fleet is below `least_buses`."""
    points = list(grid_points(settings))
    of_the_baseline = BaselineKeys([settings, *(point.settings for point in points)])
    rule_axes = [
        axis
        for axis, values in settings.sweep.grid.items()
        if any(key in of_the_baseline for v in values for key in changes_at(settings, {axis: v}))
    ]
    baselines: dict[str, Scenario] = {}
    mixed = []
    for swept, point in points:
        rules = {axis: swept[axis] for axis in rule_axes}
        if settings.sweep.one_at_a_time and any(key in of_the_baseline for key in swept):
            rules = swept
        baseline = ",".join(["diesel_only", *_labels(rules)])
        if baseline not in baselines:
            varied = (
                point
                if rules and settings.sweep.one_at_a_time
                else with_values(settings, changes_at(settings, rules))
            )
            baselines[baseline] = Scenario(baseline, "diesel_only", baseline, rules, baseline_of(varied))
        name = ",".join(_labels(swept)) or "mixed"
        mixed.append(Scenario(name, "mixed", baseline, swept, _with_share_held(point, least_buses)))
    return [*baselines.values(), *mixed]


def _with_share_held(settings: Settings, least_buses: int) -> Settings:
    """A band one bus wide, since few fleets have a share exactly."""
    fleet = settings.fleet
    if not fleet.hold_share:
        return settings
    most = fleet.min_electric_share + 1 / least_buses if fleet.min_electric_share else 0.0
    return with_values(settings, {"fleet.max_electric_share": min(fleet.max_electric_share, most)})


def _labels(values: Mapping[str, Any]) -> list[str]:
    return [f"{key}={value_text(values[key])}" for key in sorted(values)]
