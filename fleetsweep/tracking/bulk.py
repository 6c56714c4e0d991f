"""Adds finished runs to MLflow's SQLite file in one transaction, far faster than its client can.

MLflow has no call for many runs. This is only done to tables whose columns are exactly the ones known here.
"""

import sqlite3
import sys
import time
import uuid
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from fleetsweep.tracking.messages import Draft, points_of

_BUSY_TIMEOUT_S = 60
_LARGEST = sys.float_info.max  # MLflow stores this for infinity.
_COLUMNS = {
    "runs": "run_uuid name experiment_id artifact_uri status start_time end_time "
    "user_id source_type source_name entry_point_name source_version lifecycle_stage deleted_time",
    "tags": "run_uuid key value",
    "params": "run_uuid key value",
    "metrics": "run_uuid key value timestamp step is_nan",
    "latest_metrics": "run_uuid key value timestamp step is_nan",
}
_RUN_DEFAULTS = ("unknown", "UNKNOWN", "", "", "", "active", None)


def insert_runs(database: Path, experiment_id: str, artifacts: str, drafts: Sequence[Draft]) -> bool:
    """Returns False, with nothing written, if the file is not as expected or does not take them."""
    existing = f"{database.as_uri()}?mode=rw"
    try:
        with closing(sqlite3.connect(existing, timeout=_BUSY_TIMEOUT_S, uri=True)) as db, db:
            for table, columns in _COLUMNS.items():
                if {row[1] for row in db.execute(f"PRAGMA table_info({table})")} != set(columns.split()):
                    return False
            for draft in drafts:
                for table, rows in _rows(draft, experiment_id, artifacts).items():
                    names = _COLUMNS[table].split()
                    marks = ", ".join("?" * len(names))
                    db.executemany(f"INSERT INTO {table} ({', '.join(names)}) VALUES ({marks})", rows)
    except sqlite3.Error:
        return False
    return True


def _rows(draft: Draft, experiment_id: str, artifacts: str) -> dict[str, Sequence[tuple[object, ...]]]:
    run_id, now_ms, name = uuid.uuid4().hex, int(time.time() * 1000), draft["name"]
    folder = f"{artifacts.rstrip('/')}/{run_id}/artifacts"
    metrics = [
        (run_id, key, max(-_LARGEST, min(value, _LARGEST)), now_ms, step, False)
        for key, step, value in points_of(draft)
    ]
    return {
        "runs": [(run_id, name, int(experiment_id), folder, draft["status"], now_ms, now_ms, *_RUN_DEFAULTS)],
        "tags": [(run_id, *tag) for tag in (draft["tags"] | {"mlflow.runName": name}).items()],
        "params": [(run_id, *param) for param in draft["params"].items()],
        "metrics": metrics,
        "latest_metrics": list({row[1]: row for row in metrics}.values()),
    }
