"""Records stored results in MLflow, as the run that wrote them would have."""

import logging
import tempfile
from collections.abc import Sequence
from pathlib import Path

from fleetsweep.config.schema import Tracking
from fleetsweep.report.build import write_report
from fleetsweep.storage.files import read_results, write_files
from fleetsweep.storage.stored import agency_locations
from fleetsweep.tracking.tracker import Tracker

log = logging.getLogger(__name__)


def upload_results(folders: Sequence[str], tracking: Tracking) -> dict[str, str]:
    """Returns each parent run's id by its results' location. Raises `InputError` or `TrackingError`."""
    found = dict.fromkeys(agency for folder in folders for agency in agency_locations(folder))
    agencies, run_ids = list(map(read_results, found)), {}
    with (
        Tracker(tracking, warn=False) as tracker,
        tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch,
    ):
        log.info("Connecting to MLflow.")
        tracker.wait_until_connected()
        # The stored report is of the folder's newest run, which may have been another agency's.
        log.info("Drawing the figures and the report.")
        report = Path(scratch, "report")
        copies = [Path(scratch, str(number)) for number in range(len(agencies))]
        write_report(agencies, {}, report, copies)
        log.info("Recording the runs in MLflow.")
        for results, files in zip(agencies, copies, strict=True):
            write_files(results, files)
            run_ids[results.location] = tracker.record_one(results, [files, report])
    return run_ids
