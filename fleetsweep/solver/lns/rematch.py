"""The split-and-rematch step: re-pair heads with tails by linear assignment, and keep what holds up."""

import math
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.backend.jit import inlined, kernel
from fleetsweep.solver.lns.assignment import assign
from fleetsweep.solver.lns.bookings import book_pull_out, book_refill, lateness, price_of
from fleetsweep.solver.lns.fitting import Fitting, Habit, empty_fitting, fit_diesel, fit_electric
from fleetsweep.solver.lns.small_moves import choose_exchange, choose_rivals
from fleetsweep.solver.lns.splits import (
    SPARES,
    Splits,
    choose_pieces,
    empty_splits,
    evaluate_pairs,
)
from fleetsweep.solver.lns.working_solution import (
    BUS,
    END,
    WAY,
    WorkingSolution,
    book_bus,
    book_way,
    crowding,
)
from fleetsweep.solver.model.connections import pull_in_s, pull_out_s
from fleetsweep.solver.model.kernel_data import KernelData
from fleetsweep.solver.model.shares import ShareBounds, share_excess
from fleetsweep.util.arrays import Ints, Records

_SAME_COST = 1e-7
_EXCESS_BUS_COST = 1e13
"""Of a bus for which its garage has no place or plug. It outweighs any violation."""
_TRIED = -1
_FOCUS = 0.5
"""The share of the steps that work around a battery violation, while there is one."""
_EXCHANGE_NOISE = 0.2
"""In the choice of a partner, as a share of a bus's price."""
_HABIT_SCALE = 1e-5
"""Of `Habit`'s rates. Over an hour that is a few cents a kWh."""
_RECHARGE_NOISE_KWH = 1.0
"""The violation that a recharge may add, on average."""


class Stage(NamedTuple):
    """A stretch of the search with fixed settings."""

    steps: int
    penalty_per_kwh: float
    noise: float
    """Each pair's cost is raised by a random amount up to this, in dollars."""
    keep_types: bool
    """Whether each bus keeps its type, and the fleet its share bounds."""
    share_bounds: ShareBounds
    most_buses: int
    """No step takes the fleet beyond this."""
    price_share: float
    """Of the plugs' prices, that counts as a cost."""
    recharges: int
    exchanges: int
    """These two follow each step."""


class Trial(NamedTuple):
    """New blocks, laid end to end, that have not yet replaced the old ones."""

    pieces: Ints
    """The heads of the new blocks."""
    tails: Ints
    buses: Records
    trips: Ints
    """Each block's trips, followed by `END`."""
    ways: Records
    """The link before each entry of `trips`."""


class Workspace(NamedTuple):
    """All the arrays that a step writes to besides the solution, since kernels allocate nothing."""

    splits: Splits
    fitting: Fitting
    trial: Trial


def empty_workspace(data: KernelData, blocks: int) -> Workspace:
    """For steps that split so many blocks."""
    size = blocks + SPARES
    entries = data.trip_count + size
    heads, tails = np.zeros((2, size), np.int64)
    trial = Trial(heads, tails, np.zeros(size, BUS), np.zeros(entries, np.int64), np.zeros(entries, WAY))
    return Workspace(empty_splits(data, blocks), empty_fitting(data.trip_count), trial)


@inlined
def _splice(solution: WorkingSolution, head: Records, tail: Records, chain: Ints) -> int:
    """Write a head's trips, a tail's, and what the head resumes to `chain[1:]`. Returns their number."""
    length = 0
    stretches = (
        (solution.buses[head["bus"]]["first"], head["tail_first"]),
        (tail["tail_first"], tail["resume"]),
        (head["resume"], np.int64(END)),
    )
    for first, limit in stretches:
        trip = first
        while trip != limit:
            length += 1
            chain[length], trip = trip, solution.next_trip[trip]
    return length


