"""The soft minimum -t log(exp(-a/t) + exp(-b/t)) at temperature t, on rows of single-precision numbers.

The loops here take nearly all the time of pricing. They have no branches and no calls, so they vectorise.
"""

from typing import Any

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from fleetsweep.solver.backend.jit import vectorised
from fleetsweep.solver.lagrangian.rounded_network import NEVER

Row = NDArray[np.float32]
Single = np.float32


def _lesser(_: Any, a: Any, b: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        flags = ("nnan", "nsz")
        return builder.select(builder.fcmp_ordered("<", *pair, flags=flags), *pair, flags=flags)

    return a(a, a), generate


lesser: Any = intrinsic(_lesser)
"""min(a, b) for kernels. Numba's own `min` minds NaN, which keeps a loop from vectorising."""


@vectorised
def soft_min(a: Single, b: Single, temperature: Single) -> Single:
    """Polynomials stand in for exp and log. The lesser weight stays right to 0.3%, even when it is tiny."""
    x = lesser(Single(1), abs(a - b) * (Single(1 / 16) / max(temperature, Single(1e-6))))
    ratio = Single(1) + x * (Single(-0.9971794) + x * (Single(0.4782049) + x * Single(-0.1156671)))
    ratio *= ratio  # From exp(-x) to exp(-16 x).
    ratio *= ratio
    ratio *= ratio
    ratio *= ratio
    series = Single(1) + ratio * (
        Single(-0.4904864) + ratio * (Single(0.2632282) + ratio * Single(-0.079996))
    )
    return Single(lesser(a, b) - temperature * ratio * series)


@vectorised
def merge(target: Row, source: Row, count: int, cost: Single, temperature: Single) -> None:
    """target[k] = soft_min(target[k], source[k] + cost) for k < count."""
    if temperature == 0:
        for k in range(count):
            target[k] = lesser(target[k], source[k] + cost)
    else:
        for k in range(count):
            target[k] = soft_min(target[k], source[k] + cost, temperature)


@vectorised
def least_sum(first: Row, second: Row, count: int) -> Single:
    """The least first[k] + second[k] for k < count."""
    least = Single(NEVER)
    for k in range(count):
        least = lesser(least, first[k] + second[k])
    return least


@vectorised
def fold(row: Row, count: int, temperature: Single) -> Single:
    """The soft minimum of the first `count` entries, which it overwrites."""
    while count > 1:
        half = count // 2
        count -= half
        upper = row[count:]
        for k in range(half):
            row[k] = soft_min(row[k], upper[k], temperature)
    return Single(row[0])


@vectorised
def weight_of(excess: Single) -> Single:
    """exp(-excess), to 0.1% where it matters."""
    x = lesser(Single(0.4), excess * Single(1 / 128))
    weight = Single(1) - x * (Single(1) - x * (Single(1 / 2) - x * Single(1 / 6)))
    for _ in range(7):
        weight *= weight
    return Single(weight)
