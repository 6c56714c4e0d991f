"""Overnight sessions for a given plan."""

import math

import numpy as np

from fleetsweep.solver.charging.night import Night, find_plug_schedule
from fleetsweep.solver.charging.occupancy import (
    Booking,
    is_overbooked,
    occupancy_of,
)
from fleetsweep.solver.charging.sessions import BusDay, bus_day
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.solution import Block, Plan, Visit, battery_blocks, until_pull_in
from fleetsweep.util.units import DAY_S

REFILL_PLACINGS = 200_000
"""How long to search for a plug schedule."""


def with_refill(problem: Problem, plan: Plan) -> Plan | None:
    """The plan with new overnight sessions that keep the overnight rule, or None if none were found."""
    days = {
        bus: bus_day(problem, until_pull_in(block)) for bus, block in battery_blocks(problem, plan).items()
    }
    for indices in problem.chargers_by_site.values():
        if is_overbooked(occupancy_of([problem.chargers[i] for i in indices], day_bookings(days, indices))):
            return None
    blocks = [_trimmed_to(block, days[bus]) if bus in days else block for bus, block in enumerate(plan)]
    for garage in range(len(problem.garage_places)):
        indices = problem.chargers_in(garage)
        own = {bus: day for bus, day in days.items() if plan[bus].garage == garage}
        buses, night = night_of(problem, own)
        site = occupancy_of([problem.chargers[i] for i in indices], day_bookings(own, indices), len(buses))
        if night is None or (schedule := find_plug_schedule(site, night, REFILL_PLACINGS)) is None:
            return None
        for bus, (kind, start_s, end_s) in zip(buses, schedule.bookings, strict=True):
            visit = Visit(len(plan[bus].trips), indices[kind], float(start_s), float(end_s))
            blocks[bus] = blocks[bus]._replace(visits=(*blocks[bus].visits, visit))
    return tuple(blocks)


def _trimmed_to(block: Block, day: BusDay) -> Block:
    end_s = {session.before: session.end_s for session in day.sessions}
    visits = (
        visit._replace(end_s=end_s.get(visit.before, visit.end_s)) for visit in until_pull_in(block).visits
    )
    return block._replace(visits=tuple(visits))


def day_bookings(days: dict[int, BusDay], chargers: list[int]) -> list[Booking]:
    return [
        (chargers.index(session.charger), math.floor(session.start_s), math.ceil(session.end_s))
        for day in days.values()
        for session in day.sessions
        if session.charger in chargers
    ]


def night_of(problem: Problem, days: dict[int, BusDay]) -> tuple[list[int], Night | None]:
    """The buses that come back short, and their night; None if one that comes back full is too late."""
    buses: list[int] = []
    all_due_s: list[float] = []
    first_of_type: list[int] = []
    for vehicle_type in problem.battery_types:
        own = {bus: day for bus, day in days.items() if day.vehicle_type == vehicle_type}
        if (due_s := _pull_outs_left_s(list(own.values()))) is None:
            return [], None
        first_of_type += [len(buses)] * len(due_s)
        buses += [bus for bus, day in own.items() if day.full_s == math.inf]
        all_due_s += due_s
    return buses, Night(
        ready_s=np.ceil([days[bus].pull_in_s + problem.rules.connect_s for bus in buses]).astype(np.int64),
        kwh=np.array([days[bus].pull_in_kwh for bus in buses], np.float64),
        due_s=np.floor(all_due_s).astype(np.int64),
        max_kw=np.array([problem.max_charge_kw(days[bus].vehicle_type) for bus in buses], np.float64),
        first_of_type=np.array(first_of_type, np.int64),
    )


def _pull_outs_left_s(days: list[BusDay]) -> list[float] | None:
    """Tomorrow's, once the buses that come back full have taken theirs; None if one of those is too late."""
    due_s = sorted(day.pull_out_s + DAY_S for day in days)
    # A full bus helps most by taking the first pull-out that it can.
    for full_s in (day.full_s for day in days if day.full_s < math.inf):
        if full_s > due_s[-1]:
            return None
        due_s.remove(next(time_s for time_s in due_s if time_s >= full_s))
    return due_s
