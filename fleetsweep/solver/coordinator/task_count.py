"""How many tasks a sweep will take, for the user to read before it starts."""

from collections.abc import Sequence

from fleetsweep.solver.coordinator.baselines import flow_requests
from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.coordinator.points import families, points_of, spread
from fleetsweep.solver.coordinator.prove import FIRST_POINTS
from fleetsweep.solver.coordinator.seed import first_searches
from fleetsweep.solver.coordinator.subproblems import Subproblem, from_loosest_inwards
from fleetsweep.solver.coordinator.workers import Workers
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.runner import run_in_turn


def count_tasks(cases: Sequence[Case], options: Options) -> int:
    """About how many `solve_cases` runs if no share binds and the first pricing closes the gaps."""
    given = [Subproblem(case, (k,)) for k, case in enumerate(cases)]
    loosest, *tighter = from_loosest_inwards([one for one in given if not one.case.is_baseline])
    requests = [*flow_requests(given), *first_searches(Workers(options, run_in_turn), loosest, Findings())]
    points = [point for one in loosest for point in points_of(one, one.case)]
    polished = {point.key for point in points}
    refitted = {point.key for own in tighter for one in own for point in points_of(one, one.case)} - polished
    count = len({one for _, one in requests}) + len(polished) + 2 * len(refitted)
    if options.pricing_rounds:
        priced = len(spread(points, FIRST_POINTS))
        # A point that is priced gets dives in the place of its polish.
        count += 2 * len(families(points)) + max(priced, 2 * bool(priced))
    return count
