"""The optional time limit. It is a time of day, so that it means the same on every worker."""

import math
import time
from typing import NamedTuple, Self


class Deadline(NamedTuple):
    epoch_s: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> Self:
        return cls() if seconds is None else cls(time.time() + seconds)

    @property
    def passed(self) -> bool:
        return time.time() >= self.epoch_s


NO_DEADLINE = Deadline()
