"""The first stage: a valid plan for each subproblem, from the exact diesel plan or from a looser case's."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from fleetsweep.solver.bounds.relaxation import joined, parts_of
from fleetsweep.solver.charging.sizing import plugs_are_scarce
from fleetsweep.solver.coordinator.allotment import allotted_by_plan, allotted_sparingly, without_types
from fleetsweep.solver.coordinator.baselines import with_flow_plans
from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.coordinator.fleet_mix import free_pick
from fleetsweep.solver.coordinator.points import Point, guiding_rates, points_of, spread
from fleetsweep.solver.coordinator.share_bounds import search_within_shares
from fleetsweep.solver.coordinator.subproblems import Restriction, Subproblem
from fleetsweep.solver.coordinator.tasks import Terms, search_task
from fleetsweep.solver.coordinator.workers import Request, SeedStream, Workers
from fleetsweep.solver.model.packing import pack
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates


def seed(workers: Workers, subproblems: Sequence[Subproblem], found: Findings) -> Findings:
    found, _ = with_flow_plans(workers, subproblems, found)
    loosest = [one for one in subproblems if one.looser is None]
    found = workers.run("Searching", first_searches(workers, loosest, found), found)
    replicas, requests = math.ceil(workers.options.min_searches / max(1, len(subproblems))), list[Request]()
    for one in subproblems:
        if one.restriction == Restriction.JOINED_GARAGES:
            requests += _joining_searches(workers, one, found, replicas)
        else:
            requests += _fitting_searches(workers, one, found)
    found = workers.run("Fitting the plans to their plugs", requests, found)
    return search_within_shares(workers, subproblems, found)


def first_searches(workers: Workers, subproblems: Sequence[Subproblem], found: Findings) -> Iterator[Request]:
    """At every point; or, if pricing follows, only at the ends of each range of prices."""
    points = [point for one in subproblems for point in points_of(one, one.case)]
    sparing = (point for one in subproblems for point in points_of(one, allotted_sparingly(one.case)))
    # A search can give every block a small battery, and then find no bus that is full in time.
    narrowed = [point._replace(rates=_with_largest_battery(point.problem, point.rates)) for point in sparing]
    if workers.options.pricing_rounds:
        points, narrowed = spread(points, 2), spread(narrowed, 2)
    searched = {point.key for point in points}
    points += [point for point in narrowed if point.key not in searched]
    points_per_garage = Counter(garage for garage, _ in {point.key for point in points})
    for point in points:
        start = found.best_plan(point.problem, point.rates)
        for replica in range(math.ceil(workers.options.min_searches / points_per_garage[point.problem.key])):
            terms = Terms(low_peaks=replica % 2 == 1)  # Either way may be the better one under a tariff.
            draws = workers.seed(SeedStream.FIRST_SEARCH, replica)
            yield point.request(search_task, start, workers.searching(), draws, terms)


def _with_largest_battery(problem: Problem, rates: Rates) -> Rates:
    """Of those for sale."""
    for_sale = [own for own in problem.battery_types if rates.by_type[own].per_bus < math.inf]
    return without_types(rates, sorted(for_sale, key=problem.usable_kwh)[:-1])


def _fitting_searches(workers: Workers, one: Subproblem, found: Findings) -> Iterator[Request]:
    """Each problem that has fewer plugs or places starts from the best plan of the one with more."""
    if one.looser is None or not all(found.pools(one.looser)):
        return
    params = workers.refitting(0.5, scarce_plugs=one.restriction == Restriction.PART_OF_A_SITE)
    all_rates = guiding_rates(allotted_by_plan(one.looser, found), found)
    for problem, looser, rates in zip(one.case.problems, one.looser.problems, all_rates, strict=True):
        if problem.key != looser.key:
            start, draws = found.best_plan(looser, rates), workers.seed(SeedStream.FITTING)
            yield Point(one, problem, rates).request(search_task, start, params, draws)


def _joining_searches(workers: Workers, one: Subproblem, found: Findings, replicas: int) -> Iterator[Request]:
    """Join the garages' plans, and search until their sessions no longer clash."""
    if one.looser is None or not all(found.pools(one.looser)):
        return
    days = iter(found.best_pick(one.looser) or free_pick(one.looser, found.pools(one.looser)))
    for problem, rates in zip(one.case.problems, guiding_rates(one.case, found, one.looser), strict=True):
        plan = joined(parts_of(problem), [next(days).plan for _ in parts_of(problem)])
        point, params = Point(one, problem, rates), workers.refitting(1.0, plugs_are_scarce(problem, plan))
        for replica in range(replicas):
            yield point.request(search_task, pack(plan), params, workers.seed(SeedStream.FITTING, replica))
