"""Conversions between units. Settings and stored tables use miles, gallons and whole seconds."""

import numpy as np
from numpy.typing import ArrayLike

from fleetsweep.util.arrays import Floats

DAY_S = 86400
KM_PER_MILE = 1.609344
LITRES_PER_GALLON = 3.785411784


def seconds_of(minutes: ArrayLike) -> Floats:
    """Exact for decimal minutes. The plain product is not: 4.1 * 60 is a hair under 246."""
    return np.asarray(np.round(np.multiply(minutes, 60.0), 6))


def celsius(fahrenheit: float) -> float:
    return (fahrenheit - 32) / 1.8
