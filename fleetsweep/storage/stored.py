"""Finds stored results, in a folder or on S3, and brings them onto the local disk."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fleetsweep import s3
from fleetsweep.errors import InputError
from fleetsweep.s3 import S3, is_s3, s3_path
from fleetsweep.storage.layout import MARKER, UNFINISHED


def local_path(location: str | Path) -> Path:
    scheme, is_url, path = os.fspath(location).partition("://")
    if is_url and scheme != "file":
        raise InputError(f"{location} should be a folder or s3://bucket/folder.")
    return Path(path or location).expanduser()


def agency_locations(folder: str | Path) -> list[str]:
    """The folder itself if it holds an agency's results, or else those in it that do."""
    if found := _agencies_on_s3(folder) if is_s3(folder) else _agencies_on_disk(local_path(folder)):
        return found
    raise InputError(f"{folder} holds no results. Give a folder that a run wrote, such as results.")


def one_agency_in(folder: str | Path) -> str:
    location, *others = agency_locations(folder)
    if others:
        raise InputError(f"{folder} holds several agencies. Give one's folder, such as {location}.")
    return location


def _agencies_on_disk(folder: Path) -> list[str]:
    if (folder / MARKER).is_file():
        return [str(folder)]
    return [str(marker.parent) for marker in sorted(folder.glob(f"[!.]*/{MARKER}"))]


def _agencies_on_s3(folder: str | Path) -> list[str]:
    client, root = S3(s3.BRIEF_PATIENCE_S), s3_path(folder)
    with _reading(folder):
        if _holds_results(client, root):
            return [f"s3://{root}"]
        inner = [f"{root}/{name}" for name in client.folders_in(root) if not name.startswith(("_", "."))]
        return [f"s3://{path}" for path in inner if _holds_results(client, path)]


@contextmanager
def local_copy(folder: str | Path) -> Iterator[Path]:
    """An agency's folder as a local one: itself, or a download."""
    first, *_ = agency_locations(folder)
    if first != (f"s3://{s3_path(folder)}" if is_s3(folder) else str(local_path(folder))):
        raise InputError(f"{folder} is a whole output. Give one agency's folder, such as {first}.")
    if not is_s3(folder):
        yield Path(first)
        return
    with tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch:
        with _reading(folder):
            _download_whole(S3(s3.PATIENCE_S), s3_path(folder), Path(scratch))
        yield Path(scratch)


def being_replaced(location: str | Path) -> InputError:
    return InputError(
        f"The results in {location} are being replaced. Try again; if the run that was storing them "
        "has stopped, give its command again."
    )


def _holds_results(client: S3, folder: str) -> bool:
    if client.head(f"{folder}/{MARKER}"):
        return True
    if client.head(f"{folder}/{UNFINISHED}"):
        raise being_replaced(f"s3://{folder}")
    return False


def _download_whole(client: S3, folder: str, target: Path) -> None:
    def listed() -> dict[str, str]:
        return {name: etag for name, etag in client.etags_under(folder).items() if name != UNFINISHED}

    before = listed()
    try:
        for name in before:
            if (target / name).resolve().is_relative_to(target.resolve()):  # A key may hold "..".
                client.download(f"{folder}/{name}", target / name)
    except s3.S3Error as error:
        if error.passing or listed() == before:
            raise
    if MARKER not in before or listed() != before:
        raise being_replaced(f"s3://{folder}")


@contextmanager
def _reading(folder: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{folder} cannot be read ({error.strerror}).") from None
