"""The constraints of a day that repeats: tomorrow's blocks, and the tariff's bill."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import pyomo.environ as pyo

from fleetsweep.solver.exact.arcs import Graph
from fleetsweep.solver.model.problem import METER_INTERVAL_S
from fleetsweep.util.units import DAY_S

Fleet = tuple[int, int]
"""A garage and a type of bus."""


class Window(NamedTuple):
    """When a session may run, if a variable is 1."""

    from_s: float
    until_s: float
    chosen: Any


def define_refill_constraints(part: Any, graph: Graph) -> dict[int, list[Window]]:
    """Each battery bus is full in time for a pull-out of its garage and type. Returns the nights' windows.

    takes[i, j] is 1 if the bus that ends with trip i begins with trip j tomorrow.

    sum(takes[i, .]) = sum(x[a] for the pull-ins after i),    sum(takes[., j]) = x[pull-out to j]
    start[s] + length[s] <= from[s] + sum((pull_out[j] + 24 h - from[s]) takes[i, j]),   for the night after i
    """
    part.takes, part.refill = pyo.VarList(domain=pyo.Binary), pyo.ConstraintList()
    if not graph.problem.rules.overnight:
        return {}
    pulls: dict[tuple[Fleet, int | None, int | None], list[Any]] = defaultdict(list)
    for a, arc in enumerate(graph.arcs):
        if graph.has_battery(arc) and None in (arc.before, arc.after):
            pulls[(arc.garage, arc.vehicle_type), arc.before, arc.after].append(part.taken[a])
    pairs: dict[tuple[Fleet, int | None, int | None], list[Any]] = defaultdict(list)
    dues: dict[tuple[Fleet, int | None], list[tuple[float, Any]]] = defaultdict(list)
    for fleet, last in ((own, trip) for own, trip, _ in pulls if trip is not None):
        garage, _ = fleet
        for first in (trip for own, _, trip in pulls if own == fleet and trip is not None):
            due_s = graph.problem.pull_out_s(garage, first) + DAY_S
            if due_s >= graph.problem.pull_in_s(garage, last):
                takes = part.takes.add()
                pairs[fleet, last, None].append(takes)
                pairs[fleet, None, first].append(takes)
                dues[fleet, last].append((due_s, takes))
    for key, taken in pulls.items():
        part.refill.add(sum(pairs[key]) == sum(taken))

    windows = {}
    for s, session in enumerate(graph.sessions):
        if (arc := graph.first_arc(session)).after is None and session.optional:
            own = [
                Window(session.from_s, max(session.from_s, due_s), takes)
                for due_s, takes in dues[(arc.garage, arc.vehicle_type), arc.before]
            ]
            longest_s = sum((window.until_s - window.from_s) * window.chosen for window in own)
            part.refill.add(part.start_s[s] + part.length_s[s] <= session.from_s + longest_s)
            windows[s] = own
    return windows


def define_tariff_constraints(part: Any, graph: Graph, nights: dict[int, list[Window]]) -> None:
    """The bill, if a bus could vary its power within its visit. A real session is steady, and may cost more.

    sum(drawn[s, q] for q) = sum(charged[a] for a in s)
    drawn[s, q] <= power x the time of quarter q that the visit spans
    sum(drawn[s, q] at a charger) <= plugs x power x 15 min,    and at a site <= min(limit, peak) x 15 min
    bill = sum(rate[q] drawn[s, q]) + demand charge x sum(peak)
    """
    problem, costs = graph.problem, []
    part.drawn_kwh, part.meter = pyo.VarList(domain=pyo.NonNegativeReals), pyo.ConstraintList()
    loads: dict[tuple[int, int], list[Any]] = defaultdict(list)
    tariff, hours = problem.tariff, METER_INTERVAL_S / 3600
    for s, session in enumerate(graph.sessions if tariff else ()):
        links = ((graph.arcs[a].link, part.taken[a]) for a in session.arcs)
        windows = nights.get(s) or [
            Window(link.plug_from_s, link.plug_until_s, taken) for link, taken in links
        ]
        drawn = []
        for quarter in range(
            int(session.from_s // METER_INTERVAL_S), math.ceil(session.until_s / METER_INTERVAL_S)
        ):
            from_s, until_s = quarter * METER_INTERVAL_S, (quarter + 1) * METER_INTERVAL_S
            spans_s = (
                max(0.0, min(until_s, one.until_s) - max(from_s, one.from_s)) * one.chosen for one in windows
            )
            drawn.append(part.drawn_kwh.add())
            part.meter.add(drawn[-1] <= graph.kwh_per_s(graph.first_arc(session)) * sum(spans_s))
            loads[session.charger, quarter % (DAY_S // METER_INTERVAL_S)].append(drawn[-1])
        part.meter.add(sum(drawn) == sum(part.charged_kwh[a] for a in session.arcs))
    sites = list(problem.chargers_by_site.values()) if tariff else []
    part.peak_kw = pyo.Var(
        range(len(sites)), bounds=lambda _, site: (0, problem.chargers[sites[site][0]].limit_kw)
    )
    for index, site in enumerate(sites):
        assert tariff is not None
        costs.append(tariff.per_peak_kw * part.peak_kw[index])
        for quarter, rate in enumerate(problem.least_energy_rates.tolist()):
            if used := [c for c in site if (c, quarter) in loads]:
                kwh = sum(sum(loads[c, quarter]) for c in used)
                part.meter.add(kwh <= hours * part.peak_kw[index])
                costs.append(rate * kwh)
            for c in used:
                part.meter.add(sum(loads[c, quarter]) <= hours * problem.chargers[c].power_kw * part.plugs[c])
    part.bill = pyo.Expression(expr=sum(costs))
