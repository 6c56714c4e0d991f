"""An acyclic graph in which every valid block is a path that costs no more and uses no more energy.

Its nodes are a source, the trips, the ticks of a timeline at each garage and charger, and a sink. An arc into
a trip includes the trip's own cost and energy. Along an arc, the energy used since a full battery becomes

    max(0, used + kwh_to_site - kwh_charged) + kwh_after
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.links import DIRECT, GARAGE_STAY, Records, Timetable
from fleetsweep.solver.pricing.arcs import ARC, link_arcs, pairs_between, served_by
from fleetsweep.solver.pricing.timelines import TIE_S, sites_of, timeline_of
from fleetsweep.solver.problem import ANY_GARAGE, Floats, Ints

SOURCE = 0
NO_TRIP = -1


class Graph(NamedTuple):
    """Nodes are numbered in order of time, from `SOURCE` to the sink, and arcs are sorted by tail."""

    arcs: Records
    """`essential` ones are never pruned."""
    trip_of: Ints
    plugs: Floats
    """At a node that stands for holding a plug at one instant, the number of plugs; elsewhere zero."""
    usable_kwh: float
    time_s: Floats
    charger_of: Ints
    """Of a node with `plugs`."""

    @property
    def trip_nodes(self) -> Ints:
        """The node of each trip."""
        return np.flatnonzero(self.trip_of != NO_TRIP)


def graph_of(table: Timetable, ration_plugs: bool = False) -> Graph:
    """The graph of a timetable. With `ration_plugs`, a path also shows when its bus holds a plug."""
    count, trips = table.trip_count, table.trips[: table.trip_count]
    # Until they are sorted, the nodes are the trips, the source, the sink, and then the ticks.
    arcs = [*_direct_links(table), *_pulls(table)]
    times_s, plugs = [trips["start_s"], np.array([-np.inf, np.inf])], [np.zeros(count + 2)]
    chargers = [np.full(count + 2, GARAGE_STAY)]
    for site in sites_of(table):
        timeline = timeline_of(table, site, sum(map(len, times_s)), ration_plugs and site.plugs > 0)
        arcs += timeline.arcs
        times_s.append(timeline.tick_times_s - TIE_S)
        plugs.append(timeline.plugs)
        chargers.append(np.full(len(timeline.plugs), site.via))
    order = np.argsort(np.concatenate(times_s), kind="stable")
    rank, joined = np.argsort(order), np.concatenate(arcs, dtype=ARC)
    arcs.clear()
    joined["tail"], joined["head"] = rank[joined["tail"]], rank[joined["head"]]
    return Graph(
        arcs=joined.take(np.argsort(joined["tail"], kind="stable")),
        trip_of=np.where(order < count, order, NO_TRIP),
        plugs=np.concatenate(plugs)[order],
        usable_kwh=table.usable_kwh,
        time_s=np.concatenate(times_s)[order],
        charger_of=np.concatenate(chargers)[order],
    )


def without_extra_credit(graph: Graph) -> Graph:
    """The graph on which each rationed tick charges one interval and no more. It proves nothing."""
    is_tick = (graph.trip_of == NO_TRIP) & np.isfinite(graph.time_s)
    arcs = graph.arcs.copy()
    arcs["kwh_charged"][is_tick[arcs["tail"]] & (is_tick & (graph.plugs == 0))[arcs["head"]]] = 0.0
    return graph._replace(arcs=arcs)


def _direct_links(table: Timetable) -> Iterator[Records]:
    trips = table.trips[: table.trip_count]
    starts, latest_s = trips["start_s"], trips["end_s"] + table.max_deadhead_s + table.max_layover_s
    for before, after in pairs_between(
        starts.searchsorted(trips["end_s"]), starts.searchsorted(latest_s, "right")
    ):
        one, other = trips["garage"][before], trips["garage"][after]
        shared = (one == other) | (one == ANY_GARAGE) | (other == ANY_GARAGE)
        yield link_arcs(table, before[shared], after[shared], 0, DIRECT)


def _pulls(table: Timetable) -> Iterator[Records]:
    """Pull-outs and pull-ins. A trip open to any garage may pull in to another than it pulled out of."""
    count, ways = table.trip_count, [DIRECT, *(range(len(table.chargers)) if table.pull_charging else ())]
    for trip_end, garage_end, node in (("head", "tail", count), ("tail", "head", count + 1)):
        found = []
        for garage in range(table.garage_count):
            served = served_by(table, garage)
            home = np.full(len(served), count + garage)
            before, after = (home, served) if node == count else (served, home)
            found += [link_arcs(table, before, after, garage, via) for via in ways]
        arcs = np.concatenate(found, dtype=ARC)
        arcs[garage_end] = node
        arcs = arcs.take(np.lexsort((arcs["electric_cost"], arcs[trip_end])))
        arcs["essential"][np.unique(arcs[trip_end], return_index=True)[1]] = True
        yield arcs
