"""What the scheduler works on: each battery bus's stops, its session at each, and the sites' plugs."""

import math
from collections import Counter
from typing import NamedTuple

from fleetsweep.solver.charging.meter import Window
from fleetsweep.solver.charging.occupancy import book, occupancy_of, period_s_of
from fleetsweep.solver.charging.sessions import NO_KWH, Session, bus_day
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.solution import Block, Plan, Visit, battery_blocks, heated_spell, links_of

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


class Schedule:
    """Sessions change only through `put`, which keeps the sites' plugs in step with them."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self._plan = problem, plan
        self.blocks = battery_blocks(problem, plan)
        self.days = {bus: bus_day(problem, block) for bus, block in self.blocks.items()}
        """As the plan has them."""
        self.stops = {bus: _stops_of(problem, block) for bus, block in self.blocks.items()}
        self.sessions: dict[int, list[Session | None]] = {}
        """By bus and stop. The last is the night's."""
        self.chargers, self.sites = problem.chargers_by_site, {}
        for site, count in Counter(stop.site for stops in self.stops.values() for stop in stops).items():
            kinds = [problem.chargers[index] for index in self.chargers.setdefault(site, [])]
            self.sites[site] = occupancy_of(kinds, (), count, period_s_of(problem))
        for bus, stops in self.stops.items():
            self.sessions[bus] = [None] * len(stops)
            given = {session.before: session for session in self.days[bus].sessions}
            for position, stop in enumerate(stops):
                if (session := given.get(stop.before)) and (session.kwh > NO_KWH or stop.at_terminal):
                    self.put(bus, position, session)

    def put(self, bus: int, position: int, session: Session | None) -> None:
        """In place of the session at one of the bus's stops, whether it fits or not."""
        site = self.stops[bus][position].site
        for one, plugs in ((self.sessions[bus][position], -1), (session, 1)):
            if one:
                kind = self.chargers[site].index(one.charger)
                book(self.sites[site], kind, round(one.start_s), round(one.end_s), plugs)
        self.sessions[bus][position] = session

    def place(self, bus: int, position: int, kind: int, start_s: int, end_s: int, kwh: float) -> None:
        """As `put`, on a kind of plug of the stop's site."""
        stop = self.stops[bus][position]
        self.put(bus, position, Session(stop.before, self.chargers[stop.site][kind], start_s, end_s, kwh))

    def plan(self) -> Plan:
        plan = list(self._plan)
        for bus, block in self.blocks.items():
            visits = []
            for stop, session in zip(self.stops[bus], self.sessions[bus], strict=True):
                if session:
                    visits.append(self._visit(block, session))
                elif stop.before < len(block.trips):
                    visits.append(Visit(stop.before))
            plan[bus] = block._replace(visits=tuple(visits))
        return tuple(plan)

    def _visit(self, block: Block, session: Session) -> Visit:
        """Only a tariff is a reason to charge at less than full power."""
        before, charger, start_s, end_s, kwh = session
        max_kw = math.inf
        if self.problem.tariff:
            steady_kw = max(kwh * 3600 / (end_s - start_s), TRICKLE_KW)
            max_kw = min(steady_kw, self.problem.charge_kw(block.vehicle_type, charger))
        return Visit(before, charger, float(start_s), float(end_s), max_kw)


def _stops_of(problem: Problem, block: Block) -> list[Stop]:
    """The block's visits in order, and then the night. Their bounds hold whenever the session is."""
    trips, deadheads, rules = problem.trips, problem.deadheads, problem.rules
    trip_kwh, deadhead_kwh = problem.energy[block.vehicle_type]
    usable_kwh, max_kw = problem.usable_kwh(block.vehicle_type), problem.max_charge_kw(block.vehicle_type)
    stops: list[Stop] = []
    driven_kwh, free_s = 0.0, rules.opens_s
    for link in links_of(problem, block):
        (place, stop, target, visit, charger, trip, _), spell_s = link, heated_spell(problem, link)
        heating_kwh = rules.heating_kw * (spell_s[1] - spell_s[0]) / 3600
        driven_kwh += deadhead_kwh.item(place, stop)
        if visit or trip is None:
            from_s = math.ceil(free_s + deadheads.seconds.item(place, stop) + rules.connect_s)
            until_s = 0 if trip is None else trips.start_s.item(trip) - deadheads.seconds.item(stop, target)
            if stops:
                stops[-1] = stops[-1]._replace(least_kwh=max(0.0, driven_kwh + heating_kwh - usable_kwh))
            before = visit.before if visit else len(block.trips)
            site = charger.site if charger else (stop, block.garage)
            window = Window(from_s, math.floor(until_s), float(max_kw))
            stops.append(Stop(before, site, window, driven_kwh, driven_kwh))
        if trip is not None:
            driven_kwh += heating_kwh + deadhead_kwh.item(stop, target) * bool(visit) + trip_kwh.item(trip)
            free_s = trips.end_s.item(trip)
    return stops
