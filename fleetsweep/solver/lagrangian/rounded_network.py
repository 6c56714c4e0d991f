"""The network with energies rounded to the nearest level, 0 being full. It guides, and proves nothing."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fleetsweep.solver.backend.jit import kernel
from fleetsweep.solver.backend.lanes import LANES
from fleetsweep.solver.lagrangian.arcs import UNMETERED
from fleetsweep.solver.lagrangian.network import Network
from fleetsweep.solver.model.battery import over_link_in_levels
from fleetsweep.util.arrays import Ints, Records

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
def _round_arcs(arcs: Records, rounded_arcs: Records, usable_kwh: float, top: int) -> None:
    half_level_kwh = usable_kwh / top / 2
    for k in range(len(arcs)):
        arc, rounded = arcs[k], rounded_arcs[k]
        kwh = (arc["kwh_to_site"], arc["kwh_charged"], arc["kwh_after"])
        if arc["charger"] != UNMETERED and kwh[1] >= half_level_kwh and kwh[2] <= usable_kwh:
            rounded["offered"] = min(top, round(kwh[1] / usable_kwh * top))
            rounded["far"], kwh = round(kwh[2] / usable_kwh * top), (kwh[0], 0.0, 0.0)
        levels, shift, least = over_link_in_levels(kwh, usable_kwh, top, 0.5, half_level_kwh)
        rounded["levels"] = levels
        rounded["head"], rounded["shift"], rounded["least"] = arc["head"], shift, least
        rounded["is_plain"] = rounded["offered"] == 0 and least <= shift and levels + shift == top + 1
        net_kwh = arc["kwh_to_site"] + arc["kwh_after"] - arc["kwh_charged"] * (rounded["offered"] == 0)
        error_kwh = net_kwh - (shift + rounded["far"]) * 2 * half_level_kwh
        rounded["error_kwh"] = error_kwh if abs(error_kwh) <= 2 * half_level_kwh else 0.0
        rounded["cost"] = arc["cost"]


def row_length_for(energy_steps: int) -> int:
    return energy_steps + 1 + LANES


def round_network(network: Network, energy_steps: int) -> RoundedNetwork:
    arcs = np.zeros(len(network.arcs), _ROUNDED_ARC)
    _round_arcs(network.arcs, arcs, network.usable_kwh, energy_steps)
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
