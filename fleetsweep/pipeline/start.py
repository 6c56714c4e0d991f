"""The entry to a run. It loads little, so that MLflow can load on another core beside the rest."""

from typing import TYPE_CHECKING

from fleetsweep.config.schema import Settings
from fleetsweep.errors import InputError
from fleetsweep.tracking.tracker import Tracker
from fleetsweep.util.libraries import untested_versions
from fleetsweep.util.progress import OnProgress, no_progress

if TYPE_CHECKING:
    from fleetsweep.results import Results, Study


def run(settings: Settings, on_progress: OnProgress = no_progress) -> "Results | Study":
    """Solve every scenario, check each plan, write the tables and the report, and track them in MLflow.

    Returns the agency's `Results`, or a `Study` if `sweep.agencies` is set. Raises `InputError` for a
    fault in the feed or the settings; in a study, only if no agency can be run. Raises `StoreError` if
    the finished results cannot be stored in the output. Messages go to the `fleetsweep` logger.
    """
    if fault := untested_versions("llvmlite", "mlflow", "numba", "ray"):
        raise InputError(fault)
    with Tracker(settings.tracking) as tracker:
        from fleetsweep.pipeline.run import run_steps

        return run_steps(settings, tracker, on_progress)
