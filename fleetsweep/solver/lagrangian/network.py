"""A type's time-space network, in which every valid block is a path that costs and uses no more.

Its nodes are a source, the trips, the ticks of a timeline at each garage and charger, and a sink. An arc into
a trip includes the trip's own cost and energy. Along an arc the battery follows `battery.over_link`, with
`kwh_to_site` as the near leg and `kwh_after` as the far one.

Under the overnight rule, a battery bus's path goes on along its garage's timeline until the bus is full.
"""

from collections.abc import Collection, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.lagrangian.arcs import ARC, UNMETERED, link_arcs, pairs_between, served_by
from fleetsweep.solver.lagrangian.timelines import TIE_S, kwh_by_the_first_tick, sites_of, timeline_of
from fleetsweep.solver.model.connections import DIRECT
from fleetsweep.solver.model.kernel_data import NO_BATTERY, FleetData, KernelData
from fleetsweep.solver.model.problem import ANY_GARAGE, NO_LINK
from fleetsweep.util.arrays import Ints, Records

SOURCE = 0
NO_TRIP = -1
_ANY_KWH = 1.0
"""A type without a battery uses no energy, so a battery of any size stands for it."""


class Network(NamedTuple):
    """Nodes are numbered in order of time, from `SOURCE` to the sink, and arcs are sorted by tail."""

    arcs: Records
    """`essential` ones are never pruned."""
    trip_of: Ints
    vehicle_type: int
    has_battery: bool
    usable_kwh: float
    has_usual_links: bool = False
    """Whether scheduling prices keep most buses on the same few links, which are then essential."""
    rounds_up_from: float = 0.5
    """The fraction of a battery level from which a `RoundedNetwork` counts a whole level as used."""

    def steps_for(self, energy_steps: int) -> int:
        return energy_steps if self.has_battery else 1

    @property
    def is_metered(self) -> bool:
        return bool((self.arcs["charger"] != UNMETERED).any())

    @property
    def trip_nodes(self) -> Ints:
        """The node of each trip."""
        return np.flatnonzero(self.trip_of != NO_TRIP)


def build_network(
    fleet: FleetData, vehicle_type: int, metered: Collection[int] = (), closed: Collection[int] = ()
) -> Network:
    """At `metered` chargers, arcs say when they charge, so that it can have a price. `closed` ones go."""
    data = fleet.of(vehicle_type)
    has_battery = data.battery != NO_BATTERY
    count, sites = data.trip_count, list(sites_of(data, metered, closed))
    # Until they are sorted, the nodes are the trips, the source, the sink, and then the ticks.
    arcs = list(_direct_links(data))
    has_usual_links = data.block_change_cost > 0 or data.route_change_cost > 0
    if has_usual_links:
        arcs = [_with_usual_links(data, arcs)]
    arcs += _pulls(data, data.overnight * kwh_by_the_first_tick(data, sites))
    times_s = [data.trips["start_s"][:count], np.array([-np.inf, np.inf])]
    for site in sites:
        timeline = timeline_of(data, site, sum(map(len, times_s)), sink=count + 1)
        arcs += timeline.arcs
        times_s.append(timeline.tick_times_s - TIE_S)
    order = np.argsort(np.concatenate(times_s), kind="stable")
    rank, joined = np.argsort(order), np.concatenate(arcs, dtype=ARC)
    arcs.clear()
    joined["tail"], joined["head"] = rank[joined["tail"]], rank[joined["head"]]
    return Network(
        arcs=joined.take(np.argsort(joined["tail"], kind="stable")),
        trip_of=np.where(order < count, order, NO_TRIP),
        vehicle_type=vehicle_type,
        has_battery=has_battery,
        usable_kwh=data.usable_kwh if has_battery else _ANY_KWH,
        has_usual_links=has_usual_links,
    )


def _direct_links(data: KernelData) -> Iterator[Records]:
    trips = data.trips[: data.trip_count]
    starts, latest_s = trips["start_s"], trips["end_s"] + data.max_deadhead_s + data.max_layover_s
    for before, after in pairs_between(
        starts.searchsorted(trips["end_s"]), starts.searchsorted(latest_s, "right")
    ):
        one, other = trips["garage"][before], trips["garage"][after]
        shared = (one == other) | (one == ANY_GARAGE) | (other == ANY_GARAGE)
        yield link_arcs(data, before[shared], after[shared], 0, DIRECT)


def _with_usual_links(data: KernelData, batches: list[Records]) -> Records:
    """The usual link into a trip is made essential: today's; or, outside today's blocks, the cheapest."""
    links = np.concatenate(batches, dtype=ARC)
    published_next = (
        data.trips["published_next"] if data.block_change_cost else np.full(data.trip_count, NO_LINK)
    )
    is_published = published_next[links["tail"]] == links["head"]
    order = np.lexsort((links["cost"], ~is_published, links["head"]))
    first = order[np.unique(links["head"][order], return_index=True)[1]]
    links["essential"][first] = is_published[first] | (published_next[links["head"][first]] == NO_LINK)
    return links


def _pulls(data: KernelData, top_up_kwh: float) -> Iterator[Records]:
    """Pull-outs and pull-ins. A trip open to any garage may pull in to another than it pulled out of.

    A pull-in is given `top_up_kwh`, and so stands for the nights that end before the bus's first tick.
    """
    count, ways = data.trip_count, [DIRECT, *(range(len(data.chargers)) if data.pull_charging else ())]
    for is_out, trip_end, garage_end in ((True, "head", "tail"), (False, "tail", "head")):
        found = []
        for garage, via in product(range(data.garage_count), ways):
            served, place = served_by(data, garage), data.trips[count + garage]["origin"]
            home = np.full(len(served), count + garage)
            before, after = (home, served) if is_out else (served, home)
            pulls = link_arcs(data, before, after, garage, via)
            trips = data.trips[pulls[trip_end]]
            if is_out:
                pulls["time_s"] = trips["start_s"] - data.legs[place, trips["origin"]]["seconds"]
            else:
                pulls["time_s"] = trips["end_s"] + data.legs[trips["destination"], place]["seconds"]
                pulls["kwh_charged"] += top_up_kwh
            found.append(pulls)
        arcs = np.concatenate(found, dtype=ARC)
        arcs[garage_end] = count if is_out else count + 1
        arcs = arcs.take(np.lexsort((arcs["cost"], arcs[trip_end])))
        arcs["essential"][np.unique(arcs[trip_end], return_index=True)[1]] = True
        yield arcs
