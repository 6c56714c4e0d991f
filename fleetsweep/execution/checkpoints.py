"""Stores each task's result as soon as it ends, so that no run has to do it again."""

import gzip
import hashlib
import json
import logging
import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

from fleetsweep.execution.checkpoint_store import CheckpointStore
from fleetsweep.execution.codec import decoded, encoded
from fleetsweep.solver import solve
from fleetsweep.solver.model.options import Deadline
from fleetsweep.solver.runner import Failure, Task
from fleetsweep.util.source_digest import module_digest

log = logging.getLogger(__name__)

CHECKPOINT_FORMAT = 2
_TRANSFERS_AT_ONCE = 8


class Entry(NamedTuple):
    key: str
    result: Any
    seconds: float


class Finisher(Protocol):
    def __call__(self, stage: str, tasks: Sequence[Task[Any]]) -> Iterator[tuple[int, Any, float]]:
        """As `Workers.finish`."""


def key_of(task: Task[Any]) -> tuple[str, list[Deadline]]:
    """A digest of all that the result depends on, and the deadlines that it must have met."""
    deadlines: list[Deadline] = []
    name = f"{task.function.__module__}.{task.function.__qualname__}"
    code = module_digest(solve.__name__), module_digest(task.function.__module__)
    inputs = [CHECKPOINT_FORMAT, *code, name, task.problem, task.arguments]
    return hashlib.sha256(json.dumps(encoded(inputs, deadlines)).encode()).hexdigest(), deadlines


def entry_bytes(entry: Entry) -> bytes:
    content = {"format": CHECKPOINT_FORMAT, **entry._asdict(), "result": encoded(entry.result)}
    return gzip.compress(json.dumps(content, separators=(",", ":")).encode(), 3, mtime=0)


def read_entry(stored: bytes) -> Entry | None:
    """None if it is of another format, or damaged, which gzip's checksum shows."""
    try:
        content = json.loads(gzip.decompress(stored))
        if content["format"] != CHECKPOINT_FORMAT:
            return None
        return Entry(content["key"], decoded(content["result"]), content["seconds"])
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
        return None


class CheckpointedRunner:
    """A `Runner` that takes what it can from the checkpoint store, and has the workers do the rest."""

    def __init__(self, finish: Finisher, store: CheckpointStore, resume: bool = True) -> None:
        self._finish, self._checkpoint_store, self._resume = finish, store, resume
        self._seen: set[str] = set()
        self.done = self.reused = 0
        """Counts of the tasks that ran, and of those taken from earlier runs."""

    def __call__(self, stage: str, tasks: Sequence[Task[Any]]) -> list[tuple[Any, float]]:
        keys = [key_of(task) for task in tasks]
        # In threads, so that a slow store never leaves the workers idle.
        with ThreadPoolExecutor(_TRANSFERS_AT_ONCE) as transfers:
            stored = transfers.map(self._stored, (key for key, _ in keys))
            results = {k: (entry.result, entry.seconds) for k, entry in enumerate(stored) if entry}
            missing = [k for k in range(len(tasks)) if k not in results]
            if resumed := sum(keys[k][0] not in self._seen for k in results):
                log.info("%s: %s of %s tasks are checkpointed.", stage, f"{resumed:,}", f"{len(tasks):,}")
            self.reused += resumed
            self._seen.update(key for key, _ in keys)
            writes = []
            for position, result, seconds in self._finish(stage, [tasks[k] for k in missing]):
                results[missing[position]] = result, seconds
                key, deadlines = keys[missing[position]]
                self.done += 1
                # A task that failed or was cut short may do better next time.
                if not isinstance(result, Failure) and not any(deadline.passed for deadline in deadlines):
                    writes.append(transfers.submit(self._store, Entry(key, result, seconds)))
        for write in writes:
            write.result()
        return [results[k] for k in range(len(tasks))]

    def _stored(self, key: str) -> Entry | None:
        if not self._resume:
            return None
        if (stored := self._checkpoint_store.get(_file_name(key))) is None:
            return None
        if (entry := read_entry(stored)) is None or entry.key != key:
            log.warning("The checkpoint %s is damaged, so its task is done again.", _file_name(key))
            return None
        return entry

    def _store(self, entry: Entry) -> None:
        self._checkpoint_store.put(_file_name(entry.key), entry_bytes(entry))


def _file_name(key: str) -> str:
    return f"{key[:2]}/{key}.json.gz"
