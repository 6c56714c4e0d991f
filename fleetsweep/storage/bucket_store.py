"""An output folder on S3, which has no renames.

An agency's marker is removed first and written last, so a folder that has it is whole. The file
`UNFINISHED` tells the next run where a killed one stopped: it holds a time stamp while the old results
move to `_earlier`, and is empty while the new ones arrive.
"""

import logging
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from fleetsweep import s3
from fleetsweep.execution.checkpoint_store import CheckpointStore
from fleetsweep.s3 import S3, S3Error
from fleetsweep.storage.layout import (
    CHECKPOINTS,
    EARLIER,
    EARLIER_REPORTS,
    LOCK,
    MARKER,
    REPORT_FILES,
    UNFINISHED,
    time_stamp,
)
from fleetsweep.storage.lease import Lease

log = logging.getLogger(__name__)


class BucketCheckpoints:
    def __init__(self, folder: str) -> None:
        self._s3, self._folder = S3(s3.BRIEF_PATIENCE_S), folder

    def get(self, name: str) -> bytes | None:
        return self._s3.read(f"{self._folder}/{name}")

    def put(self, name: str, content: bytes) -> None:
        self._s3.write(f"{self._folder}/{name}", content)


class BucketStore:
    """As `FolderStore`."""

    def __init__(self, root: str, client: S3 | None = None) -> None:
        self._root, self._s3 = root, client or S3(s3.PATIENCE_S)
        self.location = f"s3://{root}"
        self.checkpoint_store: CheckpointStore = BucketCheckpoints(f"{root}/{CHECKPOINTS}")

    def location_of(self, name: str) -> str:
        return f"{self.location}/{name}"

    def probe(self, agency: str) -> list[str]:
        client, trial = S3(s3.BRIEF_PATIENCE_S), f"{self._root}/{CHECKPOINTS}/.trial-{uuid.uuid4().hex}"
        client.write(trial, b"")
        may_delete = client.remove_if_allowed(trial)
        try:
            names = list(client.etags_under(f"{self._root}/{agency}"))
        except S3Error as error:
            # Without this right, S3 also hides whether a checkpoint or the lock exists.
            raise (
                S3Error("S3 denied the right to list, s3:ListBucket") if error.is_denied else error
            ) from None
        if names and not may_delete:
            raise S3Error("replacing its earlier results takes the right to delete, s3:DeleteObject")
        return names

    @contextmanager
    def locked(self) -> Iterator["BucketStore"]:
        """Yields this store in a form that stops as soon as the lock may be another's."""
        with Lease(f"{self._root}/{LOCK}") as lease:
            yield BucketStore(self._root, S3(s3.PATIENCE_S, lease.confirm))

    def publish(self, files: Path) -> None:
        with self.locked() as store:
            stamp = time_stamp()
            store._retire_report(stamp)
            for folder in sorted(filter(Path.is_dir, files.iterdir())):
                store._retire(folder.name, stamp)
                store._upload(folder)
            store.replace_report(files)

    def replace_report(self, files: Path) -> None:
        for name in REPORT_FILES:
            if (files / name).exists():
                self._s3.upload(files / name, f"{self._root}/{name}")

    def add_file(self, file: Path, agency: str) -> None:
        self._s3.upload(file, f"{self._root}/{agency}/{file.name}")

    def _retire_report(self, stamp: str) -> None:
        for name in REPORT_FILES:
            if self._s3.head(path := f"{self._root}/{name}"):
                self._s3.copy(path, f"{self._root}/{EARLIER_REPORTS}/{stamp}/{name}")
                self._s3.remove_if_allowed(path)

    def _retire(self, agency: str, stamp: str) -> None:
        current = f"{self._root}/{agency}"
        names = _marker_last(self._s3.etags_under(current).keys() - {UNFINISHED})
        unfinished = self._s3.read(f"{current}/{UNFINISHED}")
        half_uploaded = unfinished == b"" and MARKER not in names
        if names and not half_uploaded:
            stamp = unfinished.decode() if unfinished else stamp
            earlier = f"{self._root}/{EARLIER}/{agency}/{stamp}"
            self._s3.write(f"{current}/{UNFINISHED}", stamp.encode())
            for name in names:
                self._s3.copy(f"{current}/{name}", f"{earlier}/{name}")
            log.info("The earlier results are now in s3://%s", earlier)
        for name in reversed(names):
            self._s3.remove(f"{current}/{name}")

    def _upload(self, folder: Path) -> None:
        current = f"{self._root}/{folder.name}"
        self._s3.write(f"{current}/{UNFINISHED}", b"")
        files = filter(Path.is_file, folder.rglob("*"))
        for name in _marker_last(file.relative_to(folder).as_posix() for file in files):
            self._s3.upload(folder / name, f"{current}/{name}")
        self._s3.remove_if_allowed(f"{current}/{UNFINISHED}")  # Beside the marker it means nothing.


def _marker_last(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (name == MARKER, name))
