"""What is known of each problem so far, and the running of tasks that add to it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple

from fleetsweep.solver.agency.pool import Candidate, Pool
from fleetsweep.solver.bounds.energy import rent, tariff_price, with_surcharge
from fleetsweep.solver.bounds.floors import Floor, lower_bound, running_rates
from fleetsweep.solver.bounds.relaxation import Part, parts_of, with_most_plugs
from fleetsweep.solver.cases import Case, Effort, Failure, Runner, Task
from fleetsweep.solver.deadline import Deadline
from fleetsweep.solver.packing import Packed
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import Rates
from fleetsweep.solver.search.improve import CROWDED, POLISHING, Cooling


class Findings(NamedTuple):
    """What a task returns."""

    candidates: Sequence[Candidate] = ()
    floors: Mapping[Rates, Sequence[Floor]] = {}
    """By the `running_rates` that they hold for."""


class Request(NamedTuple):
    """A task that one case wants done. Its arguments must be hashable, so that cases can share it."""

    case: int
    function: Callable[..., Findings]
    problem: Problem
    arguments: tuple[Any, ...]

    @property
    def identity(self) -> tuple[Any, ...]:
        return self.function, self.problem.key, self.arguments


class Stream(IntEnum):
    """Each kind of task draws its own random numbers. Changing a value changes the plans."""

    FIRST_SEARCH = 0
    POLISH = 1
    MOST_ELECTRIC = 2
    AT_MULTIPLIER = 3
    WITHIN_QUOTA = 4
    PRICING = 5
    FEWER_PLUGS = 6
    ENERGY_PRICING = 7
    WHOLE_DAY = 8


class Workbench:
    def __init__(self, cases: Sequence[Case], effort: Effort, runner: Runner) -> None:
        """The cases keep their indices. Their relaxations follow them."""
        self.cases, self.effort = list(cases), effort
        self._index = {_identity(case): k for k, case in reversed(list(enumerate(cases)))}
        mixed = [k for k, case in enumerate(cases) if not case.is_baseline]
        self.by_day = {k: self._add(_by_day(cases[k])) for k in mixed}
        """For each mixed case, that of its `parts_of`; often itself."""
        self._most_plugs = with_most_plugs(p for k in self.by_day.values() for p in self.cases[k].problems)
        self.with_most_plugs = {k: self._add(self._loosened(self.cases[k])) for k in self.by_day.values()}
        """For each of those, the one with as many plugs as any in the sweep; often itself."""
        daytime = {self.by_day[k] for k in mixed if not any(p.rules.overnight for p in cases[k].problems)}
        self.worth_rationing = daytime | {self.with_most_plugs[k] for k in daytime}
        """Under the overnight rule, plugs that run out by day are better priced through their energy."""
        self.deadline = Deadline.after(effort.time_limit_seconds)
        self.seconds = [0.0] * len(self.cases)
        self._failures: dict[int, Failure] = {}
        self._runner = runner
        self._pools: dict[str, Pool] = defaultdict(Pool)
        self._floors: dict[tuple[str, Rates], dict[float, list[Floor]]] = defaultdict(dict)

    def _add(self, case: Case) -> int:
        if _identity(case) not in self._index:
            self._index[_identity(case)] = len(self.cases)
            self.cases.append(case)
        return self._index[_identity(case)]

    def _loosened(self, case: Case) -> Case:
        return replace(case, problems=tuple(self._most_plugs[problem.key] for problem in case.problems))

    def pool(self, problem: Problem) -> Pool:
        return self._pools[problem.key]

    def pools(self, case: int) -> list[Pool]:
        return [self.pool(problem) for problem in self.cases[case].problems]

    def best_plan(self, problem: Problem, rates: Rates) -> Packed:
        """Empty if there is none yet."""
        return self.pool(problem).best(rates).packed if self.pool(problem) else Packed(b"")

    def floors(self, problem: Problem, rates: Rates) -> list[Floor]:
        return self.floors_by_kwh_price(problem, rates).get(rates.electric.per_kwh, [])

    def floors_by_kwh_price(self, problem: Problem, rates: Rates) -> dict[float, list[Floor]]:
        """Those proven for the problem, or for it with more plugs."""
        found: dict[float, list[Floor]] = defaultdict(list)
        for key in dict.fromkeys([problem.key, self._most_plugs.get(problem.key, problem).key]):
            for per_kwh, floors in self._floors[key, _all_but_kwh_price(rates)].items():
                found[per_kwh] += floors
        return found

    def _floors_of_part(self, whole: Problem, part: Part, rates: Rates) -> list[Floor]:
        if not whole.rules.overnight:
            return self.floors(part.problem, rates)
        return [
            floor._replace(fixed=floor.fixed - rent(whole, part, per_kwh - rates.electric.per_kwh))
            for per_kwh, floors in self.floors_by_kwh_price(part.problem, rates).items()
            for floor in floors
        ]

    def floors_of_case(self, case: int) -> list[list[Floor]]:
        """Those of each of its garages."""
        asked = self.cases[case]
        return [self._floors_of_part(p, part, asked.rates) for p in asked.problems for part in parts_of(p)]

    def lower_bound(self, case: int) -> float | None:
        asked, floors = self.cases[case], self.floors_of_case(case)
        return lower_bound(floors, asked.rates, asked.min_electric_share, asked.max_electric_share)

    def failure(self, case: int) -> Failure | None:
        """Of a task that the case needed, for itself or for a relaxation."""
        by_day = self.by_day.get(case, case)
        needed = (case, by_day, self.with_most_plugs.get(by_day, by_day))
        return next((self._failures[k] for k in needed if k in self._failures), None)

    def seed(self, stream: Stream, *counters: int) -> tuple[int, ...]:
        return self.effort.seed, stream.value, *counters

    def cooling(self, length: float = 1.0) -> Cooling:
        """A search of this many times the usual length."""
        return Cooling(length * self.effort.cuts_per_trip, deadline=self.deadline)

    def polishing(self, length: float = 1.0, scarce_plugs: bool = False) -> Cooling:
        """A search that stays near its start. With scarce plugs it has its own length."""
        style, length = (CROWDED, 1.0) if scarce_plugs else (POLISHING, length)
        cuts_per_trip = length * style.cuts_per_trip * self.effort.cuts_per_trip
        return style._replace(cuts_per_trip=cuts_per_trip, deadline=self.deadline)

    def run(self, stage: str, requests: Iterable[Request]) -> list[Findings]:
        """Run each distinct task once, and pool its findings. Returns those of each request."""
        requests = list(requests)
        askers: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for position, request in enumerate(requests):
            if not self.failure(request.case):
                askers[request.identity].append(position)
        tasks = [Task(*requests[positions[0]][1:]) for positions in askers.values()]
        found = [Findings()] * len(requests)
        results = self._runner(stage, tasks) if tasks else []
        for task, positions, (findings, seconds) in zip(tasks, askers.values(), results, strict=True):
            if isinstance(findings, Failure):
                self._failures |= {requests[position].case: findings for position in positions}
                continue
            self._record(task.problem, findings)
            for position in positions:
                found[position] = findings
                self.seconds[requests[position].case] += seconds / len(positions)
        return found

    def _record(self, problem: Problem, findings: Findings) -> None:
        for candidate in findings.candidates:
            self.pool(problem).add(candidate)
        for rates, floors in findings.floors.items():
            by_kwh_price = self._floors[problem.key, _all_but_kwh_price(rates)]
            by_kwh_price.setdefault(rates.electric.per_kwh, []).extend(floors)


def _identity(case: Case) -> tuple[Any, ...]:
    return (
        *(problem.key for problem in case.problems),
        case.rates,
        case.min_electric_share,
        case.max_electric_share,
    )


def _by_day(case: Case) -> Case:
    sizes = [len(problem.trips) for problem in case.problems]
    per_kwh = sum(size * tariff_price(p) for size, p in zip(sizes, case.problems, strict=True)) / sum(sizes)
    problems = tuple(part.problem for problem in case.problems for part in parts_of(problem))
    return replace(case, problems=problems, rates=with_surcharge(case.rates, round(per_kwh, 3)))


def _all_but_kwh_price(rates: Rates) -> Rates:
    return running_rates(replace(rates, electric=replace(rates.electric, per_kwh=0.0)))
