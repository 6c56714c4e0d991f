"""Opens an output, in a folder or on S3, and keeps locally what it cannot take."""

import hashlib
import tempfile
from pathlib import Path

from fleetsweep.errors import InputError, StoreError
from fleetsweep.execution.checkpoint_store import FallbackCheckpoints
from fleetsweep.s3 import is_s3, s3_path
from fleetsweep.storage.bucket_store import BucketStore
from fleetsweep.storage.folder_store import FolderStore, PartlyStoredError
from fleetsweep.storage.layout import MARKER, UNFINISHED, UNSENT, time_stamp
from fleetsweep.storage.stored import local_path
from fleetsweep.util.redact import redact
from fleetsweep.util.writing import WriteError

Store = FolderStore | BucketStore
TO_FINISH = "Once that is mended, the same command will finish the job from the checkpoints."


def store_at(location: str | Path) -> Store:
    if is_s3(location):
        return BucketStore(s3_path(location))
    return FolderStore(local_path(location).absolute())


def refuse_unusable_output(output: str, agency: str) -> None:
    """Try the output out for this agency, so that no solving is wasted."""
    store = store_at(output)
    try:
        names = store.probe(agency)
    except OSError as error:
        raise InputError(
            f"output={output} cannot be written to ({error.strerror}). Mend that, or choose another."
        ) from None
    if names and MARKER not in names and UNFINISHED not in names:
        raise InputError(
            f"{store.location_of(agency)} holds files that are not results. "
            "Choose another output or agency.name."
        )


def checkpoint_store_of(store: Store) -> FallbackCheckpoints:
    digest = hashlib.sha256(store.location.encode(errors="replace")).hexdigest()[:12]
    return FallbackCheckpoints(store.checkpoint_store, Path(UNSENT, f"checkpoints-{digest}").absolute())


def publish_or_keep(store: Store, files: Path) -> None:
    """Publish a temporary output folder. If that fails, keep a copy and raise `StoreError`."""
    try:
        store.publish(files)
    except OSError as error:
        try:
            kept_in = _kept(files)
            where = f"All of this run's results are kept in {kept_in}."
        except OSError as local_error:
            kept_in, where = (
                None,
                f"No local folder could take this run's results either ({local_error.strerror}).",
            )
        fault = StoreError(redact(f"{_what_is_missing(store, error)} {where} {TO_FINISH}"))
        fault.kept_in = kept_in
        raise fault from None


def _what_is_missing(store: Store, error: OSError) -> str:
    if isinstance(error, PartlyStoredError):
        stale = " and ".join(error.names)
        return f"{error} The other results are in {store.location}, beside an earlier run's {stale}."
    if isinstance(error, WriteError):
        return f"The results could not be stored in {store.location}. {error}"
    return f"The results could not be stored in {store.location} ({error.strerror})."


def _kept(files: Path) -> str:
    store = FolderStore(Path(UNSENT, f"results-{time_stamp()}").absolute())
    try:
        store.publish(files)
    except OSError:  # The working folder may be on the very disk that is full.
        store = FolderStore(Path(tempfile.mkdtemp(prefix=f"{UNSENT}-")))
        store.publish(files)
    return store.location
