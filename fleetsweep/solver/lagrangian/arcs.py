"""Arrays of the network's arcs, and those that stand for links between trips."""

import math
from collections.abc import Iterator

import numpy as np

from fleetsweep.solver.backend.jit import kernel
from fleetsweep.solver.model.connections import link_between, most_charge_kwh
from fleetsweep.solver.model.kernel_data import KernelData
from fleetsweep.solver.model.problem import ANY_GARAGE
from fleetsweep.util.arrays import Floats, Ints, Records

UNMETERED = -1
_AMOUNTS = ("cost", "kwh_to_site", "kwh_charged", "kwh_after", "time_s")
ARC = np.dtype(
    [
        *[(name, "i4") for name in ("tail", "head")],
        *[(name, "f8") for name in _AMOUNTS],
        ("charger", "i4"),
        ("essential", "?"),
    ],
    align=True,
)
"""On a metered arc a bus may buy up to `kwh_charged` at `charger`, from `time_s` on. On others it is free.

Out of the source, `time_s` is that of the pull-out. Into the sink, the bus is full no earlier than `time_s`.
"""
_PAIRS_AT_ONCE = 1_000_000


@kernel
def _fill_links(data: KernelData, arcs: Records, garages: Ints, via: int) -> None:
    for k in range(len(arcs)):
        arc = arcs[k]
        link, trip = link_between(data, arc["tail"], arc["head"], garages[k], via), data.trips[arc["head"]]
        arc["cost"] = link.cost + trip["cost"]
        arc["kwh_to_site"], arc["kwh_after"] = link.kwh_to_site, link.kwh_from_site + trip["kwh"]
        arc["kwh_charged"], arc["time_s"] = most_charge_kwh(data, link, via), link.plug_from_s


def new_arcs(tails: Ints, heads: Ints, **fields: Floats | float) -> Records:
    arcs = np.zeros(len(tails), ARC)
    for name, values in {"tail": tails, "head": heads, "charger": UNMETERED, **fields}.items():
        arcs[name] = values
    return arcs


def link_arcs(data: KernelData, before: Ints, after: Ints, garage: int, via: int) -> Records:
    """The links that the bus may take, between these trips."""
    arcs = new_arcs(before, after)
    _fill_links(data, arcs, np.full(len(arcs), max(garage, 0)), via)
    return arcs.compress(arcs["cost"] < math.inf)


def pairs_between(first: Ints, limit: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Every (i, j) with first[i] <= j < limit[i], in batches."""
    sizes = np.maximum(0, limit - first)
    for rows in np.array_split(np.arange(len(sizes)), 1 + sizes.sum() // _PAIRS_AT_ONCE):
        ends = np.cumsum(sizes[rows])
        offsets = np.repeat(first[rows] - (ends - sizes[rows]), sizes[rows])
        yield np.repeat(rows, sizes[rows]), np.arange(len(offsets)) + offsets


def served_by(data: KernelData, garage: int) -> Ints:
    owners = data.trips["garage"][: data.trip_count]
    return np.flatnonzero((owners == garage) | (owners == ANY_GARAGE) | (garage == ANY_GARAGE))
