"""What a utility charges for energy and for demand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetsweep.util.arrays import Flags, Floats
from fleetsweep.util.units import DAY_S

METER_INTERVAL_S = 900
"""Energy is billed, and demand measured, by the quarter of an hour."""
METER_INTERVALS = DAY_S // METER_INTERVAL_S


class DemandWindow(NamedTuple):
    """A charge on a site's highest mean power in any of these intervals, which count from midnight."""

    intervals: tuple[int, ...]
    per_kw: float
    """A day."""


@dataclass(frozen=True)
class Tariff:
    """Dollars for energy and power at the battery, charging losses included. Each site has its own meter."""

    per_kwh: tuple[float, ...]
    """For each `METER_INTERVAL_S` from midnight."""
    per_peak_kw: float = 0.0
    """A day, on the site's highest mean power over one interval."""
    demand_windows: tuple[DemandWindow, ...] = ()
    """Further demand charges, each on its own peak."""
    exempts_heating: bool = True
    """Whether energy charges are scaled by the plan's kWh without heating and margin, over those with."""

    def __post_init__(self) -> None:
        windows = tuple(DemandWindow(tuple(intervals), per_kw) for intervals, per_kw in self.demand_windows)
        object.__setattr__(self, "per_kwh", tuple(self.per_kwh))
        object.__setattr__(self, "demand_windows", windows)

    @cached_property
    def demand_charges(self) -> tuple[DemandWindow, ...]:
        """The one for the whole day and the windows, less any that are free."""
        all_day = DemandWindow(tuple(range(METER_INTERVALS)), self.per_peak_kw)
        return tuple(
            window for window in (all_day, *self.demand_windows) if window.per_kw and window.intervals
        )

    @cached_property
    def per_kw(self) -> Floats:
        """By demand charge."""
        return np.array([window.per_kw for window in self.demand_charges], np.float64)

    @cached_property
    def is_billed(self) -> Flags:
        """By demand charge and interval."""
        is_billed = np.zeros((len(self.demand_charges), METER_INTERVALS), np.bool_)
        for row, window in zip(is_billed, self.demand_charges, strict=True):
            row[list(window.intervals)] = True
        return is_billed

    def peaks_kw(self, load_kwh: Floats) -> Floats:
        """By demand charge, from a site's energy in each interval."""
        return np.asarray((self.is_billed * load_kwh).max(axis=1) * 3600 / METER_INTERVAL_S)

    def most_kw(self, peaks_kw: Floats | Sequence[float]) -> Floats:
        """By interval, the most that a site may draw and keep to these peaks."""
        by_charge = np.where(self.is_billed, np.asarray(peaks_kw)[:, None], math.inf)
        return np.asarray(by_charge.min(axis=0, initial=math.inf))
