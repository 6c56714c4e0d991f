"""Maximise a smooth concave function by L-BFGS, when its values are too noisy for a strict line search."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fleetsweep.solver.backend.jit import vectorised
from fleetsweep.solver.lagrangian.softmin import Row
from fleetsweep.util.arrays import Floats, Ints

_MEMORY = 30
_SHRINK, _FIRST_STEP = 0.3, 0.1


class Lbfgs:
    """Keeps what it has learnt of the curvature from one call to the next."""

    def __init__(self, scale: Floats, non_negative: NDArray[np.bool_]) -> None:
        """`scale` is a guess at each variable's inverse curvature, relative to the others'."""
        self._scale, self._non_negative = scale, non_negative
        self._steps, self._changes = np.zeros((2, _MEMORY, len(scale)), np.float32)
        self._curvatures, self._learnt = np.zeros(_MEMORY), 0
        """Each pair takes the row of the oldest one."""

    def maximise(
        self,
        function: Callable[[Floats], tuple[float, Floats]],
        point: Floats,
        evaluations: int,
        max_step: float,
        noise: float,
    ) -> Floats:
        """The point reached. `function` gives a value and a gradient; a loss below `noise` is let pass."""
        value, gradient = function(point)
        direction = None
        for _ in range(evaluations - 1):
            free = ~(self._non_negative & (point <= 0) & (gradient < 0)) & (gradient != 0)
            if direction is None:
                direction = self._direction(gradient * free) * free
                direction *= min(1.0, max_step / max(np.abs(direction).max(), 1e-300))
            trial = point + direction
            np.maximum(trial, 0.0, out=trial, where=self._non_negative)
            trial_value, trial_gradient = function(trial)
            if trial_value < value - noise:
                direction *= _SHRINK
                continue
            step, change = trial - point, (gradient - trial_gradient) * free
            if (curvature := float(step @ change)) > 1e-12:
                row, self._learnt = self._learnt % _MEMORY, self._learnt + 1
                self._steps[row], self._changes[row], self._curvatures[row] = step, change, curvature
            point, value, gradient, direction = trial, trial_value, trial_gradient, None
        return point

    def _direction(self, gradient: Floats) -> Floats:
        if not self._learnt:
            return _FIRST_STEP * self._scale * gradient
        rows = (self._learnt - 1 - np.arange(min(self._learnt, _MEMORY))) % _MEMORY
        change, direction = self._changes[rows[0]], gradient.copy()
        scale = self._scale * (self._curvatures[rows[0]] / (change @ (self._scale * change)))
        _two_loops(direction, scale, self._steps, self._changes, self._curvatures, rows, np.zeros(_MEMORY))
        return direction


@vectorised
def _two_loops(
    direction: Floats, scale: Floats, steps: Row, changes: Row, curvatures: Floats, rows: Ints, shares: Floats
) -> None:
    """The two-loop recursion, which turns a gradient into a direction. The rows begin with the newest."""
    for row in rows:
        shares[row] = _dot(steps[row], direction) / curvatures[row]
        _add(direction, -shares[row], changes[row])
    for k in range(len(direction)):
        direction[k] *= scale[k]
    for row in rows[::-1]:
        _add(direction, shares[row] - _dot(changes[row], direction) / curvatures[row], steps[row])


@vectorised
def _dot(first: Row, second: Floats) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@vectorised
def _add(target: Floats, factor: float, source: Row) -> None:
    for k in range(len(target)):
        target[k] += factor * source[k]
