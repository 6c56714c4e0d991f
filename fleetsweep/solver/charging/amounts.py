"""Share one bus's energy among its stops, by dynamic programming over what it has charged so far."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.backend.jit import kernel
from fleetsweep.solver.charging.meter import SAME_COST, Meter, most_kwh, quote
from fleetsweep.solver.charging.occupancy import Occupancy
from fleetsweep.solver.charging.schedule import Stop
from fleetsweep.solver.charging.sessions import NO_KWH
from fleetsweep.util.arrays import Floats, Ints

_QUOTED_SHARES = np.linspace(0.0, 1.0, 9)
_LEVEL_SHARES = np.linspace(0.0, 1.0, 49)


class _Table(NamedTuple):
    """Rows are stops."""

    levels_kwh: Floats
    least_kwh: Floats
    most_kwh: Floats
    room_kwh: Floats
    quotes: Floats
    """The cost of evenly spaced amounts from nothing to `room_kwh`."""
    cost: Floats
    """By level reached. The first row is the pull-out."""
    came_from: Ints


def cheapest_amounts_kwh(
    stops: Sequence[Stop],
    sites: Mapping[tuple[int, int], Occupancy],
    meters: Mapping[tuple[int, int], Meter],
    present_kwh: Sequence[float],
) -> list[float] | None:
    """What to charge at each stop, or None if the free plugs cannot get the bus through its day."""
    if len(stops) == 1:
        return [stops[0].most_kwh]
    room_kwh, quotes = np.zeros(len(stops)), np.zeros((len(stops), len(_QUOTED_SHARES)))
    before_kwh = 0.0
    for row, stop in enumerate(stops):
        site = sites[stop.site]
        room_kwh[row] = max(0.0, min(most_kwh(site, stop.window), stop.most_kwh - before_kwh))
        if room_kwh[row] > 0:
            amounts_kwh = room_kwh[row] * _QUOTED_SHARES
            quote(site, meters[stop.site], stop.window, amounts_kwh, quotes[row])
        before_kwh = stop.least_kwh
    # The bounds on each stop's level, tightened by the room at the others, are the likeliest best levels.
    least, most = np.array([(stop.least_kwh, stop.most_kwh) for stop in stops]).T.copy()
    reach_kwh = room_kwh.cumsum()
    least = np.maximum.accumulate((least - reach_kwh)[::-1])[::-1] + reach_kwh
    most = np.minimum(np.minimum.accumulate(most - reach_kwh), 0.0) + reach_kwh
    levels_kwh = np.unique(np.concatenate([most[-1] * _LEVEL_SHARES, least, most, np.cumsum(present_kwh)]))
    shape = (len(stops) + 1, len(levels_kwh))
    table = _Table(
        levels_kwh, least, most, room_kwh, quotes, np.full(shape, np.inf), np.zeros(shape, np.int64)
    )
    table.cost[0, np.searchsorted(levels_kwh, 0.0)] = 0.0
    amounts_kwh = np.zeros(len(stops))
    return amounts_kwh.tolist() if _solve(table, amounts_kwh) else None


@kernel
def _solve(table: _Table, amounts_kwh: Floats) -> bool:
    """Fill in the cheapest amounts, if there are any. A level is the energy charged since the pull-out.

    cost[stop + 1, level] = min(cost[stop, earlier] + quote(level - earlier)), with quotes interpolated.
    """
    levels_kwh, stops, pieces = table.levels_kwh, len(amounts_kwh), table.quotes.shape[1] - 1
    for stop in range(stops):
        for level in range(len(levels_kwh)):
            if not table.least_kwh[stop] - NO_KWH <= levels_kwh[level] <= table.most_kwh[stop] + NO_KWH:
                continue
            for earlier in range(level, -1, -1):
                kwh, cost = levels_kwh[level] - levels_kwh[earlier], table.cost[stop, earlier]
                if kwh > table.room_kwh[stop] + NO_KWH:
                    break
                if kwh > NO_KWH:
                    position = kwh / table.room_kwh[stop] * pieces
                    piece = min(int(position), pieces - 1)
                    cost += table.quotes[stop, piece] * (piece + 1 - position)
                    cost += table.quotes[stop, piece + 1] * (position - piece)
                if cost < table.cost[stop + 1, level] - SAME_COST:
                    table.cost[stop + 1, level], table.came_from[stop + 1, level] = cost, earlier
    level = 0
    for other in range(len(levels_kwh)):
        if table.cost[stops, other] < table.cost[stops, level]:
            level = other
    if table.cost[stops, level] == np.inf:
        return False
    for stop in range(stops, 0, -1):
        earlier = table.came_from[stop, level]
        amounts_kwh[stop - 1], level = levels_kwh[level] - levels_kwh[earlier], earlier
    return True
