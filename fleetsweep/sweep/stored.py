"""Finds stored results, in a folder or on S3, and brings them onto the local disk."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import fsspec


@contextmanager
def local_copy(folder: str | Path) -> Iterator[Path]:
    """An output folder or an agency's as a local one: itself, or a download of its newest results."""
    scheme, is_url, path = str(folder).partition("://")
    if not is_url or scheme == "file":
        yield Path(path or folder).expanduser()
        return
    filesystem, root = fsspec.filesystem("s3", use_listings_cache=False), path.strip("/")
    with tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch:
        for key in filesystem.find(root):
            name = key.removeprefix(f"{root}/")
            if not name.startswith(("_", ".")) and ".." not in name.split("/"):
                (target := Path(scratch, name)).parent.mkdir(parents=True, exist_ok=True)
                filesystem.get_file(key, str(target))
        yield Path(scratch)
