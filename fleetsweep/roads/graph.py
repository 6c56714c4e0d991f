"""The roads as a directed graph, on which no route passes through a private or access-only road."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from fleetsweep.roads.access import Access
from fleetsweep.roads.extract import Roads
from fleetsweep.roads.tags import BOARDING_MINUTES, Kind
from fleetsweep.util.arrays import Flags, Floats, Ints

_LEAST_HOURS = 1e-12  # A sparse matrix would take 0 for no road.


class Graph(NamedTuple):
    """A node off the public network is here twice: as itself, from which the network can be reached,
    and as a twin, which can be reached from the network but does not lead back to it.
    """

    hours: csr_array
    """From node to node."""
    ferry_hours: csr_array
    """The same for the ferries alone."""
    points: Floats
    arrival_node: Ints
    """For each node of the roads, the one at which a route to it ends."""


def graph_of(roads: Roads) -> Graph:
    tail, head, segment, access = _arcs(roads, Access.PRIVATE)
    is_ferry = roads.kind[segment] == Kind.FERRY
    is_ashore = np.zeros(len(roads.points), bool)
    is_ashore[tail[~is_ferry]] = is_ashore[head[~is_ferry]] = True
    hours = (roads.miles() / roads.mph)[segment] + (is_ferry & is_ashore[tail]) * BOARDING_MINUTES / 60

    is_public = main_network(roads, Access.OPEN)
    aside = np.flatnonzero(~is_public)
    arrival_node = np.arange(len(roads.points))
    arrival_node[aside] = len(roads.points) + np.arange(len(aside))
    onward = ~is_public[tail] | (is_public[head] & (access == Access.OPEN))
    inward = ~is_public[head]
    tail = np.concatenate([tail[onward], arrival_node[tail[inward]], aside])
    head = np.concatenate([head[onward], arrival_node[head[inward]], arrival_node[aside]])
    hours = np.concatenate([hours[onward], hours[inward], np.zeros(len(aside))]) + _LEAST_HOURS
    is_ferry = np.concatenate([is_ferry[onward], is_ferry[inward], np.zeros(len(aside), bool)])

    # Of two roads between the same nodes, the quicker counts.
    size, order = len(roads.points) + len(aside), np.argsort(hours)
    kept = order[np.unique((tail * size + head)[order], return_index=True)[1]]
    afloat = kept[is_ferry[kept]]
    return Graph(
        _matrix(hours[kept], tail[kept], head[kept], size),
        _matrix(hours[afloat], tail[afloat], head[afloat], size),
        np.vstack([roads.points, roads.points[aside]]),
        arrival_node,
    )


def main_network(roads: Roads, least: Access) -> Flags:
    """The nodes of the longest network in which a bus can get from any to any, with at least this access."""
    tail, head, segment, _ = _arcs(roads, least)
    links = _matrix(np.ones(len(tail)), tail, head, len(roads.points))
    part = connected_components(links, connection="strong")[1]
    is_inner_road = (part[tail] == part[head]) & (roads.kind[segment] != Kind.FERRY)
    part_miles = np.bincount(part[tail], roads.miles()[segment] * is_inner_road, minlength=1)
    return np.asarray(part == part_miles.argmax())


def _arcs(roads: Roads, least: Access) -> tuple[Ints, Ints, Ints, Ints]:
    """The tail, head, segment and access of each direction that has at least this access."""
    forwards, backwards = np.flatnonzero(roads.forwards >= least), np.flatnonzero(roads.backwards >= least)
    tail = np.append(roads.tail[forwards], roads.head[backwards])
    head = np.append(roads.head[forwards], roads.tail[backwards])
    access = np.append(roads.forwards[forwards], roads.backwards[backwards])
    return tail, head, np.append(forwards, backwards), access


def _matrix(values: Floats, tail: Ints, head: Ints, size: int) -> csr_array:
    return csr_array((values, (tail.astype(np.int32), head.astype(np.int32))), shape=(size, size))
