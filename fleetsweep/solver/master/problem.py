"""What the master problem's two forms have in common: the buses and plugs, their prices and their limits.

    minimise sum(price x buses) + sum(price x new plugs) + sum(each problem's running cost)

Over days, the running costs are those of plans, and the optimum is the answer.
Over cuts, they are held up by what is proven, and the optimum is a lower bound.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy

from fleetsweep.solver.backend.highs import new_highs, run_to_optimum
from fleetsweep.solver.bounds.cuts import tame
from fleetsweep.solver.model.case import Case, CaseSite
from fleetsweep.solver.model.limits import fleet_limits
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates

MOST_IDLE_PLUGS = 2
"""At a charger, the new plugs that are allowed beyond all that a plan could use."""
_ROUNDING_BUSES = 1e-6
_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "mip_heuristic_run_feasibility_jump": False}


class DayVariables(NamedTuple):
    """What one problem's day takes."""

    buses: list[list[Any]]
    """By garage and type."""
    plugs: list[Any]
    """By charger."""
    running_cost: Any


class Master:
    """A subclass ties each of `days` to plans or to cuts."""

    def __init__(self, case: Case, share_slack_buses: float, **options: Any) -> None:
        self.case, self._highs = case, new_highs(**_OPTIONS, **options)
        self._purchases: list[Any] = []
        self.days = [self._define_day(problem, rates) for problem, rates in case.priced]
        self.new_plugs: dict[tuple[int, int], Any] = {}
        """By problem and charger. Classes that share a site have the same ones."""
        self.buses = self._buses_of([range(len(problem.types)) for problem in case.problems])
        self.electric_buses = self._buses_of([problem.electric_types for problem in case.problems])
        self.combustion_buses = self._buses_of([problem.combustion_types for problem in case.problems])

        for problem, day in zip(case.problems, self.days, strict=True):
            self._define_fleet_limits(problem, day)
        for site in case.sites:
            self._define_plug_purchases(site)
        for site in case.shared:
            self._define_shared_parking(site)
        self._define_share_bounds(share_slack_buses)
        self.cost = self.total([*self._purchases, *(day.running_cost for day in self.days)])

    def total(self, terms: Iterable[Any]) -> Any:
        return self._highs.qsum(list(terms), 0.0)

    def require(self, amount: Any, least: float = -math.inf, most: float = math.inf) -> Any:
        return self._highs.addConstr(float(least) <= amount <= float(most))

    @contextmanager
    def requiring(self, amount: Any, least: float = -math.inf, most: float = math.inf) -> Iterator[None]:
        """One more row, for a while."""
        row = self.require(amount, least, most)
        try:
            yield
        finally:
            self._highs.changeRowBounds(row.index, -math.inf, math.inf)

    def value_of(self, amount: Any) -> float:
        """In the last solution."""
        return float(self._highs.val(amount))

    def least(self, objective: Any) -> float | None:
        """Infinite if the rows allow nothing; None if HiGHS fails."""
        self._highs.setObjective(objective)
        try:
            run_to_optimum(self._highs)
        except RuntimeError:
            return math.inf if self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else None
        return float(self._highs.getInfo().mip_dual_bound)

    def _bought(self, price: float, most: float) -> Any:
        """A count of something that is not on offer if its price is infinite."""
        count = self._highs.addIntegral(ub=most if price < math.inf else 0)
        self._purchases.append(tame(price) * count)
        return count

    def _buses_of(self, types_by_problem: Sequence[Sequence[int]]) -> Any:
        return self.total(
            in_garage[vehicle_type]
            for day, types in zip(self.days, types_by_problem, strict=True)
            for in_garage in day.buses
            for vehicle_type in types
        )

    def _define_day(self, problem: Problem, rates: Rates) -> DayVariables:
        trips, garages = len(problem.trips), problem.garage_places
        buses = [[self._bought(bus.per_bus, trips) for bus in rates.by_type] for _ in garages]
        plugs = [self._highs.addIntegral(ub=problem.most_new_plugs) for _ in problem.chargers]
        return DayVariables(buses, plugs, self._highs.addVariable())

    def _define_fleet_limits(self, problem: Problem, day: DayVariables) -> None:
        """A garage's buses of some types <= most + per_plug x its plugs"""
        for limit in fleet_limits(problem):
            buses = self.total(day.buses[limit.garage][vehicle_type] for vehicle_type in limit.types)
            plugs = self.total(day.plugs[charger] for charger in problem.chargers_in(limit.garage))
            self.require(buses - float(limit.per_plug) * plugs, most=limit.most + _ROUNDING_BUSES)

    def _define_plug_purchases(self, site: CaseSite) -> None:
        """For each kind of plug at the site, over the problems that use it:

        sum(plugs) <= plugs there + new plugs,    new plugs <= most x is_built
        """
        case, users = self.case, [k for k, _ in site.users]
        most, kinds = sum(case.problems[k].most_new_plugs for k in users), case.kinds_at(site)
        is_built = self._bought(kinds[0].site_cost, 1) if kinds and kinds[0].site_cost else None
        for kind, *chargers in zip(kinds, *case.chargers_at(site), strict=True):
            new = self._bought(kind.new_plug_cost, most + MOST_IDLE_PLUGS)
            used = list(zip(users, chargers, strict=True))
            self.new_plugs |= dict.fromkeys(used, new)
            self.require(self.total(self.days[k].plugs[c] for k, c in used) - new, most=min(kind.plugs, most))
            if is_built is not None:
                self.require(new - (most + MOST_IDLE_PLUGS) * is_built, most=0)

    def _define_shared_parking(self, site: CaseSite) -> None:
        """owned >= (1 + spare ratio) x the buses of one class and type,    sum(owned) <= parking places"""
        if site.max_buses == math.inf:
            return
        owned = []
        for k, (_, garage) in site.users:
            for buses in self.days[k].buses[garage]:
                owned.append(self._highs.addIntegral())
                self.require(owned[-1] - (1 + self.case.spare_ratio) * buses, least=-_ROUNDING_BUSES)
        self.require(self.total(owned), most=site.max_buses)

    def _define_share_bounds(self, slack_buses: float) -> None:
        """min share x buses <= electric buses <= max share x buses"""
        for share, sign in ((self.case.min_electric_share, 1.0), (self.case.max_electric_share, -1.0)):
            surplus = (
                tame(sign * (1 - share)) * self.electric_buses + tame(-sign * share) * self.combustion_buses
            )
            self.require(surplus, least=-slack_buses)
