"""The whole job: from settings to stored, reported and tracked results."""

import logging
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from fleetsweep.analysis.metrics import summary_table
from fleetsweep.errors import InputError, StoreError
from fleetsweep.intake import Intake, take_in
from fleetsweep.network.geography import footprint_of, links_of
from fleetsweep.progress import OnProgress, no_progress
from fleetsweep.reading import read_agency
from fleetsweep.redact import redact_values
from fleetsweep.replays import replayed
from fleetsweep.report.build import write_report
from fleetsweep.report.figures import save_pictures
from fleetsweep.results import Results, Study
from fleetsweep.settings import Settings, Solver
from fleetsweep.solver.agency.solve import compile_kernels
from fleetsweep.solver.cases import Case, Outcome
from fleetsweep.solving import expected_tasks, solve
from fleetsweep.storage.checkpoints import CheckpointedRunner
from fleetsweep.storage.files import write_files
from fleetsweep.storage.layout import REPORT_FILES
from fleetsweep.storage.store import Store, checkpoint_shelf, open_store, publish_or_keep, store_at
from fleetsweep.sweep.tables import TRIP_COLUMNS, tabulate
from fleetsweep.tracking.tracker import Tracker
from fleetsweep.wording import counted
from fleetsweep.workers.job import refuse_what_a_job_would_lose
from fleetsweep.workers.tasks import Workers, ray_workers

log = logging.getLogger(__name__)


def run(settings: Settings, on_progress: OnProgress = no_progress) -> Results | Study:
    """Solve every scenario, check each plan, write the tables and the report, and track them in MLflow.

    Returns the agency's `Results`, or a `Study` if `sweep.agencies` is set. Raises `InputError` for a
    fault in the feed or the settings; in a study, only if no agency can be run. Raises `StoreError` if
    the finished results cannot be stored in the output. Messages go to the `fleetsweep` logger.
    """
    intakes, missing = _take_in_all(settings, on_progress)
    log.info("%s", _size_of(intakes))
    with Tracker(settings.tracking) as tracker, tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch:
        store, files, overall = store_at(settings.output), Path(scratch, "output"), Path(scratch, "report")
        agencies, unstored = _solve(settings, intakes, store, on_progress), None
        folders = _write_tables(agencies, files)
        try:
            _draw(agencies, missing, folders, overall)
            for name in REPORT_FILES:
                shutil.copyfile(overall / name, files / name)
        finally:  # The tables took long to make, and are kept whatever happens to the figures.
            try:
                publish_or_keep(store, files)
            except StoreError as error:
                unstored = error
        try:
            log.info("Recording the runs in MLflow.")
            run_ids = tracker.record(agencies, folders, overall)
        finally:
            if unstored is not None:
                raise unstored
    agencies = [replace(one, mlflow_run_id=run_id) for one, run_id in zip(agencies, run_ids, strict=True)]
    if not settings.sweep.agencies:
        return agencies[0]
    return Study({one.provenance.agency: one for one in agencies}, missing, summary_table(agencies))


def dry_run(settings: Settings, on_progress: OnProgress = no_progress) -> str:
    """Check the input as `run` does, and say how large the run would be."""
    return _size_of(_take_in_all(settings, on_progress)[0])


def _take_in_all(settings: Settings, on_progress: OnProgress) -> tuple[list[Intake], dict[str, str]]:
    refuse_what_a_job_would_lose(settings)
    if not settings.sweep.agencies:
        return [_take_in(settings, on_progress)], {}
    intakes, missing = [], {}
    for member in settings.members:
        try:
            intakes.append(_take_in(member, on_progress))
        except InputError as error:
            missing[member.agency.name] = str(error)
            log.warning("%s is left out. %s", member.agency.name, error)
    if not intakes:
        raise InputError("None of sweep.agencies can be run; the notes above say how to mend each.")
    return intakes, missing


def _take_in(settings: Settings, on_progress: OnProgress) -> Intake:
    open_store(settings.output, settings.agency.name)  # So that a bad output is refused first.
    intake = take_in(read_agency(settings, on_progress))
    intake.reading.log(intake.notes)
    return intake


def _size_of(intakes: Sequence[Intake]) -> str:
    cases, solvers = _cases_and_solvers(intakes)
    baselines = sum(scenario.kind == "diesel_only" for intake in intakes for scenario in intake.scenarios)
    tasks = expected_tasks(cases, solvers) + len(cases)
    return (
        f"{counted(len(cases), 'scenario')} ({counted(baselines, 'baseline')} included) in about "
        f"{counted(tasks, 'task')}; open gaps and binding shares add more."
    )


def _cases_and_solvers(intakes: Sequence[Intake]) -> tuple[list[Case], list[Solver]]:
    cases = [case for intake in intakes for case in intake.cases]
    return cases, [scenario.settings.solver for intake in intakes for scenario in intake.scenarios]


def _solve(
    settings: Settings, intakes: Sequence[Intake], store: Store, on_progress: OnProgress
) -> list[Results]:
    log.info("Loading the solver. The first run compiles it, which takes about a minute.")
    compile_kernels()
    log.info("Starting on Ray.")
    shelf = checkpoint_shelf(store)
    with ray_workers(settings.ray, on_progress) as workers:
        runner = CheckpointedRunner(workers.finish, shelf, settings.resume)
        outcomes = iter(solve(*_cases_and_solvers(intakes), runner))
        log.info("Ran %s, and took %s from checkpoints.", counted(runner.done, "task"), f"{runner.reused:,}")
        agencies = [_results(one, list(islice(outcomes, len(one.cases))), workers, store) for one in intakes]
    shelf.send_waiting()
    return agencies


def _results(intake: Intake, outcomes: Sequence[Outcome], workers: Workers, store: Store) -> Results:
    scenarios, plan_tables = tabulate(replayed(intake, outcomes, workers.finish))
    settings, day = intake.reading.settings, intake.reading.day
    for column in ("reason", *settings.sweep.grid):
        if scenarios[column].dtype.kind == "O":
            scenarios[column] = redact_values(scenarios[column].tolist())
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


def _write_tables(agencies: Sequence[Results], output: Path) -> list[Path]:
    folders = [output / results.provenance.agency for results in agencies]
    for results, folder in zip(agencies, folders, strict=True):
        folder.mkdir(parents=True)
        write_files(results, folder)
    return folders


def _draw(
    agencies: Sequence[Results], missing: Mapping[str, str], folders: Sequence[Path], overall: Path
) -> None:
    log.info("Drawing the figures and the report.")
    overall.mkdir()
    for pictures, folder in zip(write_report(agencies, missing, overall), folders, strict=True):
        save_pictures(pictures, folder / "figures")
