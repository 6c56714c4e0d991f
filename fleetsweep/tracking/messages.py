"""What the driver and the writer process say to each other, as one JSON object a line.

The writer imports MLflow, and touches nothing until the driver's first line, `{"connect": true}`.
For each sweep the driver sends `{"child": Draft}` for every scenario, and then `{"parent": Draft, "folders":
[...]}`. The writer says `{"ready": true}` once it has connected. It answers a sweep with `{"done": children,
"patience_s": until its next line}` as it goes, and then `{"run_id": ...}`. `{"error": ...}` is its last word,
with `"is_unusable": true` if the database answered but was refused. A `{"notice": ...}` is for the user.
"""

from typing import NotRequired, TypedDict

INPUTS_KEY = "fleetsweep.inputs_key"
"""A parent's tag: a hash of the feed, the date and the settings that bear on the answer."""
ANSWER_KEY = "fleetsweep.answer_key"
"""Every run's tag: a hash of its inputs and results. Runs that share it are duplicates."""
STRESS_KEY, STRESS_PREFIX = "fleetsweep.stress_key", "stress_"
"""The tag of a run with a stress test, which is a hash of the metrics that have this prefix."""
FAILURES = "fleetsweep.failed_scenarios"

PATIENCE_S = 90
"""How long the writer may be silent, unless it asks for more."""


class UnusableDatabaseError(Exception):
    """The database has a schema that is not MLflow's own, and has been left as it was."""


class Draft(TypedDict):
    """A run as it should end up."""

    name: str
    tags: dict[str, str]
    params: dict[str, str]
    metrics: dict[str, float]
    status: str
    series: NotRequired[dict[str, list[tuple[int, float]]]]
    """Metrics that have a value for each of some steps, in order."""


def points_of(draft: Draft) -> list[tuple[str, int, float]]:
    """The key, step and value of everything that is logged as a metric."""
    stepped = ((key, *point) for key, points in draft.get("series", {}).items() for point in points)
    return [*((key, 0, value) for key, value in draft["metrics"].items()), *stepped]
