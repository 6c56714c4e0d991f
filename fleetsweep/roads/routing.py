"""The quickest way between places."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from fleetsweep.roads.access import Access
from fleetsweep.roads.extract import Roads
from fleetsweep.roads.graph import Graph, graph_of
from fleetsweep.roads.places import OUTSIDE, joins_of, with_places
from fleetsweep.roads.tags import MPH
from fleetsweep.util.arrays import Flags, Floats, Ints
from fleetsweep.util.geometry import great_circle_miles
from fleetsweep.util.progress import OnProgress, no_progress

_YARD_MPH = MPH["service"]
# A first search goes no further than a bus would at this speed in a straight line, plus this time.
_SLOW_MPH, _SLACK_HOURS = 10.0, 0.1


class Routes(NamedTuple):
    """For each pair of places. The amounts are NaN if it is outside the extract or unconnected."""

    miles: Floats
    hours: Floats
    ferry_hours: Floats
    """The part of `hours` that is spent on ferries, and waiting for them."""
    is_outside: Flags
    has_private_end: Flags
    """Whether an end is on a road that is closed to through traffic."""


def quickest_routes(
    roads: Roads,
    places: Floats,
    origin: Ints,
    destination: Ints,
    on_progress: OnProgress = no_progress,
    garages: Ints | None = None,
) -> Routes:
    """`origin`, `destination` and `garages` index the (lat, lon) rows of `places`. The others are stops."""
    is_garage = np.isin(np.arange(len(places)), [] if garages is None else garages)
    joins = joins_of(roads, places, is_garage)
    joined, node_of = with_places(roads, joins)
    graph = graph_of(joined)
    is_outside = (node_of[origin] == OUTSIDE) | (node_of[destination] == OUTSIDE)
    miles, hours, ferry_hours = np.full((3, len(origin)), np.nan)
    sources = np.unique(origin[~is_outside])
    for done, source in enumerate(sources, 1):
        pairs = np.flatnonzero((origin == source) & ~is_outside)
        targets = graph.arrival_node[node_of[destination[pairs]]]
        miles[pairs], hours[pairs], ferry_hours[pairs] = _from_node(graph, node_of[source], targets)
        on_progress("Routing", done, len(sources), "places")
    yard_miles = joins.off_road_miles[origin] + joins.off_road_miles[destination]
    is_private = np.maximum(roads.forwards, roads.backwards)[joins.segment] != Access.OPEN
    has_private_end = (is_private[origin] | is_private[destination]) & np.isfinite(miles)
    return Routes(
        miles + yard_miles, hours + yard_miles / _YARD_MPH, ferry_hours, is_outside, has_private_end
    )


def _from_node(graph: Graph, source: int, targets: Ints) -> Floats:
    """Rows of the miles, the hours and the ferry hours to each target."""
    farthest_miles = great_circle_miles(*graph.points[source], *graph.points[targets].T).max()
    for limit_hours in (farthest_miles / _SLOW_MPH + _SLACK_HOURS, np.inf):
        hours, previous = dijkstra(graph.hours, indices=source, return_predecessors=True, limit=limit_hours)
        if (is_reached := np.isfinite(hours[targets])).all():
            break
    previous[source] = source
    steps = [np.where(is_reached, targets, source)]
    while (steps[-1] != source).any():
        steps.append(previous[steps[-1]])
    walks = np.array(steps)
    lat, lon = np.moveaxis(graph.points[walks], 2, 0)
    miles = great_circle_miles(lat[1:], lon[1:], lat[:-1], lon[:-1]).sum(axis=0)
    ferry_hours = np.zeros(len(targets))
    if graph.ferry_hours.nnz and len(walks) > 1:
        afloat = graph.ferry_hours[walks[1:].ravel(), walks[:-1].ravel()]
        ferry_hours = afloat.reshape(-1, len(targets)).sum(axis=0)
    return np.where(is_reached, [miles, hours[targets], ferry_hours], np.nan)
