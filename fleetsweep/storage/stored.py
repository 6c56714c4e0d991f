"""Finds stored results, in a folder or on S3, and brings them onto the local disk."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fleetsweep.errors import InputError
from fleetsweep.storage import s3
from fleetsweep.storage.layout import MARKER, REPORT_FILES, UNFINISHED
from fleetsweep.storage.s3 import S3, is_s3, s3_path


def local_path(location: str | Path) -> Path:
    scheme, is_url, path = str(location).partition("://")
    if is_url and scheme != "file":
        raise InputError(f"{location} should be a folder or s3://bucket/folder.")
    return Path(path or location).expanduser()


def agency_folders(folder: str | Path) -> list[Path]:
    """The local folder itself if it holds an agency's results, or else those in it that do."""
    folder = local_path(folder)
    if (folder / MARKER).is_file():
        return [folder]
    if found := sorted(path.parent for path in folder.glob(f"[!.]*/{MARKER}")):
        return found
    raise _no_results(folder)


def agency_locations(folder: str | Path) -> list[str]:
    """As `agency_folders`, also on S3."""
    if not is_s3(folder):
        return list(map(str, agency_folders(folder)))
    client, root = S3(s3.BRIEF_PATIENCE_S), s3_path(folder)
    with _reading(folder):
        if _holds_results(client, root):
            return [f"s3://{root}"]
        inner = [f"{root}/{name}" for name in client.folders_in(root) if not name.startswith(("_", "."))]
        if found := [f"s3://{path}" for path in inner if _holds_results(client, path)]:
            return found
    raise _no_results(folder)


@contextmanager
def local_copy(folder: str | Path) -> Iterator[Path]:
    """An output folder or an agency's as a local one: itself, or a download of its newest results."""
    if not is_s3(folder):
        yield local_path(folder)
        return
    client, root, agencies = S3(s3.PATIENCE_S), s3_path(folder), list(map(s3_path, agency_locations(folder)))
    with tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch:
        with _reading(folder):
            for agency in agencies:
                _download_whole(client, agency, Path(scratch, agency.removeprefix(root).lstrip("/")))
            for name in REPORT_FILES:
                if agencies != [root] and client.head(f"{root}/{name}"):
                    client.download(f"{root}/{name}", Path(scratch, name))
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


def _no_results(folder: str | Path) -> InputError:
    return InputError(f"{folder} holds no results. Give a folder that a run wrote, such as results.")
