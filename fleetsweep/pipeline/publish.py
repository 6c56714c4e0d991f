"""Draws, stores and records finished results. They took long to make, so no step's fault stops the others."""

import logging
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from fleetsweep.errors import StoreError
from fleetsweep.report.build import write_report
from fleetsweep.results import Results
from fleetsweep.storage.files import write_files
from fleetsweep.storage.layout import REPORT_FILES
from fleetsweep.storage.store import TO_FINISH, Store, publish_or_keep
from fleetsweep.tracking.tracker import Tracker
from fleetsweep.util.redact import redact
from fleetsweep.util.writing import WriteError, written_whole

log = logging.getLogger(__name__)


def publish_results(
    agencies: Sequence[Results], missing: Mapping[str, str], store: Store, tracker: Tracker
) -> list[str | None]:
    """Returns each agency's MLflow run id. A step's fault is raised at the end, a `StoreError` first.

    After Ctrl-C while drawing, the tables are still stored.
    """
    faults: list[BaseException] = []
    with tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch:
        output, report = Path(scratch, "output"), Path(scratch, "report")
        folders = [output / results.provenance.agency for results in agencies]
        try:
            for results, folder in zip(agencies, folders, strict=True):
                write_files(results, folder)
        except WriteError as error:
            raise StoreError(redact(f"The results could not be stored. {error} {TO_FINISH}")) from None
        with _held_back(faults):
            log.info("Drawing the figures and the report.")
            write_report(agencies, missing, report, folders)
        with _held_back(faults):
            for file in filter(Path.exists, (report / name for name in REPORT_FILES)):
                with written_whole(output / file.name) as draft:
                    shutil.copyfile(file, draft)
        is_stored = False
        with _held_back(faults):
            publish_or_keep(store, output)
            is_stored = True
        if not any(isinstance(fault, KeyboardInterrupt) for fault in faults):
            with _held_back(faults):
                log.info("Recording the runs in MLflow.")
                run_ids = tracker.record(_where_stored(agencies, faults), folders, report)
    if not faults:
        return run_ids
    fault = next((one for one in faults if isinstance(one, StoreError)), faults[0])
    saved = f"The tables are saved in {store.location}, in spite of this."
    if isinstance(fault, WriteError):
        raise StoreError(redact(f"{fault} {saved} {TO_FINISH}")) from None
    if is_stored:
        fault.add_note(redact(saved))
    raise fault


def _where_stored(agencies: Sequence[Results], faults: Sequence[BaseException]) -> Sequence[Results]:
    """If MLflow is down as well as the output, the advice to upload later must name the local copy."""
    for fault in faults:
        if isinstance(fault, StoreError) and fault.kept_in:
            return [
                replace(one, location=str(Path(fault.kept_in, one.provenance.agency))) for one in agencies
            ]
    return agencies


@contextmanager
def _held_back(faults: list[BaseException]) -> Iterator[None]:
    try:
        yield
    except (Exception, KeyboardInterrupt) as fault:
        faults.append(fault)
