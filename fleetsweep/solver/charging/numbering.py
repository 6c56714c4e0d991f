"""Put a plan on numbered plugs, with a dispenser for each stay and a pull-out for each night.

A search only counts the plugs in use, as if a bus could be moved from one to another. Here its sessions keep
their energy, but may change their time and their kind of plug.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.charging.depot import NONE, PULL_OUT, STAY, Depot, place_stays
from fleetsweep.solver.charging.occupancy import occupancy_of
from fleetsweep.solver.charging.schedule import Stop, stops_of, with_sessions
from fleetsweep.solver.charging.sessions import NO_KWH, BusDay, Session, bus_day
from fleetsweep.solver.charging.sizing import new_plug_cost, plugs_for, topped_up
from fleetsweep.solver.model.problem import ANY_GARAGE, SHORTEST_SESSION_S, Problem
from fleetsweep.solver.model.solution import Block, Plan, battery_blocks
from fleetsweep.util.arrays import Records
from fleetsweep.util.units import DAY_S

THOROUGH, QUICK = 3000, 200
"""How often stays may be placed again, for one set of plugs."""
_MOST_ADDED_PLUGS = 12


def numbered(problem: Problem, plan: Plan, retries: int = THOROUGH) -> Plan | None:
    """The plan on the fewest new plugs found; None if no way is found. Without dispensers it is unchanged.

    Whatever numbers the plan has already must be valid, and are kept where they can be.
    """
    if not problem.rules.has_dispensers or not (blocks := battery_blocks(problem, plan)):
        return plan
    plugs, sessions, tomorrow = plugs_for(problem, plan), defaultdict(list), dict[int, int]()
    homes = {(problem.garage_places[block.garage], block.garage): list[int]() for block in blocks.values()}
    for place, chargers in (homes | problem.chargers_by_site).items():
        site = _Site(problem, blocks, place, retries)
        if not (found := site.on_enough_plugs([plugs[charger] for charger in chargers])):
            return None
        found = site.on_fewer_plugs(found)
        tomorrow |= site.tomorrow(found)
        for bus, session in site.sessions(found):
            sessions[bus].append(session)
    return tuple(
        with_sessions(problem, block, sessions[bus], tomorrow[bus]) if bus in blocks else block
        for bus, block in enumerate(plan)
    )


@lru_cache(maxsize=2048)
def _charging_of(problem: Problem, block: Block) -> tuple[BusDay, list[tuple[Stop, Session]]]:
    """Cached, since the plans of a series share most of their blocks."""
    day, stops = bus_day(problem, block), {stop.before: stop for stop in stops_of(problem, block)}
    pairs = ((stops[session.before], session) for session in day.sessions)
    return day, [(stop, session) for stop, session in pairs if session.kwh > NO_KWH or stop.at_terminal]


class _Placing(NamedTuple):
    plugs: list[int]
    """By kind."""
    stays: Records
    """Here a stay's `plug` is its number within its kind."""


