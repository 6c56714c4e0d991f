"""The cut-and-rematch step: re-pair heads with tails by linear assignment, and keep what holds up."""

import math
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.kernel import inlined, kernel
from fleetsweep.solver.links import Records, Timetable
from fleetsweep.solver.problem import Ints
from fleetsweep.solver.search.assignment import assign
from fleetsweep.solver.search.cuts import SPARES, Cut, choose_pieces, empty_cut, price_pairs
from fleetsweep.solver.search.fitting import Fitting, empty_fitting, fit_diesel, fit_electric
from fleetsweep.solver.search.plugs import is_crowded
from fleetsweep.solver.search.roster import BUS, END, WAY, Roster, book_bus, book_way
from fleetsweep.solver.shares import Quota, share_excess

_SAME_COST = 1e-7
_TRIED = -1


class Stage(NamedTuple):
    """A stretch of the search with fixed settings."""

    cuts: int
    penalty_per_kwh: float
    noise: float
    """Each pair's cost is raised by a random amount up to this, in dollars."""
    keep_types: bool
    """Whether each bus keeps its type, and the fleet its quota."""
    quota: Quota


class Trial(NamedTuple):
    """New blocks, laid end to end, that have not yet replaced the old ones."""

    pieces: Ints
    """A cycle of the matching: each piece's head takes the next one's tail."""
    buses: Records
    trips: Ints
    """Each block's trips, followed by `END`."""
    ways: Records
    """The link before each entry of `trips`."""


class Workspace(NamedTuple):
    """All the arrays that a step writes to besides the roster, since kernels allocate nothing."""

    cut: Cut
    fitting: Fitting
    trial: Trial


def empty_workspace(table: Timetable, blocks: int) -> Workspace:
    """For steps that cut so many blocks."""
    size = blocks + SPARES
    entries = table.trip_count + size
    trial = Trial(
        np.zeros(size, np.int64), np.zeros(size, BUS), np.zeros(entries, np.int64), np.zeros(entries, WAY)
    )
    return Workspace(empty_cut(table, blocks), empty_fitting(table.trip_count), trial)


@inlined
def _splice(roster: Roster, cut: Cut, head: int, tail: int, route: Ints) -> int:
    """Write a head's trips and then a tail's to `route[1:]`, and return their number."""
    length, trip = 0, roster.buses[cut.pieces[head]["bus"]]["first"]
    while trip != cut.pieces[head]["tail_first"]:
        length += 1
        route[length], trip = trip, roster.next_trip[trip]
    trip = cut.pieces[tail]["tail_first"]
    while trip != END:
        length += 1
        route[length], trip = trip, roster.next_trip[trip]
    return length


@kernel
def _fit_cycle(
    table: Timetable, roster: Roster, space: Workspace, count: int, penalty_per_kwh: float, early: bool
) -> int:
    """Fit and book the new blocks of a cycle one after another. Returns the entries of `trial.trips` used."""
    cut, work, trial = space
    used = 0
    for k in range(count):
        head, tail, bus = trial.pieces[k], trial.pieces[(k + 1) % count], trial.buses[k]
        length = _splice(roster, cut, head, tail, work.route)
        bus["first"], bus["cost"], bus["overdraft_kwh"] = work.route[1] if length else END, 0.0, 0.0
        if length == 0:
            continue
        bus["garage"], bus["electric"] = cut.pair_garage[head, tail], cut.pair_electric[head, tail]
        if bus["electric"]:
            cost, overdraft = fit_electric(
                table, roster.bookings, work, length, bus["garage"], penalty_per_kwh, early
            )
        else:
            cost, overdraft = fit_diesel(table, work, length, bus["garage"]), 0.0
        bus["cost"], bus["overdraft_kwh"] = cost, overdraft
        if cost == math.inf:
            break
        work.route[length + 1] = END
        for position in range(length + 1):
            trial.trips[used], trial.ways[used] = work.route[position + 1], work.ways[position]
            book_way(roster.bookings, trial.ways[used], 1)
            used += 1
    return used


@inlined
def _adopt(roster: Roster, cut: Cut, trial: Trial, count: int) -> None:
    """Put the trial's blocks on the buses of their heads. Their plugs are booked already."""
    entry = 0
    for k in range(count):
        bus = cut.pieces[trial.pieces[k]]["bus"]
        roster.buses[bus] = trial.buses[k]
        trip = trial.buses[k]["first"]
        while trip != END:
            roster.ways[trip], roster.bus_of[trip] = trial.ways[entry], bus
            entry += 1
            roster.next_trip[trip] = trial.trips[entry]
            if trial.trips[entry] == END:
                roster.ways[len(roster.next_trip) + trip] = trial.ways[entry]
                entry += 1
            trip = roster.next_trip[trip]


