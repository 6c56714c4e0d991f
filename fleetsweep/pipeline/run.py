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
from fleetsweep.pipeline.stress import stressed
from fleetsweep.pipeline.survey import with_todays_blocks
from fleetsweep.pipeline.transition import transition_results
from fleetsweep.results import Results, Study
from fleetsweep.solver.solve import dispatch
from fleetsweep.solver.warm_up import warm_up_tasks
from fleetsweep.storage.store import Store, checkpoint_store_of, store_at
from fleetsweep.tracking.tracker import Tracker
from fleetsweep.util.progress import OnProgress
from fleetsweep.util.wording import counted

log = logging.getLogger(__name__)


def run_steps(settings: Settings, tracker: Tracker, on_progress: OnProgress) -> Results | Study:
    sweeps, missing = prepare_sweeps(settings, on_progress)
    log.info("%s", size_sentence(sweeps))
    store = store_at(settings.output)
    tracker.connect()
    agencies = _solve_and_evaluate(settings, sweeps, store, on_progress)
    run_ids = publish_results(agencies, missing, store, tracker)
    tracked = [replace(one, mlflow_run_id=run_id) for one, run_id in zip(agencies, run_ids, strict=True)]
    if not settings.sweep.agencies:
        return tracked[0]
    return Study({one.provenance.agency: one for one in tracked}, missing, summary_table(agencies))


def _solve_and_evaluate(
    settings: Settings, sweeps: Sequence[AgencySweep], store: Store, on_progress: OnProgress
) -> list[Results]:
    log.info("Starting on Ray.")
    checkpoint_store = checkpoint_store_of(store)
    with ray_workers(settings.ray, on_progress) as workers:
        log.info("Loading the solver. The first run compiles it, which takes about 20 seconds.")
        workers("Loading the solver", warm_up_tasks([case for one in sweeps for case in one.cases]))
        runner = CheckpointedRunner(workers.finish, checkpoint_store, settings.resume)
        outcomes = iter(
            dispatch(*cases_and_options([one for one in sweeps if not one.is_transition]), runner)
        )
        agencies = []
        for one in sweeps:
            location = store.location_of(one.provenance.agency)
            if one.is_transition:
                results = transition_results(one, runner, workers.finish, location)
            else:
                results = results_of(one, [*islice(outcomes, len(one.cases))], workers.finish, location)
                results = explained(results, one, runner, workers.finish)
            agencies.append(stressed(with_todays_blocks(results, one)))
        log.info("Ran %s, and took %s from checkpoints.", counted(runner.done, "task"), f"{runner.reused:,}")
    checkpoint_store.send_waiting()
    return agencies
