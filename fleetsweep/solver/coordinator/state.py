"""The plans and cuts known for each problem so far, and the running of tasks that add to them."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from fleetsweep.solver.bounds.cuts import LagrangianCut, running_rates
from fleetsweep.solver.bounds.relaxation import parts_of, uncounted_key, with_most_plugs
from fleetsweep.solver.coordinator.fleet_mix import best_pick
from fleetsweep.solver.coordinator.pool import Pick, Pool, TaskResult
from fleetsweep.solver.lns.search import CROWDED, DEEPENING, POLISHING, SearchParams
from fleetsweep.solver.master.day import total_cost
from fleetsweep.solver.master.over_cuts import MasterOverCuts
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.options import Deadline, Options
from fleetsweep.solver.model.packing import Packed
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.runner import Failure, Runner, Scheduler, Task

log = logging.getLogger(__name__)

Request = tuple[int, Task[TaskResult]]
"""A task, after the index of the case that wants it done."""


class SeedStream(IntEnum):
    """Each kind of task draws its own random numbers. Changing a value changes the plans."""

    FIRST_SEARCH = 0
    POLISH = 1
    MOST_ELECTRIC = 2
    AT_MULTIPLIER = 3
    WITHIN_SHARES = 4
    PRICING = 5
    FEWER_PLUGS = 6
    PLUG_COUNTS = 7
    SHARED_SITES = 8
    DEEPENING = 9
    DIVISION = 10
    MENU = 11
    COLUMNS = 12


class Proof(NamedTuple):
    lower_bound: float
    electric_range: tuple[int, int]
    is_optimal: bool


class SolverState:
    """Cases are known by their index `k`. The given ones come first, and then their relaxations."""

    def __init__(self, cases: Sequence[Case], options: Options, runner: Runner) -> None:
        self.cases, self.options = list(cases), options
        self.deadline = Deadline.after(options.time_limit_seconds)
        self.outcomes: dict[int, Outcome] = {}
        """Of the given cases that need no more work."""
        self.proofs: dict[int, Proof] = {}
        """Of the given cases that the mixed-integer programme took."""
        self.whole_picks: dict[int, list[Pick]] = defaultdict(list)
        """Its plans for them. They may take turns at a site's limit, which a pick from the pools cannot."""
        self.divided_from: dict[int, int] = {}
        """For each problem that was solved with its part of the shared sites, the given case that asked."""
        self.energy_prices: dict[tuple[str, Rates], bytes] = {}
        """By point, as in `DiveStart`."""
        self.plugs_searched: set[Hashable] = set()
        """Each point and best plan around whose plugs a search has ended."""
        self.scheduler = Scheduler(runner)
        self._dropped_plans: Counter[int] = Counter()
        self._pools: dict[str, Pool] = defaultdict(Pool)
        self._cuts: dict[tuple[str, Rates], list[LagrangianCut]] = defaultdict(list)

        self._index = {self.identity(case): k for k, case in reversed(list(enumerate(cases)))}
        self.by_garage = {
            k: self.add_case(_by_garage(case)) for k, case in enumerate(cases) if not case.is_baseline
        }
        """For each given case, its relaxation in which no garages or classes share a site; often itself."""
        self._most_plugs = with_most_plugs(p for k in self.by_garage.values() for p in self.cases[k].problems)
        self.with_most_plugs = {
            k: self.add_case(self._loosened(self.cases[k])) for k in self.by_garage.values()
        }
        """For each of those, its relaxation with as many plugs as any in the sweep; often itself."""

    @staticmethod
    def identity(case: Case) -> Hashable:
        shares = case.min_electric_share, case.max_electric_share
        return *(problem.key for problem in case.problems), case.rates, shares, case.shared, case.spare_ratio

    def add_case(self, case: Case) -> int:
        if self.identity(case) not in self._index:
            self._index[self.identity(case)] = len(self.cases)
            self.cases.append(case)
        return self._index[self.identity(case)]

    def _loosened(self, case: Case) -> Case:
        return replace(case, problems=tuple(self._most_plugs[problem.key] for problem in case.problems))

    def unsettled_cases(self) -> list[int]:
        """The given cases whose outcome will come from the pools."""
        return [k for k in self.by_garage if k not in self.outcomes]

    def open_cases(self) -> list[int]:
        """Those of them that may yet get a better plan."""
        return [k for k in self.unsettled_cases() if k not in self.proofs or not self.proofs[k].is_optimal]

    def loosest_relaxations(self) -> list[int]:
        return list(dict.fromkeys(self.with_most_plugs[self.by_garage[k]] for k in self.open_cases()))

    def relaxations_with_fewer_plugs(self) -> list[int]:
        """The relaxations by garage that have a looser one, with plans to start from."""
        by_garage, loosest = (
            dict.fromkeys(self.by_garage[k] for k in self.open_cases()),
            self.loosest_relaxations(),
        )
        return [k for k in by_garage if k not in loosest and all(self.pools(self.with_most_plugs[k]))]

    def cases_with_shared_sites(self) -> list[int]:
        """The open cases that are harder than their garages alone, with plans to start from."""
        relaxed = {k: self.pools(self.by_garage[k]) for k in self.open_cases()}
        return [k for k, pools in relaxed.items() if pools != self.pools(k) and all(pools)]

    def with_plans(self, cases: Iterable[int]) -> list[int]:
        return [k for k in cases if all(self.pools(k)) and not self.failure(k)]

    def pool(self, problem: Problem) -> Pool:
        return self._pools[problem.key]

    def pools(self, case: int) -> list[Pool]:
        return [self.pool(problem) for problem in self.cases[case].problems]

    def best_plan(self, problem: Problem, rates: Rates) -> Packed:
        """Empty if there is none yet."""
        return self.pool(problem).best(rates).packed if self.pool(problem) else Packed(b"")

    def best_cost(self, problem: Problem, rates: Rates) -> float:
        return self.pool(problem).best(rates).cost(rates)

    def cuts(self, problem: Problem, rates: Rates) -> list[LagrangianCut]:
        """Those proven with any number of plugs, under the problem's own limits or the loosest."""
        keys = dict.fromkeys(map(uncounted_key, (problem, self._most_plugs.get(problem.key, problem))))
        return [cut for key in keys for cut in self._cuts[key, running_rates(rates)]]

    def best_pick(self, k: int) -> Pick | None:
        case, pools = self.cases[k], self.pools(k)
        pick = best_pick(case, pools) if all(pools) else None
        if not (case.shared and self.whole_picks[k]):
            return pick
        return min([*filter(None, [pick]), *self.whole_picks[k]], key=lambda one: total_cost(case, one))

    def over_cuts(self, k: int) -> MasterOverCuts | None:
        """None until each of the case's garages has a cut."""
        case, relaxed = self.cases[k], self.cases[self.by_garage.get(k, k)]
        if len(relaxed.problems) > len(case.problems) or not case.shared:
            case = relaxed
        cuts = [self.cuts(problem, rates) for problem, rates in relaxed.priced]
        return MasterOverCuts(case, cuts) if all(cuts) else None

    def gap(self, k: int) -> float:
        bound = (master := self.over_cuts(k)) and master.lower_bound()
        if bound and k in self.proofs:
            bound = max(bound, self.proofs[k].lower_bound)
        pick = self.best_pick(k) if bound else None
        if bound == math.inf:
            return 0.0
        return 1 - bound / total_cost(self.cases[k], pick) if bound and pick else math.inf

    def failure(self, case: int) -> Failure | None:
        """Of a task that the case needed, for itself or for a relaxation."""
        failures = self.scheduler.failures
        return next((failures[k] for k in self._with_relaxations(case) if k in failures), None)

    def dropped_plans(self, case: int) -> int:
        """Likewise, the plans that broke a rule."""
        return sum(self._dropped_plans[k] for k in self._with_relaxations(case))

    def _with_relaxations(self, case: int) -> list[int]:
        by_garage = self.by_garage.get(case, case)
        parts = (part for part, whole in self.divided_from.items() if whole == case)
        return list(dict.fromkeys([case, by_garage, self.with_most_plugs.get(by_garage, by_garage), *parts]))

    def seconds(self) -> list[float]:
        """The workers' time for each case, with that of a relaxation divided among the cases that use it."""
        seconds = [self.scheduler.seconds[k] for k in range(len(self.cases))]
        for relaxation_of in (self.with_most_plugs, self.by_garage):
            users, spent = Counter(relaxation_of.values()), seconds.copy()
            for relaxed in users:
                seconds[relaxed] = 0.0
            for k, relaxed in relaxation_of.items():
                seconds[k] += spent[relaxed] / users[relaxed]
        for part, k in self.divided_from.items():
            seconds[k] += self.scheduler.seconds[part] * (part != k)
        return seconds

    def seed(self, stream: SeedStream, *counters: int) -> tuple[int, ...]:
        return self.options.seed, stream.value, *counters

    def searching(self, length: float = 1.0) -> SearchParams:
        """A search of this many times the usual length."""
        return SearchParams(length * self.options.cuts_per_trip, deadline=self.deadline)

    def polishing(self, length: float = 1.0, scarce_plugs: bool = False) -> SearchParams:
        """A search that stays near its start."""
        style = CROWDED if scarce_plugs else POLISHING
        steps_per_trip = length * style.steps_per_trip * self.options.cuts_per_trip
        return style._replace(steps_per_trip=steps_per_trip, deadline=self.deadline)

    def deepening(self) -> SearchParams:
        steps_per_trip = DEEPENING.steps_per_trip * self.options.cuts_per_trip
        return DEEPENING._replace(steps_per_trip=steps_per_trip, deadline=self.deadline)

    def run(self, stage: str, requests: Iterable[Request]) -> dict[Hashable, TaskResult]:
        """As `Scheduler.run`, for the cases that have not failed. What the tasks find is pooled."""
        requests = [(k, asked) for k, asked in requests if not self.failure(k)]
        results = self.scheduler.run(stage, requests)
        problems = {asked.identity: asked.problem for _, asked in requests}
        for identity, result in results.items():
            for day in result.days:
                self.pool(problems[identity]).add(day)
            for rates, cuts in result.cuts.items():
                self._cuts[uncounted_key(problems[identity]), rates] += cuts
            for rule in result.broken_rules:
                log.warning("%s: a plan was dropped, because %s. The other plans stand.", stage, rule)
        for k, identity in dict.fromkeys((k, asked.identity) for k, asked in requests):
            if identity in results:
                self._dropped_plans[k] += len(results[identity].broken_rules)
        return results


def _by_garage(case: Case) -> Case:
    problems, rates = zip(
        *(
            (part.problem, own.at_garages(part.garages))
            for whole, own in case.priced
            for part in parts_of(whole)
        ),
        strict=True,
    )
    return replace(case, problems=problems, rates=rates, shared=())
