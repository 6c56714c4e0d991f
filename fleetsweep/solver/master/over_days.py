"""The master problem over the plans that were found. Its optimum is the answer."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.charging.occupancy import SLACK_KW
from fleetsweep.solver.charging.sessions import daily_bill
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.master.problem import DayVariables, Master
from fleetsweep.solver.model.case import Case, CaseSite
from fleetsweep.solver.model.costs import usage_cost
from fleetsweep.solver.model.rates import Rates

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
        self._options = options
        self._chosen = [[self._highs.addBinary() for _ in own] for own in options]
        for k, (variables, rates) in enumerate(zip(self.days, case.rates, strict=True)):
            self._define_choice(k, variables, rates)
        for site in case.shared:
            self._define_shared_power(site)

    def cheapest(self) -> Selection | None:
        """None if no days are valid together."""
        cost = self.least(self.cost)
        if cost is None:
            raise RuntimeError("HiGHS failed to choose among the plans")
        if cost == math.inf:
            return None
        days = tuple(
            own[int(self._highs.vals(chosen).argmax())]
            for own, chosen in zip(self._options, self._chosen, strict=True)
        )
        if not self.case.costs_add_up:  # A tariff's bill is scaled for heating over the whole agency.
            cost += daily_bill(zip(self.case.problems, (day.plan for day in days), strict=True))
            cost -= sum(day.bill for day in days)
        return Selection(days, cost)

    def _of_chosen(self, k: int, amounts: Sequence[float]) -> Any:
        """The amount, of these, that belongs to the problem's chosen day."""
        pairs = zip(amounts, self._chosen[k], strict=True)
        return self.total(float(amount) * chosen for amount, chosen in pairs if amount)

    def _define_choice(self, k: int, variables: DayVariables, rates: Rates) -> None:
        """sum(chosen) = 1,    buses and running cost = the chosen day's,    plugs >= those it has in use"""
        days, running = self._options[k], running_rates(rates)
        self.require(self.total(self._chosen[k]), 1, 1)
        costs = [usage_cost(day.usage, running).item() + day.bill for day in days]
        # Costs go into the objective, since a row could not hold them within so fine a tolerance.
        self.require(variables.running_cost, 0, 0)
        self.cost += self._of_chosen(k, costs)
        for garage, by_type in enumerate(variables.buses):
            for vehicle_type, buses in enumerate(by_type):
                counts = [day.buses[garage][vehicle_type] for day in days]
                self.require(buses - self._of_chosen(k, counts), 0, 0)
        for charger, plugs in enumerate(variables.plugs):
            self.require(plugs - self._of_chosen(k, [day.plugs_in_use[charger] for day in days]), least=0)

    def _define_shared_power(self, site: CaseSite) -> None:
        """sum(peak kW) <= the site's limit, with its users' peaks taken to coincide"""
        kinds = self.case.kinds_at(site)
        if kinds and kinds[0].limit_kw < math.inf:
            peaks_kw = (
                self._of_chosen(k, [day.peaks_kw[chargers[0]] for day in self._options[k]])
                for (k, _), chargers in zip(site.users, self.case.chargers_at(site), strict=True)
            )
            self.require(self.total(peaks_kw), most=kinds[0].limit_kw + SLACK_KW / 2)
