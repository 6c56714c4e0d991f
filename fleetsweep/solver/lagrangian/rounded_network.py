"""The network with energies rounded to whole levels, 0 being full. It guides, and proves nothing.

A bus that keeps to its route runs the same trip again and again, so its roundings would all err one way.
Where a network has usual links, each trip therefore has a remainder: the part of a level that rounding has
left out along them.

    energy used at the trip's end = level x kWh of a level + remainder

An arc's energy is rounded with its tail's remainder added and its head's taken off. A usual link is then
exact, and any other arc errs no more than it would have.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fleetsweep.solver.backend.jit import kernel
from fleetsweep.solver.backend.lanes import LANES
from fleetsweep.solver.lagrangian.arcs import UNMETERED
from fleetsweep.solver.lagrangian.network import NO_TRIP, Network
from fleetsweep.solver.model.battery import over_link_in_levels
from fleetsweep.util.arrays import Floats, Ints, Records

_ROUNDED_ARC = np.dtype(
    [
        ("head", "i4"),
        *[(name, "i2") for name in ("levels", "shift", "least", "offered", "far")],
        ("is_plain", "?"),
        *[(name, "f4") for name in ("cost", "price", "error_kwh")],
    ],
    align=True,
)


class RoundedNetwork(NamedTuple):
    arcs: Records
    """Each takes a bus from one of its first `levels` to max(level + shift, least), for `price`.

    A metered arc has levels `offered`. It takes the bus to its site at level + shift. There the bus may buy
    them all, or enough to be full, at `price` a level. It then uses `far` levels.
    A plain arc only shifts the level, and is open to every bus that stays within its battery.
    """
    first_arc: Ints
    """Where each node's arcs begin, and then their number."""
    trip_of: Ints
    has_battery: bool
    levels: int
    row_length: int
    """Of a node's levels in an array, with padding for `LANES` more."""
    level_costs: NDArray[np.float32]
    """What a bus pays for ending each trip on each level, padded. It may have no rows."""


@kernel
def _carry_remainders(arcs: Records, trip_of: Ints, level_kwh: float, remainders_kwh: Floats) -> None:
    """Along the essential arcs into trips: the pull-outs, and then the usual links."""
    for arc in arcs:
        if arc["essential"] and trip_of[arc["head"]] != NO_TRIP:
            kwh = remainders_kwh[arc["tail"]] + arc["kwh_to_site"] + arc["kwh_after"]
            remainders_kwh[arc["head"]] = kwh % level_kwh


@kernel
def _round_arcs(
    arcs: Records, rounded_arcs: Records, remainders_kwh: Floats, usable_kwh: float, top: int, up_from: float
) -> None:
    """`up_from` is the network's `rounds_up_from`."""
    level_kwh = usable_kwh / top
    for k in range(len(arcs)):
        arc, rounded = arcs[k], rounded_arcs[k]
        near_kwh = arc["kwh_to_site"] + remainders_kwh[arc["tail"]]
        far_kwh = arc["kwh_after"] - remainders_kwh[arc["head"]]
        kwh = (near_kwh, arc["kwh_charged"], far_kwh)
        if arc["charger"] != UNMETERED and kwh[1] >= level_kwh / 2 and far_kwh <= usable_kwh:
            rounded["offered"] = min(top, math.floor(kwh[1] / level_kwh + up_from))
            rounded["far"] = max(0, math.floor(far_kwh / level_kwh + 1 - up_from))
            kwh = (near_kwh, 0.0, 0.0)
        levels, shift, least = over_link_in_levels(kwh, usable_kwh, top, up_from, level_kwh * (1 - up_from))
        least = max(least, 0)
        rounded["levels"] = levels
        rounded["head"], rounded["shift"], rounded["least"] = arc["head"], shift, least
        rounded["is_plain"] = rounded["offered"] == 0 and least <= shift and levels + shift == top + 1
        net_kwh = near_kwh + far_kwh - arc["kwh_charged"] * (rounded["offered"] == 0)
        error_kwh = net_kwh - (shift + rounded["far"]) * level_kwh
        rounded["error_kwh"] = error_kwh if abs(error_kwh) <= level_kwh * 2 * up_from else 0.0
        rounded["cost"] = arc["cost"]


def row_length_for(energy_steps: int) -> int:
    return energy_steps + 1 + LANES


def round_network(network: Network, energy_steps: int) -> RoundedNetwork:
    arcs = np.zeros(len(network.arcs), _ROUNDED_ARC)
    remainders_kwh = np.zeros(len(network.trip_of))
    if network.has_usual_links and network.has_battery:
        _carry_remainders(network.arcs, network.trip_of, network.usable_kwh / energy_steps, remainders_kwh)
    _round_arcs(network.arcs, arcs, remainders_kwh, network.usable_kwh, energy_steps, network.rounds_up_from)
    first_arc = np.append(0, np.cumsum(np.bincount(network.arcs["tail"], minlength=len(network.trip_of))))
    return RoundedNetwork(
        arcs,
        first_arc,
        network.trip_of,
        network.has_battery,
        energy_steps + 1,
        row_length_for(energy_steps),
        np.zeros((0, 0), np.float32),
    )


def set_costs(rounded: RoundedNetwork, network: Network, per_kwh: float) -> None:
    """With a charge for the energy that rounding hides. The duals would otherwise learn those errors."""
    rounded.arcs["cost"] = network.arcs["cost"] + per_kwh * rounded.arcs["error_kwh"]
