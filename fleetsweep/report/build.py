"""Write the files that cover a whole run, after a sweep or from stored results."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path

from fleetsweep.errors import InputError
from fleetsweep.evaluation.metrics import summary_table
from fleetsweep.report.figures import Pictures, agency_pictures, comparison_pictures
from fleetsweep.report.page import report_html
from fleetsweep.report.workbook import write_workbook
from fleetsweep.results import Results
from fleetsweep.s3 import is_s3
from fleetsweep.storage.files import read_results, write_csv
from fleetsweep.storage.layout import REPORT, SUMMARY, WORKBOOK
from fleetsweep.storage.store import store_at
from fleetsweep.storage.stored import agency_locations, local_path


def write_report(agencies: Sequence[Results], missing: Mapping[str, str], folder: Path) -> list[Pictures]:
    """Write the page, the summary and the workbook into the folder. Returns each agency's figures."""
    own, comparison = [agency_pictures(results) for results in agencies], comparison_pictures(agencies)
    summary = summary_table(agencies)
    page = report_html(agencies, summary, own, comparison, missing)
    folder.mkdir(exist_ok=True)
    (folder / REPORT).write_text(page, encoding="utf-8")
    write_csv(summary, folder / SUMMARY)
    write_workbook(agencies, folder / WORKBOOK)
    return [pictures | comparison for pictures in own]


def rebuild_report(*folders: str | Path, to: str | Path | None = None) -> Path | str:
    """Write the report's three files again from stored results, and return the page's path or URL.

    Each folder, local or s3://, is an agency's results or an output folder that holds several. The files
    go into the folder `to`, by default the first one given, and replace those that are there.
    """
    found = dict.fromkeys(agency for folder in folders for agency in agency_locations(folder))
    store = store_at(target := to or folders[0])
    # A sweep must not replace the tables between their reading and the report's arrival beside them.
    beside_tables = any(store_at(agency).location == store.location_of(Path(agency).name) for agency in found)
    try:
        with (
            store.locked() if beside_tables else nullcontext(store) as writable,
            tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch,
        ):
            write_report(list(map(read_results, found)), {}, Path(scratch))
            writable.replace_report(Path(scratch))
    except OSError as error:
        raise InputError(
            f"{target} cannot be written to ({error.strerror}). Choose another with --to."
        ) from None
    return store.location_of(REPORT) if is_s3(target) else local_path(target) / REPORT
