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
from fleetsweep.solver.lns.working_solution import END, WorkingSolution, book_bus, book_way, bus_count
from fleetsweep.solver.model.connections import link_without_charging, may_run, pull_out_s
from fleetsweep.solver.model.kernel_data import NO_BATTERY, FleetData, KernelData, cost_of_buses, data_of
from fleetsweep.util.arrays import Floats, Ints, Records
from fleetsweep.util.units import DAY_S

_PIECE = np.dtype([(name, "i8") for name in ("bus", "head_last", "tail_first", "resume")], align=True)
_NEARBY_S = 2700.0
"""The most by which the times of one step's splits differ from its centre's."""
_LEAST_REACH_S, _EXTRA_REACH_S = 60.0, 900.0
"""How far apart, by deadhead, trips may start and still count as near."""
_SCRATCH_ROW = 0


class Splits(NamedTuple):
    """The blocks of one step, and working space to evaluate them."""

    pieces: Records
    """Per block: its bus, and the trips on either side of the split (`END` for an empty side). From the trip
    `resume` on, the tail stays with its own head. A step ends with an empty block of each type of bus:
    pairing with one splits a block."""
    most_blocks: int
    """Besides the empty ones."""
    due_s: Floats
    """By block and type: when such a bus must be full again."""
    fronts: Fronts
    side_cost: Floats
    """Like `fronts`, one entry per block, side, garage and type. It serves the types without a battery."""
    bus_cost: Floats
    """By garage, present type and new type: what a bus adds to the cost. The last present type is none."""
    pair_cost: Floats
    """By head and tail, as are the type and garage of the bus that it is for."""
    pair_type: Ints
    pair_garage: Ints
    assignment: Assignment
    trail: Ints
    """The trips of the side that is being evaluated."""


class _Side(NamedTuple):
    """The head or the tail of a piece, on one type of bus."""

    piece: int
    is_head: bool
    vehicle_type: int


