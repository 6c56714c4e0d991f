"""What is known of each problem so far, and the running of tasks that add to it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from fleetsweep.solver.cases import Case, Runner, Task
from fleetsweep.solver.pool import Candidate, Pool
from fleetsweep.solver.problem import Problem


class Findings(NamedTuple):
    """What a task returns."""

    candidates: Sequence[Candidate] = ()


class Request(NamedTuple):
    """A task that one case wants done. Its arguments must be hashable, so that cases can share it."""

    case: int
    function: Callable[..., Findings]
    problem: Problem
    arguments: tuple[Any, ...]


class Workbench:
    def __init__(self, cases: Sequence[Case], runner: Runner) -> None:
        self.cases = cases
        self.seconds = [0.0] * len(cases)
        self._runner = runner
        self._pools: dict[str, Pool] = defaultdict(Pool)

    def pool(self, problem: Problem) -> Pool:
        return self._pools[problem.key]

    def pools(self, case: int) -> list[Pool]:
        return [self.pool(problem) for problem in self.cases[case].problems]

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
            for position in positions:
                found[position] = findings
                self.seconds[requests[position].case] += seconds / len(positions)
        return found
