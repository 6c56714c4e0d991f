"""Write the files that cover a whole run, after a sweep or from stored results."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from fleetsweep.analysis.metrics import summary_table
from fleetsweep.errors import InputError
from fleetsweep.report.figures import Pictures, agency_pictures, comparison_pictures
from fleetsweep.report.page import report_html
from fleetsweep.results import Results
from fleetsweep.sweep.files import agency_folders, read_results, write_csv

REPORT, SUMMARY = "report.html", "summary.csv"


def write_report(agencies: Sequence[Results], missing: Mapping[str, str], folder: Path) -> list[Pictures]:
    """Write the page and the summary into the folder. Returns each agency's figures."""
    own, comparison = [agency_pictures(results) for results in agencies], comparison_pictures(agencies)
    page = report_html(agencies, own, comparison, missing)
    (folder / REPORT).write_text(page, encoding="utf-8")
    write_csv(summary_table(agencies), folder / SUMMARY)
    return [pictures | comparison for pictures in own]


def rebuild_report(*folders: str | Path, to: str | Path | None = None) -> Path:
    """Write `report.html` and `summary.csv` again from stored results, and return the page's path.

    Each folder is an agency's results, or an output folder that holds several. The files go into the folder
    `to`, by default the first one given, and replace those that are there.
    """
    found = [agency for folder in folders for agency in agency_folders(folder)]
    agencies, target = list(map(read_results, dict.fromkeys(found))), Path(to or folders[0]).expanduser()
    try:
        target.mkdir(parents=True, exist_ok=True)
        write_report(agencies, {}, target)
    except OSError as error:
        raise InputError(
            f"{target} cannot be written to ({error.strerror}). Choose another with --to."
        ) from None
    return target / REPORT
