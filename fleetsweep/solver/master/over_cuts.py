"""The master problem over what is proven. Every valid plan is a solution, so its optimum is a lower bound."""

import math
from collections.abc import Sequence

from fleetsweep.solver.bounds.claims import ROUNDING
from fleetsweep.solver.bounds.cuts import LagrangianCut
from fleetsweep.solver.master.constraints import define_cuts
from fleetsweep.solver.master.problem import Master
from fleetsweep.solver.model.case import Case

_SHARE_SLACK_BUSES = 1e-4
"""Makes up for what `tame` takes from the coefficients of a share bound."""
_BOUND_ROUNDING = 1e-9
_ROUNDING_BUSES = 0.01


class MasterOverCuts(Master):
    def __init__(self, case: Case, cuts: Sequence[Sequence[LagrangianCut]]) -> None:
        """The cuts are by problem, and each problem needs one."""
        super().__init__(case, _SHARE_SLACK_BUSES)
        for problem, day, own in zip(case.problems, self.days, cuts, strict=True):
            self.cost += define_cuts(self, problem, day, own)

    def lower_bound(self, combustion_extra: float = 0.0, electric_extra: float = 0.0) -> float | None:
        """With so much added to each new bus's price. Infinite if no plan is allowed; None if HiGHS fails."""
        extras = combustion_extra * self.new_buses(False) + electric_extra * self.new_buses(True)
        least = self.least(self.cost + extras)
        return None if least is None else least * (1 - _BOUND_ROUNDING)

    def electric_range(self, cost: float) -> tuple[int, int] | None:
        """The fewest and the most electric buses of any plan that costs no more."""
        with self.requiring(self.cost, most=cost * (1 + ROUNDING)):
            fewest, most = self.least(self.electric_buses), self.least(-1.0 * self.electric_buses)
        if fewest is None or most is None or math.inf in (fewest, most):
            return None
        return math.ceil(fewest - _ROUNDING_BUSES), math.floor(_ROUNDING_BUSES - most)
