"""The process that `tracking.Tracker` starts. No other module touches MLflow.

It connects to `MLFLOW_TRACKING_URI`, reads one JSON request from its input, and prints one JSON reply.
"""

import json
import os
import shutil
import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"

from mlflow import MlflowClient
from mlflow.entities import Metric, Param
from mlflow.exceptions import MlflowException

EXPERIMENT = "fleetsweep"
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
_SQLITE = "sqlite:///"
_MAX_VALUE_CHARACTERS = 5000


def main() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # Unwind, so that no run is left as running.
    try:
        client, experiment_id = _connect(os.environ["MLFLOW_TRACKING_URI"])
        reply: dict[str, Any] = {
            "run_ids": [_log_run(client, experiment_id, run) for run in json.load(sys.stdin)]
        }
    except Exception as error:
        reply = {"error": str(error).strip().partition("\n")[0] or type(error).__name__}
    print(f"\n{json.dumps(reply)}")


def _connect(uri: str) -> tuple[MlflowClient, str]:
    artifacts = None  # A server has a place of its own for them.
    if uri.startswith(_SQLITE):
        database = Path(uri.removeprefix(_SQLITE))
        if not database.exists():
            _create_database(database)
        artifacts = (database.parent / "mlartifacts").as_uri()
    client = MlflowClient(uri)
    if client.get_experiment_by_name(EXPERIMENT) is None:
        with suppress(MlflowException):  # Another run may have been quicker.
            client.create_experiment(EXPERIMENT, artifacts, _EXPERIMENT_TAGS)
    experiment = client.get_experiment_by_name(EXPERIMENT)
    if experiment is None:
        raise MlflowException(f"the experiment {EXPERIMENT} cannot be created")
    return client, experiment.experiment_id


def _create_database(database: Path) -> None:
    """Build it aside: MLflow cannot open a database whose creation was interrupted."""
    database.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(
        dir=database.parent, prefix=".mlflow-", ignore_cleanup_errors=True
    ) as aside:
        draft = Path(aside) / database.name
        MlflowClient(_SQLITE + draft.as_posix()).search_experiments(max_results=1)
        try:
            database.hardlink_to(draft)  # Unlike a rename, this never replaces another run's database.
        except OSError:
            if not database.exists():
                shutil.copyfile(draft, database)


def _log_run(client: MlflowClient, experiment_id: str, run: dict[str, Any], parent_id: str = "") -> str:
    tags = {key: text[:_MAX_VALUE_CHARACTERS] for key, text in run["tags"].items() if text}
    if parent_id:
        tags["mlflow.parentRunId"] = parent_id
    run_id: str = client.create_run(experiment_id, tags=tags, run_name=run["name"]).info.run_id
    status = "KILLED"
    try:
        now_ms = int(time.time() * 1000)
        metrics = [Metric(key, value, now_ms, 0) for key, value in run["metrics"].items()]
        params = [Param(key, text[:_MAX_VALUE_CHARACTERS]) for key, text in run["params"].items()]
        client.log_batch(run_id, metrics, params, synchronous=True)
        for child in run.get("children", ()):
            _log_run(client, experiment_id, child, run_id)
        for folder in run.get("folders", ()):
            client.log_artifacts(run_id, folder)
        status = "FAILED" if run["failed"] else "FINISHED"
    finally:
        client.set_terminated(run_id, status)
    return run_id


if __name__ == "__main__":
    main()
