"""Split some blocks in two at about the same time, and evaluate every pairing of a head with a tail."""

import math
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.backend.jit import inlined, kernel
from fleetsweep.solver.lns.assignment import Assignment, empty_assignment
from fleetsweep.solver.lns.bookings import is_crowded
from fleetsweep.solver.lns.labels import (
    Fronts,
    LabelContext,
    due_s_of,
    empty_fronts,
    extend,
    join_cost,
    start_front,
)
from fleetsweep.solver.lns.working_solution import END, WorkingSolution, book_bus, book_way
from fleetsweep.solver.model.connections import diesel_link, may_run, pull_out_s
from fleetsweep.solver.model.kernel_data import KernelData
from fleetsweep.util.arrays import Floats, Ints, Records
from fleetsweep.util.units import DAY_S

SPARES = 2
"""Empty blocks in every step, one of each type: pairing with one splits a block."""

_PIECE = np.dtype(
    [("bus", "i8"), ("head_last", "i8"), ("tail_first", "i8"), ("resume", "i8"), ("due_s", "f8")], align=True
)
_NEARBY_S = 2700.0
"""The most by which the times of one step's splits differ from its centre's."""
_LEAST_REACH_S, _EXTRA_REACH_S = 60.0, 900.0
"""How far apart, by deadhead, trips may start and still count as near."""
_SCRATCH_ROW = 0


class Splits(NamedTuple):
    """The blocks of one step, and working space to evaluate them."""

    pieces: Records
    """Per block: its bus, the trips on either side of the split (`END` for an empty side), and when the bus
    must be full again. From the trip `resume` on, the tail stays with its own head."""
    fronts: Fronts
    diesel_cost: Floats
    """Like `fronts`, one entry per block, side and garage."""
    pair_cost: Floats
    """By head and tail, as are the type and garage of the bus that it is for."""
    pair_electric: Ints
    pair_garage: Ints
    assignment: Assignment
    trail: Ints
    """The trips of the side that is being evaluated."""


def empty_splits(data: KernelData, blocks: int) -> Splits:
    size = blocks + SPARES
    rows = 2 * size * data.garage_count + 1
    return Splits(
        pieces=np.zeros(size, _PIECE),
        fronts=empty_fronts(rows),
        diesel_cost=np.zeros(rows),
        pair_cost=np.zeros((size, size)),
        pair_electric=np.zeros((size, size), np.int64),
        pair_garage=np.zeros((size, size), np.int64),
        assignment=empty_assignment(size),
        trail=np.zeros(data.trip_count + 1, np.int64),
    )


@inlined
def add_piece(
    data: KernelData, solution: WorkingSolution, splits: Splits, size: int, bus: int, time_s: float
) -> int:
    """Split the bus's block before its first trip from `time_s` on, unless it is split already."""
    for k in range(size):
        if splits.pieces[k]["bus"] == bus:
            return size
    last, trip = END, solution.buses[bus]["first"]
    while trip != END and data.trips[trip]["start_s"] < time_s:
        last, trip = trip, solution.next_trip[trip]
    piece = splits.pieces[size]
    piece["bus"], piece["head_last"], piece["tail_first"], piece["resume"] = bus, last, trip, END
    return size + 1


@inlined
def uniform(rng: np.random.Generator, least: float, span: float) -> float:
    return least + span * rng.random()


