"""The queue for a plan's plugs."""

import heapq
import math

import numpy as np

from fleetsweep.solver.blocks import Plan
from fleetsweep.solver.problem import Problem

_SCARCE_S = 1800


def without_needless_waiting(problem: Problem, plan: Plan) -> Plan:
    """The plan with each session as early as the plugs allow. Sessions keep their order and length."""
    trips, visits = problem.trips, [list(block.visits) for block in plan]
    sessions = sorted(
        (visit.start_s, bus, position)
        for bus, own in enumerate(visits)
        for position, visit in enumerate(own)
        if visit.charger >= 0
    )
    free_from_s = [[-math.inf] * min(charger.plugs, len(sessions)) for charger in problem.chargers]
    for _, bus, position in sessions:
        visit = visits[bus][position]
        ready_s = visit.start_s
        if visit.before > 0:
            last, place = plan[bus].trips[visit.before - 1], problem.chargers[visit.charger].place
            ready_s = trips.end_s[last] + problem.deadheads.seconds[trips.destination[last], place]
            ready_s += problem.rules.connect_s
        start_s = float(max(ready_s, free_from_s[visit.charger][0]))
        end_s = start_s + (visit.end_s - visit.start_s)
        heapq.heapreplace(free_from_s[visit.charger], end_s)
        visits[bus][position] = visit._replace(start_s=start_s, end_s=end_s)
    return tuple(block._replace(visits=tuple(own)) for block, own in zip(plan, visits, strict=True))


def plugs_are_scarce(problem: Problem, plan: Plan) -> bool:
    """Whether some charger has all its plugs in use for long."""
    for index, charger in enumerate(problem.chargers):
        sessions = [visit for block in plan for visit in block.visits if visit.charger == index]
        times_s = np.array([[visit.start_s, visit.end_s] for visit in sessions]).ravel()
        order = np.argsort(times_s, kind="stable")
        in_use = np.tile([1, -1], len(sessions))[order].cumsum()
        if np.diff(times_s[order])[in_use[:-1] >= charger.plugs].sum() >= _SCARCE_S:
            return True
    return False
