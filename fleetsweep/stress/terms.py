"""What a stress test draws."""

from dataclasses import dataclass
from numbers import Integral

from fleetsweep.errors import InputError

MOST_DAYS = 100_000


@dataclass(frozen=True)
class Terms:
    """Raises `InputError`. Its messages use the command's names."""

    days: int = 1000
    energy_sd: float = 0.076
    """Of a bus's consumption from day to day, as measured on Toronto's electric buses."""
    delay_sd: float = 0.108
    """Of a trip's duration, as measured in Chattanooga."""
    seed: int = 0

    def __post_init__(self) -> None:
        if not (isinstance(self.days, Integral) and 1 <= self.days <= MOST_DAYS):
            raise InputError(f"--days must be a whole number from 1 to {MOST_DAYS:,}, not {self.days}.")
        for name, spread in (("--energy-sd", self.energy_sd), ("--delay-sd", self.delay_sd)):
            if not 0 <= spread <= 1:
                raise InputError(f"{name} is a fraction from 0 to 1, not {spread}. For 7.6%, write 0.076.")
        if not (isinstance(self.seed, Integral) and 0 <= self.seed < 2**63):
            raise InputError(f"--seed must be a whole number from 0 to 2^63 - 1, not {self.seed}.")
