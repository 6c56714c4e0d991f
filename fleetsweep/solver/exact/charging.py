"""The constraints on battery buses: batteries and sessions.

Energy is counted as a deficit below a full battery. It flows along the arcs and is zero on an arc not taken,
which needs no big M and has a tighter relaxation than one level per trip. For arc a from trip i to trip j:

    at_site[a] = deficit[a] + (kwh[i] + kwh_to_site[a]) x[a]
    at_end[a]  = at_site[a] - charged[a] + (standing[a] + kwh_from_site[a]) x[a]
"""

import math
from typing import Any

import pyomo.environ as pyo

from fleetsweep.solver.exact.arcs import Graph


def define_charging_variables(part: Any, graph: Graph) -> None:
    """deficit[a] is that at the start of the trip before a. Session s is [start[s], start[s] + length[s])."""
    arcs, sessions = graph.arcs, graph.sessions
    carrying = [a for a, arc in enumerate(arcs) if graph.has_battery(arc) and arc.before is not None]
    part.deficit_kwh = pyo.Var(carrying, domain=pyo.NonNegativeReals)
    part.charged_kwh = pyo.Var([a for session in sessions for a in session.arcs], domain=pyo.NonNegativeReals)
    indices = range(len(sessions))
    part.charges = pyo.Var(indices, domain=pyo.Binary)
    # Lengths and windows are whole seconds, so rounding all starts alike keeps every constraint.
    part.start_s = pyo.Var(indices, bounds=lambda _, s: (sessions[s].from_s, sessions[s].until_s))
    part.length_s = pyo.Var(indices, domain=pyo.NonNegativeIntegers)


def _at_site_kwh(part: Any, graph: Graph, a: int) -> Any:
    arc = graph.arcs[a]
    carried = 0.0 if arc.before is None else part.deficit_kwh[a]
    return carried + (graph.trip_kwh(arc, arc.before) + arc.link.kwh_to_site) * part.taken[a]


def _at_end_kwh(part: Any, graph: Graph, a: int) -> Any:
    arc = graph.arcs[a]
    charged = part.charged_kwh[a] if arc.via >= 0 else 0.0
    return (
        _at_site_kwh(part, graph, a)
        - charged
        + (graph.standing_kwh(arc) + arc.link.kwh_from_site) * part.taken[a]
    )


def define_energy_balance_constraints(part: Any, graph: Graph) -> None:
    """A bus starts a trip with the deficit that it came with.

    sum(deficit[a] for a in out(i)) = sum(at_end[a] for a in in(i)),    over the arcs of one type
    """
    part.energy_balance = pyo.ConstraintList()
    for entering, leaving in zip(graph.entering, graph.leaving, strict=True):
        for vehicle_type in graph.problem.battery_types:
            inward, outward = (
                [a for a in arcs if graph.arcs[a].vehicle_type == vehicle_type]
                for arcs in (entering, leaving)
            )
            if outward:
                brought = sum(_at_end_kwh(part, graph, a) for a in inward)
                part.energy_balance.add(sum(part.deficit_kwh[a] for a in outward) == brought)


def define_battery_constraints(part: Any, graph: Graph) -> None:
    """The battery lasts to the end of the next trip or of the pull-in, and to the charger on the way.

    at_end[a] + kwh[j] x[a] <= usable x[a]
    at_site[a] <= usable x[a]
    """
    part.battery = pyo.ConstraintList()
    for a, arc in enumerate(graph.arcs):
        usable_kwh = graph.usable_kwh(arc)
        if graph.has_battery(arc):
            spare_kwh = usable_kwh - graph.kwh_after(arc)
            part.battery.add(_at_end_kwh(part, graph, a) <= spare_kwh * part.taken[a])
        if arc.via >= 0:
            part.battery.add(_at_site_kwh(part, graph, a) <= usable_kwh * part.taken[a])


