"""The index sets of the programme: every link that a bus may take, and every session that it may have."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from fleetsweep.solver.model.connections import DIRECT, GARAGE_STAY, Link, link_between, may_run, pull_out_s
from fleetsweep.solver.model.kernel_data import NO_BATTERY, KernelData, fleet_data_of
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.util.units import DAY_S


class Arc(NamedTuple):
    """One way for one type of bus of one garage to go from a trip to the next. None is the garage."""

    before: int | None
    after: int | None
    garage: int
    vehicle_type: int
    via: int
    link: Link
    cost: float
    """Of the link and the trip after it."""


class Session(NamedTuple):
    """A chance to use a charger, shared by arcs of which a plan takes at most one."""

    charger: int
    arcs: list[int]
    from_s: float
    until_s: float
    optional: bool
    """A bus may stand in its garage without charging, but goes to a terminal site only to charge."""


@dataclass(frozen=True, eq=False)
class Graph:
    """A problem's arcs and sessions. Other lists hold indices into `arcs`."""

    problem: Problem
    arcs: list[Arc]
    entering: list[list[int]]
    """By trip."""
    leaving: list[list[int]]
    sessions: list[Session]

    def has_battery(self, arc: Arc) -> bool:
        return arc.vehicle_type in self.problem.battery_types

    def usable_kwh(self, arc: Arc) -> float:
        return self.problem.usable_kwh(arc.vehicle_type)

    def trip_kwh(self, arc: Arc, trip: int | None) -> float:
        return 0.0 if trip is None else float(self.problem.energy[arc.vehicle_type].trip_kwh[trip])

    def kwh_after(self, arc: Arc) -> float:
        """What the battery must hold at the arc's end. When the day repeats, a pull-in must end full."""
        if arc.after is None:
            return self.usable_kwh(arc) * self.problem.rules.overnight
        return self.trip_kwh(arc, arc.after)

    def standing_kwh_per_s(self, arc: Arc) -> float:
        """While the bus stands at the arc's charger."""
        is_outside = arc.via >= 0 and self.problem.chargers[arc.via].garage == ANY_GARAGE
        return self.problem.standing_kw(arc.vehicle_type) / 3600 * is_outside

    def standing_kwh(self, arc: Arc) -> float:
        """Over the arc's visit to a terminal site. Its link has the load of all other standing."""
        if not (kwh_per_s := self.standing_kwh_per_s(arc)):
            return 0.0
        return kwh_per_s * (arc.link.plug_until_s - arc.link.plug_from_s + self.problem.rules.connect_s)

    def kwh_per_s(self, arc: Arc) -> float:
        """What the bus takes at the arc's charger."""
        return self.problem.charge_kw(arc.vehicle_type, arc.via) / 3600 if arc.via >= 0 else 0.0

    def first_arc(self, session: Session) -> Arc:
        """It has the trip and the type of bus that all the session's arcs have."""
        return self.arcs[session.arcs[0]]


def graph_of(problem: Problem, rates: Rates) -> Graph:
    fleet = fleet_data_of(problem, rates).relaxed()
    data, arcs = fleet.common, list[Arc]()
    for garage, vehicle_type in product(range(data.garage_count), fleet.on_offer):
        arcs += _arcs(fleet.of(vehicle_type), garage, vehicle_type)
    entering: list[list[int]] = [[] for _ in range(data.trip_count)]
    leaving: list[list[int]] = [[] for _ in range(data.trip_count)]
    for a, arc in enumerate(arcs):
        if arc.after is not None:
            entering[arc.after].append(a)
        if arc.before is not None:
            leaving[arc.before].append(a)
    return Graph(problem, arcs, entering, leaving, _sessions(problem, arcs))


def _arcs(data: KernelData, garage: int, vehicle_type: int) -> Iterator[Arc]:
    home = data.trip_count + garage
    stops = [home, *(trip for trip in range(data.trip_count) if may_run(data, trip, garage))]
    last_due_s = math.inf
    if data.overnight:
        last_due_s = DAY_S + max((pull_out_s(data, trip, garage) for trip in stops[1:]), default=0.0)
    for before, after in product(stops, stops):
        is_pull = home in (before, after)
        if before == after or (before > after and not is_pull):
            continue
        trip_cost = float(data.trips[after]["cost"])
        ends = (None if before == home else before, None if after == home else after)
        for via, link in _useful_links(data, before, after, garage).items():
            link = link._replace(plug_until_s=min(link.plug_until_s, last_due_s))
            yield Arc(*ends, garage, vehicle_type, via, link, trip_cost + link.cost)


def _useful_links(data: KernelData, before: int, after: int, garage: int) -> dict[int, Link]:
    """The allowed links by their way, less those that another can always stand in for."""
    chargers = [k for k, charger in enumerate(data.chargers) if charger["plugs"]]
    links = {via: link_between(data, before, after, garage, via) for via in (DIRECT, GARAGE_STAY, *chargers)}
    if data.battery == NO_BATTERY:
        via = min(links, key=lambda via: links[via].cost)
        return {via: links[via]} if links[via].cost < math.inf else {}

    def cost_and_kwh(link: Link) -> tuple[float, float]:
        return link.cost, link.kwh_to_site + link.kwh_from_site

    # A visit to a garage's charger may have no session, and is then the stay.
    (stay_cost, stay_kwh), (direct_cost, direct_kwh) = (
        cost_and_kwh(links[GARAGE_STAY]),
        cost_and_kwh(links[DIRECT]),
    )
    at_home = (cost_and_kwh(links[k]) for k in chargers if data.chargers[k]["garage"] == garage)
    if (stay_cost, stay_kwh) in at_home or (direct_cost <= stay_cost and direct_kwh <= stay_kwh):
        del links[GARAGE_STAY]
    return {via: link for via, link in links.items() if link.cost < math.inf}


def _sessions(problem: Problem, arcs: list[Arc]) -> list[Session]:
    """By charger and type: one after each trip, one for a night after it, and one before a first trip."""
    groups = defaultdict(list)
    for a, arc in enumerate(arcs):
        if arc.via >= 0:
            is_night = problem.rules.overnight and arc.after is None
            groups[
                arc.via, arc.vehicle_type, arc.before, arc.after if arc.before is None else None, is_night
            ].append(a)
    sessions = []
    for (charger, *_), own in groups.items():
        from_s = min(arcs[a].link.plug_from_s for a in own)
        until_s = max(from_s, *(arcs[a].link.plug_until_s for a in own))
        site = problem.chargers[charger]
        in_garage = site.garage != ANY_GARAGE and site.place == problem.garage_places[site.garage]
        sessions.append(Session(charger, own, from_s, until_s, optional=in_garage))
    return sessions
