"""Where checkpoints are kept: small files that are written whole or not at all."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Protocol, TypeVar

from fleetsweep.util.writing import written_whole

log = logging.getLogger(__name__)

T = TypeVar("T")

FIRST_PAUSE_S, LONGEST_PAUSE_S = 30.0, 300.0


class CheckpointStore(Protocol):
    """Safe to use from several threads and processes. All but `FallbackCheckpoints` may raise `OSError`."""

    def get(self, name: str) -> bytes | None:
        """None if there is no such file."""

    def put(self, name: str, content: bytes) -> None: ...


class FolderCheckpoints:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, name: str) -> bytes | None:
        try:
            return (self._folder / name).read_bytes()
        except OSError:
            return None

    def put(self, name: str, content: bytes) -> None:
        with written_whole(self._folder / name) as draft:
            draft.write_bytes(content)


class FallbackCheckpoints:
    """A store whose faults never end a run: what it cannot take waits in a local folder.

    After a fault the store is left alone for a pause, which doubles for as long as it keeps failing.
    """

    def __init__(self, store: CheckpointStore, folder: Path) -> None:
        self._store, self._folder, self._fallback = store, folder, FolderCheckpoints(folder)
        self._state = threading.Lock()
        self._paused_until: float | None = None
        self._pause_s = FIRST_PAUSE_S
        self._warned: set[str] = set()

    def get(self, name: str) -> bytes | None:
        if (waiting := self._fallback.get(name)) is not None:
            return waiting
        return self._tried(lambda: self._store.get(name))

    def put(self, name: str, content: bytes) -> None:
        if self._tried(lambda: self._send(name, content)):
            return
        try:
            self._fallback.put(name, content)
        except OSError as error:
            self._warn_once(
                "Checkpoints cannot be kept in %s either (%s). The run goes on without them.",
                self._folder,
                error.strerror,
            )

    def send_waiting(self) -> None:
        """Move what waits in the local folder to the store, if it takes it now."""
        with suppress(OSError):
            for path in sorted(self._folder.rglob("[!.]*")):
                name = path.relative_to(self._folder).as_posix()
                if (content := self._fallback.get(name)) is not None:
                    self._send(name, content)
            for folder in (*sorted(self._folder.rglob("*"), reverse=True), self._folder, self._folder.parent):
                folder.rmdir()

    def _send(self, name: str, content: bytes) -> bool:
        self._store.put(name, content)
        with suppress(OSError):
            (self._folder / name).unlink()
        return True

    def _tried(self, action: Callable[[], T]) -> T | None:
        """None if the store is paused or fails."""
        with self._state:
            if after_pause := self._paused_until is not None:
                if time.monotonic() < self._paused_until:
                    return None
                # This thread alone finds out whether the store is back.
                self._pause_s = min(2 * self._pause_s, LONGEST_PAUSE_S)
                self._paused_until = time.monotonic() + self._pause_s
        try:
            result = action()
        except OSError as error:
            with self._state:
                self._paused_until = time.monotonic() + self._pause_s
            self._warn_once(
                "The output takes no checkpoints (%s). The run goes on, and keeps them in %s for now.",
                error.strerror,
                self._folder,
            )
            return None
        if after_pause:
            with self._state:
                self._paused_until, self._pause_s = None, FIRST_PAUSE_S
        return result

    def _warn_once(self, message: str, *values: object) -> None:
        with self._state:
            if message not in self._warned:
                self._warned.add(message)
                log.warning(message, *values)
