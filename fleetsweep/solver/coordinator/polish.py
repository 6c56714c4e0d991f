"""The last work on a subproblem's plans: searches near the best ones, at its own prices and limits."""

from collections.abc import Iterator, Sequence

from fleetsweep.solver.charging.sizing import plugs_are_scarce
from fleetsweep.solver.coordinator.allotment import allotted_by_plan
from fleetsweep.solver.coordinator.columns import columns_task, suits_columns
from fleetsweep.solver.coordinator.findings import Findings, PointKey
from fleetsweep.solver.coordinator.plug_counts import search_plug_counts
from fleetsweep.solver.coordinator.points import Point, easy_search_length, points_of
from fleetsweep.solver.coordinator.share_bounds import polish_within_shares
from fleetsweep.solver.coordinator.subproblems import Subproblem, with_plans
from fleetsweep.solver.coordinator.tasks import search_task
from fleetsweep.solver.coordinator.workers import Request, SeedStream, Workers


def polish(workers: Workers, subproblems: Sequence[Subproblem], found: Findings) -> Findings:
    subproblems = with_plans(workers, subproblems, found)
    found = workers.run("Generating columns", _column_requests(workers, subproblems, found), found)
    if not workers.deadline.passed:
        found = workers.run("Polishing", _polishing_requests(workers, subproblems, found), found)
    found = polish_within_shares(workers, subproblems, found)
    return search_plug_counts(workers, subproblems, found)


def _column_requests(
    workers: Workers, subproblems: Sequence[Subproblem], found: Findings
) -> Iterator[Request]:
    """From each priced point's last duals, where its garages are open to all buses and its gap is too."""
    requests: dict[PointKey, Point] = {}
    for one in subproblems:
        for problem in filter(suits_columns, one.case.problems):
            if found.gap(one.case) > workers.options.target_gap:
                priced = (
                    rates for (key, rates), own in found.duals.items() if key == problem.key and own.starts
                )
                requests |= {(problem.key, rates): Point(one, problem, rates) for rates in priced}
    for key, point in requests.items():
        plan, start = found.best_plan(point.problem, point.rates), found.duals[key].starts[0]
        yield point.request(
            columns_task, plan, start, workers.polishing(0.5), workers.seed(SeedStream.COLUMNS)
        )


def _polishing_requests(
    workers: Workers, subproblems: Sequence[Subproblem], found: Findings
) -> Iterator[Request]:
    """A point's best plan may have been found at another price. One that was priced has had its search."""
    for one in subproblems:
        for point in points_of(one, allotted_by_plan(one.case, found)):
            if found.energy_prices(point.key) or (point.key in found.duals and found.duals[point.key].dives):
                continue
            problem, best = point.problem, found.pool(point.problem).best(point.rates)
            if problem.is_sized or plugs_are_scarce(problem, best.plan):
                params = workers.polishing(0.5, scarce_plugs=True)
            else:
                params = workers.polishing(0.5 * easy_search_length(problem))
            yield point.request(search_task, best.packed, params, workers.seed(SeedStream.POLISH))
