"""The process that `Tracker` starts. It writes to `MLFLOW_TRACKING_URI` what `messages` describes."""

import _thread
import json
import os
import queue
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

from fleetsweep.tracking.messages import Draft, UnusableDatabaseError
from fleetsweep.tracking.probe import probe
from fleetsweep.util.collector import collect_seldom

_UNWIND_S = 4

Requests = queue.SimpleQueue[tuple[dict[str, Any], IO[bytes]] | None]
"""A sweep and the file of its children; None when the driver has gone."""


def main() -> None:
    collect_seldom()
    signal.signal(signal.SIGTERM, _unwind)
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # Whatever a library prints is no reply.

    def say(**message: object) -> None:
        replies.write(json.dumps(message).encode() + b"\n")

    requests: Requests = queue.SimpleQueue()
    may_connect = threading.Event()
    threading.Thread(target=_read, args=[may_connect, requests], daemon=True).start()
    try:
        _serve(os.environ["MLFLOW_TRACKING_URI"], may_connect, requests, say)
    except UnusableDatabaseError as error:
        say(error=str(error), is_unusable=True)
    except Exception as error:
        say(error=str(error).strip() or type(error).__name__)
    finally:
        os._exit(1)  # Without waiting for threads that a server keeps waiting.


def _serve(uri: str, may_connect: threading.Event, requests: Requests, say: Callable[..., None]) -> None:
    from fleetsweep.tracking.experiment import open_experiment
    from fleetsweep.tracking.recording import Recording

    may_connect.wait()
    probe(uri)
    client, experiment_id = open_experiment(uri, lambda notice: say(notice=notice))
    say(ready=True)
    for request, children in iter(requests.get, None):
        with children:
            probe(uri)
            recording = Recording(client, experiment_id, request["parent"], partial(_drafts, children), say)
            say(run_id=recording.complete(request["folders"]))


def _read(may_connect: threading.Event, requests: Requests) -> None:
    """Keep each sweep's children on disk. The input only ends when the driver has gone."""
    try:
        if sys.stdin.buffer.readline():
            may_connect.set()
        while True:
            children = tempfile.TemporaryFile()  # noqa: SIM115 (`_serve` closes it)
            while "child" in (message := json.loads(line := sys.stdin.buffer.readline())):
                children.write(line)
            requests.put((message, children))
    finally:
        if sys.platform == "win32":  # There a signal would kill the process outright.
            _thread.interrupt_main(signal.SIGTERM)
        else:
            os.kill(os.getpid(), signal.SIGTERM)
        requests.put(None)
        time.sleep(_UNWIND_S)
        os._exit(1)


def _drafts(children: IO[bytes]) -> Iterator[Draft]:
    children.seek(0)
    return (json.loads(line)["child"] for line in children)


def _unwind(*_: object) -> None:
    """Leave by an exception, so that no run is left as running and no half-made database behind."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    sys.exit(1)


if __name__ == "__main__":
    main()
