"""All that is known so far. It never changes: a stage takes one `Findings`, and returns the next."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from fleetsweep.solver.bounds.claims import ROUNDING
from fleetsweep.solver.bounds.cuts import ExactCut, LagrangianCut, running_rates
from fleetsweep.solver.bounds.price_samples import at_price, bound_between, price_of
from fleetsweep.solver.bounds.relaxation import by_garage, unlimited_key
from fleetsweep.solver.coordinator.fleet_mix import best_pick
from fleetsweep.solver.coordinator.pool import Pick, Pool, TaskResult
from fleetsweep.solver.coordinator.pricing_task import Pricing
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.master.day import Day, total_cost
from fleetsweep.solver.master.over_cuts import MasterOverCuts
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.packing import Packed
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.runner import Task

PointKey = tuple[str, Rates]
"""A problem's key, and its rates."""


class Duals(NamedTuple):
    """The last ones of a point."""

    pricing: Pricing
    starts: Sequence[DiveStart]
    """In order of their bounds."""
    rounds: int = 1
    """In which the point was worked on."""
    dives: int = 0
    """From these starts."""


class ExactRange(NamedTuple):
    """What the mixed-integer programme found for cases that differ only in the price of an electric bus."""

    bounds: Mapping[float, float] = {}
    """By that price."""
    picks: tuple[Pick, ...] = ()
    """They may take turns at a site's limit, which a pick from the pools cannot."""


class _Cut(NamedTuple):
    cut: LagrangianCut
    limits_kw: tuple[float, ...]
    """By charger. The cut holds under these and any lower ones."""


@dataclass(frozen=True, eq=False)
class Findings:
    plans: Mapping[str, Pool] = field(default_factory=dict)
    """By the problem's key."""
    lagrangian_cuts: Mapping[PointKey, tuple[_Cut, ...]] = field(default_factory=dict)
    exact_cuts: Mapping[PointKey, tuple[ExactCut, ...]] = field(default_factory=dict)
    """These two are by `running_rates`, and the first by `unlimited_key`."""
    duals: Mapping[PointKey, Duals] = field(default_factory=dict)
    exact_ranges: Mapping[Hashable, ExactRange] = field(default_factory=dict)
    """By the key of the case at a price of 0."""
    settled: Mapping[Hashable, Outcome] = field(default_factory=dict)
    """By the key of a case that needs no search."""
    finished: Mapping[Hashable, Sequence[DiveStart]] = field(default_factory=dict)
    """By the identity of each task that has run, what it left to dive from."""
    plugs_searched: frozenset[Hashable] = frozenset()
    """Each point and best plan around whose plugs a search has ended."""
    _picks: dict[Hashable, Pick | None] = field(default_factory=dict, init=False)
    _bounds: dict[Hashable, float | None] = field(default_factory=dict, init=False)
    """These two only spare the master problem a repeat."""

    def plus(self, **entries: Mapping[Any, Any]) -> Self:
        """With these entries added to the fields of those names."""
        merged: dict[str, Any] = {name: {**getattr(self, name), **new} for name, new in entries.items()}
        return replace(self, **merged)

    def with_days(self, days: Iterable[tuple[Problem, Day]]) -> Self:
        by_problem = defaultdict(list)
        for problem, day in days:
            by_problem[problem.key].append(day)
        return self.plus(
            plans={key: self.plans.get(key, Pool()).plus(own) for key, own in by_problem.items()}
        )

    def with_results(self, results: Sequence[tuple[Task[TaskResult], TaskResult]]) -> Self:
        lagrangian, exact = dict(self.lagrangian_cuts), dict(self.exact_cuts)
        for one, result in results:
            limits_kw = tuple(charger.limit_kw for charger in one.problem.chargers)
            for rates, cuts in result.cuts.items():
                key = unlimited_key(one.problem), rates
                lagrangian[key] = (*lagrangian.get(key, ()), *(_Cut(cut, limits_kw) for cut in cuts))
            for rates, cut in result.exact_cuts.items():
                exact[one.problem.key, rates] = (*exact.get((one.problem.key, rates), ()), cut)
        finished = {one.identity: result.starts for one, result in results}
        days = ((one.problem, day) for one, result in results for day in result.days)
        return self.with_days(days).plus(lagrangian_cuts=lagrangian, exact_cuts=exact, finished=finished)

    def pool(self, problem: Problem) -> Pool:
        return self.plans.get(problem.key) or Pool()

    def pools(self, case: Case) -> list[Pool]:
        return [self.pool(problem) for problem in case.problems]

    def best_plan(self, problem: Problem, rates: Rates) -> Packed:
        """Empty if there is none yet."""
        return self.pool(problem).best(rates).packed if self.pool(problem) else Packed(b"")

    def energy_prices(self, key: PointKey) -> bytes:
        """As in `DiveStart`. Empty unless the point has been priced with meters."""
        duals = self.duals.get(key)
        return duals.starts[0].per_kwh if duals and duals.starts and duals.pricing.metered else b""

    def cuts(self, problem: Problem, rates: Rates) -> list[LagrangianCut]:
        cuts = []
        for cut, limits_kw in self.lagrangian_cuts.get((unlimited_key(problem), running_rates(rates)), ()):
            if all(own.limit_kw <= kw for own, kw in zip(problem.chargers, limits_kw, strict=True)):
                cuts.append(cut)
        return cuts

    def exact_range(self, case: Case) -> ExactRange:
        if not self.exact_ranges:
            return ExactRange()
        return self.exact_ranges.get(at_price(case, 0.0).key, ExactRange())

    def exact_bound(self, case: Case) -> float | None:
        return bound_between(self.exact_range(case).bounds, price_of(case))

    def best_pick(self, case: Case) -> Pick | None:
        if case.key not in self._picks:
            picks = [best_pick(case, self.pools(case))] if all(self.pools(case)) else []
            if case.shared:
                picks += self.exact_range(case).picks
            valid = [pick for pick in picks if pick]
            if len(valid) > 1:
                valid.sort(key=lambda pick: total_cost(case, pick))
            self._picks[case.key] = valid[0] if valid else None
        return self._picks[case.key]

    def over_cuts(self, case: Case) -> MasterOverCuts | None:
        """None until each of the case's garages has a cut."""
        relaxed = by_garage(case)
        cuts = [self.cuts(problem, rates) for problem, rates in relaxed.priced]
        if not all(cuts):
            return None
        keeps_shared_sites = case.shared and len(relaxed.problems) == len(case.problems)
        return MasterOverCuts(case if keeps_shared_sites else relaxed, cuts)

    def gap(self, case: Case) -> float:
        """Infinite without a plan or a Lagrangian bound, and 0 if it is proven that there is no plan."""
        if case.key not in self._bounds:
            master = self.over_cuts(case)
            self._bounds[case.key] = master.lower_bound() if master else None
        if (bound := self._bounds[case.key]) == math.inf:
            return 0.0
        if not bound or not (pick := self.best_pick(case)):
            return math.inf
        return 1 - max(bound, self.exact_bound(case) or 0.0) / total_cost(case, pick)

    def is_open(self, case: Case) -> bool:
        """Whether it may yet get a better plan."""
        if case.key in self.settled:
            return False
        if (bound := self.exact_bound(case)) is None or not (pick := self.best_pick(case)):
            return True
        return bound < total_cost(case, pick) * (1 - ROUNDING)