@inlined
def _fleet_after(roster: Roster, cut: Cut, trial: Trial, count: int) -> tuple[int, int]:
    """The numbers of diesel and electric buses, if the cycle is adopted."""
    diesel, electric = roster.fleet[0], roster.fleet[1]
    for k in range(count):
        head, tail = trial.pieces[k], trial.pieces[(k + 1) % count]
        bus = roster.buses[cut.pieces[head]["bus"]]
        if bus["first"] != END:
            diesel -= not bus["electric"]
            electric -= bus["electric"]
        if cut.pieces[head]["head_last"] != END or cut.pieces[tail]["tail_first"] != END:
            diesel += 1 - cut.pair_electric[head, tail]
            electric += cut.pair_electric[head, tail]
    return diesel, electric


@inlined
def _book_old_blocks(roster: Roster, cut: Cut, trial: Trial, count: int, plugs: int) -> None:
    for k in range(count):
        book_bus(roster, cut.pieces[trial.pieces[k]]["bus"], plugs)


@kernel
def _try_cycle(
    table: Timetable, roster: Roster, space: Workspace, count: int, stage: Stage, early: bool
) -> None:
    """Adopt the cycle in the first `count` of the trial's pieces, unless plugs or the quota spoil it."""
    cut, trial, penalty_per_kwh = space.cut, space.trial, stage.penalty_per_kwh
    old_cost = promised_cost = 0.0
    for k in range(count):
        head, tail = trial.pieces[k], trial.pieces[(k + 1) % count]
        bus = roster.buses[cut.pieces[head]["bus"]]
        old_cost += bus["cost"] + penalty_per_kwh * bus["overdraft_kwh"]
        promised_cost += cut.pair_cost[head, tail]
    # Where plugs are scarce, fitting an unchanged block again shifts its sessions and so opens gaps.
    if count == 1 and promised_cost > old_cost - _SAME_COST and not is_crowded(roster.bookings):
        return
    diesel, electric = _fleet_after(roster, cut, trial, count)
    old_excess = share_excess(stage.quota, roster.fleet[0], roster.fleet[1])
    if stage.keep_types and share_excess(stage.quota, diesel, electric) > old_excess:
        return

    _book_old_blocks(roster, cut, trial, count, -1)
    used = _fit_cycle(table, roster, space, count, penalty_per_kwh, early)
    new_cost = 0.0
    for k in range(count):
        new_cost += trial.buses[k]["cost"] + penalty_per_kwh * trial.buses[k]["overdraft_kwh"]
    if new_cost < old_cost + count * stage.noise + _SAME_COST:
        _adopt(roster, cut, trial, count)
        roster.fleet[0], roster.fleet[1] = diesel, electric
        return
    for entry in range(used):
        book_way(roster.bookings, trial.ways[entry], -1)
    _book_old_blocks(roster, cut, trial, count, 1)


@inlined
def _drop_idle_buses(roster: Roster, listed: int) -> None:
    """Close the holes that blocks without trips leave among the first `listed` buses."""
    for bus in range(listed - 1, -1, -1):
        if roster.buses[bus]["first"] == END:
            listed -= 1
            roster.buses[bus] = roster.buses[listed]
            trip = roster.buses[bus]["first"]
            while trip != END:
                roster.bus_of[trip], trip = bus, roster.next_trip[trip]


@kernel
def rematch(
    table: Timetable, roster: Roster, space: Workspace, stage: Stage, rng: np.random.Generator
) -> None:
    """Run a stage. A matching falls into cycles, and each is tried by itself against the real plugs."""
    cut, tail_of = space.cut, space.cut.assignment.column_of
    for _ in range(stage.cuts):
        listed = roster.fleet[0] + roster.fleet[1] + SPARES
        size = choose_pieces(table, roster, cut, rng)
        price_pairs(table, roster, cut, size, stage.penalty_per_kwh, stage.keep_types)
        for head in range(size):
            for tail in range(size):
                cost = cut.pair_cost[head, tail]
                if cost < math.inf:
                    cost += stage.noise * rng.random()
                cut.assignment.cost[head, tail] = cost
        if assign(cut.assignment, size):
            for start in range(size):
                count, head = 0, start
                while tail_of[head] != _TRIED:
                    space.trial.pieces[count], tail = head, tail_of[head]
                    tail_of[head], head, count = _TRIED, tail, count + 1
                if count:
                    charges_early = rng.random() < 0.5
                    _try_cycle(table, roster, space, count, stage, charges_early)
        _drop_idle_buses(roster, listed)
