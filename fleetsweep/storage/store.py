"""Opens an output, in a folder or on S3, and keeps locally what it cannot take."""

import hashlib
import io
import tempfile
from pathlib import Path
from typing import Any, BinaryIO, cast

from fleetsweep.errors import InputError, StoreError
from fleetsweep.gtfs.transfer import TransferError
from fleetsweep.redact import redact
from fleetsweep.storage import s3
from fleetsweep.storage.bucket_store import BucketStore
from fleetsweep.storage.folder_store import FolderStore
from fleetsweep.storage.layout import MARKER, UNFINISHED, UNSENT, time_stamp
from fleetsweep.storage.s3 import S3, S3Error, is_s3, s3_path
from fleetsweep.storage.shelf import FallbackShelf
from fleetsweep.storage.stored import local_path

Store = FolderStore | BucketStore

_FEED_BLOCK_BYTES = 2**23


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


def checkpoint_shelf(store: Store) -> FallbackShelf:
    digest = hashlib.sha256(store.location.encode(errors="replace")).hexdigest()[:12]
    return FallbackShelf(store.shelf, Path(UNSENT, f"checkpoints-{digest}").absolute())


def publish_or_keep(store: Store, files: Path) -> None:
    """Publish a temporary output folder. If that fails, keep a copy and raise `StoreError`."""
    try:
        store.publish(files)
    except OSError as error:
        try:
            kept_in = _kept(files)
            where = f"They are kept in {kept_in}."
        except OSError as local_error:
            kept_in, where = None, f"No local folder could take them either ({local_error.strerror})."
        message = (
            f"The results could not be stored in {store.location} ({error.strerror}). {where} "
            "Once the output works again, the same command will finish the job from the checkpoints."
        )
        fault = StoreError(redact(message))
        fault.kept_in = kept_in
        raise fault from None


def _kept(files: Path) -> str:
    store = FolderStore(Path(UNSENT, f"results-{time_stamp()}").absolute())
    try:
        store.publish(files)
    except OSError:  # The working folder may be on the very disk that is full.
        store = FolderStore(Path(tempfile.mkdtemp(prefix=f"{UNSENT}-")))
        store.publish(files)
    return store.location


def open_remote(url: str) -> BinaryIO:
    """A feed on S3, for reading. Its faults are `TransferError`s."""
    return cast(BinaryIO, _RemoteFeed(url))


class _RemoteFeed(io.RawIOBase):
    def __init__(self, url: str) -> None:
        try:
            path = s3_path(url)
            self._file: Any = S3(s3.BRIEF_PATIENCE_S).retried(
                lambda filesystem: filesystem.open(path, "rb", block_size=_FEED_BLOCK_BYTES)
            )
        except InputError:
            raise TransferError("an s3 URL is s3://bucket/key, with no credentials or query") from None
        except S3Error as error:
            raise TransferError(str(error.strerror)) from None
        self.size = self._file.size

    def read(self, size: int = -1) -> bytes:
        try:
            return S3(s3.PATIENCE_S).retried(lambda _: bytes(self._file.read(size)))
        except S3Error as error:
            raise TransferError(str(error.strerror)) from None
