"""The whole job: from settings to stored, reported and tracked results."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from fleetsweep.analysis.metrics import summary_table
from fleetsweep.delivery import deliver
from fleetsweep.intake import Intake
from fleetsweep.network.geography import footprint_of, links_of
from fleetsweep.preflight import cases_and_solvers, size_sentence, take_in_all
from fleetsweep.progress import OnProgress, no_progress
from fleetsweep.replays import replayed
from fleetsweep.results import Results, Study
from fleetsweep.settings import Settings
from fleetsweep.solver.agency.solve import compile_kernels
from fleetsweep.solver.cases import Outcome
from fleetsweep.solving import solve
from fleetsweep.storage.checkpoints import CheckpointedRunner
from fleetsweep.storage.store import Store, checkpoint_shelf, store_at
from fleetsweep.sweep.tables import TRIP_COLUMNS, tabulate
from fleetsweep.tracking.tracker import Tracker
from fleetsweep.wording import counted
from fleetsweep.workers.tasks import Workers, ray_workers

log = logging.getLogger(__name__)


def run(settings: Settings, on_progress: OnProgress = no_progress) -> Results | Study:
    """Solve every scenario, check each plan, write the tables and the report, and track them in MLflow.

    Returns the agency's `Results`, or a `Study` if `sweep.agencies` is set. Raises `InputError` for a
    fault in the feed or the settings; in a study, only if no agency can be run. Raises `StoreError` if
    the finished results cannot be stored in the output. Messages go to the `fleetsweep` logger.
    """
    intakes, missing = take_in_all(settings, on_progress)
    log.info("%s", size_sentence(intakes))
    store = store_at(settings.output)
    with Tracker(settings.tracking) as tracker:
        agencies = _solve(settings, intakes, store, on_progress)
        run_ids = deliver(agencies, missing, store, tracker)
    tracked = [replace(one, mlflow_run_id=run_id) for one, run_id in zip(agencies, run_ids, strict=True)]
    if not settings.sweep.agencies:
        return tracked[0]
    return Study({one.provenance.agency: one for one in tracked}, missing, summary_table(agencies))


def _solve(
    settings: Settings, intakes: Sequence[Intake], store: Store, on_progress: OnProgress
) -> list[Results]:
    log.info("Loading the solver. The first run compiles it, which takes about a minute.")
    compile_kernels()
    log.info("Starting on Ray.")
    shelf = checkpoint_shelf(store)
    with ray_workers(settings.ray, on_progress) as workers:
        runner = CheckpointedRunner(workers.finish, shelf, settings.resume)
        outcomes = iter(solve(*cases_and_solvers(intakes), runner))
        log.info("Ran %s, and took %s from checkpoints.", counted(runner.done, "task"), f"{runner.reused:,}")
        agencies = [_results(one, list(islice(outcomes, len(one.cases))), workers, store) for one in intakes]
    shelf.send_waiting()
    return agencies


def _results(intake: Intake, outcomes: Sequence[Outcome], workers: Workers, store: Store) -> Results:
    scenarios, plan_tables = tabulate(replayed(intake, outcomes, workers.finish))
    settings, day = intake.reading.settings, intake.reading.day
    return Results(
        settings=settings,
        provenance=intake.provenance,
        scenarios=scenarios,
        trips=intake.reading.network.trips[TRIP_COLUMNS],
        plan_tables=plan_tables,
        feed_trips=day.feed_trips,
        links=links_of(day),
        footprint=footprint_of(day.stops, settings.agency.footprint_radius_miles),
        location=store.location_of(intake.provenance.agency),
    )
