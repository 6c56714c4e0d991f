"""Has the workers replay each scenario's plan, and gathers the rows into an agency's results."""

from collections.abc import Iterator, Sequence
from itertools import repeat

import pandas as pd

from fleetsweep.config.consumption import with_consumption_resolved
from fleetsweep.config.schema import Settings
from fleetsweep.evaluation.geography import footprint_of, links_of
from fleetsweep.evaluation.review import Review, review
from fleetsweep.evaluation.scenario_table import tabulate
from fleetsweep.execution.checkpoints import Finisher
from fleetsweep.inputs.layout import Layout
from fleetsweep.inputs.sweep import AgencySweep
from fleetsweep.results import Results
from fleetsweep.solver.model.case import Outcome
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.runner import Failure, task
from fleetsweep.tables.schema import TRIP_COLUMNS

_FEW_TRIPS = 5000
"""Over all scenarios. The driver replays so many in less time than a worker takes to load the validator."""


def results_of(sweep: AgencySweep, outcomes: Sequence[Outcome], finish: Finisher, location: str) -> Results:
    reviewed = reviews(sweep, [scenario.settings for scenario in sweep.scenarios], outcomes, finish)
    scenarios, plan_tables = tabulate(zip(sweep.scenarios, reviewed, strict=True))
    settings, day = sweep.inputs.settings, sweep.inputs.day
    trips, names = sweep.builder.trips(settings), day.stops.set_index("stop_id")["stop_name"]
    trips = trips.assign(
        from_stop_name=trips["from_stop_id"].map(names).fillna(""),
        to_stop_name=trips["to_stop_id"].map(names).fillna(""),
    )
    return Results(
        settings=with_consumption_resolved(settings),
        provenance=sweep.provenance,
        scenarios=scenarios,
        trips=trips[TRIP_COLUMNS],
        plan_tables=plan_tables,
        feed_trips=day.feed_trips,
        links=links_of(day),
        footprint=footprint_of(day.stops, settings.agency.footprint_radius_miles),
        location=location,
    )


def reviews(
    sweep: AgencySweep, settings: Sequence[Settings], outcomes: Sequence[Outcome], finish: Finisher
) -> Iterator[Review]:
    """In the outcomes' order. Replays are never checkpointed, so a stored plan is checked like a new one."""
    trips, layouts = sweep.inputs.network.trips, list(map(sweep.builder.layouts, settings))
    if len(outcomes) * len(trips) <= _FEW_TRIPS:
        yield from map(review, outcomes, layouts, repeat(trips), settings)
        return
    # One problem for all makes the tasks equally large, so that they start in order.
    tasks = [
        task(_review_task, layouts[0][0].problem, outcome, own, trips, its_settings.without_secrets())
        for its_settings, outcome, own in zip(settings, outcomes, layouts, strict=True)
    ]
    early: dict[int, Review] = {}
    due = 0
    for k, found, _ in finish("Replaying the plans", tasks):
        if isinstance(found, Failure):
            found = review(Outcome("failed", reason=found.reason), layouts[k], trips, settings[k])
        early[k] = found
        while due in early:
            yield early.pop(due)
            due += 1


def _review_task(
    _: Problem, outcome: Outcome, layouts: Sequence[Layout], trips: pd.DataFrame, settings: Settings
) -> Review:
    return review(outcome, layouts, trips, settings)
