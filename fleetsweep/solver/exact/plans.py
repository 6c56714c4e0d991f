"""Read the blocks out of a solved programme."""

import math
from typing import Any

from fleetsweep.solver.exact.arcs import Graph
from fleetsweep.solver.exact.dispensers import is_numbered, plug_of
from fleetsweep.solver.model.battery import over_link
from fleetsweep.solver.model.connections import DIRECT
from fleetsweep.solver.model.solution import NO_CHARGER, NO_PLUG, Block, Plan, Visit

_ROUNDING_S = 1e-6
_START_SLACK_S = 0.1  # More than HiGHS's tolerance times a few days.


def plan_of(part: Any, graph: Graph) -> Plan:
    taken = [a for a in range(len(graph.arcs)) if part.taken[a].value > 0.5]
    arc_after = {graph.arcs[a].before: a for a in taken}
    session_of = {a: s for s, session in enumerate(graph.sessions) for a in session.arcs}
    blocks = []
    for pull_out in (a for a in taken if graph.arcs[a].before is None):
        path, trips = [pull_out], []
        while (trip := graph.arcs[path[-1]].after) is not None:
            trips.append(trip)
            path.append(arc_after[trip])
        lengths_s = [round(part.length_s[session_of[a]].value) if a in session_of else 0 for a in path]
        visits = []
        for position, (a, length_s) in enumerate(zip(path, _trimmed(graph, path, lengths_s), strict=True)):
            via, s = graph.arcs[a].via, session_of.get(a)
            if s is not None and (length_s or not graph.sessions[s].optional):
                start_s = float(math.floor(part.start_s[s].value + _START_SLACK_S))
                visits.append(Visit(position, via, start_s, start_s + max(length_s, 1)))
            elif via != DIRECT and position < len(trips):
                visits.append(Visit(position))
        first = graph.arcs[pull_out]
        block = Block(first.garage, first.vehicle_type, tuple(trips), tuple(visits))
        if is_numbered(part) and graph.has_battery(first):
            block = _with_numbers(part, block, [session_of.get(a) for a in path])
        blocks.append(block)
    return tuple(blocks)


def _with_numbers(part: Any, block: Block, sessions: list[int | None]) -> Block:
    """`sessions` are by the block's link."""
    plugs = (
        NO_PLUG if one.charger == NO_CHARGER else plug_of(part, sessions[one.before]) for one in block.visits
    )
    taken = (first for last, first, takes in part.handovers if last == block.trips[-1] and takes.value > 0.5)
    return block._replace(plugs=tuple(plugs), tomorrow=next(taken))


def _trimmed(graph: Graph, path: list[int], lengths_s: list[int]) -> list[int]:
    """The sessions of a block, cut to what it needs. Time on a plug is free, so HiGHS's lengths are loose."""
    arcs = [graph.arcs[a] for a in path]
    if any(map(graph.standing_kwh, arcs)):  # Then a session's end matters too.
        return lengths_s
    usable_kwh, kwh_per_s = graph.usable_kwh(arcs[0]), list(map(graph.kwh_per_s, arcs))

    # The energy needed on leaving each site, if the later sessions keep their lengths.
    needs_kwh, need_kwh = [0.0] * len(arcs), 0.0
    for k, arc in reversed(list(enumerate(arcs))):
        needs_kwh[k] = need_kwh + graph.kwh_after(arc) + arc.link.kwh_from_site
        need_kwh = over_link(needs_kwh[k], 0.0, kwh_per_s[k] * lengths_s[k], arc.link.kwh_to_site, math.inf)[
            0
        ]

    trimmed, deficit_kwh = list(lengths_s), 0.0
    for k, arc in enumerate(arcs):
        near_kwh, far_kwh = arc.link.kwh_to_site, arc.link.kwh_from_site + graph.kwh_after(arc)
        if lengths_s[k]:
            short_kwh = deficit_kwh + near_kwh + needs_kwh[k] - usable_kwh
            trimmed[k] = min(lengths_s[k], max(0, math.ceil(short_kwh / kwh_per_s[k] - _ROUNDING_S)))
        deficit_kwh = over_link(deficit_kwh, near_kwh, kwh_per_s[k] * trimmed[k], far_kwh, math.inf)[0]
    return trimmed
