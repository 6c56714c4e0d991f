"""The driver's end of the process that writes to MLflow.

A process of its own creates the database while the solver works, and can be given up if a server hangs.
"""

import hashlib
import json
import logging
import os
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Self, cast

from fleetsweep.config.schema import Tracking
from fleetsweep.errors import InputError
from fleetsweep.tracking.address import how_to_upload, tracking_uri
from fleetsweep.tracking.messages import ANSWER_KEY, PATIENCE_S
from fleetsweep.util.libraries import untested_versions
from fleetsweep.util.redact import redact

if TYPE_CHECKING:
    from fleetsweep.results import Results

log = logging.getLogger(__name__)

_STOP_TIMEOUT_S = 5
_START_TIMEOUT_S = 180  # Importing MLflow and creating its tables, on a busy machine.
_SECONDS_BETWEEN_LINES = 10
_MAX_CAUSE_LENGTH = 300
# By default, MLflow waits about four minutes for a server that is not there. These wait 14 s for a busy one.
_DEFAULTS = {
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "4",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "PGCONNECT_TIMEOUT": "5",
}
_HINTS = {
    "Invalid Host header": "it refuses this host name; add the name to the server's --allowed-hosts",
    "error code 401": "it wants credentials; set MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, "
    "or MLFLOW_TRACKING_TOKEN",
}


class TrackingError(Exception):
    """MLflow cannot be reached, or did not take the runs. The message is free of secrets."""


class Tracker:
    """Loads MLflow in the background from when it is made. Use it in a `with` statement."""

    def __init__(self, tracking: Tracking, warn: bool = True) -> None:
        """With `warn`, a failure to connect is logged as soon as it is known."""
        if fault := untested_versions("mlflow"):
            raise InputError(fault)
        self._uri = tracking_uri(tracking)
        self._writer = _Writer(self._uri, warn)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.stop()

    def connect(self) -> None:
        """Begin to, in the background. Until now, nothing has been created or asked."""
        self._writer.connect()

    def record(
        self, agencies: Sequence["Results"], folders: Sequence[Path], report: Path
    ) -> list[str | None]:
        """Log a parent run per agency, with its folder and the report's, and a child run per scenario.

        Returns the parents' ids; or warns, and returns None for each that was not recorded.
        """
        if self._writer.given_up.is_set():
            self._writer.stop()
            self._writer = _Writer(self._uri, warn=False)
        self._writer.warn = False
        run_ids: list[str | None] = []
        try:
            for results, folder in zip(agencies, folders, strict=True):
                run_ids.append(self.record_one(results, [folder, report]))
        except TrackingError as error:
            log.warning(
                "The results are saved, but MLflow at %s did not record them: %s. %s",
                redact(self._uri),
                error,
                how_to_upload((results.location for results in agencies), self._uri),
            )
        return run_ids + [None] * (len(agencies) - len(run_ids))

    def wait_until_connected(self) -> None:
        """Raises `TrackingError`."""
        self.connect()
        if not self._writer.connected.is_set():
            self._writer.receive(_START_TIMEOUT_S)

    def record_one(self, results: "Results", folders: Sequence[Path]) -> str:
        """Returns the parent's id, or raises `TrackingError`."""
        from fleetsweep.tracking.runs import child_runs, parent_run  # So that this module needs no pandas.

        self.wait_until_connected()
        answers = hashlib.sha256()
        for child in child_runs(results):
            answers.update(child["tags"][ANSWER_KEY].encode())
            self._writer.send(child=child)
        self._writer.send(parent=parent_run(results, answers.hexdigest()), folders=list(map(str, folders)))
        patience_s, logged_at = PATIENCE_S, time.monotonic()
        while "run_id" not in (reply := self._writer.receive(patience_s)):
            patience_s = reply.get("patience_s", PATIENCE_S)
            if time.monotonic() - logged_at >= _SECONDS_BETWEEN_LINES and reply.get("done"):
                log.info(
                    "MLflow has %s of %s scenarios.", f"{reply['done']:,}", f"{len(results.scenarios):,}"
                )
                logged_at = time.monotonic()
        return str(reply["run_id"])


class _Writer:
    def __init__(self, uri: str, warn: bool) -> None:
        required = {
            "MLFLOW_DISABLE_TELEMETRY": "true",
            "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",  # It costs a request for each run.
            "MLFLOW_TRACKING_URI": uri,  # Not an argument, where other users could read a password.
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        }
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "fleetsweep.tracking.writer"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**_DEFAULTS, **os.environ, **required},
            # Ctrl-C must reach the driver alone. Each system ignores the other's way to that.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._uri, self.warn, self._may_connect = uri, warn, False
        self._input = cast(IO[bytes], self._process.stdin)
        self._replies: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self.connected, self.given_up = threading.Event(), threading.Event()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def connect(self) -> None:
        if not self._may_connect:
            self._may_connect = True
            self.send(connect=True)

    def send(self, **message: object) -> None:
        with suppress(OSError):  # If the process has ended, `receive` says why.
            self._input.write(json.dumps(message).encode() + b"\n")
            self._input.flush()

    def receive(self, timeout_s: float) -> dict[str, Any]:
        try:
            reply = self._replies.get(timeout=timeout_s)
        except queue.Empty:
            reply = {"error": f"no answer in {timeout_s:.0f} s"}
        if "error" in reply:
            self.given_up.set()
            raise TrackingError(_explained(reply["error"]))
        return reply

    def stop(self) -> None:
        self.warn = False
        if sys.platform != "win32":  # There this would kill it outright. It also stops when its input ends.
            self._process.terminate()
        with suppress(OSError):
            self._input.close()
        try:
            self._process.wait(_STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
        self._listener.join(_STOP_TIMEOUT_S)

    def _listen(self) -> None:
        cause, reply = None, {}
        with cast(IO[bytes], self._process.stdout) as lines:
            for line in lines:
                if not line.endswith(b"\n") or (cause := (reply := json.loads(line)).get("error")):
                    break
                if "notice" in reply:
                    log.warning("%s", reply["notice"])
                    continue
                self.connected.set()
                self._replies.put(reply)
        cause = cause or f"its process ended with status {self._process.wait()}"
        self.given_up.set()
        if self.warn:
            log.warning(
                "MLflow at %s cannot be %s: %s. The run goes on, and tries it again at the end.",
                redact(self._uri),
                "used" if reply.get("is_unusable") else "reached",
                _explained(cause),
            )
        self._replies.put({"error": cause})
        self._process.wait()


def _explained(cause: str) -> str:
    for sign, hint in _HINTS.items():
        if sign in cause:
            return hint
    for name in ("MLFLOW_TRACKING_PASSWORD", "MLFLOW_TRACKING_TOKEN"):  # A proxy's error page may echo them.
        if secret := os.environ.get(name):
            cause = cause.replace(secret, "***")
    return redact(cause).partition("\n")[0][:_MAX_CAUSE_LENGTH].rstrip(". ")
