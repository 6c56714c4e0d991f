"""How the solver hands out work. A `Runner` is all that it knows of Ray and of checkpoints."""

import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar

from fleetsweep.solver.model.problem import Problem

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Task(Generic[Result]):
    """The call `function(problem, *arguments)`, which has no side effects."""

    function: Callable[..., Result]
    problem: Problem
    arguments: tuple[Any, ...]

    @property
    def identity(self) -> Hashable:
        return self.function, self.problem.key, self.arguments

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Task) and self.identity == other.identity


def task(
    function: Callable[Concatenate[Problem, Arguments], Result],
    problem: Problem,
    *arguments: Arguments.args,
    **_: Arguments.kwargs,
) -> Task[Result]:
    """A task whose arguments, all positional, the type checker holds to the function's."""
    return Task(function, problem, arguments)


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a task that could not be finished."""

    reason: str


class Runner(Protocol):
    """Runs tasks, side by side if it can."""

    def __call__(self, stage: str, tasks: Sequence[Task[Any]]) -> list[tuple[Any, float]]:
        """Each task's result or `Failure`, and its seconds, in order. `stage` is a label for people."""


def run_in_turn(stage: str, tasks: Sequence[Task[Any]]) -> list[tuple[Any, float]]:
    """A `Runner` that needs no workers."""
    results = []
    for one in tasks:
        started = time.perf_counter()
        results.append((one.function(one.problem, *one.arguments), time.perf_counter() - started))
    return results


class Scheduler:
    """Runs each distinct task once. The cases that ask for a task share its seconds, or its failure."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self.seconds: defaultdict[int, float] = defaultdict(float)
        self.failures: dict[int, Failure] = {}
        """Both are by the index of the case."""

    def run(self, stage: str, requests: Iterable[tuple[int, Task[Result]]]) -> dict[Hashable, Result]:
        """Run the task of each (case, task). Returns the results, by `Task.identity`, less the failures."""
        tasks: dict[Hashable, Task[Result]] = {}
        askers: dict[Hashable, list[int]] = defaultdict(list)
        for case, asked in requests:
            tasks.setdefault(asked.identity, asked)
            askers[asked.identity].append(case)
        finished = self._runner(stage, list(tasks.values())) if tasks else []
        results = {}
        for (identity, cases), (result, seconds) in zip(askers.items(), finished, strict=True):
            for case in cases:
                self.seconds[case] += seconds / len(cases)
            if isinstance(result, Failure):
                self.failures |= dict.fromkeys(cases, result)
            else:
                results[identity] = result
        return results
