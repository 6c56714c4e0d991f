"""An output folder on a disk."""

import errno
import logging
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from fleetsweep.execution.checkpoint_store import CheckpointStore, FolderCheckpoints
from fleetsweep.storage.layout import CHECKPOINTS, EARLIER, EARLIER_REPORTS, LOCK, REPORT_FILES, time_stamp
from fleetsweep.util.writing import WriteError, writing, written_whole

log = logging.getLogger(__name__)

_STAGING = ".staging"


class PartlyStoredError(OSError):
    """All is stored but some of the report's files."""

    def __init__(self, faults: Sequence[WriteError]) -> None:
        super().__init__(" ".join(map(str, faults)))
        self.names = [Path(fault.filename).name for fault in faults]


class FolderStore:
    def __init__(self, root: Path) -> None:
        self._root = root
        self.location = str(root)
        self.checkpoint_store: CheckpointStore = FolderCheckpoints(root / CHECKPOINTS)

    def location_of(self, name: str) -> str:
        return str(self._root / name)

    def probe(self, agency: str) -> list[str]:
        """Write something and take it back; then list what is in the agency's place."""
        # In the nearest folder that exists, so that a run that stops early leaves no empty one.
        nearest = next(path for path in (self._root, *self._root.parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
        try:
            return [path.name for path in (self._root / agency).iterdir()]
        except FileNotFoundError:
            return []

    @contextmanager
    def locked(self) -> Iterator["FolderStore"]:
        """The system frees the lock when its holder dies."""
        self._root.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self._root / LOCK, mode=0o666)  # Colleagues may share an output.
        with ExitStack() as held:
            try:
                held.enter_context(lock.acquire(timeout=0))
            except Timeout:
                log.info("Waiting for another run's lock on %s.", self._root)
                held.enter_context(lock)
            except NotImplementedError:
                raise OSError(errno.ENOLCK, "its file system has no locks") from None
            yield self

    def publish(self, files: Path) -> None:
        """Store a local output folder's agencies and report, and move those they replace to `_earlier`.

        After a `PartlyStoredError`, the rest is stored. After any other fault, the output is as it was.
        """
        with writing(self._root), self.locked(), self._staging() as staging:
            # Not copytree, which hides the cause of a fault and copies the scratch folder's permissions.
            for file in filter(Path.is_file, files.rglob("*")):
                name = file.relative_to(files)
                with writing(self._root / name):
                    (staging / name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(file, staging / name)
            faults = self._swap_in(staging)
        if faults:
            raise PartlyStoredError(faults)

    def _swap_in(self, staging: Path) -> list[WriteError]:
        """Returns the faults of the report's files that could not be moved, and so stay as they were."""
        stamp, faults, retired = time_stamp(), {}, []
        with ExitStack() as undo:
            # The old report goes first and the new one comes last, so neither stands beside other tables.
            for name in REPORT_FILES:
                try:
                    self._retire(name, self._root / EARLIER_REPORTS / stamp / name, undo)
                except WriteError as fault:
                    faults[name] = fault
            for folder in sorted(filter(Path.is_dir, staging.iterdir())):
                if self._retire(folder.name, earlier := self._root / EARLIER / folder.name / stamp, undo):
                    retired.append(earlier)
                with writing(self._root / folder.name):
                    _move(folder, self._root / folder.name, undo)
            for file in sorted(staging.iterdir()):
                if file.name not in faults:
                    with writing(self._root / file.name):
                        _move(file, self._root / file.name, undo)
            undo.pop_all()
        for earlier in retired:
            log.info("The earlier results are now in %s", earlier)
        return list(faults.values())

    def replace_report(self, files: Path) -> None:
        faults = []
        for name in REPORT_FILES:
            try:
                with written_whole(self._root / name) as draft:
                    shutil.copyfile(files / name, draft)
            except WriteError as fault:
                faults.append(fault)
        if len(faults) == len(REPORT_FILES):
            raise faults[0]
        if faults:
            raise PartlyStoredError(faults)

    def add_file(self, file: Path, agency: str) -> None:
        with written_whole(self._root / agency / file.name) as draft:
            shutil.copyfile(file, draft)

    @contextmanager
    def _staging(self) -> Iterator[Path]:
        for stale in self._root.glob(f"{_STAGING}*"):  # Under the lock, only a killed run's.
            shutil.rmtree(stale, ignore_errors=True)
        with tempfile.TemporaryDirectory(dir=self._root, prefix=_STAGING) as staging:
            yield Path(staging)

    def _retire(self, name: str, earlier: Path, undo: ExitStack) -> bool:
        if not (current := self._root / name).exists():
            return False
        with writing(earlier.parent):
            earlier.parent.mkdir(parents=True, exist_ok=True)
        try:
            _move(current, earlier, undo)
        except OSError as error:
            raise WriteError(
                _file_in_use(current) if isinstance(error, PermissionError) else current, error
            ) from None
        return True


def _move(source: Path, target: Path, undo: ExitStack) -> None:
    source.rename(target)
    undo.callback(_move_back, target, source)


def _move_back(target: Path, source: Path) -> None:
    with suppress(OSError):  # The first fault is the one to report.
        target.rename(source)


def _file_in_use(path: Path) -> Path:
    """Windows will not move a folder that holds an open file, and does not say which."""
    for file in sorted(filter(Path.is_file, path.rglob("[!~]*"))):  # Excel's own lock files begin with ~.
        try:
            file.open("r+b").close()
        except PermissionError:
            return file
    return path