def empty_splits(fleet: FleetData, blocks: int) -> Splits:
    data, type_count = fleet.common, len(fleet.types)
    size = blocks + type_count
    rows = 2 * size * data.garage_count * type_count + 1
    return Splits(
        pieces=np.zeros(size, _PIECE),
        most_blocks=blocks,
        due_s=np.zeros((size, type_count)),
        fronts=empty_fronts(rows),
        side_cost=np.zeros(rows),
        bus_cost=np.zeros((data.garage_count, type_count + 1, type_count)),
        pair_cost=np.zeros((size, size)),
        pair_type=np.zeros((size, size), np.int64),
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
    size, wanted = 1, int(splits.most_blocks * uniform(rng, 0.4, 0.5))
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
    """Pick the blocks to split, and return their number with the empty ones.

    Most have a trip that leaves near the trip `centre`, since only those can trade cheaply. The rest are
    drawn from the whole fleet, which brings in the buses that stand in the garage.
    """
    limit, buses = splits.most_blocks, bus_count(solution)
    time_s = data.trips[centre]["start_s"]
    size = add_piece(data, solution, splits, 0, solution.bus_of[centre], time_s)
    if buses > limit:
        size = _add_nearby(data, solution, splits, centre, rng)
    jitter_s, turn = _NEARBY_S * rng.random(), 0
    while size < min(limit, buses):
        bus = int(rng.random() * buses) if buses > limit else turn
        size = add_piece(data, solution, splits, size, bus, time_s + jitter_s * (2 * rng.random() - 1))
        turn += 1
    garage = solution.buses[solution.bus_of[centre]]["garage"]
    for vehicle_type in range(solution.by_garage.shape[1]):
        spare = solution.buses[buses + vehicle_type]
        spare["first"], spare["garage"], spare["vehicle_type"] = END, garage, vehicle_type
        spare["cost"] = spare["violation_kwh"] = spare["plug_price"] = 0.0
        size = add_piece(data, solution, splits, size, buses + vehicle_type, time_s)
    return size


@inlined
def _row(data: KernelData, splits: Splits, side: _Side, garage: int) -> int:
    """Of `Splits.fronts`. They follow the scratch row."""
    sides = 2 * (side.vehicle_type * len(splits.pieces) + side.piece) + side.is_head
    return 1 + sides * data.garage_count + garage


@kernel
def _label_side(
    data: KernelData, solution: WorkingSolution, splits: Splits, side: _Side, penalty_per_kwh: float
) -> None:
    """Evaluate one side of a block, from the garage to the split, for each garage."""
    piece, is_head = splits.pieces[side.piece], side.is_head
    trip, stop = piece["tail_first"], np.int64(END)
    if is_head:
        trip, stop = solution.buses[piece["bus"]]["first"], piece["tail_first"]
    length = 0
    while trip != stop:
        splits.trail[length], trip, length = trip, solution.next_trip[trip], length + 1

    for garage in range(data.garage_count):
        row = _row(data, splits, side, garage)
        # Labels go back and forth between this row and the scratch row, and must end in this one.
        source, target = (_SCRATCH_ROW, row) if length % 2 else (row, _SCRATCH_ROW)
        reached, cost = data.trip_count + garage, 0.0
        context = LabelContext(garage, splits.due_s[side.piece, side.vehicle_type], penalty_per_kwh)
        start_front(splits.fronts, source, 0.0 if is_head else data.trips[reached]["kwh"])
        for k in range(length):
            trip = splits.trail[k if is_head else length - 1 - k]
            if not may_run(data, trip, garage):
                cost, splits.fronts.sizes[row] = math.inf, 0
                break
            if data.battery == NO_BATTERY:
                before, after = (reached, trip) if is_head else (trip, reached)
                cost += link_without_charging(data, before, after, garage)[0] + data.trips[trip]["cost"]
            else:
                rows, trips = (source, target), (reached, trip)
                extend(data, solution.bookings, splits.fronts, rows, trips, context, is_head)
            source, target, reached = target, source, trip
        splits.side_cost[row] = cost


@inlined
def _evaluate_pair(
    data: KernelData,
    solution: WorkingSolution,
    splits: Splits,
    head: _Side,
    tail: _Side,
    penalty_per_kwh: float,
) -> None:
    """Try one type of bus, from the head's garage and from the tail's."""
    last, first = splits.pieces[head.piece]["head_last"], splits.pieces[tail.piece]["tail_first"]
    if last == END and first == END:
        splits.pair_cost[head.piece, tail.piece] = 0.0
        return
    if last != END and first != END and data.trips[last]["end_s"] > data.trips[first]["start_s"]:
        return
    bus = solution.buses[splits.pieces[head.piece]["bus"]]
    head_garage = bus["garage"]
    tail_garage = solution.buses[splits.pieces[tail.piece]["bus"]]["garage"]
    for attempt in range(1 if head_garage == tail_garage else 2):
        garage = tail_garage if attempt else head_garage
        home = data.trip_count + garage
        trips = (home if last == END else last, home if first == END else first)
        rows = (_row(data, splits, head, garage), _row(data, splits, tail, garage))
        if data.battery == NO_BATTERY:
            cost = link_without_charging(data, trips[0], trips[1], garage)[0]
            cost += splits.side_cost[rows[0]] + splits.side_cost[rows[1]]
        else:
            due_s = splits.due_s[tail.piece, tail.vehicle_type]
            if due_s == math.inf:
                due_s = splits.due_s[head.piece, head.vehicle_type]
            context = LabelContext(garage, due_s, penalty_per_kwh)
            cost = join_cost(data, solution.bookings, splits.fronts, rows, trips, context)
        is_there = bus["first"] != END and garage == head_garage
        cost += splits.bus_cost[garage, bus["vehicle_type"] if is_there else -1, head.vehicle_type]
        if cost < splits.pair_cost[head.piece, tail.piece]:
            splits.pair_cost[head.piece, tail.piece] = cost
            splits.pair_type[head.piece, tail.piece] = head.vehicle_type
            splits.pair_garage[head.piece, tail.piece] = garage


@inlined
def _label_piece(
    fleet: FleetData, solution: WorkingSolution, splits: Splits, piece: int, penalty_per_kwh: float
) -> None:
    """Both of its sides, for each type on offer."""
    bus = solution.buses[splits.pieces[piece]["bus"]]
    for vehicle_type in range(len(fleet.types)):
        data = data_of(fleet, vehicle_type)
        if fleet.types[vehicle_type]["bus_cost"] == math.inf:
            continue
        due_s = due_s_of(data, solution.bookings, bus["first"], bus["garage"])
        if bus["first"] != END and bus["vehicle_type"] != vehicle_type:  # Its pull-out is not booked there.
            due_s = max(due_s, pull_out_s(data, bus["first"], bus["garage"]) + DAY_S)
        splits.due_s[piece, vehicle_type] = due_s
        for is_head in (True, False):
            _label_side(data, solution, splits, _Side(piece, is_head, vehicle_type), penalty_per_kwh)


@inlined
def _evaluate_tail(
    fleet: FleetData,
    solution: WorkingSolution,
    splits: Splits,
    size: int,
    tail: int,
    penalty_per_kwh: float,
    keep_electric: bool,
) -> None:
    """With every head, on each type on offer."""
    for head in range(size):
        splits.pair_cost[head, tail] = math.inf
    for vehicle_type in range(len(fleet.types)):
        data, is_electric = data_of(fleet, vehicle_type), fleet.types[vehicle_type]["is_electric"]
        if fleet.types[vehicle_type]["bus_cost"] == math.inf:
            continue
        for head in range(size):
            present_type = solution.buses[splits.pieces[head]["bus"]]["vehicle_type"]
            is_empty = splits.pieces[head]["head_last"] == END and splits.pieces[tail]["tail_first"] == END
            if is_empty or not keep_electric or fleet.types[present_type]["is_electric"] == is_electric:
                sides = _Side(head, True, vehicle_type), _Side(tail, False, vehicle_type)
                _evaluate_pair(data, solution, splits, sides[0], sides[1], penalty_per_kwh)


@inlined
def _price_buses(fleet: FleetData, by_garage: Ints, bus_cost: Floats) -> None:
    """At the margin: a type's last bus may be an owned one, where its next must be bought."""
    types = len(fleet.types)
    for garage in range(len(by_garage)):
        for present in range(types + 1):
            leaves = present < types and by_garage[garage, present] > 0
            if leaves:
                by_garage[garage, present] -= 1
            without = cost_of_buses(fleet, by_garage)
            for vehicle_type in range(types):
                by_garage[garage, vehicle_type] += 1
                bus_cost[garage, present, vehicle_type] = cost_of_buses(fleet, by_garage) - without
                by_garage[garage, vehicle_type] -= 1
            if leaves:
                by_garage[garage, present] += 1


@kernel
def evaluate_pairs(
    fleet: FleetData,
    solution: WorkingSolution,
    splits: Splits,
    size: int,
    penalty_per_kwh: float,
    keep_electric: bool,
) -> None:
    """Fill `splits.pair_*` with the best bus for each head and tail.

    With `keep_electric`, that bus is electric just if the head's is.
    Each pair counts on its own plugs and the spare ones, so pairs may turn out to compete for them.
    """
    bookings = solution.bookings
    _price_buses(fleet, solution.by_garage, splits.bus_cost)
    crowded = fleet.common.overnight or is_crowded(bookings)
    for piece in range(size):
        if crowded:
            book_bus(solution, splits.pieces[piece]["bus"], -1)
        _label_piece(fleet, solution, splits, piece, penalty_per_kwh)
        if crowded:
            book_bus(solution, splits.pieces[piece]["bus"], 1)
    for tail in range(size):
        first, last = splits.pieces[tail]["tail_first"], splits.pieces[tail]["head_last"]
        at_split = first if first != END else fleet.common.trip_count + last
        frees_plug = crowded and (first != END or last != END)
        if frees_plug:
            book_way(bookings, solution.ways[at_split], -1)
        _evaluate_tail(fleet, solution, splits, size, tail, penalty_per_kwh, keep_electric)
        if frees_plug:
            book_way(bookings, solution.ways[at_split], 1)
