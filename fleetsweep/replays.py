"""Has the workers replay each scenario's plan, and turn it into rows of the result tables."""

from collections.abc import Iterator, Sequence
from typing import Any

from fleetsweep.intake import Intake
from fleetsweep.plan.review import Review, review
from fleetsweep.solver.cases import Failure, Outcome, Task
from fleetsweep.solver.problem import Problem
from fleetsweep.storage.checkpoints import Finisher
from fleetsweep.sweep.grid import Scenario


def replayed(
    intake: Intake, outcomes: Sequence[Outcome], finish: Finisher
) -> Iterator[tuple[Scenario, Review]]:
    """In the scenarios' order. Replays are never checkpointed, so a stored plan is checked like a new one."""
    scenarios, trips = intake.scenarios, intake.reading.network.trips
    layouts = [intake.builder.layouts(scenario.settings) for scenario in scenarios]
    # One problem for all makes the tasks equally large, so that they start in order.
    tasks = [
        Task(_review_step, layouts[0][0].problem, (outcome, own, trips, scenario.settings.without_secrets()))
        for scenario, outcome, own in zip(scenarios, outcomes, layouts, strict=True)
    ]
    early: dict[int, Review] = {}
    due = 0
    for k, found, _ in finish("Replaying the plans", tasks):
        if isinstance(found, Failure):
            found = review(Outcome("failed", reason=found.reason), layouts[k], trips, scenarios[k].settings)
        early[k] = found
        while due in early:
            yield scenarios[due], early.pop(due)
            due += 1


def _review_step(_: Problem, *arguments: Any) -> Review:
    return review(*arguments)
