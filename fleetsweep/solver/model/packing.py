"""Plans as a byte or two a trip. A sweep holds thousands of them, and reads few."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NewType

import numpy as np

from fleetsweep.solver.model.solution import Block, Plan, Visit

Packed = NewType("Packed", bytes)
"""Empty for the empty plan."""


def pack(plan: Plan) -> Packed:
    """Little-endian: the counts of blocks and trips, four numbers a block, the trips' steps, the visits."""
    if not plan:
        return Packed(b"")
    heads = [(block.garage, block.vehicle_type, len(block.trips), len(block.visits)) for block in plan]
    steps = np.diff([trip for block in plan for trip in block.trips], prepend=0)
    whole_numbers = np.concatenate([(len(plan), len(steps)), np.ravel(heads), steps]).astype("<i4")
    visits = np.array([visit for block in plan for visit in block.visits], "<f8")
    return Packed(zlib.compress(whole_numbers.tobytes() + visits.tobytes()))


def unpack(packed: Packed) -> Plan:
    if not packed:
        return ()
    raw = zlib.decompress(packed)
    block_count, trip_count = np.frombuffer(raw, "<i4", 2).tolist()
    whole_numbers = np.frombuffer(raw, "<i4", 2 + 4 * block_count + trip_count)
    heads, steps = np.split(whole_numbers[2:], [4 * block_count])
    rows = np.frombuffer(raw[whole_numbers.nbytes :], "<f8").reshape(-1, len(Visit._fields)).tolist()
    trips = iter(steps.cumsum().tolist())
    visits = (Visit(int(before), int(charger), *rest) for before, charger, *rest in rows)
    return tuple(
        Block(garage, vehicle_type, tuple(islice(trips, own_trips)), tuple(islice(visits, own_visits)))
        for garage, vehicle_type, own_trips, own_visits in heads.reshape(-1, 4).tolist()
    )


@dataclass(frozen=True)
class PackedPlans:
    """Reads like a tuple of plans."""

    packed: tuple[Packed, ...] = ()

    def __len__(self) -> int:
        return len(self.packed)

    def __getitem__(self, index: int) -> Plan:
        return unpack(self.packed[index])

    def __iter__(self) -> Iterator[Plan]:
        return map(unpack, self.packed)


def pack_all(*plans: Plan) -> PackedPlans:
    return PackedPlans(tuple(map(pack, plans)))
