"""The scheduler of charging: it times a plan's sessions, by day and by night. Blocks and stops stay."""

from collections.abc import Sequence

from fleetsweep.solver.charging.forgiving import top_up
from fleetsweep.solver.charging.night import PlugSchedule, find_plug_schedule, night_of, with_fewer_plugs
from fleetsweep.solver.charging.numbering import numbered
from fleetsweep.solver.charging.occupancy import earliest_start_s, is_overbooked
from fleetsweep.solver.charging.schedule import Schedule
from fleetsweep.solver.charging.sessions import BusDay, tomorrows_blocks
from fleetsweep.solver.charging.sizing import fits_shared_sites, plugs_for, use_of
from fleetsweep.solver.charging.tariff import lower_the_bill
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.solution import Plan

_FORGIVING_PASSES = 6


def schedule_charging(problem: Problem, plan: Plan) -> Plan | None:
    """The plan with sessions that keep the rules, and are the cheapest found, or with no tariff the earliest.

    Where plugs are for sale, it keeps to those that the plan takes already.
    It is None only if the plan's own sessions break a rule, and no new nights were found that mend it.
    """
    schedule = Schedule(problem.with_plugs(plugs_for(problem, plan)), plan)
    if problem.rules.overnight and not all(
        _mend_night(schedule, g) for g in range(len(problem.garage_places))
    ):
        return None
    if any(map(is_overbooked, schedule.sites.values())):
        return None
    if problem.tariff:
        lower_the_bill(schedule, problem.tariff)
    else:
        _bring_forward(schedule)
    return schedule.plan()


def as_reported(case: Case, plans: Sequence[Plan], plugs: Sequence[Sequence[int]]) -> Sequence[Plan]:
    """At the same cost on these plugs, with early sessions and, with dispensers, forgiving ones.

    The plans stay as they are if they would then take what another class needs.
    """
    timed = []
    for problem, plan in zip(map(Problem.with_plugs, case.problems, plugs), plans, strict=True):
        if problem.rules.has_dispensers:
            timed.append(forgiving(problem, plan))
        else:
            timed.append(plan if problem.tariff else schedule_charging(problem, plan) or plan)
    return timed if fits_shared_sites(case, timed) else plans


def forgiving(problem: Problem, plan: Plan) -> Plan:
    """With dispensers, buses go on charging while they and their plugs are idle. It costs the same."""
    if not problem.rules.has_dispensers:
        return plan
    schedule = Schedule(problem.with_plugs(plugs_for(problem, plan)), plan)
    for _ in range(_FORGIVING_PASSES):
        has_gained = top_up(schedule)
        has_moved = not problem.tariff and _bring_forward(schedule)
        if not (has_gained or has_moved):
            break
    return schedule.plan()


def on_fewest_plugs(problem: Problem, plan: Plan) -> Plan | None:
    """A valid plan, with its nights fitted onto as few new plugs as were found. The dearest go first.

    With dispensers it is numbered too, or None if that fails.
    """
    if problem.rules.has_dispensers:
        return numbered(problem, plan)
    for c, charger in sorted(enumerate(problem.chargers), key=lambda pair: -pair[1].new_plug_cost):
        if charger.garage == ANY_GARAGE or (plugs := plugs_for(problem, plan))[c] <= charger.plugs:
            continue
        least, kinds = charger.plugs, problem.chargers_in(charger.garage)
        if charger.new_plug_cost == min(problem.chargers[kind].new_plug_cost for kind in kinds):
            others = sum(plugs[kind] for kind in kinds if kind != c)
            least = max(least, use_of(problem, plan, charger.site).least_plugs - others)
        schedule = Schedule(problem.with_plugs(plugs), plan)
        buses, night = night_of(problem, _cleared_for_the_night(schedule, charger.garage))
        site = schedule.sites[charger.site]
        if night and (fewer := with_fewer_plugs(site, night, kinds.index(c), least, plugs[c])):
            _put_night(schedule, buses, fewer)
            plan = schedule.plan()
    return plan


def _days_in(schedule: Schedule, garage: int) -> dict[int, BusDay]:
    return {bus: day for bus, day in schedule.days.items() if schedule.blocks[bus].garage == garage}


def _cleared_for_the_night(schedule: Schedule, garage: int) -> dict[int, BusDay]:
    """The garage's buses, taken off their plugs for the night."""
    days = _days_in(schedule, garage)
    for bus in days:
        schedule.put(bus, -1, None)
    return days


def _put_night(schedule: Schedule, buses: list[int], night: PlugSchedule) -> None:
    for bus, booking in zip(buses, night.bookings, strict=True):
        schedule.place(bus, -1, *booking, schedule.days[bus].pull_in_kwh)


def _mend_night(schedule: Schedule, garage: int) -> bool:
    """Find new overnight sessions, unless the garage's own are in time and fit its plugs."""
    if not (days := _days_in(schedule, garage)):
        return True
    site = schedule.sites[schedule.problem.garage_places[garage], garage]
    if tomorrows_blocks(list(days.values())) is not None and not is_overbooked(site):
        return True
    buses, night = night_of(schedule.problem, _cleared_for_the_night(schedule, garage))
    if night is None or is_overbooked(site) or (found := find_plug_schedule(site, night)) is None:
        return False
    _put_night(schedule, buses, found)
    return True


def _bring_forward(schedule: Schedule) -> bool:
    """Move each session in turn as early as the plugs allow. The others stay booked, so each move is valid.

    A session on the pull-out stays, and so does one at a terminal site under a standing load.
    Returns whether any has moved.
    """
    turns = sorted(
        (session.start_s, bus, position, session)
        for bus, sessions in schedule.sessions.items()
        for position, session in enumerate(sessions)
        if session and session.before > 0
    )
    has_moved = False
    for _, bus, position, session in turns:
        stop = schedule.stops[bus][position]
        is_loaded = stop.at_terminal and schedule.problem.standing_kw(schedule.blocks[bus].vehicle_type)
        if session.start_s <= stop.window.from_s or is_loaded:
            continue
        kind = schedule.kind_of(stop.site, session)
        duration_s = round(session.end_s - session.start_s)
        schedule.put(bus, position, None)
        start_s = earliest_start_s(schedule.sites[stop.site], kind, stop.window.from_s, duration_s)
        start_s = min(start_s, round(session.start_s))
        schedule.place(bus, position, kind, start_s, start_s + duration_s, session.kwh)
        has_moved |= start_s < session.start_s
    return has_moved
