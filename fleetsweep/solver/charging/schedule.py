"""What the scheduler works on: each battery bus's stops, its session at each, and the sites' plugs."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.charging.meter import Window
from fleetsweep.solver.charging.occupancy import (
    Occupancy,
    book,
    copy_of,
    mark_kinds_with_room,
    occupancy_of,
    period_s_of,
)
from fleetsweep.solver.charging.sessions import NO_KWH, Session, bus_day
from fleetsweep.solver.model.problem import ANY_GARAGE, SHORTEST_SESSION_S, Problem
from fleetsweep.solver.model.solution import (
    NO_PLUG,
    Block,
    Plan,
    Visit,
    battery_blocks,
    links_of,
    spell_outside,
)
from fleetsweep.util.units import DAY_S

TRICKLE_KW = 1e-3
"""For a bus that stops at a terminal site and needs nothing there."""


class Stop(NamedTuple):
    """A visit to a site, or the night in the garage."""

    before: int
    site: tuple[int, int]
    window: Window
    """The night's has no end of its own, since that depends on the other buses."""
    least_kwh: float
    most_kwh: float
    """Bounds on all that the bus has charged today when it leaves."""

    @property
    def at_terminal(self) -> bool:
        return self.site[1] == ANY_GARAGE


class Plug(NamedTuple):
    """One kind of a site's `Occupancy`."""

    charger: int
    number: int = NO_PLUG
    """Without dispensers, all of a charger's plugs count as one kind."""


class Schedule:
    """Sessions change only through `put`, which keeps the sites' plugs and dispensers in step with them.

    With dispensers, the plan must be numbered.
    """

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self._plan = problem, plan
        self.blocks = battery_blocks(problem, plan)
        self.days = {bus: bus_day(problem, block) for bus, block in self.blocks.items()}
        """As the plan has them."""
        self.stops = {bus: stops_of(problem, block) for bus, block in self.blocks.items()}
        self.sessions: dict[int, list[Session | None]] = {}
        """By bus and stop. The last is the night's."""
        self.tomorrow = {bus: block.tomorrow for bus, block in self.blocks.items()}
        """As in `Block`. A bus's may change only while it has no overnight session."""
        self.plugs: dict[tuple[int, int], list[Plug]] = {}
        self.sites: dict[tuple[int, int], Occupancy] = {}
        self._dispensers: dict[tuple[int, int], Occupancy] = {}
        for site, count in Counter(stop.site for stops in self.stops.values() for stop in stops).items():
            self._add_site(site, count)
        for bus, stops in self.stops.items():
            self.sessions[bus] = [None] * len(stops)
            given = {session.before: session for session in self.days[bus].sessions}
            for position, stop in enumerate(stops):
                if (session := given.get(stop.before)) and (session.kwh > NO_KWH or stop.at_terminal):
                    self.put(bus, position, session)

    def _add_site(self, site: tuple[int, int], stops: int) -> None:
        problem, indices = self.problem, self.problem.chargers_by_site.get(site, [])
        if not problem.rules.has_dispensers:
            self.plugs[site] = list(map(Plug, indices))
            self.sites[site] = occupancy_of(
                [problem.chargers[c] for c in indices], (), stops, period_s_of(problem)
            )
            return
        most = max(stops, problem.most_new_plugs)
        self.plugs[site] = [Plug(c, n) for c in indices for n in range(min(most, problem.chargers[c].plugs))]
        chargers = [problem.chargers[plug.charger].offering(1) for plug in self.plugs[site]]
        self.sites[site] = occupancy_of(chargers, (), stops)
        if site[1] != ANY_GARAGE:
            places = np.full(len(chargers), int(problem.rules.dispensers))
            self._dispensers[site] = copy_of(self.sites[site])._replace(plugs=places, limit_kw=math.inf)

    def leaves_s(self, bus: int, position: int) -> int:
        """For a night, it needs dispensers."""
        if (stop := self.stops[bus][position]) is not self.stops[bus][-1]:
            return stop.window.until_s
        return math.floor(self.problem.pull_out_s(self.blocks[bus].garage, self.tomorrow[bus]) + DAY_S)

    def _stay_s(self, bus: int, position: int) -> tuple[int, int]:
        arrival_s = self.stops[bus][position].window.from_s - int(self.problem.rules.connect_s)
        return arrival_s, self.leaves_s(bus, position)

    def open_kinds(self, bus: int, position: int) -> list[int]:
        """Those that have a dispenser free throughout the stop, which must have no session yet."""
        site = self.stops[bus][position].site
        kinds = range(len(self.plugs[site]))
        if site not in self._dispensers:
            return list(kinds)
        has_room = np.zeros(len(kinds), np.bool_)
        mark_kinds_with_room(self._dispensers[site], *self._stay_s(bus, position), has_room)
        return np.flatnonzero(has_room).tolist()

    def kind_of(self, site: tuple[int, int], session: Session) -> int:
        return self.plugs[site].index(Plug(session.charger, session.plug))

    def put(self, bus: int, position: int, session: Session | None) -> None:
        """In place of the session at one of the bus's stops, whether it fits or not."""
        site = self.stops[bus][position].site
        for one, plugs in ((self.sessions[bus][position], -1), (session, 1)):
            if one:
                kind = self.kind_of(site, one)
                book(self.sites[site], kind, round(one.start_s), round(one.end_s), plugs)
                if site in self._dispensers:
                    book(self._dispensers[site], kind, *self._stay_s(bus, position), plugs)
        self.sessions[bus][position] = session

    def put_all(self, bus: int, sessions: Sequence[Session | None]) -> None:
        for position, session in enumerate(sessions):
            if session != self.sessions[bus][position]:
                self.put(bus, position, session)

    def place(self, bus: int, position: int, kind: int, start_s: int, end_s: int, kwh: float) -> None:
        """As `put`, on a kind of plug of the stop's site."""
        stop = self.stops[bus][position]
        charger, number = self.plugs[stop.site][kind]
        self.put(bus, position, Session(stop.before, charger, start_s, end_s, kwh, number))

    def plan(self) -> Plan:
        plan = list(self._plan)
        for bus, block in self.blocks.items():
            sessions = [session for session in self.sessions[bus] if session]
            plan[bus] = with_sessions(self.problem, block, sessions, self.tomorrow[bus])
        return tuple(plan)


