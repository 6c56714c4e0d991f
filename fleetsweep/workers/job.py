"""What is different when the command runs as a Ray job."""

import json
import os
from pathlib import Path
from typing import Any

from fleetsweep.errors import InputError
from fleetsweep.settings import Settings
from fleetsweep.tracking.address import tracking_uri

JOB_CONFIG_VARIABLE = "RAY_JOB_CONFIG_JSON_ENV_VAR"


def job_runtime_env() -> dict[str, Any] | None:
    """None outside a job."""
    config = os.environ.get(JOB_CONFIG_VARIABLE)
    return None if config is None else json.loads(config).get("runtime_env") or {}


def refuse_what_a_job_would_lose(settings: Settings) -> None:
    """A job that brings a working folder runs in a copy of it, which Ray deletes."""
    if not (job_runtime_env() or {}).get("working_dir"):
        return
    if _is_in_working_folder(settings.output.removeprefix("file://")):
        raise InputError(
            f"output={settings.output} is in this Ray job's temporary folder, and would be lost. "
            "Give s3://bucket/folder, or an absolute path on the head node."
        )
    if _is_in_working_folder(tracking_uri(settings.tracking).removeprefix("sqlite:///")):
        raise InputError(
            "MLflow's database would be in this Ray job's temporary folder, and be lost. "
            "Set tracking.uri to a server, or to sqlite:////an/absolute/path.db on the head node."
        )


def _is_in_working_folder(place: str) -> bool:
    return "://" not in place and Path(place).expanduser().resolve().is_relative_to(Path.cwd().resolve())
