"""Which method solves a case, and how hard it works."""

import math
import time
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self


@dataclass(frozen=True)
class Options:
    """The `solver.*` settings. Work is counted in steps, so that results do not depend on the machine."""

    name: Literal["quick", "default", "thorough", "exact", "keep_blocks"] = "default"
    """The first three are one method, and differ in the values that their presets give below."""
    seed: int = 0
    cuts_per_trip: float = 1.5
    """Length of one search, in split-and-rematch steps per trip of the garage."""
    min_searches: int = 2
    """Searches per garage at the least: a short grid gets several seeds for each of its points."""
    pricing_rounds: int = 3
    """Rounds of pricing and diving at the most. With none there is no lower bound."""
    pricing_sweeps: int = 60
    """Forward-backward passes at each temperature, and the most rounds of a dive."""
    energy_steps: int = 128
    """Steps into which pricing divides the battery."""
    target_gap: float = 0.005
    """A case whose gap is this small gets no more rounds."""
    time_limit_seconds: float | None = None
    """After this, tasks do only what a valid plan needs. Results then depend on the machine."""


class Deadline(NamedTuple):
    """The time limit as a time of day, so that it means the same on every worker."""

    epoch_s: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> Self:
        return cls() if seconds is None else cls(time.time() + seconds)

    @property
    def passed(self) -> bool:
        return time.time() >= self.epoch_s

    @property
    def seconds_left(self) -> float | None:
        return max(0.0, self.epoch_s - time.time()) if self.epoch_s < math.inf else None


NO_DEADLINE = Deadline()