class _Site:
    """One site's stays, and tomorrow's pull-outs from it."""

    def __init__(
        self, problem: Problem, blocks: dict[int, Block], place: tuple[int, int], retries: int
    ) -> None:
        self._problem, self._blocks, self._retries = problem, blocks, retries
        self._chargers = problem.chargers_by_site.get(place, [])
        self._kinds = [problem.chargers[charger] for charger in self._chargers]
        self._is_terminal, self._rng = place[1] == ANY_GARAGE, np.random.default_rng(0)
        days = {bus: _charging_of(problem, one)[0] for bus, one in blocks.items() if one.garage == place[1]}
        self._least_plugs = problem.rules.least_plugs(len(days))
        self._stops = [
            (bus, stop, session)
            for bus, block in blocks.items()
            for stop, session in _charging_of(problem, block)[1]
            if stop.site == place
        ]
        self._stops.sort(key=lambda one: (self._is_night(*one[:2]), one[1].window.from_s))
        self._pull_outs = sorted(
            (math.floor(day.pull_out_s + DAY_S), day.vehicle_type, blocks[bus].trips[0])
            for bus, day in days.items()
        )
        refilled = {bus for bus, stop, _ in self._stops if self._is_night(bus, stop)}
        self._unplugged = {
            bus: self._take_pull_out(bus, day) for bus, day in days.items() if bus not in refilled
        }
        """Tomorrow's first trip, of each bus that comes back full."""

    def _is_night(self, bus: int, stop: Stop) -> bool:
        return stop.before == len(self._blocks[bus].trips) and not stop.at_terminal

    def _take_pull_out(self, bus: int, day: BusDay) -> int | None:
        """The one that it has, or else the first that it is back for."""
        in_time = [one for one in self._pull_outs if one[0] >= day.pull_in_s and one[1] == day.vehicle_type]
        if not in_time:
            return None
        chosen = min(in_time, key=lambda one: one[2] != self._blocks[bus].tomorrow)
        self._pull_outs.remove(chosen)
        return chosen[2]

    def _given_stays(self) -> Records:
        rules, stays = self._problem.rules, []
        pull_outs = {(own, trip): index for index, (_, own, trip) in enumerate(self._pull_outs)}
        for bus, stop, session in self._stops:
            block, (ready_s, leaves_s, max_kw, _) = self._blocks[bus], stop.window
            length_s = round(session.end_s - session.start_s)
            shortest_s = min(length_s, SHORTEST_SESSION_S)
            if self._is_terminal:  # Under a standing load, another time could need more energy.
                ready_s, leaves_s = round(session.start_s), round(session.end_s)
            if self._is_terminal or (self._problem.tariff and block.is_numbered):
                shortest_s = length_s
            plug, night_type, pull_out = session.plug, NONE, NONE
            if self._is_night(bus, stop):
                night_type = block.vehicle_type
                pull_out = pull_outs.get((night_type, block.tomorrow), NONE)
                plug, leaves_s = (NONE, 0) if pull_out == NONE else (plug, self._pull_outs[pull_out][0])
            times = ready_s - rules.connect_s, ready_s, leaves_s, shortest_s, session.start_s, session.end_s
            place = night_type, self._chargers.index(session.charger), plug, pull_out
            stays.append((*map(round, times), *place, session.kwh, max_kw, 1.0))
        return np.array(stays, STAY)

    def _attempt(self, stays: Records, plugs: Sequence[int]) -> tuple[_Placing, int]:
        """From the stays as they are, on so many plugs. Also returns a stay that is stuck, or `NONE`."""
        stays, counts = stays.copy(), np.minimum(plugs, max(len(stays), stays["plug"].max() + 1))
        first_plugs = counts.cumsum() - counts
        is_placed = (stays["plug"] != NONE) & (stays["plug"] < counts[stays["kind"]])
        stays["plug"] = np.where(is_placed, stays["plug"] + first_plugs[stays["kind"]], NONE)
        stays["pull_out"][~is_placed], stays["weight"] = NONE, 1.0
        site = occupancy_of([kind.offering(2 * len(stays)) for kind in self._kinds], (), len(stays))
        depot = Depot(
            stays=stays,
            pull_outs=np.array([(time_s, own, NONE) for time_s, own, _ in self._pull_outs], PULL_OUT),
            plug_kinds=np.repeat(np.arange(len(counts)), counts),
            dispensers=2 * len(stays) if self._is_terminal else int(self._problem.rules.dispensers),
            site=site,
            keeps_times=bool(self._problem.tariff) or site.limit_kw < math.inf,
            members=np.zeros((counts.sum(), len(stays)), np.int64),
            member_counts=np.zeros(counts.sum(), np.int64),
            is_ejected=np.zeros(len(stays), np.bool_),
            waiting=np.zeros(len(stays), np.int64),
        )
        stuck = place_stays(depot, self._retries, self._rng)
        stays["plug"] -= np.where(stays["plug"] == NONE, 0, first_plugs[stays["kind"]])
        return _Placing(list(plugs), stays), stuck

    def on_enough_plugs(self, plugs: list[int]) -> _Placing | None:
        """On these, and on more of the kind that a stuck stay came with, if that is for sale."""
        if None in self._unplugged.values() or sum(plugs) < self._least_plugs:
            return None
        given = stays = self._given_stays()
        if not len(stays):
            return _Placing(plugs, stays)
        for added in range(_MOST_ADDED_PLUGS):
            placing, stuck = self._attempt(stays, plugs)
            if stuck == NONE:
                return placing
            # The stays that were hardest to place tell best which kind is short.
            by_kind = np.bincount(given["kind"], placing.stays["weight"] - 1, len(plugs))
            by_kind[given["kind"][stuck]] += 1
            by_kind *= [kind.is_sized for kind in self._kinds]
            if not by_kind.any():
                return None
            plugs[by_kind.argmax()] += 1 + added // 2
            stays = placing.stays
        return None

    def on_fewer_plugs(self, placing: _Placing) -> _Placing:
        """Take away new plugs one at a time, the dearest first."""
        by_price = sorted(range(len(self._kinds)), key=lambda kind: -self._kinds[kind].new_plug_cost)
        for kind in by_price if len(placing.stays) else ():
            while placing.plugs[kind] > self._kinds[kind].plugs:
                attempts = (self._attempt(placing.stays, one) for one in self._without(placing.plugs, kind))
                if not (better := next((found for found, stuck in attempts if stuck == NONE), None)):
                    break
                placing = better
        return placing

    def _without(self, plugs: list[int], kind: int) -> Iterator[list[int]]:
        """Cheaper sets of plugs with one fewer of the kind, and as many others as the buses call for."""

        def rank(counts: Sequence[int]) -> tuple[float, int]:
            return new_plug_cost(self._kinds, counts), sum(counts)

        fewer = [count - (other == kind) for other, count in enumerate(plugs)]
        kinds = list(self._kinds)
        kinds[kind] = kinds[kind].offering(fewer[kind])
        for least in sorted({max(self._least_plugs, sum(fewer) + extra) for extra in (0, 1)}):
            counts = topped_up(kinds, [fewer], 0, least)
            if counts[kind] < plugs[kind] and rank(counts) < rank(plugs):
                yield counts

    def sessions(self, placing: _Placing) -> Iterator[tuple[int, Session]]:
        """Each with its bus. Plugs that stand idle all day get the last numbers."""
        rows = placing.stays[["kind", "plug", "start_s", "end_s"]].tolist()
        numbers: dict[int, dict[int, int]] = defaultdict(dict)
        for kind, plug in sorted({row[:2] for row in rows}):
            numbers[kind][plug] = len(numbers[kind])
        for (bus, _, session), (kind, plug, start_s, end_s) in zip(self._stops, rows, strict=True):
            charger, number = self._chargers[kind], numbers[kind][plug]
            yield bus, session._replace(charger=charger, start_s=start_s, end_s=end_s, plug=number)

    def tomorrow(self, placing: _Placing) -> dict[int, int]:
        """For each of the garage's buses, the first trip of its next block."""
        nights = zip(self._stops, placing.stays["pull_out"].tolist(), strict=True)
        by_night = {bus: self._pull_outs[index][2] for (bus, _, _), index in nights if index != NONE}
        return by_night | {bus: trip for bus, trip in self._unplugged.items() if trip is not None}
