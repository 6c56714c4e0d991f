"""The six ways of finding witnesses."""

from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from .blocks import try_blocks
from .days import try_roomy, try_tiny, try_towns
from .ledger import BOUND, CUT, OTHER_PRICES, PATH, PLUG_CURVE, TRANSITION, Ledger
from .planted import try_planted
from .transitions import try_transitions


class Kind(NamedTuple):
    attempt: Callable
    """Takes a ledger, a seed, and a path at which it may make a folder."""
    claims: Sequence[str]
    """Those that every seed should try. A kind that tries none of them would pass for no good reason."""
    quick_seeds: Sequence[int]
    """For the tests. They are among those that take least time."""
    cases_per_seed: int
    """In the benchmark, so that the cheap kinds get their part of the time."""


_DAY_CLAIMS = (BOUND, PLUG_CURVE, OTHER_PRICES)
KINDS = {
    "blocks": Kind(try_blocks, (PATH, CUT), range(100), 300),
    "planted": Kind(try_planted, (BOUND,), (2, 3, 9, 27), 6),
    "tiny": Kind(try_tiny, _DAY_CLAIMS, (6,), 1),
    "towns": Kind(try_towns, _DAY_CLAIMS, (12,), 1),
    "roomy": Kind(try_roomy, (BOUND, PLUG_CURVE), (4,), 1),
    "transitions": Kind(try_transitions, (TRANSITION,), (1,), 1),
}


def try_kind(name, seeds):
    kind, ledger = KINDS[name], Ledger()
    for seed in seeds:
        with TemporaryDirectory() as folder, ledger.hearing_warnings(f"{name} {seed}"):
            kind.attempt(ledger, seed, Path(folder) / "feed")
    for claim in kind.claims:
        if claim not in ledger.margins:
            ledger.refute(name, f"no {claim} was tried")
    return ledger
