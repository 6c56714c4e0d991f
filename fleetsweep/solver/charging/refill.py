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
from fleetsweep.solver.model.solution import Block, Plan, Visit, until_pull_in
from fleetsweep.util.units import DAY_S

REFILL_PLACINGS = 200_000
"""How long to search for a plug schedule."""


def with_refill(problem: Problem, plan: Plan) -> Plan | None:
    """The plan with new overnight sessions that keep the overnight rule, or None if none were found."""
    days = {bus: bus_day(problem, until_pull_in(block)) for bus, block in enumerate(plan) if block.electric}
    for indices in problem.chargers_by_site.values():
        if is_overbooked(occupancy_of([problem.chargers[i] for i in indices], day_bookings(days, indices))):
            return None
    blocks = [_trimmed_to(block, days[bus]) if bus in days else block for bus, block in enumerate(plan)]
    for garage in range(len(problem.garage_places)):
        indices = [index for index, charger in enumerate(problem.chargers) if charger.garage == garage]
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
    buses = [bus for bus, day in days.items() if day.full_s == math.inf]
    due_s = sorted(day.pull_out_s + DAY_S for day in days.values())
    # A full bus helps most by taking the first pull-out that it can.
    for full_s in (day.full_s for day in days.values() if day.full_s < math.inf):
        if full_s > due_s[-1]:
            return buses, None
        due_s.remove(next(time_s for time_s in due_s if time_s >= full_s))
    return buses, Night(
        np.ceil([days[bus].pull_in_s + problem.rules.connect_s for bus in buses]).astype(np.int64),
        np.array([days[bus].pull_in_kwh for bus in buses], np.float64),
        np.floor(due_s).astype(np.int64),
    )
