"""A plan in the form that kernels can edit: linked lists of trips, with the plugs that they hold."""

from typing import NamedTuple

import numpy as np

from fleetsweep.solver.blocks import NO_CHARGER, Block, Plan, Visit
from fleetsweep.solver.kernel import inlined
from fleetsweep.solver.links import DIRECT, Records, Timetable
from fleetsweep.solver.problem import Floats, Ints
from fleetsweep.solver.search.plugs import Bookings, book, no_bookings

END = -1

WAY = np.dtype([("via", "i8"), ("start_s", "f8"), ("end_s", "f8")], align=True)
BUS = np.dtype(
    [("first", "i8"), ("garage", "i8"), ("electric", "?"), ("cost", "f8"), ("overdraft_kwh", "f8")],
    align=True,
)


class Roster(NamedTuple):
    buses: Records
    """The first `fleet.sum()` entries are in use."""
    fleet: Ints
    """The number of diesel and of electric buses."""
    next_trip: Ints
    bus_of: Ints
    ways: Records
    """The link into each trip, and then the pull-in after each trip that ends a block."""
    bookings: Bookings


@inlined
def book_way(bookings: Bookings, way: Records, plugs: int) -> None:
    """Take (`plugs` = 1) or give back (-1) the plug of a link, if it charges."""
    if way["via"] >= 0:
        book(bookings, way["via"], way["start_s"], way["end_s"], plugs)  # type: ignore[arg-type]


@inlined
def book_bus(roster: Roster, bus: int, plugs: int) -> None:
    """Take or give back all the plugs of a bus."""
    trip = roster.buses[bus]["first"]
    if trip == END or not roster.buses[bus]["electric"]:
        return
    while True:
        book_way(roster.bookings, roster.ways[trip], plugs)
        if roster.next_trip[trip] == END:
            break
        trip = roster.next_trip[trip]
    book_way(roster.bookings, roster.ways[len(roster.next_trip) + trip], plugs)


def roster_of(table: Timetable, plan: Plan, costs: Floats, spare_buses: int) -> Roster:
    """A valid plan, whose blocks have the given costs, with its sessions booked."""
    count = table.trip_count
    roster = Roster(
        buses=np.zeros(count + spare_buses, BUS),
        fleet=np.zeros(2, np.int64),
        next_trip=np.full(count, END),
        bus_of=np.zeros(count, np.int64),
        ways=np.zeros(2 * count, WAY),
        bookings=no_bookings(table),
    )
    roster.ways["via"] = DIRECT
    for bus, block in enumerate(plan):
        trips = list(block.trips)
        roster.buses[bus] = (trips[0], block.garage, block.electric, costs[bus], 0.0)
        roster.fleet[int(block.electric)] += 1
        roster.next_trip[trips[:-1]] = trips[1:]
        roster.bus_of[trips] = bus
        entries = [*trips, count + trips[-1]]
        for visit in block.visits:
            roster.ways[entries[visit.before]] = (visit.charger, visit.start_s, visit.end_s)
            if visit.charger != NO_CHARGER:
                book(roster.bookings, visit.charger, float(visit.start_s), float(visit.end_s), 1)
    return roster


def visits_of(ways: list[tuple[int, float, float]]) -> tuple[Visit, ...]:
    """The visits among a block's links, from pull-out to pull-in."""
    return tuple(Visit(position, *way) for position, way in enumerate(ways) if way[0] != DIRECT)


def plan_of(roster: Roster) -> Plan:
    """The roster's blocks, in order of their first trips."""
    next_trip, ways = roster.next_trip.tolist(), roster.ways.tolist()
    blocks = []
    for first, garage, electric, _, _ in sorted(roster.buses[: roster.fleet.sum()].tolist()):
        trips = [first]
        while next_trip[trips[-1]] != END:
            trips.append(next_trip[trips[-1]])
        visits = visits_of([ways[entry] for entry in (*trips, len(next_trip) + trips[-1])])
        blocks.append(Block(garage, electric, tuple(trips), visits))
    return tuple(blocks)
