"""The names in an output folder. `docs/cluster.md` describes it."""

import datetime

from fleetsweep.config.schema.agency import RESERVED_NAMES

REPORT, SUMMARY, WORKBOOK = REPORT_FILES = RESERVED_NAMES
MARKER = "config.yaml"
"""A folder with this file holds an agency's results, whole."""
UNFINISHED = ".unfinished"
"""On S3, this file is in an agency's folder while its results are replaced."""
CHECKPOINTS = "_checkpoints"
EARLIER = "_earlier"
EARLIER_REPORTS = f"{EARLIER}/_reports"
LOCK = ".lock"
UNSENT = "fleetsweep-unsent"
"""In the working folder: what the output could not take."""


def time_stamp() -> str:
    return datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H-%M-%S.%fZ")