@inlined
def _first_trip(solution: WorkingSolution, head: Records, tail: Records) -> int:
    """Of what `_splice` would write."""
    if head["head_last"] != END:
        return int(solution.buses[head["bus"]]["first"])
    return int(head["resume"] if tail["tail_first"] == tail["resume"] else tail["tail_first"])


@inlined
def _book_pull_outs(solution: WorkingSolution, buses: Records, count: int) -> None:
    for bus in buses:
        if bus["first"] != END and bus["electric"]:
            book_pull_out(solution.bookings, bus["garage"], bus["pull_out_s"], count)


@inlined
def _cost_of(bus: Records, stage: Stage) -> float:
    return float(
        bus["cost"] + stage.penalty_per_kwh * bus["violation_kwh"] + stage.price_share * bus["plug_price"]
    )


@inlined
def _begin_blocks(data: KernelData, solution: WorkingSolution, space: Workspace, count: int) -> None:
    """Give the trial's buses their types and first trips, and book their pull-outs."""
    splits, _, trial = space
    for k in range(count):
        head, tail, bus = trial.pieces[k], trial.tails[k], trial.buses[k]
        bus["first"] = _first_trip(solution, splits.pieces[head], splits.pieces[tail])
        bus["garage"], bus["electric"] = splits.pair_garage[head, tail], splits.pair_electric[head, tail]
        bus["cost"] = bus["violation_kwh"] = bus["plug_price"] = 0.0
        bus["full_s"] = solution.bookings.origin_s
        if bus["first"] != END:
            bus["pull_out_s"] = pull_out_s(data, bus["first"], bus["garage"])
    _book_pull_outs(solution, trial.buses[:count], 1)


@kernel
def _fit_blocks(
    data: KernelData,
    solution: WorkingSolution,
    space: Workspace,
    count: int,
    stage: Stage,
    rng: np.random.Generator,
) -> int:
    """Fit and book the trial's blocks one after another. Returns the entries of `trial.trips` used."""
    splits, work, trial = space
    used, bookings = 0, solution.bookings
    lean = rng.random() - 0.5
    for k in range(count):
        bus = trial.buses[k]
        length = _splice(solution, splits.pieces[trial.pieces[k]], splits.pieces[trial.tails[k]], work.chain)
        if length == 0:
            continue
        if bus["electric"]:
            habit = Habit(_HABIT_SCALE * (rng.random() - 0.5), _HABIT_SCALE * lean)
            bus["cost"], bus["violation_kwh"] = fit_electric(
                data, bookings, work, length, bus["garage"], stage.penalty_per_kwh, habit
            )
        else:
            bus["cost"] = fit_diesel(data, work, length, bus["garage"])
        if bus["cost"] == math.inf:
            break
        work.chain[length + 1] = END
        for position in range(length + 1):
            way = work.ways[position]
            trial.trips[used], trial.ways[used], used = work.chain[position + 1], way, used + 1
            if way["via"] >= 0:
                book_way(bookings, way, 1)
                bus["plug_price"] += price_of(bookings, way["via"], way["start_s"], way["end_s"])
        if bus["electric"]:
            bus["full_s"] = max(
                pull_in_s(data, work.chain[length], bus["garage"]), work.ways[length]["end_s"]
            )
            book_refill(bookings, bus["garage"], bus["full_s"], 1)
    return used


@inlined
def _adopt(solution: WorkingSolution, splits: Splits, trial: Trial, count: int) -> None:
    """Put the trial's blocks on the buses of their heads. Their plugs are booked already."""
    entry = 0
    for k in range(count):
        bus = splits.pieces[trial.pieces[k]]["bus"]
        solution.buses[bus] = trial.buses[k]
        trip = trial.buses[k]["first"]
        while trip != END:
            solution.ways[trip], solution.bus_of[trip] = trial.ways[entry], bus
            entry += 1
            solution.next_trip[trip] = trial.trips[entry]
            if trial.trips[entry] == END:
                solution.ways[len(solution.next_trip) + trip] = trial.ways[entry]
                entry += 1
            trip = solution.next_trip[trip]


