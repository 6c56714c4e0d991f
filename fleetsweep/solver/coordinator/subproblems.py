"""The cases that the stages work on: those that were given, and easier ones that lead to their plans."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from fleetsweep.solver.bounds.relaxation import by_garage, with_most_plugs
from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.coordinator.workers import Workers
from fleetsweep.solver.model.case import Case


class Restriction(Enum):
    """What a subproblem has to keep to that its looser case has not."""

    FEWER_PLUGS = auto()
    JOINED_GARAGES = auto()
    PART_OF_A_SITE = auto()


@dataclass(frozen=True, eq=False)
class Subproblem:
    case: Case
    askers: tuple[int, ...]
    """The indices of the given cases that need it."""
    looser: Case | None = None
    """A case that is solved before it, and whose plans it starts from."""
    restriction: Restriction | None = None


def distinct(subproblems: Iterable[Subproblem]) -> list[Subproblem]:
    by_case: dict[Hashable, Subproblem] = {}
    for one in subproblems:
        if known := by_case.get(one.case.key):
            one = replace(known, askers=(*known.askers, *one.askers))
        by_case[one.case.key] = one
    return list(by_case.values())


def from_loosest_inwards(given: Sequence[Subproblem]) -> list[list[Subproblem]]:
    """Each garage alone with the most plugs in the sweep; then with its own plugs; then the garages joined.

    Most cases are their own relaxation, and so are in the first list alone.
    """
    apart = [by_garage(one.case) for one in given]
    most_plugs = with_most_plugs(problem for case in apart for problem in case.problems)
    loosest, fewer_plugs, joined = [], [], []
    for one, alone in zip(given, apart, strict=True):
        ample = replace(alone, problems=tuple(most_plugs[problem.key] for problem in alone.problems))
        loosest.append(Subproblem(ample, one.askers))
        if alone.key != ample.key:
            fewer_plugs.append(Subproblem(alone, one.askers, ample, Restriction.FEWER_PLUGS))
        if [own.key for own in one.case.problems] != [own.key for own in alone.problems]:
            joined.append(Subproblem(one.case, one.askers, alone, Restriction.JOINED_GARAGES))
    return [distinct(loosest), distinct(fewer_plugs), distinct(joined)]


def with_plans(workers: Workers, subproblems: Iterable[Subproblem], found: Findings) -> list[Subproblem]:
    """Those that have a plan for each problem, and are still wanted."""
    planned = (one for one in subproblems if all(found.pools(one.case)))
    return [one for one in planned if any(k not in workers.failures for k in one.askers)]


def with_wide_gaps(workers: Workers, subproblems: Iterable[Subproblem], found: Findings) -> list[Subproblem]:
    planned = with_plans(workers, subproblems, found)
    return [one for one in planned if found.gap(one.case) > workers.options.target_gap]
