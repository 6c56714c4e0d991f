"""What is known of each problem so far, and the running of tasks that add to it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from fleetsweep.solver.blocks import Plan
from fleetsweep.solver.bounds import Floor, lower_bound, running_rates
from fleetsweep.solver.cases import Case, Effort, Runner, Task
from fleetsweep.solver.deadline import Deadline
from fleetsweep.solver.pool import Candidate, Pool
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import Rates
from fleetsweep.solver.search import CROWDED, POLISHING, Cooling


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


class Workbench:
    def __init__(self, cases: Sequence[Case], effort: Effort, runner: Runner) -> None:
        self.cases, self.effort = cases, effort
        self.deadline = Deadline.after(effort.time_limit_seconds)
        self.seconds = [0.0] * len(cases)
        self._runner = runner
        self._pools: dict[str, Pool] = defaultdict(Pool)
        self._floors: dict[tuple[str, Rates], list[Floor]] = defaultdict(list)

    def pool(self, problem: Problem) -> Pool:
        return self._pools[problem.key]

    def pools(self, case: int) -> list[Pool]:
        return [self.pool(problem) for problem in self.cases[case].problems]

    def best_plan(self, problem: Problem, rates: Rates) -> Plan:
        """Empty if there is none yet."""
        return self.pool(problem).best(rates).plan if self.pool(problem) else ()

    def floors(self, problem: Problem, rates: Rates) -> list[Floor]:
        return self._floors[problem.key, running_rates(rates)]

    def lower_bound(self, case: int) -> float | None:
        asked = self.cases[case]
        floors = [self.floors(problem, asked.rates) for problem in asked.problems]
        return lower_bound(floors, asked.rates, asked.min_electric_share, asked.max_electric_share)

    def cooling(self, length: float = 1.0) -> Cooling:
        """A search of this many times the usual length."""
        return Cooling(length * self.effort.cuts_per_trip, deadline=self.deadline)

    def polishing(self, length: float = 1.0, scarce_plugs: bool = False) -> Cooling:
        if scarce_plugs:
            cuts_per_trip = CROWDED.cuts_per_trip * self.effort.cuts_per_trip
            return CROWDED._replace(cuts_per_trip=cuts_per_trip, deadline=self.deadline)
        return self.cooling(length)._replace(penalty=POLISHING.penalty, noise=POLISHING.noise)

    def run(self, stage: str, requests: Iterable[Request]) -> list[Findings]:
        """Run each distinct task once, and pool its findings. Returns those of each request."""
        requests = list(requests)
        askers: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for position, request in enumerate(requests):
            askers[request.function, request.problem.key, request.arguments].append(position)
        tasks = [Task(*requests[positions[0]][1:]) for positions in askers.values()]
        found = [Findings()] * len(requests)
        results = self._runner(stage, tasks) if tasks else []
        for task, positions, (findings, seconds) in zip(tasks, askers.values(), results, strict=True):
            for candidate in findings.candidates:
                self.pool(task.problem).add(candidate)
            for rates, floors in findings.floors.items():
                self.floors(task.problem, rates).extend(floors)
            for position in positions:
                found[position] = findings
                self.seconds[requests[position].case] += seconds / len(positions)
        return found
