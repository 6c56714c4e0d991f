"""The split-and-rematch step: re-pair heads with tails by linear assignment, and keep what holds up."""

import math
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.backend.jit import inlined, kernel
from fleetsweep.solver.lns.assignment import assign
from fleetsweep.solver.lns.bookings import battery_fleet_of, book_pull_out, book_refill, lateness, price_of
from fleetsweep.solver.lns.fitting import EARLY, Fitting, Habit, empty_fitting, fit_bus
from fleetsweep.solver.lns.small_moves import choose_exchange, choose_rivals
from fleetsweep.solver.lns.splits import (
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
    bus_count,
)
from fleetsweep.solver.model.connections import pull_in_s, pull_out_s
from fleetsweep.solver.model.kernel_data import NO_BATTERY, FleetData, KernelData, cost_of_buses, data_of
from fleetsweep.solver.model.shares import ShareBounds, share_excess
from fleetsweep.solver.model.vehicles import DIESEL
from fleetsweep.util.arrays import Ints, Records

_SAME_COST = 1e-7
_TRIED = -1
_FOCUS = 0.5
"""The share of the steps that work around a battery violation, while there is one."""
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
    keep_electric: bool
    """Whether each bus stays electric or not, and the fleet keeps its share bounds."""
    share_bounds: ShareBounds
    most_buses: int
    """No step takes the fleet beyond this."""
    price_share: float
    """Of the plugs' prices, that counts as a cost."""
    recharges: int
    exchanges: int
    """These two follow each step."""
    exchange_noise: float
    """The most, in dollars, in the choice of a partner."""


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


def empty_workspace(fleet: FleetData, blocks: int) -> Workspace:
    """For steps that split so many blocks."""
    size, trip_count = blocks + len(fleet.types), fleet.common.trip_count
    entries = trip_count + size
    heads, tails = np.zeros((2, size), np.int64)
    trial = Trial(heads, tails, np.zeros(size, BUS), np.zeros(entries, np.int64), np.zeros(entries, WAY))
    return Workspace(empty_splits(fleet, blocks), empty_fitting(trip_count), trial)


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
        if bus["first"] != END:
            book_pull_out(solution.bookings, bus["battery_fleet"], bus["pull_out_s"], count)


@inlined
def _cost_of(bus: Records, stage: Stage) -> float:
    return float(
        bus["cost"] + stage.penalty_per_kwh * bus["violation_kwh"] + stage.price_share * bus["plug_price"]
    )


@inlined
def _begin_blocks(fleet: FleetData, solution: WorkingSolution, space: Workspace, count: int) -> None:
    """Give the trial's buses their types and first trips, and book their pull-outs."""
    splits, _, trial = space
    for k in range(count):
        head, tail, bus = trial.pieces[k], trial.tails[k], trial.buses[k]
        bus["first"] = _first_trip(solution, splits.pieces[head], splits.pieces[tail])
        bus["garage"], bus["vehicle_type"] = splits.pair_garage[head, tail], splits.pair_type[head, tail]
        data = data_of(fleet, bus["vehicle_type"])
        bus["battery_fleet"] = battery_fleet_of(data, bus["garage"])
        bus["cost"] = bus["violation_kwh"] = bus["plug_price"] = 0.0
        bus["full_s"] = solution.bookings.origin_s
        if bus["first"] != END:
            bus["pull_out_s"] = pull_out_s(data, bus["first"], bus["garage"])
    _book_pull_outs(solution, trial.buses[:count], 1)


