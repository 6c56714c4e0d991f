"""Where each stop or garage joins the roads."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from fleetsweep.roads.access import Access
from fleetsweep.roads.extract import Roads
from fleetsweep.roads.graph import main_network
from fleetsweep.roads.tags import Kind
from fleetsweep.util.arrays import Flags, Floats, Ints
from fleetsweep.util.geometry import flat_miles

OUTSIDE = -1
MAX_OFF_ROAD_MILES = 0.25
"""A place further than this from every road is outside the extract."""
# A place joins the nearest road, but an unlikely road counts as this many miles further off.
_LAST_RESORT_MILES = MAX_OFF_ROAD_MILES
_CUT_OFF_MILES = 0.06
_STOP_ON_MOTORWAY_OR_TUNNEL_MILES = 0.1
_STOP_ON_RAMP_BRIDGE_OR_PRIVATE_ROAD_MILES = 0.03


class Joins(NamedTuple):
    """For each place."""

    segment: Ints
    """Or `OUTSIDE`."""
    fraction: Floats
    """How far along the segment."""
    off_road_miles: Floats


def joins_of(roads: Roads, places: Floats, is_garage: Flags) -> Joins:
    nodes_xy, places_xy = (flat_miles(own, np.median(places, axis=0)) for own in (roads.points, places))
    tail_xy, head_xy = nodes_xy[roads.tail], nodes_xy[roads.head]
    to_nearest_place = KDTree(places_xy).query((tail_xy + head_xy) / 2)[0]
    is_near = to_nearest_place <= MAX_OFF_ROAD_MILES + np.hypot(*(head_xy - tail_xy).T) / 2
    near = np.flatnonzero(is_near & ~np.isin(roads.kind, (Kind.FERRY, Kind.GATE)))
    lines, points = (
        shapely.linestrings(np.stack([tail_xy[near], head_xy[near]], axis=1)),
        shapely.points(places_xy),
    )
    place, line = shapely.STRtree(lines).query(points, "dwithin", MAX_OFF_ROAD_MILES)
    apart_miles = shapely.distance(points[place], lines[line])

    order = np.lexsort((apart_miles + _handicap_miles(roads, near[line], is_garage[place]), place))
    best = order[np.unique(place[order], return_index=True)[1]]
    segment, (fraction, off_road_miles) = np.full(len(places), OUTSIDE), np.zeros((2, len(places)))
    placed, own = place[best], lines[line[best]]
    segment[placed], off_road_miles[placed] = near[line[best]], apart_miles[best]
    fraction[placed] = shapely.line_locate_point(own, points[placed]) / np.maximum(shapely.length(own), 1e-12)
    return Joins(segment, fraction, off_road_miles)


def _handicap_miles(roads: Roads, segment: Ints, is_garage: Flags) -> Floats:
    """A garage is often on a private road and never on a bridge. A stop is seldom on either."""
    kind = roads.kind[segment]
    is_private = np.maximum(roads.forwards, roads.backwards)[segment] == Access.PRIVATE
    miles = np.zeros(len(segment))
    miles[~is_garage & (is_private | (kind == Kind.RAMP_OR_BRIDGE))] = (
        _STOP_ON_RAMP_BRIDGE_OR_PRIVATE_ROAD_MILES
    )
    miles[kind == Kind.MOTORWAY_OR_TUNNEL] = _STOP_ON_MOTORWAY_OR_TUNNEL_MILES
    miles[is_garage & (kind != Kind.STREET)] = _LAST_RESORT_MILES

    is_main = main_network(roads, Access.PRIVATE)
    is_cut_off = ~(is_main[roads.tail[segment]] & is_main[roads.head[segment]])
    miles[is_cut_off] += np.where(is_private[is_cut_off], _LAST_RESORT_MILES, _CUT_OFF_MILES)
    return miles


def with_places(roads: Roads, joins: Joins) -> tuple[Roads, Ints]:
    """The roads with a node for each place, and those nodes. A place at a junction takes the junction's."""
    inside = pd.DataFrame({"segment": joins.segment, "fraction": joins.fraction.round(4)})
    inside = inside[joins.segment != OUTSIDE]
    node_of = np.full(len(joins.segment), OUTSIDE)
    new_points, new_segments = list[Floats](), list[tuple[int, int, int]]()
    for index, own in inside.groupby("segment")["fraction"]:
        tail, head = roads.tail[index], roads.head[index]
        node_at = {0.0: tail, 1.0: head}
        for share in set(own) - node_at.keys():
            node_at[share] = len(roads.points) + len(new_points)
            new_points.append((1 - share) * roads.points[tail] + share * roads.points[head])
        node_of[own.index] = own.map(node_at)
        new_segments += [(index, *ends) for ends in pairwise(node_at[share] for share in sorted(node_at))]
    parent, tails, heads = np.array(new_segments, np.int64).reshape(-1, 3).T
    return roads.with_copies(parent, tails, heads, np.reshape(new_points, (-1, 2))), node_of
