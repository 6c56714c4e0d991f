"""Results in a folder or on S3. No other module touches fsspec."""

import datetime
import logging
import posixpath
import shutil
import uuid
from pathlib import Path
from typing import BinaryIO, cast

import fsspec

from fleetsweep.errors import InputError
from fleetsweep.redact import redact
from fleetsweep.sweep.files import MARKER
from fleetsweep.sweep.shelf import CHECKPOINTS, FolderShelf, Shelf

log = logging.getLogger(__name__)

EARLIER = "_earlier"
_MOVED = "The earlier results are now in %s"
_REPORTS = "_reports"
_REPORT_FILES = ("report.html", "summary.csv")
_S3_OPTIONS = {
    "use_listings_cache": False,
    "config_kwargs": {"connect_timeout": 5, "retries": {"max_attempts": 2}},
}


def open_remote(url: str) -> BinaryIO:
    """A file on S3, for reading."""
    return cast(BinaryIO, fsspec.filesystem("s3", **_S3_OPTIONS).open(url, "rb"))


def open_store(output: str, agency: str) -> "Store":
    """The store for one agency's results, tried out so that no solving is wasted."""
    scheme, is_url, path = output.partition("://")
    store: Store
    if not is_url or scheme == "file":
        store = FolderStore(Path(path or output).expanduser().absolute(), agency)
    elif scheme == "s3" and "@" not in path.partition("/")[0] and "?" not in path:
        store = BucketStore(fsspec.filesystem("s3", **_S3_OPTIONS), path.strip("/"), agency)
    else:
        raise InputError(
            f"output={redact(output)} should be a folder or s3://bucket/folder, "
            "with S3 credentials in the usual AWS variables or files."
        )
    try:
        names = store.probe()
    except Exception as error:  # botocore's errors have no base in common with OSError.
        cause = getattr(error, "strerror", None) or error
        raise InputError(redact(f"output={output} cannot be written to ({cause}). Choose another.")) from None
    if names and MARKER not in names:
        raise InputError(
            f"{store.location} holds files that are not results. Choose another output or agency.name."
        )
    return store


class FolderStore:
    def __init__(self, root: Path, agency: str) -> None:
        self._root, self._agency = root, agency
        self._current = root / agency
        self.location = str(self._current)
        self.checkpoints: Shelf = FolderShelf(root / CHECKPOINTS)

    def probe(self) -> list[str]:
        """Write something and take it back; then list what is in the results' place."""
        # In the nearest folder that exists, so that a run that stops early leaves no empty one.
        trial = next(path for path in (self._root, *self._root.parents) if path.exists()) / _staging_name()
        trial.mkdir()
        trial.rmdir()
        return [path.name for path in self._current.iterdir()] if self._current.exists() else []

    def publish(self, files: Path) -> None:
        """Put the files in the results' place, and what was there under `_earlier`."""
        staging = self._root / _staging_name()
        try:
            shutil.copytree(files, staging, copy_function=shutil.copyfile)
            if self._current.exists():
                earlier = self._root / EARLIER / self._agency
                earlier.mkdir(parents=True, exist_ok=True)
                log.info(_MOVED, self._current.rename(earlier / _stamp()))
            staging.rename(self._current)
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def retire_report(self) -> None:
        """Move the last run's report under `_earlier`, so that it never stands beside newer tables."""
        earlier = self._root / EARLIER / _REPORTS / _stamp()
        for name in _REPORT_FILES:
            if (self._root / name).exists():
                earlier.mkdir(parents=True, exist_ok=True)
                (self._root / name).rename(earlier / name)

    def publish_report(self, files: Path) -> None:
        for name in _REPORT_FILES:
            Path(shutil.copyfile(files / name, self._root / _staging_name())).replace(self._root / name)


class BucketStore:
    """As `FolderStore`, without renames: an interrupted swap leaves part of one run, never parts of two."""

    def __init__(self, filesystem: fsspec.AbstractFileSystem, root: str, agency: str) -> None:
        self._filesystem, self._root, self._agency = filesystem, root, agency
        self._current = f"{root}/{agency}"
        self.location = f"s3://{self._current}"
        self.checkpoints: Shelf = BucketShelf(filesystem, f"{root}/{CHECKPOINTS}")

    def probe(self) -> list[str]:
        trial = f"{self._root}/{_staging_name()}"
        self._filesystem.pipe_file(trial, b"")
        self._filesystem.rm_file(trial)
        return self._names_in(self._current)

    def publish(self, files: Path) -> None:
        staging = f"{self._root}/{_staging_name()}"
        for file in filter(Path.is_file, files.rglob("*")):
            self._filesystem.put_file(str(file), f"{staging}/{file.relative_to(files).as_posix()}")
        if self._names_in(self._current):
            earlier = f"{self._root}/{EARLIER}/{self._agency}/{_stamp()}"
            self._move(self._current, earlier)
            log.info(_MOVED, f"s3://{earlier}")
        self._move(staging, self._current)

    def retire_report(self) -> None:
        earlier = f"{self._root}/{EARLIER}/{_REPORTS}/{_stamp()}"
        for name in _REPORT_FILES:
            if self._filesystem.exists(f"{self._root}/{name}"):
                self._filesystem.cp_file(f"{self._root}/{name}", f"{earlier}/{name}")
                self._filesystem.rm_file(f"{self._root}/{name}")

    def publish_report(self, files: Path) -> None:
        for name in _REPORT_FILES:
            self._filesystem.put_file(str(files / name), f"{self._root}/{name}")

    def _names_in(self, folder: str) -> list[str]:
        return [posixpath.relpath(path, folder) for path in self._filesystem.find(folder)]

    def _move(self, source: str, target: str) -> None:
        # The marker comes first and goes last, so that a half-moved folder is still known as results.
        names = sorted(self._names_in(source), key=lambda name: name != MARKER)
        for name in names:
            self._filesystem.cp_file(f"{source}/{name}", f"{target}/{name}")
        for name in reversed(names):
            self._filesystem.rm_file(f"{source}/{name}")


class BucketShelf:
    def __init__(self, filesystem: fsspec.AbstractFileSystem, folder: str) -> None:
        self._filesystem, self._folder = filesystem, folder

    def get(self, name: str) -> bytes | None:
        try:
            return bytes(self._filesystem.cat_file(f"{self._folder}/{name}"))
        except OSError:
            return None

    def put(self, name: str, content: bytes) -> None:
        self._filesystem.pipe_file(f"{self._folder}/{name}", content)


Store = FolderStore | BucketStore


def _staging_name() -> str:
    return f".staging-{uuid.uuid4().hex}"


def _stamp() -> str:
    return datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H-%M-%S.%fZ")
