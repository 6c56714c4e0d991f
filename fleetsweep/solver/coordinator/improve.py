"""The third stage: better plans from the duals, by dives and by searches at their prices of energy."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, product

from more_itertools import unique_everseen

from fleetsweep.solver.coordinator.findings import Duals, Findings
from fleetsweep.solver.coordinator.plug_counts import search_at_priced_plugs
from fleetsweep.solver.coordinator.points import Point, easy_search_length, workload
from fleetsweep.solver.coordinator.pricing_task import dive_task
from fleetsweep.solver.coordinator.tasks import Terms, search_task
from fleetsweep.solver.coordinator.workers import Request, SeedStream, Workers
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.lagrangian.counts import ALL_BUSES, FIRST_PLUGS
from fleetsweep.solver.lagrangian.dive import DiveParams
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem

_ROUGH, _FINE = DiveParams(18), DiveParams(50, most_repeats=3)
_PLUG_MARGINS = (0.015, 0.03, 0.01, 0.02)
"""Dives take turns with these, since the best differs from case to case."""
_MOST_SPARE_MARGIN = 0.15
_SPARE_BUSES = 0.01
"""Of the LP's fleet."""
_SMALL_WORKLOAD, _LARGE_WORKLOAD = 800, 1600
"""A small garage gets twice the dives in a round. A large one gets a second round only for a wide gap."""
_NEAR_TARGET = 1.7
"""A gap within so many times the target, or twice that if large, is not worth a second round of dives."""
_DEEPENINGS, _LEAST_GAIN = 3, 2e-4
"""The most searches in a row after a dive, and the share of the cost that each must save."""

Dive = tuple[DiveStart, DiveParams]


def improve(workers: Workers, points: Sequence[Point], found: Findings, turn: int) -> Findings:
    sized = [point for point in points if point.problem.is_sized and turn == 0]
    found = search_at_priced_plugs(workers, [p for p in sized if found.duals[p.key].pricing.metered], found)
    replicas = 2 if len(points) == 1 else 1
    dives = {point: list(_dive_requests(workers, point, found, turn, replicas)) for point in points}
    stage = "Diving" if turn == 0 else f"Diving, round {turn + 1}"
    found = workers.run(stage, [request for own in dives.values() for request in own], found)
    duals = {point.key: found.duals[point.key] for point in points}
    for point, own in dives.items():
        duals[point.key] = duals[point.key]._replace(dives=duals[point.key].dives + len(own))
    fresh = [
        point for point in points if (dives[point] or point in sized) and duals[point.key].pricing.metered
    ]
    return _deepen(workers, fresh, found.plus(duals=duals), turn)


def rough_dive(starts: Sequence[DiveStart]) -> Dive:
    """From the largest fleet: fewer buses would leave more to repair than a short search can."""
    return max(starts, key=lambda start: start.limits.least[ALL_BUSES]), _ROUGH


def _dive_requests(
    workers: Workers, point: Point, found: Findings, turn: int, replicas: int
) -> Iterator[Request]:
    duals, best = found.duals[point.key], found.pool(point.problem).best(point.rates)
    best_cost = best.cost(point.rates)
    duals = duals._replace(starts=[start for start in duals.starts if start.lower_bound < best_cost])
    if not duals.starts:
        return
    if duals.pricing.is_rough:
        dives, length = [rough_dive(duals.starts)] * replicas, easy_search_length(point.problem)
    else:
        rounds = _rounds_of_dives(point.problem, found.gap(point.owner.case), workers.options.target_gap)
        dives, length = _fine_dives(point, duals, best, replicas, rounds), 1.0
    searching = workers.polishing(length, scarce_plugs=duals.pricing.metered)._replace(holds_fleet=True)
    for number, (start, diving) in enumerate(dives, duals.dives + 1):
        diving = diving._replace(rounds=min(diving.rounds, workers.options.pricing_sweeps))
        draws = workers.seed(SeedStream.PRICING, turn, number)
        yield point.request(dive_task, duals.pricing, start, (diving, searching), draws)


def _rounds_of_dives(problem: Problem, gap: float, target_gap: float) -> int:
    """In all. Sized plugs have had a search at the duals' prices, which may do instead."""
    is_large, near_gap = workload(problem) >= _LARGE_WORKLOAD, target_gap * _NEAR_TARGET
    if problem.is_sized and (gap <= target_gap or (is_large and gap < near_gap)):
        return 0
    if is_large and not problem.is_sized:
        near_gap *= 2
    return 1 if gap < near_gap else 2


