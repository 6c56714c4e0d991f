"""The scheduler's search for one garage's overnight sessions, so that every pull-out has a full bus."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.backend.jit import kernel
from fleetsweep.solver.charging.occupancy import (
    NEVER_S,
    SLACK_KW,
    Booking,
    Occupancy,
    book,
    copy_of,
    earliest_start_s,
    peak_plugs,
    profile,
)
from fleetsweep.solver.charging.sessions import BusDay
from fleetsweep.solver.model.problem import Problem
from fleetsweep.util.arrays import Floats, Ints
from fleetsweep.util.units import DAY_S

_PLACINGS = 200_000
"""How long to search for a plug schedule."""
_SOONEST_FULL, _SOONEST_PLUGGED = -1, -2
_BOUND_TIMES = 48
"""About how many pull-in times `_is_hopeless` tests."""
_TEMPERATURE_S = 1500.0
"""The added lateness that the search accepts, on average."""
_MOST_TRIES = 300
"""Of one change each, per bus, before the search starts afresh."""
_MOST_STARTS = 6


class Night(NamedTuple):
    """The buses that need a session, type by type. Any of them may take any pull-out of its type."""

    ready_s: Ints
    kwh: Floats
    due_s: Ints
    """Rising within each type: its k-th bus to be full must be so by the k-th of these."""
    max_kw: Floats
    first_of_type: Ints
    """By bus, the index at which its type begins."""


class PlugSchedule(NamedTuple):
    """Buses take plugs in `order`, each as early as it can."""

    order: Ints
    wish: Ints
    """By bus: a kind of plug, or a rule for choosing one."""
    kind: Ints
    start_s: Ints
    end_s: Ints

    @property
    def bookings(self) -> list[Booking]:
        return list(zip(self.kind.tolist(), self.start_s.tolist(), self.end_s.tolist(), strict=True))


def night_of(problem: Problem, days: Mapping[int, BusDay]) -> tuple[list[int], Night | None]:
    """The buses that come back short, and their night; None if one that comes back full is too late."""
    buses: list[int] = []
    all_due_s: list[float] = []
    first_of_type: list[int] = []
    for vehicle_type in problem.battery_types:
        own = {bus: day for bus, day in days.items() if day.vehicle_type == vehicle_type}
        due_s = sorted(day.pull_out_s + DAY_S for day in own.values())
        # A full bus helps most by taking the first pull-out that it can.
        for full_s in (day.pull_in_s for day in own.values() if day.comes_back_full):
            if full_s > due_s[-1]:
                return [], None
            del due_s[bisect_left(due_s, full_s)]
        first_of_type += [len(buses)] * len(due_s)
        buses += [bus for bus, day in own.items() if not day.comes_back_full]
        all_due_s += due_s
    return buses, Night(
        ready_s=np.ceil([days[bus].pull_in_s + problem.rules.connect_s for bus in buses]).astype(np.int64),
        kwh=np.array([days[bus].pull_in_kwh for bus in buses], np.float64),
        due_s=np.floor(all_due_s).astype(np.int64),
        max_kw=np.array([problem.max_charge_kw(days[bus].vehicle_type) for bus in buses], np.float64),
        first_of_type=np.array(first_of_type, np.int64),
    )


def day_bookings(days: Mapping[int, BusDay], chargers: list[int]) -> list[Booking]:
    return [
        (chargers.index(session.charger), math.floor(session.start_s), math.ceil(session.end_s))
        for day in days.values()
        for session in day.sessions
        if session.charger in chargers
    ]


def with_fewer_plugs(
    site: Occupancy, night: Night, kind: int, least: int, enough: int, placings: int = _PLACINGS
) -> PlugSchedule | None:
    """Bisect on the plugs of one kind with the standard orders, then search for one less at a time."""

    def attempt(count: int, placings: int) -> PlugSchedule | None:
        plugs = site.plugs.copy()
        plugs[kind] = count
        return find_plug_schedule(site._replace(plugs=plugs), night, placings)

    best = None
    low = least = max(least, int(peak_plugs(site)[kind]))
    while low < enough:
        middle = (low + enough) // 2
        if schedule := attempt(middle, 0):
            best, enough = schedule, middle
        else:
            low = middle + 1
    while enough > least and (schedule := attempt(enough - 1, placings)):
        best, enough = schedule, enough - 1
    return best


def find_plug_schedule(site: Occupancy, night: Night, placings: int = _PLACINGS) -> PlugSchedule | None:
    """A schedule that is in time. If the standard orders fail, search by placing about so many sessions."""
    buses = len(night.kwh)
    schedule = PlugSchedule(*np.zeros((5, buses), np.int64))
    if not buses:
        return schedule
    if _is_hopeless(site, night):
        return None
    scratch, full_s = copy_of(site), np.zeros(buses, np.int64)
    starts = []
    for order, wish in _standard_schedules(site, night):
        schedule.order[:], schedule.wish[:] = order, wish
        late_s = _lateness_s(site, scratch, night, schedule, full_s)
        if late_s == 0:
            return schedule
        starts.append((late_s, np.argsort(schedule.start_s, kind="stable"), schedule.wish.copy()))
    tries = min(placings // buses, _MOST_TRIES * buses)
    rng = np.random.default_rng(0)
    starts.sort(key=lambda start: start[0])
    for _, order, wish in starts[: min(_MOST_STARTS, placings // (tries * buses)) if tries else 0]:
        schedule.order[:], schedule.wish[:] = order, wish
        if _anneal(site, scratch, night, schedule, full_s, rng.random((tries, 5))):
            return schedule
    return None


def _is_hopeless(site: Occupancy, night: Night) -> bool:
    """Whether the buses would be late even if they could share and swap plugs freely."""
    usable = (site.plugs > 0) & (site.power_kw <= site.limit_kw + SLACK_KW)
    if not usable.any():
        return True
    kwh_per_s, due_s = np.minimum(site.power_kw[usable].max(), night.max_kw) / 3600, np.sort(night.due_s)
    if (np.sort(night.ready_s + night.kwh / kwh_per_s) > due_s + 1e-6).any():
        return True
    edges_s, in_use = profile(site)
    free_kw = np.minimum((site.plugs - in_use) @ site.power_kw, site.limit_kw - in_use @ site.power_kw)
    supply_kwh = np.concatenate([[0.0], np.cumsum(free_kw * np.diff(edges_s))]) / 3600

    def supply_until_kwh(time_s: Ints) -> Floats:
        return np.asarray(time_s // DAY_S * supply_kwh[-1] + np.interp(time_s % DAY_S, edges_s, supply_kwh))

    from_s = np.sort(night.ready_s)[:: 1 + len(night.kwh) // _BOUND_TIMES, None]
    left_kwh = np.maximum(night.kwh - kwh_per_s * np.maximum(from_s - night.ready_s, 0), 0.0)
    least_kwh = np.sort(left_kwh, axis=1).cumsum(axis=1)
    most_kwh = np.maximum(supply_until_kwh(due_s) - supply_until_kwh(from_s), 0.0)
    return bool(night.kwh.sum() > supply_kwh[-1] + 1e-3 or (least_kwh > most_kwh + 1e-3).any())


def _standard_schedules(site: Occupancy, night: Night) -> Iterator[tuple[Ints, Ints | int]]:
    kinds = np.flatnonzero(site.plugs)
    slow, fast = kinds[site.power_kw[kinds].argmin()], kinds[site.power_kw[kinds].argmax()]
    wishes: list[Ints | int] = [_SOONEST_FULL]
    if slow != fast:
        # The emptiest buses get the fast plugs, up to some share of the energy.
        by_need = np.argsort(-night.kwh, kind="stable")
        share = (night.kwh[by_need].cumsum() / night.kwh.sum())[by_need.argsort()]
        wishes += [_SOONEST_PLUGGED, *(np.where(share <= most, fast, slow) for most in (0.0, 0.3, 0.6))]
    duration_s = night.kwh / np.minimum(site.power_kw[fast], night.max_kw) * 3600
    for wish in wishes:
        for weight in (0.0, 1.0, 3.0, 10.0, -1.0):
            yield np.argsort(night.ready_s + weight * duration_s, kind="stable"), wish


@kernel
def _lateness_s(
    site: Occupancy, scratch: Occupancy, night: Night, schedule: PlugSchedule, full_s: Ints
) -> int:
    """Place the sessions, and add up how late the pull-outs are."""
    scratch.steps[0] = site.steps[0]
    for step in range(site.steps[0] + 1):
        scratch.edges_s[step] = site.edges_s[step]
        for kind in range(len(site.plugs)):
            scratch.in_use[step, kind] = site.in_use[step, kind]
    last_due_s = night.due_s[0]
    for due_s in night.due_s:
        last_due_s = max(last_due_s, due_s)
    for bus in schedule.order:
        best_s, wish = 2 * NEVER_S, schedule.wish[bus]
        for kind in range(len(site.plugs)):
            kwh_per_s = min(site.power_kw[kind], night.max_kw[bus]) / 3600
            duration_s = max(1, int(np.ceil(night.kwh[bus] / kwh_per_s - 1e-9)))
            start_s = earliest_start_s(scratch, kind, night.ready_s[bus], duration_s)
            score_s = start_s if wish == _SOONEST_PLUGGED else start_s + duration_s
            if kind == wish and start_s < NEVER_S:
                score_s = -NEVER_S
            if score_s < best_s:
                best_s, schedule.kind[bus] = score_s, kind
                schedule.start_s[bus], schedule.end_s[bus] = start_s, start_s + duration_s
        full_s[bus] = schedule.end_s[bus]
        if schedule.start_s[bus] < NEVER_S:
            book(scratch, schedule.kind[bus], schedule.start_s[bus], schedule.end_s[bus], 1)
        else:
            full_s[bus] = last_due_s + DAY_S
    for bus in range(len(full_s)):  # Sorts the times within each type.
        rank, end_s = bus, full_s[bus]
        while rank > night.first_of_type[bus] and full_s[rank - 1] > end_s:
            full_s[rank] = full_s[rank - 1]
            rank -= 1
        full_s[rank] = end_s
    late_s = 0
    for rank in range(len(full_s)):
        late_s += max(0, full_s[rank] - night.due_s[rank])
    return late_s


@kernel
def _move(order: Ints, source: int, target: int, swap: bool) -> None:
    bus = order[source]
    if swap:
        order[source] = order[target]
    else:
        way = 1 if target > source else -1
        for position in range(source, target, way):
            order[position] = order[position + way]
    order[target] = bus


@kernel
def _anneal(
    site: Occupancy, scratch: Occupancy, night: Night, schedule: PlugSchedule, full_s: Ints, draws: Floats
) -> bool:
    """Simulated annealing on the order and the wishes. Returns whether no pull-out is late in the end.

    Each try moves or swaps one bus, and half of the time gives it a new wish. With u uniform, it is kept if

        new lateness <= lateness - temperature x log(1 - u)
    """
    buses, kinds = len(schedule.order), len(site.plugs)
    late_s = _lateness_s(site, scratch, night, schedule, full_s)
    # Going uphill pays only when there are enough tries to come down again.
    temperature_s = _TEMPERATURE_S * min(1.0, len(draws) / (_MOST_TRIES * buses))
    for attempt in range(len(draws)):
        if late_s == 0:
            break
        u_source, u_target, u_swap, u_wish, u_accept = draws[attempt]
        source, target, swap = int(u_source * buses), int(u_target * buses), u_swap < 0.5
        bus = schedule.order[source]
        old_wish, new_wish = schedule.wish[bus], _SOONEST_FULL + int(u_wish * 2 * (kinds + 1))
        if new_wish < kinds:
            schedule.wish[bus] = new_wish
        _move(schedule.order, source, target, swap)
        new_s = _lateness_s(site, scratch, night, schedule, full_s)
        if new_s <= late_s - temperature_s * np.log(1.0 - u_accept):
            late_s = new_s
        else:
            schedule.wish[bus] = old_wish
            _move(schedule.order, target, source, swap)
    return late_s == 0
