"""Keeps compiled kernels between runs. A damaged file is a miss, and a failed write is passed over."""

import hashlib
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache, UserProvidedCacheLocator

from fleetsweep.util.cache_folder import cache_root
from fleetsweep.util.source_digest import module_digest

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class ByDigest(UserProvidedCacheLocator):
    """Ignores where the source lies and when it was written: each Ray job runs from a new copy of it."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return ""

    def get_source_stamp(self) -> str:
        return ""

    def ensure_cache_path(self) -> None:
        with suppress(OSError):  # What is there can still be read.
            super().ensure_cache_path()


class _CheckedFiles(IndexDataCacheFile):
    """Each file ends in a checksum, which pickle ignores: damaged machine code would load, and then crash."""

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):
            super().save(key, (numba.__version__, key, data))

    def load(self, key: Any) -> Any:
        try:
            version, stored_key, data = super().load(key)
        except Exception:  # There is no entry, or another version's, which may fail to unpickle in any way.
            return None
        # The index is written first, so after a failed write it may name another signature's file.
        return data if (version, stored_key) == (numba.__version__, key) else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[IO[bytes]]:
        yield (buffer := io.BytesIO())
        content = buffer.getvalue()
        with super()._open_for_write(filepath) as file:
            file.write(content + hashlib.sha256(content).digest())


def _is_whole(path: str) -> bool:
    try:
        stored = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(stored[:-_CHECKSUM_BYTES]).digest() == stored[-_CHECKSUM_BYTES:]


def cache_of(function: Callable[..., Any]) -> Any:
    """What a numba dispatcher loads the function's machine code from, and saves it to."""
    try:
        root = cache_root()
    except OSError:
        return NullCache()
    # Numba checks only a kernel's own file, and would serve stale code after a callee changed or moved.
    folder = root / "fleetsweep" / f"{function.__module__}-{module_digest(function.__module__)[:16]}"
    config: Any = numba.config
    usual = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = str(folder), f"{__name__}.{ByDigest.__name__}"
    try:
        cache = FunctionCache(function)
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = usual
    cache._cache_file = _CheckedFiles(cache.cache_path, cache._impl.filename_base, source_stamp="")
    return cache
