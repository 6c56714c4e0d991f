"""A small integer programme over each garage's numbers of buses and plugs. Every valid plan is a solution."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy

from fleetsweep.solver.backend.highs import new_highs, run_to_optimum
from fleetsweep.solver.bounds.cuts import LagrangianCut, tame
from fleetsweep.solver.model.case import Case, CaseSite
from fleetsweep.solver.model.problem import ANY_GARAGE, Charger, Problem
from fleetsweep.solver.model.rates import Rates

_SHARE_SLACK_BUSES = 1e-4
"""Makes up for what `tame` takes from the coefficients of a share bound."""
_ROUNDING = 1e-9
_SAME_COST = 1e-6
MOST_IDLE_PLUGS = 2
"""At a charger, the new plugs that the programme allows beyond all that a plan could use."""


class Counts(NamedTuple):
    """One problem's variables."""

    diesel: Any
    electric: Any
    plugs: list[Any]
    """By charger: those that a plan could use."""
    new_plugs: list[Any]


class CountModel:
    """minimise the buses' and new plugs' prices + each problem's running cost, which its cuts hold up."""

    def __init__(self, case: Case, cuts: Sequence[Sequence[LagrangianCut]]) -> None:
        """The cuts are by problem, and each problem needs one."""
        self._highs = new_highs(mip_rel_gap=0.0, mip_abs_gap=0.0, mip_heuristic_run_feasibility_jump=False)
        self._costs: list[Any] = []
        self.counts = list(map(self._add_problem, case.with_free_shared_plugs(), cuts, case.rates))
        for site in case.shared:
            self._add_shared_site(case, site)
        self._electric = self._highs.qsum(own.electric for own in self.counts)
        self._diesel = self._highs.qsum(own.diesel for own in self.counts)
        for share, sign in ((case.min_electric_share, 1.0), (case.max_electric_share, -1.0)):
            surplus = tame(sign * (1 - share)) * self._electric + tame(-sign * share) * self._diesel
            self._highs.addConstr(surplus >= -_SHARE_SLACK_BUSES)

    def value_of(self, terms: Sequence[Any]) -> float:
        """The sum of some counts, at the last `lower_bound`."""
        return float(self._highs.val(self._highs.qsum(terms)))

    def require(self, terms: Sequence[Any], least: float, most: float) -> None:
        """Hold the sum of some counts between two numbers."""
        self._highs.addConstr(float(least) <= self._highs.qsum(terms) <= float(most))

    def lower_bound(self, diesel_extra: float = 0.0, electric_extra: float = 0.0) -> float | None:
        """With so much added to each bus's price. Infinite if no counts are allowed; None if HiGHS fails."""
        extras = diesel_extra * self._diesel + electric_extra * self._electric
        least = self._least(
            self._highs.qsum([*self._costs, *[extras] * bool(diesel_extra or electric_extra)])
        )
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
        self._costs.append(tame(price) * count)
        return count

    def _add_problem(self, problem: Problem, cuts: Sequence[LagrangianCut], rates: Rates) -> Counts:
        highs, trips = self._highs, len(problem.trips)
        diesel = self._bought(rates.diesel.per_bus, trips * all(c.per_diesel_bus < math.inf for c in cuts))
        electric = self._bought(
            rates.electric.per_bus, trips * all(c.per_electric_bus < math.inf for c in cuts)
        )
        plugs, new_plugs = self._add_plugs(problem.chargers, problem.most_new_plugs)
        running_cost = highs.addVariable()
        self._costs.append(running_cost)
        self.require([diesel, electric], max(cut.least_buses for cut in cuts), math.inf)
        self.require([diesel, electric], 0, min(trips, sum(problem.max_buses or [math.inf])))
        if problem.max_electric:
            self.require([electric], 0, sum(problem.max_electric))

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

        for cut in (cut for cut in cuts if cut.is_usable):
            terms = cut.terms(diesel, electric, plugs)
            highs.addConstr(running_cost - highs.qsum(terms) >= float(cut.fixed))
        return Counts(diesel, electric, plugs, new_plugs)

    def _add_plugs(self, chargers: Sequence[Charger], usable: int) -> tuple[list[Any], list[Any]]:
        """By charger, the plugs and the new ones. No plan has a use for more than `usable` at one."""
        most = usable + MOST_IDLE_PLUGS
        new = [self._bought(charger.new_plug_cost, most) for charger in chargers]
        for site, site_cost in {c.site: c.site_cost for c in chargers if c.site_cost}.items():
            here = [count for charger, count in zip(chargers, new, strict=True) if charger.site == site]
            self.require([*here, -most * len(here) * self._bought(site_cost, 1)], -math.inf, 0)
        there = (int(min(charger.plugs, usable)) for charger in chargers)
        return [count + own for count, own in zip(new, there, strict=True)], new

    def _add_shared_site(self, case: Case, site: CaseSite) -> None:
        """Its users' plugs add up to its own. So do their parking places, if each has just this garage."""
        users = [k for k, _ in site.users]
        plugs, _ = self._add_plugs(case.kinds_at(site), sum(case.problems[k].most_new_plugs for k in users))
        for total, *indices in zip(plugs, *case.chargers_at(site), strict=True):
            taken = (self.counts[k].plugs[c] for k, c in zip(users, indices, strict=True))
            self.require([*taken, -1.0 * total], -math.inf, 0)
        alone = [self.counts[k] for k in users if len(case.problems[k].garage_places) == 1]
        if site.max_buses < math.inf and alone:
            in_service = [count for own in alone for count in (own.diesel, own.electric)]
            owned = [self._highs.addIntegral() for _ in in_service]
            for buses, places in zip(in_service, owned, strict=True):
                self.require([places, -(1 + case.spare_ratio) * buses], -1e-6, math.inf)
            self.require(owned, 0, site.max_buses)


def count_model(case: Case, cuts: Sequence[Sequence[LagrangianCut]]) -> CountModel | None:
    """None if a problem has no cut."""
    return CountModel(case, cuts) if all(cuts) else None
