"""The roads that a bus may use in an OpenStreetMap file, as straight segments."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from fleetsweep.errors import InputError
from fleetsweep.roads.access import Access, barrier_access
from fleetsweep.roads.osm_file import UNITS_PER_DEGREE, read_ways
from fleetsweep.roads.tags import Kind
from fleetsweep.util.arrays import Floats, Ints
from fleetsweep.util.geometry import great_circle_miles

# A duration beyond these is a slip, such as 40:00 for 40 minutes.
_FASTEST_FERRY_MPH, _SLOWEST_FERRY_MPH, _DOCKING_HOURS = 60.0, 2.0, 1.0


class Roads(NamedTuple):
    """All fields but `points` have an entry for each straight segment."""

    points: Floats
    """The (lat, lon) of each node."""
    tail: Ints
    head: Ints
    mph: Floats
    forwards: Ints
    """The `Access` of a bus from the tail to the head."""
    backwards: Ints
    kind: Ints

    def miles(self) -> Floats:
        return great_circle_miles(*self.points[self.tail].T, *self.points[self.head].T)

    def with_copies(self, segments: Ints, tail: Ints, head: Ints, new_points: Floats) -> "Roads":
        """These roads, and after them a copy of each of the segments between other nodes."""
        every = np.append(np.arange(len(self.tail)), segments)
        return Roads(
            np.vstack([self.points, new_points]),
            np.append(self.tail, tail),
            np.append(self.head, head),
            self.mph[every],
            self.forwards[every],
            self.backwards[every],
            self.kind[every],
        )


def read_roads(path: Path) -> Roads:
    ways = read_ways(path)
    way_of = np.repeat(np.arange(len(ways.sizes)), ways.sizes)
    ids, first, node_of = np.unique(ways.nodes[:, 0], return_index=True, return_inverse=True)
    points = ways.nodes[first, 1:] / UNITS_PER_DEGREE
    # A way that leaves the extract names nodes that have no position.
    is_placed = (np.abs(points[:, 0]) <= 90)[node_of]
    starts = np.flatnonzero((way_of[1:] == way_of[:-1]) & is_placed[1:] & is_placed[:-1])
    if not len(starts):
        raise InputError(
            f"--osm {path} has no road that a bus may use. Give an extract with ways and their nodes."
        )
    way, passages = way_of[starts], np.array(ways.passages)
    mph, _, _, _, is_for_buses, crossing_hours = passages.T
    forwards, backwards, kind = passages[:, 1:4].astype(np.int8)[way].T
    roads = Roads(points, node_of[starts], node_of[starts + 1], mph[way], forwards, backwards, kind)

    miles = np.bincount(way, roads.miles(), minlength=len(passages))
    is_whole = np.bincount(way_of, ~is_placed, minlength=len(passages)) == 0
    is_timed = is_whole & (miles > 0) & (crossing_hours >= miles / _FASTEST_FERRY_MPH)
    is_timed &= crossing_hours <= miles / _SLOWEST_FERRY_MPH + _DOCKING_HOURS
    roads.mph[:] = np.where(is_timed, miles / crossing_hours, mph)[way]

    is_on_bus_road = np.bincount(node_of, is_for_buses[way_of]) > 0
    node_access = np.full(len(ids), Access.OPEN, np.int64)
    for node in np.flatnonzero(np.isin(ids, list(ways.barriers))):
        node_access[node] = barrier_access(ways.barriers[ids[node]], is_on_bus_road[node])
    return _with_barriers(roads, node_access)


def _with_barriers(roads: Roads, node_access: Ints) -> Roads:
    """A segment ends just short of a barrier, and a step with the barrier's access leads on to it."""
    ends = np.stack([roads.tail, roads.head])
    side, segment = np.nonzero(node_access[ends] != Access.OPEN)
    barrier, short_of_it = ends[side, segment], len(roads.points) + np.arange(len(segment))
    ends[side, segment] = short_of_it
    parted = roads._replace(tail=ends[0], head=ends[1])
    parted = parted.with_copies(segment, short_of_it, barrier, roads.points[barrier])
    steps = slice(len(roads.tail), None)
    parted.forwards[steps] = parted.backwards[steps] = node_access[barrier]
    parted.kind[steps] = Kind.GATE
    return parted
