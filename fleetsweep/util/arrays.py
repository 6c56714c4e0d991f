"""Names for the kinds of NumPy array."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Records = NDArray[Any]
"""An array of a structured type, or one record of it."""

Record = Any
"""One entry of `Records`."""


def apportioned(count: int, weights: Sequence[float]) -> list[int]:
    """Whole parts in about these proportions, by Huntington and Hill's method: each weight first gets one."""
    parts = [0] * len(weights)
    if len(weights) == 1 or not any(weights):
        return [count, *parts[1:]]
    for _ in range(count):
        claims = [
            weight / math.sqrt(part * (part + 1) or 1e-30)
            for weight, part in zip(weights, parts, strict=True)
        ]
        parts[claims.index(max(claims))] += 1
    return parts
