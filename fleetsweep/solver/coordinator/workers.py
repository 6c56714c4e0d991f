"""Runs the stages' tasks, and keeps each case's account: its seconds, its failure and its dropped plans."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import TypeVar

from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.coordinator.pool import TaskResult
from fleetsweep.solver.lns.search import CROWDED, DEEPENING, POLISHING, SearchParams
from fleetsweep.solver.model.options import Deadline, Options
from fleetsweep.solver.runner import Result, Runner, Scheduler, Task

log = logging.getLogger(__name__)

Key = TypeVar("Key")
Request = tuple[Sequence[int], Task[TaskResult]]
"""A task, after the indices of the given cases that want it done."""


class SeedStream(IntEnum):
    """Each kind of task draws its own random numbers. Changing a value changes the plans."""

    FIRST_SEARCH = 0
    POLISH = 1
    MOST_ELECTRIC = 2
    AT_MULTIPLIER = 3
    WITHIN_SHARES = 4
    PRICING = 5
    FITTING = 6
    PLUG_COUNTS = 7
    DEEPENING = 9
    MENU = 11
    COLUMNS = 12


class Workers:
    """No stage reads the account, except to leave out the cases that have failed."""

    def __init__(self, options: Options, runner: Runner) -> None:
        self.options, self.deadline = options, Deadline.after(options.time_limit_seconds)
        self._scheduler = Scheduler(runner)
        self.seconds, self.failures = self._scheduler.seconds, self._scheduler.failures
        self.dropped_plans: Counter[int] = Counter()

    def results(
        self, stage: str, requests: Mapping[Key, tuple[Sequence[int], Task[Result]]]
    ) -> dict[Key, Result]:
        """Under the caller's own keys, less those of tasks that failed, or whose cases all had."""
        wanted = ((k, one) for askers, one in requests.values() for k in askers if k not in self.failures)
        results = self._scheduler.run(stage, wanted)
        return {key: results[one.identity] for key, (_, one) in requests.items() if one.identity in results}

    def run(self, stage: str, requests: Iterable[Request], found: Findings) -> Findings:
        """Add what the tasks find. One that has run before is not run again."""
        new: dict[Task[TaskResult], tuple[list[int], Task[TaskResult]]] = {}
        for askers, one in requests:
            if one.identity not in found.finished:
                new.setdefault(one, ([], one))[0].extend(askers)
        if not (results := self.results(stage, new)):
            return found
        for one, result in results.items():
            for rule in result.broken_rules:
                log.warning("%s: a plan was dropped, because %s. The other plans stand.", stage, rule)
                self.dropped_plans.update(set(new[one][0]))
        return found.with_results(list(results.items()))

    def seed(self, stream: SeedStream, *counters: int) -> tuple[int, ...]:
        return self.options.seed, stream.value, *counters

    def searching(self, length: float = 1.0) -> SearchParams:
        """A search of this many times the usual length."""
        return SearchParams(length * self.options.cuts_per_trip, deadline=self.deadline)

    def polishing(self, length: float = 1.0, scarce_plugs: bool = False) -> SearchParams:
        """A search that stays near its start."""
        return self._scaled(CROWDED if scarce_plugs else POLISHING, length)

    def refitting(self, length: float, scarce_plugs: bool = True) -> SearchParams:
        """Likewise, from a plan that was made for other plugs."""
        return self.polishing(length, scarce_plugs)._replace(refits=True)

    def deepening(self) -> SearchParams:
        return self._scaled(DEEPENING, 1.0)

    def _scaled(self, style: SearchParams, length: float) -> SearchParams:
        steps_per_trip = length * style.steps_per_trip * self.options.cuts_per_trip
        return style._replace(steps_per_trip=steps_per_trip, deadline=self.deadline)
