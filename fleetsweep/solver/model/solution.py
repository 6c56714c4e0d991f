"""A solution: each bus's block of trips, with its visits to garages and chargers."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from fleetsweep.solver.model.problem import ANY_GARAGE, Charger, Problem

NO_CHARGER = -1
NO_PLUG = -1
NO_TRIP_YET = -1


class Visit(NamedTuple):
    """A stop away from the route. Consecutive trips with no visit between them are linked directly."""

    before: int
    """Position in the block of the trip that follows the visit. An overnight session follows the last."""
    charger: int = NO_CHARGER
    """Index into `Problem.chargers`, or `NO_CHARGER` for a stay in the garage without charging."""
    start_s: float = 0.0
    end_s: float = 0.0
    """The session charges from `start_s` until `end_s` or a full battery."""
    max_kw: float = math.inf
    """Holds the session below its plug's power."""


class Block(NamedTuple):
    """One bus's day."""

    garage: int
    vehicle_type: int
    trips: tuple[int, ...]
    visits: tuple[Visit, ...] = ()
    plugs: tuple[int, ...] = ()
    """With dispensers: for each visit, its plug's number among those of its charger, or `NO_PLUG`."""
    tomorrow: int = NO_TRIP_YET
    """With dispensers: the first trip of the block that the bus runs next."""

    @property
    def is_numbered(self) -> bool:
        return self.tomorrow != NO_TRIP_YET

    def unnumbered(self) -> "Block":
        return Block(self.garage, self.vehicle_type, self.trips, self.visits)

    def plug_of(self, visit: Visit) -> int:
        return self.plugs[self.visits.index(visit)] if self.plugs else NO_PLUG


class TripChain(NamedTuple):
    """A block whose garage, links and sessions are still to be chosen."""

    vehicle_type: int
    trips: tuple[int, ...]
    reserved: tuple[tuple[int, float, float], ...] = ()
    """The charger, start and end of sessions that it counts on."""


Plan = tuple[Block, ...]


def electric_buses(problem: Problem, plan: Plan) -> int:
    return sum(block.vehicle_type in problem.electric_types for block in plan)


def battery_blocks(problem: Problem, plan: Plan, garage: int | None = None) -> dict[int, Block]:
    """By their index in the plan: those of one garage, or of all."""
    return {
        bus: block
        for bus, block in enumerate(plan)
        if block.vehicle_type in problem.battery_types and garage in (None, block.garage)
    }


def chain_of(block: Block) -> TripChain:
    sessions = tuple((v.charger, v.start_s, v.end_s) for v in block.visits if v.charger != NO_CHARGER)
    return TripChain(block.vehicle_type, block.trips, sessions)


def until_pull_in(block: Block) -> Block:
    """The block without its overnight session."""
    return block._replace(visits=tuple(visit for visit in block.visits if visit.before < len(block.trips)))


class BlockLink(NamedTuple):
    """One link of a block. A direct one has no visit, and its `stop` is its `target`."""

    source: int
    stop: int
    target: int
    """These three are places."""
    visit: Visit | None
    charger: Charger | None
    trip: int | None
    """The trip that it leads to; None for the pull-in."""
    last_trip: int | None
    """The trip that it comes from; None for the pull-out."""


def links_of(problem: Problem, block: Block) -> Iterator[BlockLink]:
    """From the pull-out to the pull-in."""
    home = source = problem.garage_places[block.garage]
    visits = {visit.before: visit for visit in block.visits}
    for position, (last_trip, trip) in enumerate(pairwise([None, *block.trips, None])):
        target = home if trip is None else problem.trips.origin.item(trip)
        visit = visits.get(position)
        charger = problem.chargers[visit.charger] if visit and visit.charger != NO_CHARGER else None
        stop = charger.place if charger else home if visit else target
        yield BlockLink(source, stop, target, visit, charger, trip, last_trip)
        if trip is not None:
            source = problem.trips.destination.item(trip)


def spell_outside(problem: Problem, link: BlockLink) -> tuple[float, float]:
    """From when to when the bus stands outside its garage; no time if it does not."""
    source, stop, target, visit, charger, trip, last_trip = link
    is_outside = not visit or (charger and charger.garage == ANY_GARAGE)
    if not is_outside or trip is None or last_trip is None:
        return 0.0, 0.0
    trips, seconds = problem.trips, problem.deadheads.seconds
    onward_s = seconds.item(stop, target) if visit else 0.0
    return trips.end_s.item(last_trip) + seconds.item(source, stop), trips.start_s.item(trip) - onward_s
