"""What goes to MLflow, and the process that writes it.

A process of its own creates the database while the solver works, and can be given up if a server hangs.
"""

import json
import logging
import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import pandas as pd

from fleetsweep.analysis.metrics import summary_table
from fleetsweep.config.axes import PRESET_GROUPS
from fleetsweep.config.keys import flatten
from fleetsweep.redact import redact
from fleetsweep.report.grid import Row, axis_names, scenario_cell, scenario_name
from fleetsweep.report.kept import RESULT_NAMES
from fleetsweep.report.labels import agency_name, shortened
from fleetsweep.report.overnight import overnight_warning
from fleetsweep.results import Results
from fleetsweep.settings import Settings, Tracking

log = logging.getLogger(__name__)

_SQLITE = "sqlite:///"
_MAX_NAME_LENGTH = 150  # With the agency's name, it fits the 250 characters of MLflow's column.
_STOP_TIMEOUT_S = 5
_WRITE_TIMEOUT_S = 600
_WRITE_TIMEOUT_PER_SCENARIO_S = 5
# By default, MLflow waits about four minutes for a server that is not there.
_PATIENCE = {
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
}


def tracking_uri(tracking: Tracking) -> str:
    """The URI to use, with a SQLite file's path made absolute."""
    uri = tracking.uri or os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}mlflow.db"
    if "://" not in uri and uri.endswith((".db", ".sqlite")):
        uri = _SQLITE + uri
    if uri.startswith(_SQLITE):
        return _SQLITE + Path(uri.removeprefix(_SQLITE)).expanduser().absolute().as_posix()
    return uri


def how_to_view(tracking: Tracking) -> str:
    """The address of the MLflow UI, or the command that starts it."""
    uri = redact(tracking_uri(tracking))
    if uri.startswith(("http://", "https://")):
        return uri
    # Under pipx or `uv tool`, MLflow's own command is not on the path.
    return shlex.join([sys.executable, "-m", "mlflow", "ui", "--backend-store-uri", uri])


class Tracker:
    """Connects to MLflow in the background from when it is made. Use it in a `with` statement."""

    def __init__(self, tracking: Tracking) -> None:
        self._uri = tracking_uri(tracking)
        required = {
            "MLFLOW_DISABLE_TELEMETRY": "true",
            "MLFLOW_TRACKING_URI": self._uri,  # Not an argument, where other users could read a password.
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        self._writer = subprocess.Popen(
            [sys.executable, "-P", "-m", "fleetsweep.sweep.mlflow_writer"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**_PATIENCE, **os.environ, **required},
            text=True,
            errors="replace",
            start_new_session=True,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._writer:
            self._writer.terminate()
            try:
                self._writer.wait(_STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                self._writer.kill()

    def record(self, agencies: Sequence[Results], folders: Sequence[Path], report: Path) -> list[str | None]:
        """Log a parent run per agency, with its folder and the report's, and a child run per scenario.

        Returns the parents' ids; or warns, and returns None for each.
        """
        request = [
            _parent(results) | {"children": child_runs(results), "folders": [str(folder), str(report)]}
            for results, folder in zip(agencies, folders, strict=True)
        ]
        timeout_s = _WRITE_TIMEOUT_S + _WRITE_TIMEOUT_PER_SCENARIO_S * sum(
            len(one.scenarios) for one in agencies
        )
        try:
            last_line = self._writer.communicate(json.dumps(request), timeout_s)[0].splitlines()[-1]
            reply = json.loads(last_line)
        except subprocess.TimeoutExpired:
            reply = {"error": f"no answer in {timeout_s} s"}
        except (IndexError, ValueError):
            reply = {"error": f"its process ended with status {self._writer.returncode}"}
        if "error" in reply:
            where, cause = redact(self._uri), redact(reply["error"])[:300]
            log.warning("The results are saved, but MLflow at %s did not record them: %s", where, cause)
            return [None] * len(agencies)
        return list(reply["run_ids"])


def _parent(results: Results) -> dict[str, Any]:
    source, grid = results.provenance, results.settings.sweep.grid
    facts = {name: value for name, value in asdict(source).items() if name != "notes"}
    swept = shortened(" and ".join(axis_names(results.settings)), _MAX_NAME_LENGTH - len("sweep of "))
    summary = summary_table([results]).select_dtypes("number")
    note = "\n\n".join([*overnight_warning(results), *source.notes])
    return {
        "name": f"{agency_name(source)}: {'sweep of ' + swept if grid else 'single scenario'}",
        "tags": _as_text(
            facts | {"kind": "sweep", "headline": results.headline, "mlflow.note.content": note}
        ),
        "params": _as_text(flatten(results.settings.public()) | facts),
        "metrics": {key: float(value) for key, value in summary.iloc[0].dropna().items()},
        "failed": results.failed,
    }


def child_runs(results: Results) -> list[dict[str, Any]]:
    scenarios, source, settings = results.scenarios, results.provenance, results.settings
    # The UI's comparison opens on the first metric, which would otherwise be the swept key itself.
    numbers = ["electric_buses", *scenarios.select_dtypes("number").columns, "overnight_feasible"]
    presets, blocks = [key for key in settings.sweep.grid if key in PRESET_GROUPS], _block_counts(results)
    shared_tags = {"agency": source.agency, "synthetic": source.synthetic}
    runs = []
    for row in scenarios.to_dict("records"):
        name = shortened(_child_name(row, settings), _MAX_NAME_LENGTH)
        tags = shared_tags | {key: row[key] for key in ("scenario", "kind", "status", "reason")}
        params = flatten(json.loads(row["config"])) | {key: row[key] for key in presets if pd.notna(row[key])}
        metrics = {key: float(row[key]) for key in numbers if pd.notna(row[key])}
        runs.append(
            {
                "name": f"{name} - {agency_name(source)}",
                "tags": _as_text(tags),
                "params": _as_text(params),
                "metrics": metrics | blocks.get(row["scenario"], {}),
                "failed": row["status"] == "failed",
            }
        )
    return runs


def _block_counts(results: Results) -> dict[str, dict[str, float]]:
    return {
        str(scenario): {f"blocks_{result}": float((own == result).sum()) for result in RESULT_NAMES}
        for blocks in results.plan_tables["blocks"].chunks()
        for scenario, own in blocks.groupby("scenario")["result"]
    }


def _child_name(row: Row, settings: Settings) -> str:
    """Values come first, since the UI's list shows only the start of a name."""
    if row["kind"] == "diesel_only" or not settings.sweep.grid:
        return scenario_name(row, settings)
    return f"{scenario_cell(row, settings)} {' / '.join(axis_names(settings))}"


def _as_text(values: dict[str, Any]) -> dict[str, str]:
    return {key: value if isinstance(value, str) else json.dumps(value) for key, value in values.items()}