@kernel
def _fit_blocks(
    fleet: FleetData,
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
        data, habit = data_of(fleet, bus["vehicle_type"]), EARLY
        if data.battery != NO_BATTERY:
            habit = Habit(_HABIT_SCALE * (rng.random() - 0.5), _HABIT_SCALE * lean)
        bus["cost"], bus["violation_kwh"] = fit_bus(
            data, bookings, work, length, bus["garage"], stage.penalty_per_kwh, habit
        )
        if bus["cost"] == math.inf:
            break
        work.chain[length + 1] = END
        for position in range(length + 1):
            way = work.ways[position]
            trial.trips[used], trial.ways[used], used = work.chain[position + 1], way, used + 1
            if way["via"] >= 0:
                book_way(bookings, way, 1)
                bus["plug_price"] += price_of(bookings, way["via"], way["start_s"], way["end_s"])
        if data.battery != NO_BATTERY:
            bus["full_s"] = max(
                pull_in_s(data, work.chain[length], bus["garage"]), work.ways[length]["end_s"]
            )
            book_refill(bookings, bus["battery_fleet"], bus["full_s"], 1)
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
def _in_service_after(
    fleet: FleetData, solution: WorkingSolution, splits: Splits, trial: Trial, count: int
) -> tuple[int, int]:
    """The numbers of combustion and electric buses, if the cycle is adopted."""
    buses, electric = bus_count(solution), solution.in_service[1]
    for k in range(count):
        head, tail = trial.pieces[k], trial.tails[k]
        bus = solution.buses[splits.pieces[head]["bus"]]
        if bus["first"] != END:
            buses -= 1
            electric -= fleet.types[bus["vehicle_type"]]["is_electric"]
        if _first_trip(solution, splits.pieces[head], splits.pieces[tail]) != END:
            buses += 1
            electric += fleet.types[splits.pair_type[head, tail]]["is_electric"]
    return buses - electric, electric


@inlined
def _book_old_blocks(solution: WorkingSolution, splits: Splits, trial: Trial, count: int, plugs: int) -> None:
    for k in range(count):
        bus = splits.pieces[trial.pieces[k]]["bus"]
        book_bus(solution, bus, plugs)
        _book_pull_outs(solution, solution.buses[bus : bus + 1], plugs)


@inlined
def _count_in(
    fleet: FleetData, solution: WorkingSolution, splits: Splits, trial: Trial, count: int, sign: int
) -> float:
    """Count the trial's buses at their garages instead of the old ones, or undo that. Returns their cost."""
    for k in range(count):
        for bus, change in (
            (trial.buses[k], sign),
            (solution.buses[splits.pieces[trial.pieces[k]]["bus"]], -sign),
        ):
            if bus["first"] != END:
                solution.by_garage[bus["garage"], bus["vehicle_type"]] += change
    return cost_of_buses(fleet, solution.by_garage)


@kernel
def _try_blocks(
    fleet: FleetData,
    solution: WorkingSolution,
    space: Workspace,
    count: int,
    stage: Stage,
    allowance: float,
    rng: np.random.Generator,
) -> None:
    """Adopt the trial's first `count` blocks, unless with the real plugs they cost more than `allowance`."""
    splits, trial, bookings = space.splits, space.trial, solution.bookings
    combustion, electric = _in_service_after(fleet, solution, splits, trial, count)
    if combustion + electric > max(stage.most_buses, bus_count(solution)):
        return
    old_excess = share_excess(stage.share_bounds, solution.in_service[0], solution.in_service[1])
    if stage.keep_electric and share_excess(stage.share_bounds, combustion, electric) > old_excess:
        return

    old_lateness, old_cost = lateness(bookings), cost_of_buses(fleet, solution.by_garage)
    _book_old_blocks(solution, splits, trial, count, -1)
    _begin_blocks(fleet, solution, space, count)
    used = _fit_blocks(fleet, solution, space, count, stage, rng)
    added_cost = _count_in(fleet, solution, splits, trial, count, 1) - old_cost
    for k in range(count):
        old = solution.buses[splits.pieces[trial.pieces[k]]["bus"]]
        added_cost += _cost_of(trial.buses[k], stage) - _cost_of(old, stage)
    if added_cost < allowance + _SAME_COST and lateness(bookings) <= old_lateness:
        _adopt(solution, splits, trial, count)
        solution.in_service[0], solution.in_service[1] = combustion, electric
        return
    _count_in(fleet, solution, splits, trial, count, -1)
    for entry in range(used):
        book_way(bookings, trial.ways[entry], -1)
    for bus in trial.buses[:count]:
        book_refill(bookings, bus["battery_fleet"], bus["full_s"], -1)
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
    fleet: FleetData, solution: WorkingSolution, space: Workspace, stage: Stage, rng: np.random.Generator
) -> None:
    """Take a few buses that compete for plugs off them, and fit the same blocks again in a random order."""
    data = fleet.common
    count = choose_rivals(data, solution, space.splits, _centre(data, solution, rng), rng)
    heads = space.trial.pieces
    for k in range(count):
        place = int(rng.random() * (k + 1))
        heads[k] = heads[place]
        heads[place] = k
    for k in range(count):
        space.trial.tails[k] = heads[k]
    allowance = min(_RECHARGE_NOISE_KWH * stage.penalty_per_kwh, 5 * stage.noise) * rng.standard_exponential()
    _try_blocks(fleet, solution, space, count, stage, allowance, rng)


@kernel
def _exchange(
    fleet: FleetData, solution: WorkingSolution, space: Workspace, stage: Stage, rng: np.random.Generator
) -> None:
    """Let two buses swap a few trips."""
    data, listed, trial = data_of(fleet, DIESEL), bus_count(solution), space.trial
    noise = stage.exchange_noise * rng.random()
    if choose_exchange(data, solution, space.splits, _centre(data, solution, rng), noise, rng):
        trial.pieces[0], trial.pieces[1], trial.tails[0], trial.tails[1] = 0, 1, 1, 0
        _try_blocks(
            fleet,
            solution,
            space,
            len(trial.pieces[:2]),
            stage,
            stage.noise * rng.standard_exponential(),
            rng,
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
    fleet: FleetData, solution: WorkingSolution, space: Workspace, stage: Stage, rng: np.random.Generator
) -> None:
    """Run a stage. A matching falls into cycles, and each is tried by itself against the real plugs."""
    data, splits, tail_of = fleet.common, space.splits, space.splits.assignment.column_of
    for _ in range(stage.steps):
        listed = bus_count(solution) + len(fleet.types)
        size = choose_pieces(data, solution, splits, _centre(data, solution, rng), rng)
        evaluate_pairs(fleet, solution, splits, size, stage.penalty_per_kwh, stage.keep_electric)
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
                cost = bus["cost"] + stage.penalty_per_kwh * bus["violation_kwh"]
                if bus["first"] != END:
                    cost += splits.bus_cost[bus["garage"], bus["vehicle_type"], bus["vehicle_type"]]
                saving = cost - splits.pair_cost[start, start]
                if count > 1 or (count == 1 and saving > _SAME_COST):
                    _try_blocks(fleet, solution, space, count, stage, count * stage.noise, rng)
        _drop_idle_buses(solution, listed)
        for _ in range(stage.recharges):
            _recharge(fleet, solution, space, stage, rng)
        for _ in range(stage.exchanges):
            _exchange(fleet, solution, space, stage, rng)
