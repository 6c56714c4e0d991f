"""How many tasks a sweep will take, for the user to read before it starts."""

from collections.abc import Iterable, Sequence

from fleetsweep.solver.coordinator.baselines import diesel_tasks
from fleetsweep.solver.coordinator.local_search import first_searches
from fleetsweep.solver.coordinator.points import families, points_of, spread
from fleetsweep.solver.coordinator.pricing_rounds import FIRST_POINTS
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.runner import run_in_turn


def count_tasks(cases: Sequence[Case], options: Options) -> int:
    """About how many `solve_cases` runs if no share binds and the first pricing closes the gaps."""
    state = SolverState(cases, options, run_in_turn)
    loosest = state.loosest_relaxations()

    def distinct_points(some: Iterable[int]) -> int:
        return len({point.key for point in points_of(state, some)})

    baselines = {one.identity for own in diesel_tasks(state, range(len(state.cases))).values() for one in own}
    searches = {one.identity for _, one in first_searches(state, loosest)}
    points = points_of(state, loosest) if options.pricing_rounds else []
    priced = len(spread(points, FIRST_POINTS))
    pricing = (
        priced + 2 * len(families(points)) + priced + (priced == 1)
    )  # Duals, those beyond the ends, and dives.
    polished = distinct_points([*loosest, *state.with_most_plugs, *state.by_garage])
    refitted = polished - distinct_points(loosest)
    return len(baselines) + len(searches) + pricing + refitted + polished