@inlined
def _fleet_after(solution: WorkingSolution, splits: Splits, trial: Trial, count: int) -> tuple[int, int]:
    """The numbers of diesel and electric buses, if the cycle is adopted."""
    diesel, electric = solution.fleet[0], solution.fleet[1]
    for k in range(count):
        head, tail = trial.pieces[k], trial.tails[k]
        bus = solution.buses[splits.pieces[head]["bus"]]
        if bus["first"] != END:
            diesel -= not bus["electric"]
            electric -= bus["electric"]
        if _first_trip(solution, splits.pieces[head], splits.pieces[tail]) != END:
            diesel += 1 - splits.pair_electric[head, tail]
            electric += splits.pair_electric[head, tail]
    return diesel, electric


@inlined
def _book_old_blocks(solution: WorkingSolution, splits: Splits, trial: Trial, count: int, plugs: int) -> None:
    for k in range(count):
        bus = splits.pieces[trial.pieces[k]]["bus"]
        book_bus(solution, bus, plugs)
        _book_pull_outs(solution, solution.buses[bus : bus + 1], plugs)


@inlined
def _count_in(
    data: KernelData, solution: WorkingSolution, splits: Splits, trial: Trial, count: int, sign: int
) -> float:
    """Count the trial's buses at their garages instead of the old ones, or undo that. Returns `crowding`."""
    for k in range(count):
        for bus, change in (
            (trial.buses[k], sign),
            (solution.buses[splits.pieces[trial.pieces[k]]["bus"]], -sign),
        ):
            if bus["first"] != END:
                solution.by_garage[bus["garage"], 0] += change
                solution.by_garage[bus["garage"], 1] += change * bus["electric"]
    return crowding(data, solution)


@kernel
def _try_blocks(
    data: KernelData,
    solution: WorkingSolution,
    space: Workspace,
    count: int,
    stage: Stage,
    allowance: float,
    rng: np.random.Generator,
) -> None:
    """Adopt the trial's first `count` blocks, unless with the real plugs they cost more than `allowance`."""
    splits, trial, bookings = space.splits, space.trial, solution.bookings
    diesel, electric = _fleet_after(solution, splits, trial, count)
    if diesel + electric > max(stage.most_buses, solution.fleet[0] + solution.fleet[1]):
        return
    old_excess = share_excess(stage.share_bounds, solution.fleet[0], solution.fleet[1])
    if stage.keep_types and share_excess(stage.share_bounds, diesel, electric) > old_excess:
        return

    old_lateness, old_crowding = lateness(bookings), crowding(data, solution)
    _book_old_blocks(solution, splits, trial, count, -1)
    _begin_blocks(data, solution, space, count)
    used = _fit_blocks(data, solution, space, count, stage, rng)
    added_cost = _EXCESS_BUS_COST * (_count_in(data, solution, splits, trial, count, 1) - old_crowding)
    for k in range(count):
        old = solution.buses[splits.pieces[trial.pieces[k]]["bus"]]
        added_cost += _cost_of(trial.buses[k], stage) - _cost_of(old, stage)
    if added_cost < allowance + _SAME_COST and lateness(bookings) <= old_lateness:
        _adopt(solution, splits, trial, count)
        solution.fleet[0], solution.fleet[1] = diesel, electric
        return
    _count_in(data, solution, splits, trial, count, -1)
    for entry in range(used):
        book_way(bookings, trial.ways[entry], -1)
    for bus in trial.buses[:count]:
        book_refill(bookings, bus["garage"], bus["full_s"], -1)
    _book_pull_outs(solution, trial.buses[:count], -1)
    _book_old_blocks(solution, splits, trial, count, 1)


