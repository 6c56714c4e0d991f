"""Turn any duals into a Lagrangian cut, in double precision and with every rounding in the bus's favour.

A bound rests on this module, the network and the side rows. The duals affect only its strength.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.backend.jit import inlined, kernel
from fleetsweep.solver.backend.lanes import lesser
from fleetsweep.solver.bounds.cuts import LagrangianCut
from fleetsweep.solver.lagrangian.arcs import UNMETERED
from fleetsweep.solver.lagrangian.network import SOURCE, Network
from fleetsweep.solver.lagrangian.side_rows import SideRows, TypeRows
from fleetsweep.solver.model.battery import over_link_in_levels
from fleetsweep.solver.model.problem import PRICE_INTERVAL_S
from fleetsweep.util.arrays import Floats, Records

# Energy is rounded down, but for an amount so near a whole level. The slack makes up for that along any path.
_NEARLY_WHOLE, _SLACK_KWH = 1 - 1e-9, 1e-5


class _Charging(NamedTuple):
    per_kwh: Floats
    """By charger and interval."""
    kwh_per_s: Floats
    usable_kwh: float
    slack_kwh: float
    rows: Floats
    """Working space: two rows of levels."""


@inlined
def _move(source: Floats, target: Floats, move: tuple[int, int, int], cost: float) -> None:
    """target[max(level + shift, least)] <= source[level] + cost, for the first `levels`."""
    levels, shift, least = move
    filled = min(max(0, least - shift), levels)  # So many levels charge to full on the way.
    for level in range(filled):
        target[least] = min(target[least], source[level] + cost)
    source, target = source[filled:], target[filled + shift :]
    for k in range(levels - filled):
        target[k] = lesser(target[k], source[k] + cost)


@inlined
def _buy(row: Floats, scratch: Floats, most: int, per_level: float) -> None:
    """row[level] = min(row[level + k] + k x per_level) for k up to `most`, in doubling lots."""
    lot = 1
    while most > 0:
        lot = min(lot, most)
        emptier = row[lot:]
        for level in range(len(emptier)):
            scratch[level] = emptier[level] + lot * per_level
        for level in range(len(emptier)):
            row[level] = lesser(row[level], scratch[level])
        most, lot = most - lot, 2 * lot


@inlined
def _buy_on_arc(row: Floats, arc: Records, charging: _Charging) -> None:
    """Any part of what the plug gives in each interval, at that interval's price.

    A bus fills the cheapest intervals first, so the running total in that order is what is rounded up.
    """
    top, per_kwh = len(row) - 1, charging.per_kwh[arc["charger"]]
    level_kwh, kwh_per_s = charging.usable_kwh / top, charging.kwh_per_s[arc["charger"]]
    levels_per_interval, start = kwh_per_s * PRICE_INTERVAL_S / level_kwh, arc["time_s"] / PRICE_INTERVAL_S
    end = start + arc["kwh_charged"] / kwh_per_s / PRICE_INTERVAL_S
    for interval in range(math.floor(start), math.ceil(end)):
        price, cheaper = per_kwh[interval % len(per_kwh)], 0.0
        for other in range(math.floor(start), math.ceil(end)):
            if (per_kwh[other % len(per_kwh)], other) < (price, interval):
                cheaper += min(end, other + 1) - max(start, other)
        with_own = cheaper + min(end, interval + 1) - max(start, interval)
        most = math.floor(with_own * levels_per_interval + _NEARLY_WHOLE)
        most -= math.floor(cheaper * levels_per_interval + _NEARLY_WHOLE)
        _buy(row, charging.rows[1], min(most, top), price * level_kwh)


@kernel
def _cheapest_paths(arcs: Records, costs: Floats, charging: _Charging, reached: Floats) -> None:
    """The least cost of reaching each node on each battery level."""
    top, at_site = reached.shape[1] - 1, charging.rows[0]
    rounding = (charging.usable_kwh, top, _NEARLY_WHOLE, charging.slack_kwh)
    for index in range(len(arcs)):
        arc, cost = arcs[index], costs[index]
        tail, head = arc["tail"], arc["head"]
        near_kwh, far_kwh = arc["kwh_to_site"], arc["kwh_after"]
        if arc["charger"] == UNMETERED:
            levels, shift, least = over_link_in_levels((near_kwh, arc["kwh_charged"], far_kwh), *rounding)
            levels = min(levels, 1) if tail == SOURCE else levels
            _move(reached[tail], reached[head], (levels, shift, least), cost)
        else:
            at_site[:] = math.inf
            _move(reached[tail], at_site, over_link_in_levels((near_kwh, 0.0, 0.0), *rounding), cost)
            _buy_on_arc(at_site, arc, charging)
            _move(at_site, reached[head], over_link_in_levels((0.0, 0.0, far_kwh), *rounding), 0.0)


def prove(
    networks: Sequence[Network],
    rows: SideRows,
    duals: Floats,
    energy_steps: int,
    most_per_plug: Floats | float = math.inf,
) -> LagrangianCut:
    """The cut that the duals prove. A plan runs each trip once and keeps each row, so

        running cost + bill >= sum(trip duals) - sum(price x right side) + sum(its blocks' reduced costs)

    Prices are lowered until no plug is worth more than `most_per_plug`, and no peak more than its charge.
    """
    trips, chargers = len(duals) - len(rows.room), len(rows.at_full_power.kwh_per_s)
    trip_duals, prices = duals[:trips], np.maximum(0.0, -duals[trips:])
    prices[rows.count_rows] = 0.0
    most_worth = np.append(np.broadcast_to(most_per_plug, chargers), rows.capacity_prices)
    for coefficients, most in zip(rows.per_capacity.T, most_worth, strict=True):
        if (worth := prices @ coefficients) > most:
            prices[coefficients > 0] *= most / worth
    per_bus = tuple(
        _least_reduced_cost(network, own, trip_duals, prices, network.steps_for(energy_steps))
        for network, own in zip(networks, rows.by_type, strict=True)
    )
    return LagrangianCut(
        fixed=float(trip_duals.sum() - prices @ rows.room),
        per_bus=per_bus,
        per_plug=tuple((-prices @ rows.per_capacity[:, :chargers]).tolist()),
    )


def _least_reduced_cost(
    network: Network, rows: TypeRows, trip_duals: Floats, prices: Floats, energy_steps: int
) -> float:
    """Of any block of one type, or a little less."""
    node_duals = np.zeros(len(network.trip_of))
    node_duals[network.trip_nodes] = trip_duals
    costs = network.arcs["cost"] - node_duals[network.arcs["head"]]
    pulls, by_window = rows.window_loads(network)
    costs[pulls] += prices[rows.window_rows] @ by_window
    # Amounts bought are whole levels only if the battery's limit is one too, wherever it is tested.
    slack_kwh = _SLACK_KWH + network.usable_kwh / energy_steps * network.is_metered
    space = np.zeros((2, energy_steps + 1))
    charging = _Charging(rows.per_kwh_at(prices), rows.kwh_per_s, network.usable_kwh, slack_kwh, space)
    reached = np.full((len(node_duals), energy_steps + 1), np.inf)
    reached[SOURCE, 0] = 0.0
    _cheapest_paths(network.arcs, costs, charging, reached)
    return float(reached[-1].min())
