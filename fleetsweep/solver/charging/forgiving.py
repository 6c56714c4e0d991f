"""Turn idle plug time into energy in hand: a bus charges by day for as long as it and its plug are free."""

import math
from collections.abc import Iterator

from fleetsweep.solver.charging.occupancy import free_spell
from fleetsweep.solver.charging.schedule import Schedule, Stop
from fleetsweep.solver.charging.sessions import NO_KWH, Session, metered_kwh, site_bill
from fleetsweep.solver.model.problem import SHORTEST_SESSION_S

_LEAST_GAIN_KWH = 0.01
_SAME_BILL = 1e-9
"""As a share of it."""

Sessions = list[Session | None]


def top_up(schedule: Schedule) -> bool:
    """Give each stop by day the most energy that leaves the bill as it is. Returns whether any gained.

    The bus's later sessions get shorter by as much, which may free a plug for a further pass.
    """
    turns = sorted(
        (stop.window.from_s, bus, position)
        for bus, stops in schedule.stops.items()
        for position, stop in enumerate(stops[:-1])
    )
    bill, gains = _bill(schedule), False
    for _, bus, position in turns:
        old = list(schedule.sessions[bus])
        for longer in _longer_sessions(schedule, bus, position):
            schedule.put_all(bus, _making_room(schedule.stops[bus], old, position, longer))
            if math.isclose(_bill(schedule), bill, rel_tol=_SAME_BILL):
                gains = True
                break
            schedule.put_all(bus, old)
    return gains


def _bill(schedule: Schedule) -> float:
    if not (tariff := schedule.problem.tariff):
        return 0.0
    by_site: dict[tuple[int, int], list[Session]] = {site: [] for site in schedule.sites}
    for session in (one for own in schedule.sessions.values() for one in own if one):
        by_site[schedule.problem.chargers[session.charger].site].append(session)
    return sum(site_bill(tariff, metered_kwh(sessions)) for sessions in by_site.values())


def _longer_sessions(schedule: Schedule, bus: int, position: int) -> list[Session]:
    """The one with the most energy; and under a tariff, the best that draws no more power than now."""
    stop, sessions = schedule.stops[bus][position], schedule.sessions[bus]
    old = sessions[position]
    room_kwh = stop.most_kwh - sum(one.kwh for one in sessions[:position] if one)
    least_kwh = (old.kwh if old else 0.0) + _LEAST_GAIN_KWH
    is_short = old is not None and old.end_s - old.start_s < SHORTEST_SESSION_S
    if room_kwh < least_kwh and not is_short:
        return []
    powers_kw = [stop.window.max_kw]
    if old and old.kwh > NO_KWH and schedule.problem.tariff:
        powers_kw.append(old.kwh * 3600 / (old.end_s - old.start_s))
    schedule.put(bus, position, None)
    found = []
    for max_kw in powers_kw:
        offers = _offers(schedule, bus, position, old, max_kw, room_kwh)
        best = max(offers, key=lambda one: round(one.kwh, 6), default=None)
        if best and (best.kwh >= least_kwh or (old and is_short and best.kwh >= old.kwh)):
            found.append(best)
    schedule.put(bus, position, old)
    return found


def _offers(
    schedule: Schedule, bus: int, position: int, old: Session | None, max_kw: float, room_kwh: float
) -> Iterator[Session]:
    """A session in each free spell, on its own plug first. It keeps to the power that it has.

    A bus that had no session leaves the strongest plugs to those that need them.
    """
    problem, stop = schedule.problem, schedule.stops[bus][position]
    plugs, (from_s, until_s, *_) = schedule.plugs[stop.site], stop.window
    kinds = sorted(
        schedule.open_kinds(bus, position), key=lambda kind: not old or plugs[kind] != (old.charger, old.plug)
    )
    if not kinds:
        return
    weakest = min((plugs[kind].charger for kind in kinds), key=lambda c: problem.chargers[c].power_kw)
    charger = old.charger if old else weakest
    kwh_per_s = min(problem.chargers[charger].power_kw, max_kw) / 3600
    filling_s = max(SHORTEST_SESSION_S, math.ceil(room_kwh / kwh_per_s - 1e-9))
    # Under a standing load, a session that ends sooner or starts later could leave the bus short.
    must_cover = old if stop.at_terminal and problem.standing_kw(schedule.blocks[bus].vehicle_type) else None
    if must_cover:
        from_s = round(must_cover.start_s)
        filling_s = max(filling_s, round(must_cover.end_s) - from_s)
    for kind in (kind for kind in kinds if plugs[kind].charger == charger):
        opens_s, closes_s = free_spell(schedule.sites[stop.site], kind, from_s, until_s)
        while opens_s < closes_s:
            length_s = min(closes_s - opens_s, filling_s)
            covers = not must_cover or (opens_s == from_s and closes_s >= must_cover.end_s)
            if length_s >= SHORTEST_SESSION_S and covers:
                kwh = min(room_kwh, kwh_per_s * length_s)
                yield Session(stop.before, charger, opens_s, opens_s + length_s, kwh, plugs[kind].number)
                if length_s == min(filling_s, until_s - from_s):
                    return
            opens_s, closes_s = free_spell(schedule.sites[stop.site], kind, closes_s, until_s)


def _making_room(stops: list[Stop], old: Sessions, position: int, longer: Session) -> Sessions:
    """With the longer session, and the later ones cut to what the battery then has room for."""
    sessions = [*old[:position], longer]
    charged_kwh = sum(one.kwh for one in sessions if one)
    ahead_kwh = charged_kwh - sum(one.kwh for one in old[: position + 1] if one)
    for stop, session in zip(stops[position + 1 :], old[position + 1 :], strict=True):
        if session:
            cut_kwh = min(ahead_kwh, session.kwh, max(0.0, charged_kwh + session.kwh - stop.most_kwh))
            charged_kwh, ahead_kwh = charged_kwh + session.kwh - cut_kwh, ahead_kwh - cut_kwh
            session = _cut(stop, session, session.kwh - cut_kwh) if cut_kwh > NO_KWH else session
        sessions.append(session)
    return sessions


def _cut(stop: Stop, session: Session, kwh: float) -> Session | None:
    """At the same power, unless that would be too short. A bus at a terminal site keeps its time."""
    if stop.at_terminal:
        return session._replace(kwh=kwh)
    if kwh <= NO_KWH:
        return None
    length_s = session.end_s - session.start_s
    shorter_s = max(SHORTEST_SESSION_S, math.ceil(length_s * kwh / session.kwh))
    return session._replace(end_s=session.start_s + min(length_s, shorter_s), kwh=kwh)
