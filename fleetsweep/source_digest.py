"""A version of the code that cannot be left unchanged by mistake."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def source_digest(*packages: str) -> str:
    """A digest of the source of some of fleetsweep's subpackages, wherever they are installed."""
    root, digest = Path(__file__).parent, hashlib.sha256()
    paths = (path for package in packages for path in (root / package).rglob("*.py"))
    for name in sorted(path.relative_to(root).as_posix() for path in paths):
        digest.update(f"{name}\0{(root / name).read_text(encoding='utf-8')}\0".encode())
    return digest.hexdigest()