def _fine_dives(point: Point, duals: Duals, best: Day, replicas: int, rounds: int) -> list[Dive]:
    """Those of the next round."""
    problem = point.problem
    count = replicas * (2 if workload(problem) < _SMALL_WORKLOAD else 1)
    if duals.dives >= count * rounds:
        return []
    worth_a_dive = (duals.starts[0].lower_bound + 3 * best.cost(point.rates)) / 4
    starts = [one for one in duals.starts if one.lower_bound < worth_a_dive]
    if duals.pricing.scope.ample:
        dives = list(
            islice(dives_beside_ample_plugs(problem, starts, best.bus_count if duals.dives else None), count)
        )
        if duals.dives and dives and best.bus_count > _first_fleet(starts[0]):
            dives[-1] = _dive_to_the_fleet_of(best, starts)
        return dives
    margins = list(_with_margins(problem, starts[:2]))
    return [margins[number % len(margins)] for number in range(duals.dives, duals.dives + count)]


def dives_beside_ample_plugs(
    problem: Problem, starts: Sequence[DiveStart], reached: int | None
) -> Iterator[Dive]:
    """With ample plugs, it is the LP's fleet that whole blocks may not reach. Each scope gets its turn.

    The first dives have a few more buses. Later ones have one fewer than has been `reached`.
    """
    by_scope = unique_everseen(starts, key=lambda start: start.closed)
    for margin, spare, start in product(_PLUG_MARGINS, (0, 1), [*unique_everseen([*by_scope, *starts])][:2]):
        buses = spare + (max(start.limits.least[ALL_BUSES], reached - 1) if reached else _first_fleet(start))
        limits = start.limits.fixed(ALL_BUSES, min(buses, len(problem.trips)))
        yield start._replace(limits=limits), _FINE._replace(plug_margin=margin)


def _first_fleet(start: DiveStart) -> int:
    least = start.limits.least[ALL_BUSES]
    return int(least + round(_SPARE_BUSES * least))


def _dive_to_the_fleet_of(best: Day, starts: Sequence[DiveStart]) -> Dive:
    """A plan that took on buses in its repair runs dearer than one that was drawn for them."""
    alike = [one for one in starts if not any(best.plugs_in_use[charger] for charger in one.closed)]
    start = max(alike or starts, key=lambda one: len(one.closed))
    limits = start.limits.fixed(ALL_BUSES, best.bus_count)
    return start._replace(limits=limits), _FINE._replace(plug_margin=_PLUG_MARGINS[0])


def _with_margins(problem: Problem, starts: Sequence[DiveStart]) -> Iterator[Dive]:
    """Where plugs are for sale, a start is first tried with a spare one: the cheapest margin there is."""
    for margin, start in product(_PLUG_MARGINS, starts):
        most = start.limits.most
        prices = {
            count: charger.new_plug_cost
            for count, charger in enumerate(problem.chargers, FIRST_PLUGS)
            if charger.is_sized and charger.garage != ANY_GARAGE and 0 < most[count] < math.inf
        }
        if prices:
            count = min(prices, key=prices.__getitem__)
            plugs = most[count] + max(1, round(margin * most[count]))
            params = _FINE._replace(plug_margin=min(_MOST_SPARE_MARGIN, 1 - most[count] / plugs))
            yield start._replace(limits=start.limits.fixed(count, plugs)), params
        yield start, _FINE._replace(plug_margin=margin)


def _deepen(workers: Workers, points: Sequence[Point], found: Findings, turn: int) -> Findings:
    """Search from each point's best plans, at its energy prices, while that gains and its gap is open."""
    replicas = 2 if len(points) == 1 else 1
    for repeat in range(_DEEPENINGS):
        starts, requests = {}, []
        for point in [] if workers.deadline.passed else points:
            is_worth_it = repeat * workload(point.problem) < _LARGE_WORKLOAD
            if is_worth_it and found.gap(point.owner.case) > workers.options.target_gap:
                starts[point] = _best_by_plugs(point, found)[:replicas]
        for (point, own), replica in product(starts.items(), range(replicas)):
            draws = workers.seed(SeedStream.DEEPENING, turn, repeat, replica)
            start, terms = own[replica % len(own)].packed, Terms(found.energy_prices(point.key))
            requests.append(point.request(search_task, start, workers.deepening(), draws, terms))
        found = workers.run("Filling the plugs", requests, found)
        points = [point for point, own in starts.items() if _has_gained(point, own, found)]
    return found


def _has_gained(point: Point, starts: Sequence[Day], found: Findings) -> bool:
    pairs = zip(starts, _best_by_plugs(point, found), strict=False)
    return any(new.cost(point.rates) < old.cost(point.rates) * (1 - _LEAST_GAIN) for old, new in pairs)


def _best_by_plugs(point: Point, found: Findings) -> list[Day]:
    """The cheapest plan and, where plugs are for sale, those with fewer: they have more to gain."""
    ranked = found.pool(point.problem).by_cost(point.rates)
    if not point.problem.is_sized:
        return ranked[:1]
    best, *others = [day for day in ranked if any(day.plugs_in_use)] or ranked
    return [
        best,
        *(day for day in others if day.charging_cost < best.charging_cost and day.plugs != best.plugs),
    ]
