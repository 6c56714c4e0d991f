"""Write the files that cover a whole run, after a sweep or from stored results."""

import logging
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path

from xlsxwriter.exceptions import FileCreateError

from fleetsweep.errors import InputError
from fleetsweep.evaluation.metrics import summary_table
from fleetsweep.report.figures import Pictures, agency_pictures, comparison_pictures, save_pictures
from fleetsweep.report.page import report_html
from fleetsweep.report.workbook import write_workbook
from fleetsweep.results import Results
from fleetsweep.s3 import is_s3
from fleetsweep.storage.files import read_results, write_csv
from fleetsweep.storage.folder_store import PartlyStoredError
from fleetsweep.storage.layout import REPORT, SUMMARY, WORKBOOK
from fleetsweep.storage.store import store_at
from fleetsweep.storage.stored import agency_locations, local_path
from fleetsweep.util.wording import examples
from fleetsweep.util.writing import WriteError, full_disk_message, is_disk_full, written_whole

log = logging.getLogger(__name__)


def write_report(
    agencies: Sequence[Results], missing: Mapping[str, str], folder: Path, agency_folders: Sequence[Path] = ()
) -> list[Pictures]:
    """Write the page, the summary and the workbook into the folder, each whole or not at all.

    Returns each agency's figures, which are also saved in its own folder if those are given.
    """
    own, comparison = [agency_pictures(results) for results in agencies], comparison_pictures(agencies)
    drawn = [pictures | comparison for pictures in own]
    _warn_of_boxes(drawn)
    for pictures, agency_folder in zip(drawn, agency_folders, strict=False):
        save_pictures(pictures, agency_folder / "figures")
    write_csv(summary := summary_table(agencies), folder / SUMMARY)
    page = report_html(agencies, summary, own, comparison, missing)
    with written_whole(folder / REPORT) as draft:
        draft.write_text(page, encoding="utf-8")
    with written_whole(folder / WORKBOOK) as draft:
        try:
            write_workbook(agencies, draft)
        except FileCreateError as error:
            raise error.args[0] from None  # The system's own fault.
    return drawn


def _warn_of_boxes(drawn: Sequence[Pictures]) -> None:
    letters = {letter for pictures in drawn for one in pictures.values() for letter in one.missing_letters}
    if letters:
        log.warning(
            "No installed font has %s, so the figures show boxes instead. The page's text and the tables "
            "are not affected. Install a font for that script, such as Noto Sans (on Debian and Ubuntu, "
            "fonts-noto-cjk or fonts-noto-core), and give the same command again.",
            examples(letters),
        )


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
    except PartlyStoredError as error:
        raise InputError(f"{error} Then give the same command again. The other files are written.") from None
    except WriteError as error:
        raise InputError(f"{error} Then give the same command again, or another folder with --to.") from None
    except OSError as error:
        if is_disk_full(error):
            raise InputError(full_disk_message(error)) from None
        raise InputError(
            f"{target} cannot be written to ({error.strerror}). Choose another with --to."
        ) from None
    return store.location_of(REPORT) if is_s3(target) else local_path(target) / REPORT
