"""What to tell the user about the feed's blocks."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

from fleetsweep.solver.fixed_blocks.feasibility import FeasibilityCheck
from fleetsweep.solver.fixed_blocks.today import published_blocks
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.util.wording import counted

_OVERLAP = "trips overlap"
_DEADHEAD = "the estimated deadhead and the minimum layover do not fit between two trips"
_LONG_DEADHEAD = "a deadhead is over the limit, with no time to go by the garage"
_LONG_LAYOVER = "a layover is over the limit, with no time to go to the garage"
_GARAGES = "trips belong to different garages"


def block_notes(
    problems: Sequence[Problem], block_ids: Sequence[Sequence[str]], has_classes: bool = False
) -> list[str]:
    """Sentences on how many trips have a block, and on how many blocks had to be cut, and why."""
    garages_of: Counter[str] = Counter()
    cut_for: defaultdict[str, set[str]] = defaultdict(set)
    covered = 0
    for problem, ids in zip(problems, block_ids or [()] * len(problems), strict=True):
        check = FeasibilityCheck(problem, Rates.free(len(problem.types)))
        for block_id, trips in published_blocks(problem, ids):
            covered += len(trips)
            garages_of[block_id] += 1
            for before, after in pairwise(trips):
                if not check.links(before, after):
                    cut_for[_why_unlinked(problem, before, after)].add(block_id)
    apart = f"{_GARAGES} or classes" if has_classes else _GARAGES
    cut_for[apart] = {block_id for block_id, garages in garages_of.items() if garages > 1}

    total = sum(len(problem.trips) for problem in problems)
    if not covered:
        return ["No trip has a block_id, so the blocks of the diesel optimum are kept."]
    notes = [f"Trips with a block_id: {covered:,} of {total:,}, in {counted(len(garages_of), 'block')}."]
    if covered < total:
        notes.append(f"The diesel optimum's blocks are kept for the other {total - covered:,}.")
    return notes + [
        f"{counted(len(cut_for[cause]), 'block')} had to be cut because {cause}."
        for cause in (_OVERLAP, _DEADHEAD, _LONG_DEADHEAD, _LONG_LAYOVER, apart)
        if cut_for[cause]
    ]


def _why_unlinked(problem: Problem, before: int, after: int) -> str:
    trips, rules = problem.trips, problem.rules
    gap_s = trips.start_s[after] - trips.end_s[before]
    deadhead_s = problem.deadheads.seconds[trips.destination[before], trips.origin[after]]
    if gap_s < 0:
        return _OVERLAP
    if gap_s < deadhead_s + problem.layover_s[before]:
        return _DEADHEAD
    return _LONG_DEADHEAD if deadhead_s > rules.max_deadhead_s else _LONG_LAYOVER