@inlined
def _add_nearby(
    data: KernelData, solution: WorkingSolution, splits: Splits, centre: int, rng: np.random.Generator
) -> int:
    """Begin a step with blocks that have a trip near the trip `centre`, and return their number.

    The reach, the window of time and the share of the step to fill are drawn anew, so that steps differ.
    """
    trips = data.trips
    time_s, place = trips[centre]["start_s"], trips[centre]["origin"]
    reach_s = _LEAST_REACH_S + _EXTRA_REACH_S * rng.random() ** 2
    half_window_s = _NEARBY_S * uniform(rng, 0.2, 0.8)
    low = high = centre
    while low > 0 and trips[low - 1]["start_s"] > time_s - half_window_s:
        low -= 1
    while high < data.trip_count and trips[high]["start_s"] < time_s + half_window_s:
        high += 1
    size, wanted = 1, int((len(splits.pieces) - SPARES) * uniform(rng, 0.4, 0.5))
    for _ in range(2 * (high - low)):
        trip = low + int(rng.random() * (high - low))
        if data.legs[place, trips[trip]["origin"]]["seconds"] <= reach_s * 2 * rng.random():
            size = add_piece(data, solution, splits, size, solution.bus_of[trip], trips[trip]["start_s"])
            if size >= wanted:
                break
    return size


@kernel
def choose_pieces(
    data: KernelData, solution: WorkingSolution, splits: Splits, centre: int, rng: np.random.Generator
) -> int:
    """Pick the blocks to split, and return their number with the spares.

    Most have a trip that leaves near the trip `centre`, since only those can trade cheaply. The rest are
    drawn from the whole fleet, which brings in the buses that stand in the garage.
    """
    limit, fleet = len(splits.pieces) - SPARES, solution.fleet[0] + solution.fleet[1]
    time_s = data.trips[centre]["start_s"]
    size = add_piece(data, solution, splits, 0, solution.bus_of[centre], time_s)
    if fleet > limit:
        size = _add_nearby(data, solution, splits, centre, rng)
    jitter_s, turn = _NEARBY_S * rng.random(), 0
    while size < min(limit, fleet):
        bus = int(rng.random() * fleet) if fleet > limit else turn
        size = add_piece(data, solution, splits, size, bus, time_s + jitter_s * (2 * rng.random() - 1))
        turn += 1
    garage = solution.buses[solution.bus_of[centre]]["garage"]
    for electric in range(SPARES):
        spare = solution.buses[fleet + electric]
        spare["first"], spare["garage"], spare["electric"] = END, garage, electric
        spare["cost"] = spare["violation_kwh"] = spare["plug_price"] = 0.0
        size = add_piece(data, solution, splits, size, fleet + electric, time_s)
    return size


@inlined
def _row(data: KernelData, piece: int, is_head: bool, garage: int) -> int:
    """Of `Splits.fronts`. They follow the scratch row."""
    return 1 + (2 * piece + is_head) * data.garage_count + garage


@kernel
def _label_side(
    data: KernelData,
    solution: WorkingSolution,
    splits: Splits,
    piece: int,
    is_head: bool,
    penalty_per_kwh: float,
) -> None:
    """Evaluate one side of a block, from the garage to the split, for each garage and type of bus."""
    first, tail_first = (
        solution.buses[splits.pieces[piece]["bus"]]["first"],
        splits.pieces[piece]["tail_first"],
    )
    trip, stop = (first, tail_first) if is_head else (tail_first, np.int64(END))
    length = 0
    while trip != stop:
        splits.trail[length], trip, length = trip, solution.next_trip[trip], length + 1

    for garage in range(data.garage_count):
        row = _row(data, piece, is_head, garage)
        # Labels go back and forth between this row and the scratch row, and must end in this one.
        source, target = (_SCRATCH_ROW, row) if length % 2 else (row, _SCRATCH_ROW)
        reached = data.trip_count + garage
        context = LabelContext(garage, splits.pieces[piece]["due_s"], penalty_per_kwh)
        if is_head:
            start_front(splits.fronts, source, data.electric_bus_cost, 0.0)
        else:
            start_front(splits.fronts, source, 0.0, data.trips[reached]["kwh"])
        diesel_cost = data.diesel_bus_cost if is_head else 0.0
        for k in range(length):
            trip = splits.trail[k if is_head else length - 1 - k]
            if not may_run(data, trip, garage):
                diesel_cost, splits.fronts.sizes[row] = math.inf, 0
                break
            extend(
                data, solution.bookings, splits.fronts, (source, target), (reached, trip), context, is_head
            )
            before, after = (reached, trip) if is_head else (trip, reached)
            diesel_cost += diesel_link(data, before, after, garage)[0] + data.trips[trip]["diesel_cost"]
            source, target, reached = target, source, trip
        splits.diesel_cost[row] = diesel_cost


