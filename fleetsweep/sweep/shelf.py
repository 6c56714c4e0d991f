"""Where checkpoints are kept: small files that are written whole or not at all."""

import uuid
from pathlib import Path
from typing import Protocol

CHECKPOINTS = "_checkpoints"


class Shelf(Protocol):
    """Safe to use from several threads and processes. A fault in it costs time, never the run."""

    def get(self, name: str) -> bytes | None:
        """None if there is no such file, or it cannot be read."""

    def put(self, name: str, content: bytes) -> None: ...


class FolderShelf:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, name: str) -> bytes | None:
        try:
            return (self._folder / name).read_bytes()
        except OSError:
            return None

    def put(self, name: str, content: bytes) -> None:
        path = self._folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{uuid.uuid4().hex}")
        draft.write_bytes(content)
        draft.replace(path)