def define_charge_constraints(part: Any, graph: Graph) -> None:
    """A bus takes no more than its battery has room for, nor than the plug gives in the session.

    charged[a] <= at_site[a] + standing[a] x[a]
    sum(charged[a] for a in s) <= power length[s]
    charged[a] <= power (plug_until[a] - plug_from[a]) x[a]      (implied, but tightens the relaxation)
    """
    part.charge = pyo.ConstraintList()
    for s, session in enumerate(graph.sessions):
        kwh_per_s = graph.kwh_per_s(graph.first_arc(session))
        # In seconds, so that HiGHS's tolerance is a sliver of a second's charge.
        part.charge.add(sum(part.charged_kwh[a] for a in session.arcs) / kwh_per_s <= part.length_s[s])
        for a in session.arcs:
            link, standing_kwh = graph.arcs[a].link, graph.standing_kwh(graph.arcs[a])
            part.charge.add(
                part.charged_kwh[a] <= _at_site_kwh(part, graph, a) + standing_kwh * part.taken[a]
            )
            most_kwh = kwh_per_s * max(0.0, link.plug_until_s - link.plug_from_s)
            if most_kwh < graph.usable_kwh(graph.arcs[a]):
                part.charge.add(part.charged_kwh[a] <= most_kwh * part.taken[a])


def define_session_constraints(part: Any, graph: Graph) -> None:
    """A session lasts a second or more and lies within the visit. With sums over the arcs of s:

    charges[s] = sum(x[a]), or <= in a garage
    charges[s] <= length[s] <= longest[s] charges[s]
    start[s] >= from[s] + sum((plug_from[a] - from[s]) x[a])
    start[s] + length[s] <= from[s] + sum((plug_until[a] - from[s]) x[a])
    """
    part.session = pyo.ConstraintList()
    for s, session in enumerate(graph.sessions):
        charges, start_s, length_s = part.charges[s], part.start_s[s], part.length_s[s]
        ways = [(graph.arcs[a].link, part.taken[a]) for a in session.arcs]
        visits = sum(taken for _, taken in ways)
        part.session.add(charges <= visits if session.optional else charges == visits)
        arc = graph.first_arc(session)
        filling_s = graph.usable_kwh(arc) // graph.kwh_per_s(arc) + 1
        if graph.standing_kwh_per_s(arc):
            filling_s = math.inf
        part.session.add(charges <= length_s)
        part.session.add(length_s <= min(filling_s, session.until_s - session.from_s) * charges)
        opens_s = sum((link.plug_from_s - session.from_s) * taken for link, taken in ways)
        closes_s = sum(max(0.0, link.plug_until_s - session.from_s) * taken for link, taken in ways)
        part.session.add(start_s >= session.from_s + opens_s)
        part.session.add(start_s + length_s <= session.from_s + closes_s)


def define_standing_load_constraints(part: Any, graph: Graph) -> None:
    """At a terminal site the battery lasts until the session, and has room for it. Over the arcs of s:

    sum(at_site[a]) + standing (start[s] - arrival[s]) <= usable
    sum(charged[a]) <= sum(at_site[a]) + standing (start[s] + length[s] - arrival[s])
    """
    rules, part.standing = graph.problem.rules, pyo.ConstraintList()
    for s, session in enumerate(graph.sessions):
        if kwh_per_s := graph.standing_kwh_per_s(graph.first_arc(session)):
            part.start_s[s].domain = pyo.Integers
            waiting_s = part.start_s[s] - session.from_s + rules.connect_s * part.charges[s]
            at_plug_kwh = sum(_at_site_kwh(part, graph, a) for a in session.arcs) + kwh_per_s * waiting_s
            charged_kwh = sum(part.charged_kwh[a] for a in session.arcs)
            part.standing.add(at_plug_kwh <= graph.usable_kwh(graph.first_arc(session)))
            part.standing.add(charged_kwh <= at_plug_kwh + kwh_per_s * part.length_s[s])
