"""The yearly master over what is proven. Every valid transition is a solution, so it gives a lower bound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from fleetsweep.solver.bounds.cuts import ExactCut, LagrangianCut
from fleetsweep.solver.bounds.infeasibility import trips_out_of_range
from fleetsweep.solver.master.constraints import DayVariables, define_cuts
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.transition.model import Transition
from fleetsweep.solver.transition.yearly_master import Effort, NoSolution, Purchases, YearlyMaster
from fleetsweep.util.intervals import most_at_once

_TANGENTS = 8
_ROUNDING = 1e-6
_DAY_HOURS = 24


@dataclass(frozen=True, eq=False)
class KnownCuts:
    """By problem."""

    lagrangian: Sequence[Sequence[LagrangianCut]]
    exact: Sequence[Sequence[ExactCut]]

    def solve(self, transition: Transition, effort: Effort) -> Purchases | NoSolution:
        """Branching adds little to a large programme's bound, unless it decides on a station."""
        master = YearlyMasterOverCuts(transition, self)
        is_root_enough = effort.gap and not master.has_station
        if is_root_enough and (found := master.solve(effort._replace(nodes=1))) != "undecided":
            return found
        return master.solve(effort)


class YearlyMasterOverCuts(YearlyMaster):
    def __init__(self, transition: Transition, cuts: KnownCuts) -> None:
        super().__init__(transition)
        for t in self.years:
            for k, (problem, day) in enumerate(zip(self.case.problems, self.days[t], strict=True)):
                running_cost = define_cuts(self, problem, day, cuts.lagrangian[k])
                self.add_running_cost(t, running_cost)
                self._define_exact_cuts(day, running_cost, cuts.exact[k])
                self._define_least_buses(problem, day)
                # Implied for whole numbers, but HiGHS is slow to find it.
                least_buses = max((cut.least_buses for cut in cuts.lagrangian[k]), default=0)
                owned = [own for (year, place), own in self.owned.items() if (year, place.problem) == (t, k)]
                self.require(self.total(owned), least=self.case.to_own(least_buses))
            self._define_energy(self.days[t])

    def _define_exact_cuts(self, day: DayVariables, running_cost: Any, cuts: Sequence[ExactCut]) -> None:
        """A day that is cheaper than an exact cut must exceed its capacity somewhere.

        count >= (most + 1) x exceeds,    running cost >= that cost x (1 - sum(exceeds))
        """
        counts = [count for own in (*day.buses, day.plugs) for count in own]
        exceeds: dict[tuple[int, int], Any] = {}
        for (buses, plugs), least_cost in cuts:
            limits = list(enumerate(most for own in (*buses, plugs) for most in own))
            for index, most in limits:
                if (index, most) not in exceeds:
                    exceeds[index, most] = self.count(1)
                    self.require(counts[index] - (most + 1) * exceeds[index, most], least=0)
            excesses = self.total(exceeds[limit] for limit in limits)
            if least_cost == math.inf:
                self.require(excesses, least=1)
            elif least_cost > _ROUNDING:
                self.require(running_cost + least_cost * excesses, least=least_cost)

    def _define_least_buses(self, problem: Problem, day: DayVariables) -> None:
        """A garage's buses >= its trips under way at once,    combustion buses >= those beyond range"""
        trips, too_long = problem.trips, trips_out_of_range(problem)
        for garage, buses in enumerate(day.buses):
            own = trips.garage == garage
            self.require(self.total(buses), least=most_at_once(trips.start_s[own], trips.end_s[own]))
        combustion = self.total(buses[own] for buses in day.buses for own in problem.combustion_types)
        self.require(combustion, least=most_at_once(trips.start_s[too_long], trips.end_s[too_long]))

    def _define_energy(self, days: Sequence[DayVariables]) -> None:
        """Under the overnight rule, the plugs give back what the trips on batteries take out.

        kwh[charger] <= 24 x power x plugs,    sum(kwh, at a site) <= 24 x its limit
        sum(kwh, of a problem) >= a + b x its buses without a battery
        """
        kwh = [[self.amount() for _ in day.plugs] for day in days]
        for problem, day, own_kwh in zip(self.case.problems, days, kwh, strict=True):
            for charger, plugs, charged in zip(problem.chargers, day.plugs, own_kwh, strict=True):
                self.require(charged - _DAY_HOURS * charger.power_kw * plugs, most=0)
            fuelled = self.total(buses[own] for buses in day.buses for own in problem.fuelled_types)
            for fixed_kwh, per_bus_kwh in _least_kwh(problem) if problem.rules.overnight else ():
                self.require(self.total(own_kwh) - per_bus_kwh * fuelled, least=fixed_kwh)
        for site in self.case.sites:
            users = zip(site.users, self.case.chargers_at(site), strict=True)
            at_site = self.total(kwh[k][c] for (k, _), chargers in users for c in chargers)
            for kind in self.case.kinds_at(site)[:1]:
                self.require(at_site, most=_DAY_HOURS * kind.limit_kw)


@lru_cache(maxsize=64)
def _least_kwh(problem: Problem) -> list[tuple[float, float]]:
    """At every moment, d buses without a battery can take no more than the d hungriest trips off the others.

    The energy of the other trips is convex in d, so each line through two neighbouring values is below it.
    """
    trips = problem.trips
    trip_kwh = np.min([problem.energy[own].trip_kwh for own in problem.battery_types], axis=0)
    kwh_per_s = trip_kwh / np.maximum(trips.end_s - trips.start_s, 1.0)
    by_rank_kwh = np.zeros(most_at_once(trips.start_s, trips.end_s))
    for from_s, until_s in pairwise(np.union1d(trips.start_s, trips.end_s)):
        rates = np.sort(kwh_per_s[(trips.start_s <= from_s) & (trips.end_s > from_s)])[::-1]
        by_rank_kwh[: len(rates)] += rates * (until_s - from_s)
    return [
        (float(by_rank_kwh[d:].sum() + d * by_rank_kwh[d]) * (1 - _ROUNDING), -float(by_rank_kwh[d]))
        for d in np.unique(np.linspace(0, len(by_rank_kwh) - 1, _TANGENTS).astype(int))
    ]
