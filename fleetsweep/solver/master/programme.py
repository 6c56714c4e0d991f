"""A mixed-integer programme that is built row by row, and solved for several objectives."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import highspy

from fleetsweep.solver.backend.highs import new_highs, run_to_optimum

_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "mip_heuristic_run_feasibility_jump": False}


class Programme:
    """Its variables are never negative."""

    def __init__(self, **options: Any) -> None:
        self.highs = new_highs(**_OPTIONS | options)

    def count(self, most: float = math.inf) -> Any:
        return self.highs.addIntegral(ub=most)

    def amount(self, most: float = math.inf) -> Any:
        return self.highs.addVariable(ub=most)

    def total(self, terms: Iterable[Any]) -> Any:
        return self.highs.qsum(list(terms), 0.0)

    def require(self, amount: Any, least: float = -math.inf, most: float = math.inf) -> Any:
        return self.highs.addConstr(float(least) <= amount <= float(most))

    @contextmanager
    def requiring(self, amount: Any, least: float = -math.inf, most: float = math.inf) -> Iterator[None]:
        """One more row, for a while."""
        row = self.require(amount, least, most)
        try:
            yield
        finally:
            self.highs.changeRowBounds(row.index, -math.inf, math.inf)

    def least(self, objective: Any) -> float | None:
        """Infinite if the rows allow nothing; None if HiGHS fails."""
        self.highs.setObjective(objective)
        try:
            run_to_optimum(self.highs)
        except RuntimeError:
            return math.inf if self.highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else None
        return float(self.highs.getInfo().mip_dual_bound)

    def value_of(self, amount: Any) -> float:
        """In the last solution."""
        return float(self.highs.val(amount))

    def whole(self, count: Any) -> int:
        """Likewise."""
        return round(self.value_of(count))
