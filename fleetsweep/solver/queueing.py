"""Start each session as early as the plugs allow, so that a bus waits only when all of them are taken."""

import heapq
import math

from fleetsweep.solver.blocks import Plan
from fleetsweep.solver.problem import Problem


def without_needless_waiting(problem: Problem, plan: Plan) -> Plan:
    """The same plan at the same cost. Sessions keep their order and length, and none starts later."""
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