@inlined
def _evaluate_pair(
    data: KernelData,
    solution: WorkingSolution,
    splits: Splits,
    head: int,
    tail: int,
    penalty_per_kwh: float,
    keep_types: bool,
) -> None:
    """Try both types of bus, from the head's garage and from the tail's."""
    last, first = splits.pieces[head]["head_last"], splits.pieces[tail]["tail_first"]
    bus, tail_garage = (
        solution.buses[splits.pieces[head]["bus"]],
        solution.buses[splits.pieces[tail]["bus"]]["garage"],
    )
    splits.pair_cost[head, tail] = 0.0 if last == END and first == END else math.inf
    if last == END and first == END:
        return
    if last != END and first != END and data.trips[last]["end_s"] > data.trips[first]["start_s"]:
        return
    for attempt in range(1 if bus["garage"] == tail_garage else 2):
        garage = tail_garage if attempt else bus["garage"]
        home = data.trip_count + garage
        trips = (home if last == END else last, home if first == END else first)
        rows = (_row(data, head, True, garage), _row(data, tail, False, garage))
        diesel = electric = math.inf
        if not (keep_types and bus["electric"]):
            diesel = diesel_link(data, trips[0], trips[1], garage)[0]
            diesel += splits.diesel_cost[rows[0]] + splits.diesel_cost[rows[1]]
        if bus["electric"] or not keep_types:
            refilled = head if splits.pieces[tail]["due_s"] == math.inf else tail
            context = LabelContext(garage, splits.pieces[refilled]["due_s"], penalty_per_kwh)
            electric = join_cost(data, solution.bookings, splits.fronts, rows, trips, context)
        if min(diesel, electric) < splits.pair_cost[head, tail]:
            splits.pair_cost[head, tail] = min(diesel, electric)
            splits.pair_electric[head, tail], splits.pair_garage[head, tail] = electric < diesel, garage


@kernel
def evaluate_pairs(
    data: KernelData,
    solution: WorkingSolution,
    splits: Splits,
    size: int,
    penalty_per_kwh: float,
    keep_types: bool,
) -> None:
    """Fill `splits.pair_*` with the best bus for each head and tail; with `keep_types`, of the head's type.

    Each pair counts on its own plugs and the spare ones, so pairs may turn out to compete for them.
    """
    bookings = solution.bookings
    crowded = data.overnight or is_crowded(bookings)
    for piece in range(size):
        own = splits.pieces[piece]
        if crowded:
            book_bus(solution, own["bus"], -1)
        bus = solution.buses[own["bus"]]
        own["due_s"] = due_s_of(data, bookings, bus["first"], bus["garage"])
        if bus["first"] != END and not bus["electric"]:  # Its pull-out is not booked.
            own["due_s"] = max(own["due_s"], pull_out_s(data, bus["first"], bus["garage"]) + DAY_S)
        for is_head in (True, False):
            _label_side(data, solution, splits, piece, is_head, penalty_per_kwh)
        if crowded:
            book_bus(solution, own["bus"], 1)
    for tail in range(size):
        first, last = splits.pieces[tail]["tail_first"], splits.pieces[tail]["head_last"]
        at_split = first if first != END else data.trip_count + last
        frees_plug = crowded and (first != END or last != END)
        if frees_plug:
            book_way(bookings, solution.ways[at_split], -1)
        for head in range(size):
            _evaluate_pair(data, solution, splits, head, tail, penalty_per_kwh, keep_types)
        if frees_plug:
            book_way(bookings, solution.ways[at_split], 1)
