"""The whole job: from settings to stored, reported and tracked results."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from fleetsweep.config.schema import Settings
from fleetsweep.evaluation.metrics import summary_table
from fleetsweep.execution.checkpoints import CheckpointedRunner
from fleetsweep.execution.workers import ray_workers
from fleetsweep.inputs.sweep import AgencySweep
from fleetsweep.pipeline.evaluate import results_of
from fleetsweep.pipeline.explain import explained
from fleetsweep.pipeline.prepare import cases_and_options, prepare_sweeps, size_sentence
from fleetsweep.pipeline.publish import publish_results
from fleetsweep.pipeline.transition import transition_results
from fleetsweep.results import Results, Study
from fleetsweep.solver.solve import dispatch
from fleetsweep.solver.warm_up import compile_kernels
from fleetsweep.storage.store import Store, checkpoint_store_of, store_at
from fleetsweep.tracking.tracker import Tracker
from fleetsweep.util.progress import OnProgress, no_progress
from fleetsweep.util.wording import counted

log = logging.getLogger(__name__)


def run(settings: Settings, on_progress: OnProgress = no_progress) -> Results | Study:
    """Solve every scenario, check each plan, write the tables and the report, and track them in MLflow.

    Returns the agency's `Results`, or a `Study` if `sweep.agencies` is set. Raises `InputError` for a
    fault in the feed or the settings; in a study, only if no agency can be run. Raises `StoreError` if
    the finished results cannot be stored in the output. Messages go to the `fleetsweep` logger.
    """
    sweeps, missing = prepare_sweeps(settings, on_progress)
    log.info("%s", size_sentence(sweeps))
    store = store_at(settings.output)
    with Tracker(settings.tracking) as tracker:
        agencies = _solve_and_evaluate(settings, sweeps, store, on_progress)
        run_ids = publish_results(agencies, missing, store, tracker)
    tracked = [replace(one, mlflow_run_id=run_id) for one, run_id in zip(agencies, run_ids, strict=True)]
    if not settings.sweep.agencies:
        return tracked[0]
    return Study({one.provenance.agency: one for one in tracked}, missing, summary_table(agencies))


def _solve_and_evaluate(
    settings: Settings, sweeps: Sequence[AgencySweep], store: Store, on_progress: OnProgress
) -> list[Results]:
    log.info("Loading the solver. The first run compiles it, which takes about a minute.")
    compile_kernels()
    log.info("Starting on Ray.")
    checkpoint_store = checkpoint_store_of(store)
    with ray_workers(settings.ray, on_progress) as workers:
        runner = CheckpointedRunner(workers.finish, checkpoint_store, settings.resume)
        outcomes = iter(
            dispatch(*cases_and_options([one for one in sweeps if not one.is_transition]), runner)
        )
        agencies = []
        for one in sweeps:
            location = store.location_of(one.provenance.agency)
            if one.is_transition:
                agencies.append(transition_results(one, runner, workers.finish, location))
            else:
                results = results_of(one, [*islice(outcomes, len(one.cases))], workers.finish, location)
                agencies.append(explained(results, one, runner, workers.finish))
        log.info("Ran %s, and took %s from checkpoints.", counted(runner.done, "task"), f"{runner.reused:,}")
    checkpoint_store.send_waiting()
    return agencies
