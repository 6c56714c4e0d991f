"""The queue for a plan's plugs."""

import heapq
from collections.abc import Iterator, Sequence

import numpy as np

from fleetsweep.solver.charging.occupancy import (
    SLACK_KW,
    Booking,
    Occupancy,
    book,
    earliest_start_s,
    occupancy_of,
    profile,
)
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.solution import Plan, Visit
from fleetsweep.util.units import DAY_S

_SCARCE_S = 1800
_NO_REPEAT_S = 1000 * DAY_S


def without_needless_waiting(problem: Problem, plan: Plan) -> Plan:
    """The plan with each session as early as the plugs allow, in the same order and as long.

    Under a tariff a bus waits on purpose, and so it may at a terminal site while its heating is on.
    """
    if problem.tariff is not None:
        return plan
    trips, visits = problem.trips, [list(block.visits) for block in plan]
    for chargers, site in sites_in_use(problem, plan):
        if problem.rules.heating_kw and problem.chargers[chargers[0]].garage == ANY_GARAGE:
            continue
        sessions = sorted(
            (visit.start_s, bus, position)
            for bus, own in enumerate(visits)
            for position, visit in enumerate(own)
            if visit.charger in chargers
        )
        free_from_s = [[-_NO_REPEAT_S] * min(plugs, len(sessions)) for plugs in site.plugs]
        for _, bus, position in sessions:
            visit = visits[bus][position]
            kind, start_s, end_s = _booking(visit, chargers)
            ready_s = visit.start_s
            if visit.before > 0:
                last, place = plan[bus].trips[visit.before - 1], problem.chargers[visit.charger].place
                ready_s = trips.end_s[last] + problem.deadheads.seconds[trips.destination[last], place]
                ready_s += problem.rules.connect_s
            # The later sessions stay booked, so each move is valid by itself, also around the clock.
            book(site, kind, start_s, end_s, -1)
            from_s = max(int(np.ceil(ready_s)), free_from_s[kind][0])
            early_s = max(0, start_s - earliest_start_s(site, kind, from_s, end_s - start_s))
            book(site, kind, start_s - early_s, end_s - early_s, 1)
            heapq.heapreplace(free_from_s[kind], end_s - early_s)
            visits[bus][position] = visit._replace(
                start_s=visit.start_s - early_s, end_s=visit.end_s - early_s
            )
    return tuple(block._replace(visits=tuple(own)) for block, own in zip(plan, visits, strict=True))


def plugs_are_scarce(problem: Problem, plan: Plan) -> bool:
    """Whether some charger can take no other bus for long, for want of plugs or of power at its site."""
    for _, site in sites_in_use(problem, plan):
        edges_s, in_use = profile(site)
        spare_kw = site.limit_kw - in_use @ site.power_kw
        is_full = (in_use >= site.plugs) | (site.power_kw > spare_kw[:, None] + SLACK_KW)
        can_charge = (site.plugs > 0) & (site.power_kw <= site.limit_kw)
        if (np.diff(edges_s) @ is_full[:, can_charge] >= _SCARCE_S).any():
            return True
    return False


def _booking(visit: Visit, chargers: list[int]) -> Booking:
    return chargers.index(visit.charger), round(visit.start_s), round(visit.end_s)


def sites_in_use(problem: Problem, plan: Plan) -> Iterator[tuple[list[int], Occupancy]]:
    """Each site's chargers, and their use by the plan."""
    for chargers in problem.chargers_by_site.values():
        yield chargers, site_under(problem, [(chargers, plan)])


def site_under(problem: Problem, users: Sequence[tuple[list[int], Plan]]) -> Occupancy:
    """One site under some plans, each with its indices of the site's chargers. The first is the problem's."""
    bookings = (
        _booking(visit, chargers)
        for chargers, plan in users
        for block in plan
        for visit in block.visits
        if visit.charger in chargers
    )
    period_s = DAY_S if problem.rules.overnight else _NO_REPEAT_S
    return occupancy_of([problem.chargers[index] for index in users[0][0]], bookings, 0, period_s)
