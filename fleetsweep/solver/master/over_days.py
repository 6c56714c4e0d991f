"""The master problem over the plans that were found. Its optimum is the answer."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fleetsweep.solver.charging.sessions import daily_bill
from fleetsweep.solver.master.constraints import define_choice, define_shared_power
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.master.problem import Master
from fleetsweep.solver.model.case import Case

_TOLERANCE = 1e-10
"""Far below what one bus changes a share by."""


class Selection(NamedTuple):
    days: tuple[Day, ...]
    """One for each problem."""
    cost: float


class MasterOverDays(Master):
    """No gap is allowed: an exact choice from one pool is what makes a sweep's curves monotone."""

    def __init__(self, case: Case, options: Sequence[Sequence[Day]]) -> None:
        """The options are by problem."""
        super().__init__(case, share_slack_buses=0.0, mip_feasibility_tolerance=_TOLERANCE)
        self._choices = [define_choice(self, day, own) for day, own in zip(self.days, options, strict=True)]
        for choice, rates in zip(self._choices, case.rates, strict=True):
            self.cost += choice.running_cost(rates)
        for site in case.shared:
            define_shared_power(self, case, site, self._choices)

    def cheapest(self) -> Selection | None:
        """None if no days are valid together."""
        cost = self.least(self.cost)
        if cost is None:
            raise RuntimeError("HiGHS failed to choose among the plans")
        if cost == math.inf:
            return None
        days = tuple(choice.chosen_day() for choice in self._choices)
        if not self.case.costs_add_up:  # A tariff's bill is scaled to an ordinary day over the whole agency.
            cost += daily_bill(zip(self.case.problems, (day.plan for day in days), strict=True))
            cost -= sum(day.bill for day in days)
        return Selection(days, cost)
