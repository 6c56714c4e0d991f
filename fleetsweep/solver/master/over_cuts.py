"""The master problem over what is proven. Every valid plan is a solution, so its optimum is a lower bound."""

import math
from collections.abc import Sequence

from fleetsweep.solver.bounds.claims import ROUNDING
from fleetsweep.solver.bounds.cuts import LagrangianCut
from fleetsweep.solver.master.problem import DayVariables, Master
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.problem import Problem

_SHARE_SLACK_BUSES = 1e-4
"""Makes up for what `tame` takes from the coefficients of a share bound."""
_BOUND_ROUNDING = 1e-9
_ROUNDING_BUSES = 0.01


class MasterOverCuts(Master):
    def __init__(self, case: Case, cuts: Sequence[Sequence[LagrangianCut]]) -> None:
        """The cuts are by problem, and each problem needs one."""
        super().__init__(case, _SHARE_SLACK_BUSES)
        for problem, day, own in zip(case.problems, self.days, cuts, strict=True):
            self._define_cuts(problem, day, own)
            self._define_refill_plugs(problem, day)

    def lower_bound(self, combustion_extra: float = 0.0, electric_extra: float = 0.0) -> float | None:
        """With so much added to each bus's price. Infinite if no counts are allowed; None if HiGHS fails."""
        extras = combustion_extra * self.combustion_buses + electric_extra * self.electric_buses
        least = self.least(self.cost + extras)
        return None if least is None else least * (1 - _BOUND_ROUNDING)

    def electric_range(self, cost: float) -> tuple[int, int] | None:
        """The fewest and the most electric buses of any plan that costs no more."""
        with self.requiring(self.cost, most=cost * (1 + ROUNDING)):
            fewest, most = self.least(self.electric_buses), self.least(-1.0 * self.electric_buses)
        if fewest is None or most is None or math.inf in (fewest, most):
            return None
        return math.ceil(fewest - _ROUNDING_BUSES), math.floor(_ROUNDING_BUSES - most)

    def _define_cuts(self, problem: Problem, day: DayVariables, cuts: Sequence[LagrangianCut]) -> None:
        """running cost >= each cut,    least buses <= buses <= one for each trip"""
        by_type = [self.total(in_garages) for in_garages in zip(*day.buses, strict=True)]
        self.require(self.total(by_type), max(cut.least_buses for cut in cuts), math.inf)
        self.require(self.total(by_type), most=len(problem.trips))
        for vehicle_type, buses in enumerate(by_type):
            if any(cut.per_bus[vehicle_type] == math.inf for cut in cuts):
                self.require(buses, most=0)
        for cut in cuts:
            if cut.is_usable:
                self.require(day.running_cost - self.total(cut.terms(by_type, day.plugs)), least=cut.fixed)

    def _define_refill_plugs(self, problem: Problem, day: DayVariables) -> None:
        """A garage's battery buses <= trips x its plugs, if each of them must be refilled there."""
        if not problem.needs_a_garage_plug:
            return
        for garage, by_type in enumerate(day.buses):
            buses = self.total(by_type[vehicle_type] for vehicle_type in problem.battery_types)
            plugs = self.total(day.plugs[charger] for charger in problem.chargers_in(garage))
            self.require(buses - len(problem.trips) * plugs, most=0)
