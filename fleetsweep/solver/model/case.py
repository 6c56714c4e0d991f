"""A scenario as the solver sees it, and what the solver answers."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from fleetsweep.solver.model.packing import PackedPlans
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates


@dataclass(frozen=True)
class Case:
    """One scenario of one agency. With `max_electric_share` 0 it is a baseline, and is solved exactly."""

    problems: tuple[Problem, ...]
    rates: Rates
    min_electric_share: float = 0.0
    max_electric_share: float = 1.0
    block_ids: tuple[tuple[str, ...], ...] = ()
    """For each problem and trip, the block that runs it today, or "". Only `fixed_blocks` reads them."""

    @property
    def is_baseline(self) -> bool:
        """Whether it is all diesel, and `diesel_optimum` can solve it."""
        return self.min_electric_share == self.max_electric_share == 0 and self.has_baseline

    @property
    def has_baseline(self) -> bool:
        return self.rates.diesel.per_bus < math.inf and all(problem.is_a_flow for problem in self.problems)

    @property
    def trip_count(self) -> int:
        return sum(len(problem.trips) for problem in self.problems)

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


class PlugPoint(NamedTuple):
    """The whole case with a given number of plugs at one site."""

    problem: int
    charger: int
    """The first of the site's."""
    plugs: int
    cost: float | None
    """Of the best plan found."""
    lower_bound: float | None
    """Infinite if no plan can do with so many."""
    electric_buses: int | None


@dataclass(frozen=True)
class Outcome:
    """The answer to a `Case`."""

    status: Literal["solved", "infeasible", "failed"]
    plans: PackedPlans = field(default_factory=PackedPlans)
    """One per problem of the case, when solved."""
    cost: float | None = None
    """Per day: buses, running, a tariff's bill and the plugs that the solver bought."""
    lower_bound: float | None = None
    seconds: float = 0.0
    """This case's part of the workers' time."""
    reason: str = ""
    blocking_trips: tuple[tuple[int, int], ...] = ()
    """The (problem, trip) indices that `reason` speaks of."""
    verdicts: tuple[Verdict, ...] = ()
    reoptimised: "Outcome | None" = None
    """Where today's blocks are kept, the outcome without them."""
    electric_range: tuple[int, int] | None = None
    """The fewest and the most electric buses that an optimal plan can have."""
    plug_curve: tuple[PlugPoint, ...] = ()

    def as_proven_for(self, case: Case) -> "Outcome":
        """Without its bounds, if they may not hold for the case."""
        if case.can_be_bounded:
            return self
        curve = tuple(point._replace(lower_bound=None) for point in self.plug_curve)
        return replace(self, lower_bound=None, electric_range=None, plug_curve=curve)
