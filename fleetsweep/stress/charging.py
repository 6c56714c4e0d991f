"""Follows the batteries and the plugs through consecutive days, one planned session after another."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from fleetsweep.stress.plan import NO_POOL, SAME_DAY, Plan
from fleetsweep.util.arrays import Floats, Ints, Records
from fleetsweep.util.cache_folder import cache_root
from fleetsweep.util.replaced import replaced
from fleetsweep.util.units import DAY_S

NO_FAULT = -1
_ROUNDING_KW = 1e-6
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compiled(function: _Function) -> _Function:
    with replaced(numba.config, CACHE_DIR=str(cache_root() / "fleetsweep" / "stress")):
        return cast(_Function, numba.njit(cache=True)(function))


def lowest_kwh(plan: Plan, arrivals_s: Floats, factors: Floats, faulty_pool: int = NO_FAULT) -> Floats:
    """By day and block, the lowest charge. A faulty pool lacks a plug on the first day and its night.

    `arrivals_s` are by day and stop, and the `factors` on consumption by day and block. A charge below 0 is
    what the bus lacked; it reaches its next stop empty.
    """
    full_kwh, stops, pools = plan.buses["full_kwh"].to_numpy(float, copy=True), plan.stops, plan.pools
    pool_of_plug = np.repeat(np.arange(len(pools)), pools["plugs"])
    lowest = np.tile(full_kwh, (len(factors), 1))
    ready_s = arrivals_s + plan.connect_s
    _replay(stops, pools, pool_of_plug, full_kwh, ready_s, factors, plan.starts_full, faulty_pool, lowest)
    return lowest


@_compiled
def _replay(
    stops: Records,
    pools: Records,
    pool_of_plug: Ints,
    full_kwh: Floats,
    ready_s: Floats,
    factors: Floats,
    starts_full: bool,
    faulty_pool: int,
    lowest: Floats,
) -> None:
    days, levels, free_s = len(factors), lowest.copy(), np.full(len(pool_of_plug), -math.inf)
    for midnight in range(stops["day_shift"].min(), days + stops["day_shift"].max()):
        for number in range(len(stops)):
            stop = stops[number]
            day, bus = midnight - stop["day_shift"], stop["bus"]
            if not 0 <= day < days:
                continue
            level = levels[day, bus] - factors[day, bus] * stop["kwh_before"]
            lowest[day, bus] = min(lowest[day, bus], level)
            level = max(0.0, level) - factors[day, bus] * stop["kwh_during"]
            if stop["pool"] != NO_POOL:
                plugs = pools[stop["pool"]]["plugs"] - (day == 0 and stop["pool"] == faulty_pool)
                times_s = day * DAY_S, ready_s[day, number]
                level += _charge(
                    stops, pools, pool_of_plug, free_s, number, plugs, times_s, full_kwh[bus] - level
                )
            lowest[day, bus] = min(lowest[day, bus], level)
            level = max(0.0, level)
            if stop["tomorrow"] == SAME_DAY:
                levels[day, bus] = level
            elif day + 1 < days and not starts_full:
                levels[day + 1, stop["tomorrow"]] = level


@_compiled
def _charge(
    stops: Records,
    pools: Records,
    pool_of_plug: Ints,
    free_s: Floats,
    number: int,
    plugs: int,
    times_s: tuple[float, float],
    room_kwh: float,
) -> float:
    """Books the first of the pool's working `plugs` to come free, and returns the energy that it gives.

    `times_s` are the start of the bus's day, and when in that day the bus is connected.
    """
    stop, (day_s, ready_s) = stops[number], times_s
    pool = pools[stop["pool"]]
    if plugs == 0 or room_kwh <= 0:
        return 0.0
    plug = pool["first_plug"] + free_s[pool["first_plug"] : pool["first_plug"] + plugs].argmin()
    start_s = max(day_s + ready_s, free_s[plug])
    while pool["limit_kw"] < math.inf:
        busy_kw, first_free_s = _site_load(pools, pool_of_plug, free_s, pool["site"], start_s)
        if busy_kw + pool["kw"] <= pool["limit_kw"] + _ROUNDING_KW or first_free_s == math.inf:
            break
        start_s = first_free_s
    end_s = min(day_s + stop["leave_s"], start_s + room_kwh / stop["charge_kw"] * 3600)
    rival, due_s, later = number, day_s + stop["start_s"], 0
    while end_s > day_s + stop["end_s"]:
        rival, due_s, later = stops[rival]["next_rival"], due_s + stops[rival]["rival_after_s"], later + 1
        if due_s >= end_s:
            break
        if due_s >= day_s + stop["end_s"]:
            busy, busy_kw = _planned_use(stops, pools, number, later)
            busy += (free_s[pool["first_plug"] : pool["first_plug"] + plugs] > due_s).sum()
            if pool["limit_kw"] < math.inf:
                busy_kw += _site_load(pools, pool_of_plug, free_s, pool["site"], due_s)[0]
            if busy >= plugs or busy_kw + pool["kw"] > pool["limit_kw"] + _ROUNDING_KW:
                end_s = due_s
    if end_s <= start_s:
        return 0.0
    free_s[plug] = end_s
    return float(min(room_kwh, (end_s - start_s) * stop["charge_kw"] / 3600))


@_compiled
def _site_load(
    pools: Records, pool_of_plug: Ints, free_s: Floats, site: int, time_s: float
) -> tuple[float, float]:
    """The power of the site's plugs that are booked beyond the time, and when the first comes free."""
    busy_kw, first_free_s = 0.0, math.inf
    for plug in range(len(free_s)):
        pool = pools[pool_of_plug[plug]]
        if pool["site"] == site and free_s[plug] > time_s:
            busy_kw, first_free_s = busy_kw + pool["kw"], min(first_free_s, free_s[plug])
    return busy_kw, first_free_s


@_compiled
def _planned_use(stops: Records, pools: Records, number: int, later: int) -> tuple[int, float]:
    """Of a session's next rivals, those under way as the last starts: how many in its pool, and all kW."""
    last_s, rival = 0.0, number
    for _ in range(later):
        last_s, rival = last_s + stops[rival]["rival_after_s"], stops[rival]["next_rival"]
    busy, busy_kw, start_s, rival = 0, 0.0, 0.0, number
    for _ in range(later):
        start_s, rival = start_s + stops[rival]["rival_after_s"], stops[rival]["next_rival"]
        if start_s + stops[rival]["end_s"] - stops[rival]["start_s"] > last_s:
            busy += stops[rival]["pool"] == stops[number]["pool"]
            busy_kw += pools[stops[rival]["pool"]]["kw"]
    return busy, busy_kw
