"""A small integer programme over each garage's numbers of buses and plugs. Every valid plan is a solution."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy

from fleetsweep.solver.backend.highs import new_highs, run_to_optimum
from fleetsweep.solver.bounds.cuts import LagrangianCut
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.rates import Rates

# Duals that have run away prove nothing useful, and would only strain HiGHS's tolerances.
_MAX_SLOPE = 1e8
_MAX_FIXED = 1e12
_LEAST_COEFFICIENT = 1e-8
"""HiGHS drops coefficients not far below this, which could make a constraint stricter than it is."""
_SHARE_SLACK_BUSES = 1e-4
"""Makes up for what `_tame` takes from the coefficients of a share bound."""
_ROUNDING = 1e-9
_SAME_COST = 1e-6

Proven = tuple[Problem, Sequence[LagrangianCut]]


class Counts(NamedTuple):
    """One problem's variables."""

    diesel: Any
    electric: Any
    plugs: list[Any]
    """By charger."""


class CountModel:
    """minimise the buses' and new plugs' prices + each problem's running cost, which its cuts hold up."""

    def __init__(
        self, proven: Sequence[Proven], rates: Rates, min_share: float = 0.0, max_share: float = 1.0
    ) -> None:
        self._highs = new_highs(mip_rel_gap=0.0, mip_abs_gap=0.0, mip_heuristic_run_feasibility_jump=False)
        self._costs: list[Any] = []
        self.counts = [self._add_problem(problem, cuts, rates) for problem, cuts in proven]
        self._electric = self._highs.qsum(own.electric for own in self.counts)
        diesel = self._highs.qsum(own.diesel for own in self.counts)
        for share, sign in ((min_share, 1.0), (max_share, -1.0)):
            surplus = _tame(sign * (1 - share)) * self._electric + _tame(-sign * share) * diesel
            self._highs.addConstr(surplus >= -_SHARE_SLACK_BUSES)

    def require(self, terms: Sequence[Any], least: float, most: float) -> None:
        """Hold the sum of some counts between two numbers."""
        self._highs.addConstr(float(least) <= self._highs.qsum(terms) <= float(most))

    def lower_bound(self) -> float | None:
        """Infinite if no counts are allowed, and None if HiGHS fails."""
        least = self._least(self._highs.qsum(self._costs))
        return None if least is None else least * (1 - _ROUNDING)

    def electric_range(self, cost: float) -> tuple[int, int] | None:
        """The fewest and the most electric buses of any plan that costs no more. It spends the model."""
        self.require(self._costs, -math.inf, cost * (1 + _SAME_COST))
        fewest, most = self._least(self._electric), self._least(-1.0 * self._electric)
        if fewest is None or most is None or math.inf in (fewest, most):
            return None
        return math.ceil(fewest - 0.01), math.floor(0.01 - most)

    def _least(self, objective: Any) -> float | None:
        self._highs.setObjective(objective)
        try:
            run_to_optimum(self._highs)
        except RuntimeError:
            return math.inf if self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible else None
        return float(self._highs.getInfo().mip_dual_bound)

    def _bought(self, price: float, most: float) -> Any:
        count = self._highs.addIntegral(ub=most if price < math.inf else 0)
        self._costs.append(_tame(price) * count)
        return count

    def _add_problem(self, problem: Problem, cuts: Sequence[LagrangianCut], rates: Rates) -> Counts:
        highs, trips = self._highs, len(problem.trips)
        diesel = self._bought(rates.diesel.per_bus, trips * all(c.per_diesel_bus < math.inf for c in cuts))
        electric = self._bought(
            rates.electric.per_bus, trips * all(c.per_electric_bus < math.inf for c in cuts)
        )
        plugs, running_cost = self._add_plugs(problem), highs.addVariable()
        self._costs.append(running_cost)
        self.require([diesel, electric], max(cut.least_buses for cut in cuts), math.inf)
        self.require([diesel, electric], 0, min(trips, sum(problem.max_buses or [math.inf])))

        in_garages = [
            count for c, count in zip(problem.chargers, plugs, strict=True) if c.garage != ANY_GARAGE
        ]
        most_per_plug = problem.rules.max_buses_per_plug
        if problem.rules.overnight and (problem.trips.kwh > 0).all():
            most_per_plug = min(most_per_plug, trips)
        if most_per_plug < math.inf:
            self.require(
                [-1.0 * electric, *(float(most_per_plug) * count for count in in_garages)], -1e-6, math.inf
            )

        for cut in cuts:
            slopes = (cut.per_diesel_bus, cut.per_electric_bus, *cut.per_plug)
            if min(slopes) > -_MAX_SLOPE and abs(cut.fixed) < _MAX_FIXED:
                terms = (
                    _tame(slope) * count
                    for slope, count in zip(slopes, [diesel, electric, *plugs], strict=False)
                )
                highs.addConstr(running_cost - highs.qsum(terms) >= float(cut.fixed))
        return Counts(diesel, electric, plugs)

    def _add_plugs(self, problem: Problem) -> list[Any]:
        most = problem.most_new_plugs
        new = [self._bought(charger.new_plug_cost, most) for charger in problem.chargers]
        for site in problem.chargers_by_site.values():
            if site_cost := problem.chargers[site[0]].site_cost:
                self.require(
                    [*(new[k] for k in site), -most * len(site) * self._bought(site_cost, 1)], -math.inf, 0
                )
        return [
            count + int(min(charger.plugs, most))
            for charger, count in zip(problem.chargers, new, strict=True)
        ]


def lower_bound(
    proven: Sequence[Proven], rates: Rates, min_share: float = 0.0, max_share: float = 1.0
) -> float | None:
    """The least cost over whole numbers of buses and plugs. None if a problem has no cut."""
    return (
        CountModel(proven, rates, min_share, max_share).lower_bound() if all(c for _, c in proven) else None
    )


def _tame(coefficient: float) -> float:
    """The nearest value at or below it that HiGHS takes as it is."""
    if abs(coefficient) > _LEAST_COEFFICIENT:
        return float(min(coefficient, _MAX_SLOPE))
    return -_LEAST_COEFFICIENT if coefficient < 0 else 0.0
