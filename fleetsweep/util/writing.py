"""Writes a file whole or not at all, and says why one could not be written."""

import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_WINDOWS_IN_USE = (32, 33, 1224)  # A sharing violation, a locked region and a mapped file.
_OPEN_ELSEWHERE = "it is open in another program, such as Excel"


class WriteError(OSError):
    """Its text names the file, the cause and the fix. `strerror` is the cause alone."""

    def __init__(self, path: Path, error: OSError) -> None:
        self.fix: str
        cause, self.fix = _cause_and_fix(path, error)
        super().__init__(error.errno, cause, str(path))

    def __str__(self) -> str:
        return f"{self.filename} cannot be written to: {self.strerror}. {self.fix}"


def is_disk_full(error: BaseException) -> bool:
    if isinstance(error, shutil.Error):  # A copy of a folder keeps only the text of its faults.
        return any(f"[Errno {code}]" in str(error) for code in _DISK_FULL)
    return isinstance(error, OSError) and error.errno in _DISK_FULL


def full_disk_message(error: OSError) -> str:
    """For a fault that no writer has claimed. Files that have no name are temporary ones."""
    return str(WriteError(Path(str(error.filename or tempfile.gettempdir())), error))


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Raises the system's faults as a `WriteError` about this path, since they name a draft or nothing."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        raise WriteError(path, error) from None


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yields a hidden draft to write, which then takes the path's place. Raises `WriteError`."""
    draft = _draft_of(path)
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def written_new(folder: Path, names: Sequence[str]) -> Iterator[list[Path]]:
    """Yields hidden drafts, which all become these new files, or none does. Raises `WriteError`."""
    paths = [folder / name for name in names]
    drafts, placed = [_draft_of(path) for path in paths], list[Path]()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield drafts
        for draft, path in zip(drafts, paths, strict=True):
            if os.path.lexists(path):
                raise FileExistsError(errno.EEXIST, f"{path.name} exists already")
            placed.append(draft.rename(path))
        placed.clear()
    except OSError as error:
        raise WriteError(folder, error) from None
    finally:
        for path in (*drafts, *placed):
            with suppress(OSError):
                path.unlink()


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:16]}")


def _cause_and_fix(path: Path, error: OSError) -> tuple[str, str]:
    if isinstance(error, WriteError):  # It is about a draft.
        return str(error.strerror), error.fix
    if is_disk_full(error):
        cause = "your disk quota is used up" if error.errno == errno.EDQUOT else "the disk is full"
        if _is_temporary(path):
            return cause, "Free some space, or set TMPDIR to a folder on another disk."
        return cause, "Free some space."
    if getattr(error, "winerror", None) in _WINDOWS_IN_USE or error.errno in (errno.EBUSY, errno.ETXTBSY):
        return _OPEN_ELSEWHERE, "Close it."
    if error.errno == errno.EROFS:
        return "the disk is read-only", "Choose a folder on another."
    if isinstance(error, PermissionError):
        with suppress(OSError):
            # Windows also reports a file that is in use in this way.
            if path.exists() and os.access(path if path.is_dir() else path.parent, os.W_OK):
                return f"{_OPEN_ELSEWHERE}, or is locked or read-only", "Close it, or allow changes to it."
        return "you may not write to that folder", "Allow that, or choose another folder."
    return error.strerror or str(error), "Mend that, or choose another folder."


def _is_temporary(path: Path) -> bool:
    temporary = Path(tempfile.tempdir or "")
    return path == temporary or any(
        folder.parent == temporary and folder.name.startswith("fleetsweep-") for folder in path.parents
    )
