"""The whole job: from settings to stored and tracked results."""

import logging
import tempfile
from dataclasses import replace
from pathlib import Path

from fleetsweep import __version__
from fleetsweep.config.checks import with_values
from fleetsweep.gtfs import ServiceDay
from fleetsweep.network import Network, ProblemBuilder, build_network
from fleetsweep.plan.review import review
from fleetsweep.progress import OnProgress, no_progress
from fleetsweep.results import Provenance, Results, write_files
from fleetsweep.settings import Agency, Settings
from fleetsweep.solver.agency import compile_kernels, solve_cases
from fleetsweep.solver.cases import Effort
from fleetsweep.solver.exact import refuse_if_too_large, solve_exactly
from fleetsweep.sweep import tables
from fleetsweep.sweep.grid import scenarios_of
from fleetsweep.sweep.store import open_store
from fleetsweep.sweep.tasks import ray_runner
from fleetsweep.sweep.tracking import Tracker
from fleetsweep.timetable import load_day

log = logging.getLogger(__name__)


def run(settings: Settings, on_progress: OnProgress = no_progress) -> Results:
    """Solve every scenario, check each plan, write the tables and track them in MLflow.

    Raises `InputError` for a fault in the feed or the settings. Messages go to the `fleetsweep` logger.
    """
    store = open_store(settings.output, settings.agency.name)
    day = load_day(settings, on_progress)
    settings = with_values(settings, {"agency.date": day.date})
    network = build_network(day.trips, settings.agency, settings.schedule)
    provenance = _provenance(settings.agency, day, network)
    _log_inputs(provenance, network)
    with Tracker(settings.tracking) as tracker, tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch:
        reviewed = _solve(settings, network, on_progress)
        results = Results(
            settings=settings,
            provenance=provenance,
            scenarios=tables.scenarios_table(reviewed),
            trips=network.trips[tables.TRIP_COLUMNS],
            sites=tables.sites_table(reviewed),
            activities=tables.all_activities(reviewed),
            location=store.location,
        )
        write_files(results, Path(scratch))
        store.publish(Path(scratch))
        log.info("The tables are written. Recording them in MLflow.")
        return replace(results, mlflow_run_id=tracker.record(results, Path(scratch)))


def _solve(settings: Settings, network: Network, on_progress: OnProgress) -> tables.Reviewed:
    scenarios, builder = scenarios_of(settings), ProblemBuilder(network)
    cases = [builder.case(scenario.settings) for scenario in scenarios]
    solver = settings.solver
    if solver.name == "exact":
        refuse_if_too_large(cases)
    log.info("Loading the solver. The first run compiles it, which takes about a minute.")
    compile_kernels()
    log.info("Solving %d scenarios on Ray, baselines included.", len(scenarios))
    with ray_runner(settings.ray, on_progress) as runner:
        if solver.name == "exact":
            outcomes = solve_exactly(cases, runner, solver.time_limit_seconds)
        else:
            outcomes = solve_cases(cases, Effort(**solver.model_dump(exclude={"name"})), runner)
    reviewed = []
    for done, (scenario, outcome) in enumerate(zip(scenarios, outcomes, strict=True), start=1):
        layouts = builder.layouts(scenario.settings)
        reviewed.append((scenario, review(outcome, layouts, network.trips, scenario.settings)))
        on_progress("Replaying the plans", done, len(scenarios), "scenarios")
    return reviewed


def _provenance(agency: Agency, day: ServiceDay, network: Network) -> Provenance:
    synthetic = ["The timetable is synthetic: these results describe no real agency."] * agency.synthetic
    return Provenance(
        agency=agency.name,
        synthetic=agency.synthetic,
        feed_sha256=day.sha256,
        date=day.date.isoformat(),
        date_reason=day.date_reason,
        garages_estimated=network.garages_estimated,
        code_version=__version__,
        notes=(*synthetic, *day.notes, *network.notes),
    )


def _log_inputs(source: Provenance, network: Network) -> None:
    log.info(
        "%s: %s trips on %s, %s.", source.agency, f"{len(network.trips):,}", source.date, source.date_reason
    )
    counts = (f"{garage.name} {len(network.trips_of(garage)):,}" for garage in network.garages)
    log.info("Trips by garage: %s.", ", ".join(counts))
    for note in source.notes:
        log.warning("%s", note)
