"""What the optimum at some prices of an electric bus proves of it at others.

The optimum is concave in that price, and its slope is the number of electric buses.
"""

import math
from collections.abc import Mapping

import numpy as np

from fleetsweep.solver.model.case import Case

_TILT = 0.002
"""Of the price: enough to tell counts apart through HiGHS's tolerances."""
_ROUNDING_BUSES = 0.01


def price_of(case: Case) -> float:
    """Of the first problem's first electric type that is for sale; 0 if none is."""
    prices = (case.rates[0].by_type[vehicle_type].per_bus for vehicle_type in case.problems[0].electric_types)
    return next((price for price in prices if price < math.inf), 0.0)


def at_price(case: Case, per_bus: float) -> Case:
    """Every electric bus moves by as much, owned or not."""
    return case.plus_per_bus(0.0, -price_of(case)).plus_per_bus(0.0, per_bus)


def tilted_prices(lowest: float, highest: float) -> tuple[float, float]:
    return lowest - _TILT * max(lowest, 1.0), highest + _TILT * max(highest, 1.0)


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
