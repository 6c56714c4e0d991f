"""Tunes Python's garbage collector, for processes that are fleetsweep's own."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def collect_seldom() -> None:
    """At the usual rate, a third of the time of importing the libraries goes into walking their objects."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
