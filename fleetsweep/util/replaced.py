"""Changes a library's attributes for a while, where it offers no setting."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def replaced(owner: object, **values: Any) -> Iterator[None]:
    """For savings of time alone: a name that this version of the library lacks is passed over."""
    usual = {name: getattr(owner, name) for name in values if hasattr(owner, name)}
    try:
        for name in usual:
            setattr(owner, name, values[name])
        yield
    finally:
        for name, value in usual.items():
            setattr(owner, name, value)
