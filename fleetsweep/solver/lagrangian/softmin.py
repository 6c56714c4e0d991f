"""The soft minimum -t log(sum(exp(-x / t))) at temperature t, in single precision, of numbers or `Lanes`."""

import math

import numpy as np
from numpy.typing import NDArray

from fleetsweep.solver.backend.jit import inlined
from fleetsweep.solver.backend.lanes import Lanes, floor, lesser, linear_exp2, linear_log2, where_below
from fleetsweep.util.arrays import Floats

Row = NDArray[np.float32]
Single = np.float32

NEVER = 1e30
"""The cost of what cannot be done. Unlike infinity, it survives being subtracted from itself."""
_NEGLIGIBLE = 25.0
"""In temperatures. Weights stop falling here, since processors are slow with far smaller numbers."""
_BEND = (0.30457, 0.07825)
_LN_2 = math.log(2)


@inlined
def weight_of(excess: Lanes, temperature: Single) -> Lanes:
    """exp(-excess / temperature), to 0.02%. A cubic bends the straight pieces of `linear_exp2`."""
    power = lesser(excess, Single(_NEGLIGIBLE) * temperature) * (Single(-1 / _LN_2) / temperature)
    part = power - floor(power)
    return linear_exp2(power + (Single(_BEND[0]) + Single(_BEND[1]) * part) * (part * part - part))


@inlined
def soft_min_of(least: Lanes, total: Lanes, temperature: Single) -> Lanes:
    """least - temperature x log(total), where `total` adds up the weights of the excesses over the least.

    The logarithm of the mantissa m is the series of 2 artanh((m - 1) / (m + 1)).
    """
    power = linear_log2(total)
    whole = floor(power)
    ratio = (power - whole) / (power - whole + Single(2))
    series = Single(2) + ratio * ratio * (Single(2 / 3) + ratio * ratio * Single(0.43))
    return least - temperature * (whole * Single(_LN_2) + ratio * series)


@inlined
def _lesser_weight(a: Lanes, b: Lanes, temperature: Single) -> Lanes:
    return weight_of(where_below(a, b, b - a, a - b), temperature)


@inlined
def soft_min(a: Lanes, b: Lanes, temperature: Single) -> Lanes:
    if temperature == 0:
        return lesser(a, b)
    return soft_min_of(lesser(a, b), Single(1) + _lesser_weight(a, b, temperature), temperature)


@inlined
def chance(cost: Lanes, other_cost: Lanes, temperature: Single) -> Lanes:
    """That the first of two ways is taken."""
    weight = _lesser_weight(cost, other_cost, temperature)
    return where_below(cost, other_cost, Single(1), weight) / (Single(1) + weight)


def soft_choice(costs: Floats, temperature: float) -> tuple[float, Floats]:
    """The soft minimum of a few costs in double precision, and the chance of each."""
    least = costs.min()
    weights = np.exp((least - costs) / temperature)
    return float(least - temperature * np.log(weights.sum())), weights / weights.sum()