@inlined
def _centre(data: KernelData, solution: WorkingSolution, rng: np.random.Generator) -> int:
    """A trip to work around. Often it is one whose bus has a violation, if any has."""
    trip = int(rng.random() * data.trip_count)
    for _ in range(data.trip_count // 2 if rng.random() < _FOCUS else 0):
        if solution.buses[solution.bus_of[trip]]["violation_kwh"] > 0:
            break
        trip = int(rng.random() * data.trip_count)
    return trip


@kernel
def _recharge(
    data: KernelData, solution: WorkingSolution, space: Workspace, stage: Stage, rng: np.random.Generator
) -> None:
    """Take a few buses that compete for plugs off them, and fit the same blocks again in a random order."""
    count = choose_rivals(data, solution, space.splits, _centre(data, solution, rng), rng)
    heads = space.trial.pieces
    for k in range(count):
        place = int(rng.random() * (k + 1))
        heads[k] = heads[place]
        heads[place] = k
    for k in range(count):
        space.trial.tails[k] = heads[k]
    allowance = min(_RECHARGE_NOISE_KWH * stage.penalty_per_kwh, 5 * stage.noise) * rng.standard_exponential()
    _try_blocks(data, solution, space, count, stage, allowance, rng)


@kernel
def _exchange(
    data: KernelData, solution: WorkingSolution, space: Workspace, stage: Stage, rng: np.random.Generator
) -> None:
    """Let two buses swap a few trips."""
    listed, trial = solution.fleet[0] + solution.fleet[1], space.trial
    noise = _EXCHANGE_NOISE * data.electric_bus_cost * rng.random()
    if choose_exchange(data, solution, space.splits, _centre(data, solution, rng), noise, rng):
        trial.pieces[0], trial.pieces[1], trial.tails[0], trial.tails[1] = 0, 1, 1, 0
        _try_blocks(
            data, solution, space, len(trial.pieces[:2]), stage, stage.noise * rng.standard_exponential(), rng
        )
        _drop_idle_buses(solution, listed)


@inlined
def _drop_idle_buses(solution: WorkingSolution, listed: int) -> None:
    """Close the holes that blocks without trips leave among the first `listed` buses."""
    for bus in range(listed - 1, -1, -1):
        if solution.buses[bus]["first"] == END:
            listed -= 1
            solution.buses[bus] = solution.buses[listed]
            trip = solution.buses[bus]["first"]
            while trip != END:
                solution.bus_of[trip], trip = bus, solution.next_trip[trip]


@kernel
def rematch(
    data: KernelData, solution: WorkingSolution, space: Workspace, stage: Stage, rng: np.random.Generator
) -> None:
    """Run a stage. A matching falls into cycles, and each is tried by itself against the real plugs."""
    splits, tail_of = space.splits, space.splits.assignment.column_of
    for _ in range(stage.steps):
        listed = solution.fleet[0] + solution.fleet[1] + SPARES
        size = choose_pieces(data, solution, splits, _centre(data, solution, rng), rng)
        evaluate_pairs(data, solution, splits, size, stage.penalty_per_kwh, stage.keep_types)
        for head in range(size):
            for tail in range(size):
                cost = splits.pair_cost[head, tail]
                if cost < math.inf:
                    cost += stage.noise * rng.random()
                splits.assignment.cost[head, tail] = cost
        if assign(splits.assignment, size):
            for start in range(size):
                count, head = 0, start
                while tail_of[head] != _TRIED:
                    tail = tail_of[head]
                    space.trial.pieces[count], space.trial.tails[count] = head, tail
                    tail_of[head], head, count = _TRIED, tail, count + 1
                bus = solution.buses[splits.pieces[start]["bus"]]
                saving = (
                    bus["cost"]
                    + stage.penalty_per_kwh * bus["violation_kwh"]
                    - splits.pair_cost[start, start]
                )
                if count > 1 or (count == 1 and saving > _SAME_COST):
                    _try_blocks(data, solution, space, count, stage, count * stage.noise, rng)
        _drop_idle_buses(solution, listed)
        for _ in range(stage.recharges):
            _recharge(data, solution, space, stage, rng)
        for _ in range(stage.exchanges):
            _exchange(data, solution, space, stage, rng)