def with_sessions(problem: Problem, block: Block, sessions: Sequence[Session], tomorrow: int) -> Block:
    """In place of its own. It keeps its other stays in the garage."""
    stays = {
        one.before: (Visit(one.before), NO_PLUG) for one in block.visits if one.before < len(block.trips)
    }
    stays |= {one.before: (_visit_for(problem, block, one), one.plug) for one in sessions}
    plugs = tuple(plug for _, plug in stays.values()) if problem.rules.has_dispensers else ()
    return block._replace(visits=tuple(visit for visit, _ in stays.values()), plugs=plugs, tomorrow=tomorrow)


def _visit_for(problem: Problem, block: Block, session: Session) -> Visit:
    """A session is held below full power under a tariff, or where it would be too short."""
    before, charger, start_s, end_s, kwh, _ = session
    max_kw, full_kw = math.inf, problem.charge_kw(block.vehicle_type, charger)
    is_brief = problem.rules.has_dispensers and kwh * 3600 / full_kw <= SHORTEST_SESSION_S - 1
    if problem.tariff or is_brief:
        max_kw = min(max(kwh * 3600 / (end_s - start_s), TRICKLE_KW), full_kw)
    return Visit(before, charger, float(start_s), float(end_s), max_kw)


def stops_of(problem: Problem, block: Block) -> list[Stop]:
    """The block's visits in order, and then the night. Their bounds hold whenever the session is."""
    trips, deadheads, rules = problem.trips, problem.deadheads, problem.rules
    trip_kwh, deadhead_kwh = problem.energy[block.vehicle_type]
    usable_kwh, max_kw = problem.usable_kwh(block.vehicle_type), problem.max_charge_kw(block.vehicle_type)
    stops, sites = list[Stop](), problem.chargers_by_site
    driven_kwh, free_s, standing_kw = 0.0, rules.opens_s, problem.standing_kw(block.vehicle_type)
    for link in links_of(problem, block):
        (place, stop, target, visit, charger, trip, _), spell_s = link, spell_outside(problem, link)
        standing_kwh = standing_kw * (spell_s[1] - spell_s[0]) / 3600
        driven_kwh += deadhead_kwh.item(place, stop)
        if visit or trip is None:
            from_s = math.ceil(free_s + deadheads.seconds.item(place, stop) + rules.connect_s)
            until_s = 0 if trip is None else trips.start_s.item(trip) - deadheads.seconds.item(stop, target)
            if stops:
                stops[-1] = stops[-1]._replace(least_kwh=max(0.0, driven_kwh + standing_kwh - usable_kwh))
            before = visit.before if visit else len(block.trips)
            site = charger.site if charger else (stop, block.garage)
            kinds = np.arange(len(sites.get(site, ())))
            window = Window(from_s, math.floor(until_s), float(max_kw), kinds)
            stops.append(Stop(before, site, window, driven_kwh, driven_kwh))
        if trip is not None:
            driven_kwh += standing_kwh + deadhead_kwh.item(stop, target) * bool(visit) + trip_kwh.item(trip)
            free_s = trips.end_s.item(trip)
    return stops
