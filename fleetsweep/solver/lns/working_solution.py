"""A plan in the form that kernels can edit: linked lists of trips, with the plugs that they hold."""

from typing import NamedTuple

import numpy as np

from fleetsweep.solver.backend.jit import inlined
from fleetsweep.solver.lns.bookings import Bookings, book, book_pull_out, book_refill, price_of
from fleetsweep.solver.model.connections import DIRECT, pull_in_s, pull_out_s
from fleetsweep.solver.model.kernel_data import KernelData
from fleetsweep.solver.model.solution import Block, Plan, Visit
from fleetsweep.util.arrays import Floats, Ints, Records

END = -1

WAY = np.dtype([("via", "i8"), ("start_s", "f8"), ("end_s", "f8")], align=True)
BUS = np.dtype(
    [
        *[("first", "i8"), ("garage", "i8"), ("electric", "?")],
        *[(name, "f8") for name in ("cost", "violation_kwh", "plug_price", "pull_out_s", "full_s")],
    ],
    align=True,
)


class WorkingSolution(NamedTuple):
    buses: Records
    """The first `fleet.sum()` entries are in use."""
    fleet: Ints
    """The number of diesel and of electric buses."""
    by_garage: Ints
    """All buses, and electric ones."""
    next_trip: Ints
    bus_of: Ints
    ways: Records
    """The link into each trip, and then the pull-in after each trip that ends a block."""
    bookings: Bookings


@inlined
def crowding(data: KernelData, solution: WorkingSolution) -> float:
    """The buses beyond what the garages have places and plugs for."""
    total = 0.0
    for garage in range(data.garage_count):
        for kind in range(2):
            total += max(0.0, solution.by_garage[garage, kind] - data.most_buses[garage, kind])
    return total


@inlined
def book_way(bookings: Bookings, way: Records, plugs: int) -> None:
    """Take (`plugs` = 1) or give back (-1) the plug of a link, if it charges."""
    if way["via"] >= 0:
        book(bookings, way["via"], way["start_s"], way["end_s"], plugs)  # type: ignore[arg-type]


@inlined
def book_bus(solution: WorkingSolution, bus: int, plugs: int) -> None:
    """Take or give back all the plugs of a bus, and its time short of full."""
    own = solution.buses[bus]
    trip = own["first"]
    if trip == END or not own["electric"]:
        return
    book_refill(solution.bookings, own["garage"], own["full_s"], plugs)
    while True:
        book_way(solution.bookings, solution.ways[trip], plugs)
        if solution.next_trip[trip] == END:
            break
        trip = solution.next_trip[trip]
    book_way(solution.bookings, solution.ways[len(solution.next_trip) + trip], plugs)


def working_solution_of(
    data: KernelData, plan: Plan, costs: Floats, bookings: Bookings, spare_buses: int
) -> WorkingSolution:
    """A plan whose blocks have the given costs. Its sessions are added to the bookings."""
    count = data.trip_count
    solution = WorkingSolution(
        buses=np.zeros(count + spare_buses, BUS),
        fleet=np.zeros(2, np.int64),
        by_garage=np.zeros((data.garage_count, 2), np.int64),
        next_trip=np.full(count, END),
        bus_of=np.zeros(count, np.int64),
        ways=np.zeros(2 * count, WAY),
        bookings=bookings,
    )
    solution.ways["via"] = DIRECT
    for bus, block in enumerate(plan):
        trips, (out_s, full_s) = list(block.trips), pull_out_and_full_s(data, block)
        sessions = ((v.charger, float(v.start_s), float(v.end_s)) for v in block.visits if v.charger >= 0)
        price = sum(price_of(bookings, *session) for session in sessions)
        solution.buses[bus] = (trips[0], block.garage, block.electric, costs[bus], 0.0, price, out_s, full_s)
        solution.fleet[int(block.electric)] += 1
        solution.by_garage[block.garage] += (1, block.electric)
        solution.next_trip[trips[:-1]] = trips[1:]
        solution.bus_of[trips] = bus
        entries = [*trips, count + trips[-1]]
        for visit in block.visits:
            solution.ways[entries[visit.before]] = (visit.charger, visit.start_s, visit.end_s)
        book_bus(solution, bus, 1)
        book_pull_out(bookings, block.garage, out_s, int(block.electric))
    return solution


def pull_out_and_full_s(data: KernelData, block: Block) -> tuple[float, float]:
    """When the bus leaves its garage, and when it is back there with its last session over."""
    ends_s = [pull_in_s(data, block.trips[-1], block.garage), *(visit.end_s for visit in block.visits)]
    return pull_out_s(data, block.trips[0], block.garage), float(max(ends_s))


def visits_of(ways: list[tuple[int, float, float]]) -> tuple[Visit, ...]:
    """The visits among a block's links, from pull-out to pull-in."""
    return tuple(Visit(position, *way) for position, way in enumerate(ways) if way[0] != DIRECT)


def plan_of(solution: WorkingSolution) -> Plan:
    """The solution's blocks, in order of their first trips."""
    next_trip, ways = solution.next_trip.tolist(), solution.ways.tolist()
    blocks = []
    for first, garage, electric, *_ in sorted(solution.buses[: solution.fleet.sum()].tolist()):
        trips = [first]
        while next_trip[trips[-1]] != END:
            trips.append(next_trip[trips[-1]])
        visits = visits_of([ways[entry] for entry in (*trips, len(next_trip) + trips[-1])])
        blocks.append(Block(garage, electric, tuple(trips), visits))
    return tuple(blocks)
