"""What the agency-level solver is asked, what it answers, and how it hands out work."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

from fleetsweep.solver.packing import PackedPlans
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import Rates


@dataclass(frozen=True)
class Case:
    """One scenario of one agency. With `max_electric_share` 0 it is a baseline, and is solved exactly."""

    problems: tuple[Problem, ...]
    rates: Rates
    min_electric_share: float = 0.0
    max_electric_share: float = 1.0
    block_ids: tuple[tuple[str, ...], ...] = ()
    """For each problem and trip, the block that runs it today, or "". Only `kept` reads them."""

    @property
    def is_baseline(self) -> bool:
        """Whether it is all diesel, and `diesel_optimum` can solve it."""
        return self.min_electric_share == self.max_electric_share == 0 and self.has_baseline

    @property
    def has_baseline(self) -> bool:
        return self.rates.diesel.per_bus < math.inf and all(problem.is_a_flow for problem in self.problems)

    @property
    def share_text(self) -> str:
        return f"an electric share from {self.min_electric_share:g} to {self.max_electric_share:g}"

    @property
    def can_be_bounded(self) -> bool:
        return all(problem.runs_in_order for problem in self.problems)


class Verdict(NamedTuple):
    """What became of one of today's blocks."""

    problem: int
    block_id: str
    """The feed's, or "" for a block of the diesel optimum."""
    trips: tuple[int, ...]
    result: Literal["electric", "split", "diesel"]
    cause: str = ""
    """A fixed word for why it is not electric as it stands."""
    reason: str = ""
    """The same in a sentence."""


@dataclass(frozen=True)
class Outcome:
    """The answer to a `Case`."""

    status: Literal["solved", "infeasible", "failed"]
    plans: PackedPlans = field(default_factory=PackedPlans)
    """One per problem of the case, when solved."""
    cost: float | None = None
    """Per day: buses, running and a tariff's bill, but not plugs."""
    lower_bound: float | None = None
    seconds: float = 0.0
    """This case's part of the workers' time."""
    reason: str = ""
    blocking_trips: tuple[tuple[int, int], ...] = ()
    """The (problem, trip) indices that `reason` speaks of."""
    verdicts: tuple[Verdict, ...] = ()
    reoptimised: "Outcome | None" = None
    """Where today's blocks are kept, the outcome without them."""


@dataclass(frozen=True)
class Effort:
    """How hard to search. Work is counted in steps, so that results do not depend on the machine."""

    seed: int
    cuts_per_trip: float
    """Length of one search, in cut-and-rematch steps per trip of the garage."""
    min_searches: int
    """Searches per garage at the least: a short grid gets several seeds for each of its points."""
    pricing_rounds: int = 0
    """Rounds of pricing and diving at the most. With none there is no lower bound."""
    pricing_sweeps: int = 80
    """Sweeps at each temperature."""
    energy_steps: int = 128
    """Steps into which pricing divides the battery."""
    target_gap: float = 0.0
    """A case whose gap is this small gets no more rounds."""
    time_limit_seconds: float | None = None
    """After this, tasks do only what a valid plan needs. Results then depend on the machine."""


@dataclass(frozen=True)
class Task:
    """The call `function(problem, *arguments)`, which has no side effects."""

    function: Callable[..., Any]
    problem: Problem
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a task that could not be finished."""

    reason: str


class Runner(Protocol):
    """Runs tasks, side by side if it can."""

    def __call__(self, stage: str, tasks: Sequence[Task]) -> list[tuple[Any, float]]:
        """Each task's result or `Failure`, and its seconds, in order. `stage` is a label for people."""
