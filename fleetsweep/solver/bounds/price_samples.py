"""What the optimum at some prices of an electric bus proves of it at others.

The optimum is concave in that price, and its slope is the number of electric buses.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fleetsweep.solver.model.case import Case

_TILT = 0.002
"""Of the price: enough to tell counts apart through HiGHS's tolerances."""
_ROUNDING_BUSES = 0.01


def at_price(case: Case, per_bus: float) -> Case:
    return replace(case, rates=replace(case.rates, electric=replace(case.rates.electric, per_bus=per_bus)))


def tilted_prices(lowest: float, highest: float) -> tuple[float, float]:
    return lowest * (1 - _TILT), highest * (1 + _TILT)


def bound_between(bounds: Mapping[float, float], per_bus: float) -> float | None:
    """From lower bounds by price. None unless there are some on both sides."""
    prices = sorted(bounds)
    if not prices or not prices[0] <= per_bus <= prices[-1]:
        return None
    return float(np.interp(per_bus, prices, [bounds[price] for price in prices]))


def electric_range(bounds: Mapping[float, float], per_bus: float, cost: float, trips: int) -> tuple[int, int]:
    """A plan that costs no more has bound <= cost + (price - per_bus) x electric, at every price."""
    slopes = {
        price: (bound - cost) / (price - per_bus) for price, bound in bounds.items() if price != per_bus
    }
    fewest = max((slope for price, slope in slopes.items() if price > per_bus), default=0)
    most = min((slope for price, slope in slopes.items() if price < per_bus), default=trips)
    return max(0, math.ceil(fewest - _ROUNDING_BUSES)), min(trips, math.floor(most + _ROUNDING_BUSES))
