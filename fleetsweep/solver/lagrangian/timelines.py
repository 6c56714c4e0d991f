"""Stays at garages and chargers, as paths along ticks of time: far fewer arcs than a link for each stay.

Tick k is at k x tick_s. A bus that arrives at a and must leave at d

    joins the timeline at   first = floor((a + max(connect, least layover)) / tick_s) + 1
    leaves it at            last  = floor(d / tick_s)

If last < first, the stay spans no tick and is a link of its own. Either way the path costs what the stay
costs, and may charge at every second at which the stay could: the bound rests on that.

A timeline forgets which trip a bus came from. So it charges every bus for leaving its published block, and a
published link has a path of its own that does not. For the same reason it cannot charge for a change of
route at a terminal site, where the path then costs less than the stay.
"""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.lagrangian.arcs import UNMETERED, link_arcs, new_arcs, pairs_between, served_by
from fleetsweep.solver.model.connections import GARAGE_STAY, cost_of_leaving_blocks, priced_published_links
from fleetsweep.solver.model.kernel_data import NO_BATTERY, KernelData
from fleetsweep.solver.model.problem import ANY_GARAGE
from fleetsweep.util.arrays import Floats, Ints, Records
from fleetsweep.util.units import DAY_S

COARSE_STEPS = 128
"""The battery is always divided into a multiple of this, so a tick charges whole steps."""
TIE_S = 1e-6
"""Ticks are sorted as if this much earlier, so that each comes before the trips that start on it."""
_MIN_TICK_S, _MIN_METERED_TICK_S = 30.0, 60.0
_TICKS_AT_ONCE = 4
"""On the path of a published link. That is about one interval of the plugs' prices."""


class Site(NamedTuple):
    """A place to stand, as the buses of one garage (or of `ANY_GARAGE`) see it."""

    via: int
    garage: int
    place: int
    kwh_per_s: float
    in_garage: bool
    tick_s: float
    charger: int
    """As on an arc."""

    def cost_per_s(self, data: KernelData) -> float:
        return 0.0 if self.in_garage else data.standing_cost_per_s


class Timeline(NamedTuple):
    """Arcs, with the times of the ticks that they add."""

    arcs: list[Records]
    tick_times_s: Floats


class _Stays(NamedTuple):
    """For each trip that a site serves: the stay that could follow it, and the one that could precede it."""

    trips: Ints
    inward: Records
    arrival_s: Floats
    first_tick: Floats
    outward: Records
    departure_s: Floats
    last_tick: Floats

    def take(self, chosen: Ints) -> "_Stays":
        return _Stays._make(values[chosen] for values in self)


def sites_of(data: KernelData, metered: Collection[int], closed: Collection[int]) -> Iterator[Site]:
    """The two collections are of chargers."""
    garages, rows = range(data.garage_count), data.chargers[["place", "garage", "kwh_per_s"]].tolist()
    chargers = {via: row for via, row in enumerate(rows) if data.battery != NO_BATTERY and via not in closed}
    for garage in garages if data.garage_stays else ():
        if all(owner != garage for _, owner, _ in chargers.values()):
            place = data.trips[data.trip_count + garage]["origin"]
            yield Site(GARAGE_STAY, garage, place, 0.0, True, _MIN_TICK_S, UNMETERED)
    pooled = ANY_GARAGE in data.trips["garage"]
    for via, (place, owner, kwh_per_s) in chargers.items():
        step_s = data.usable_kwh / COARSE_STEPS / kwh_per_s
        tick_s = step_s * math.ceil((_MIN_METERED_TICK_S if via in metered else _MIN_TICK_S) / step_s)
        site = Site(
            via, owner, place, kwh_per_s, owner != ANY_GARAGE, tick_s, via if via in metered else UNMETERED
        )
        if owner == ANY_GARAGE:
            yield from (site._replace(garage=garage) for garage in ([ANY_GARAGE] if pooled else garages))
        elif data.garage_stays or data.overnight:
            yield site


def timeline_of(data: KernelData, site: Site, first_node: int, sink: int) -> Timeline:
    """A site's ticks, numbered from `first_node`, and the arcs of all stays there."""
    stays = _stays_at(data, site)
    ticks = np.unique(np.concatenate([stays.first_tick, stays.last_tick]))
    refills = data.overnight and site.in_garage and site.via >= 0 and len(ticks) > 0
    if refills:  # Up to tomorrow's last pull-out.
        ticks = np.append(ticks, max(ticks[-1], math.ceil((stays.departure_s.max() + DAY_S) / site.tick_s)))
    if len(ticks) and (refills or site.charger != UNMETERED):
        ticks = np.arange(ticks[0], ticks[-1] + 1)
    line, times_s = first_node + np.arange(len(ticks)), ticks * site.tick_s

    onto = _arcs_onto(data, site, stays, line[ticks.searchsorted(stays.first_tick)])
    onto["essential"] = refills
    onto["cost"] += cost_of_leaving_blocks(data, stays.trips)
    arcs = [onto, _arcs_along(data, site, line, times_s)]
    if data.garage_stays or not site.in_garage:
        off = _arcs_off(data, site, stays, line[ticks.searchsorted(stays.last_tick)])
        arcs = [onto, off, arcs[1], *_stays_within_a_tick(data, site, stays)]
    if refills:
        arcs.append(_arcs_once_full(data, line[1:], times_s[:-1], sink))
    if data.garage_stays or not site.in_garage:
        published = _published_stays(data, site, stays, first_node + len(ticks))
        return Timeline(arcs + published.arcs, np.append(times_s, published.tick_times_s))
    return Timeline(arcs, times_s)


def _published_stays(data: KernelData, site: Site, stays: _Stays, first_node: int) -> Timeline:
    """A path for each published link that spans a tick. Where energy has no price, one arc is enough."""
    links = priced_published_links(data)
    before, after = stays.trips.searchsorted(links[np.isin(links, stays.trips).all(axis=1)]).T
    spans_a_tick = stays.first_tick[before] <= stays.last_tick[after]
    arriving, leaving = stays.take(before[spans_a_tick]), stays.take(after[spans_a_tick])
    if site.charger == UNMETERED:
        return Timeline([link_arcs(data, arriving.trips, leaving.trips, site.garage, site.via)], np.zeros(0))

    along, times_s, ends = [], list[float](), np.zeros((len(arriving.trips), 2), np.int64)
    for link, (first, last) in enumerate(zip(arriving.first_tick, leaving.last_tick, strict=True)):
        own_s = np.append(np.arange(first, last, _TICKS_AT_ONCE), last) * site.tick_s
        line = first_node + len(times_s) + np.arange(len(own_s))
        along.append(_arcs_along(data, site, line, own_s))
        ends[link] = line[0], line[-1]
        times_s += own_s.tolist()
    onto, off = _arcs_onto(data, site, arriving, ends[:, 0]), _arcs_off(data, site, leaving, ends[:, 1])
    return Timeline([onto, off, *along], np.array(times_s))


def _stays_at(data: KernelData, site: Site) -> _Stays:
    served = served_by(data, site.garage)
    trips = data.trips[served]
    inward, outward = data.legs[trips["destination"], site.place], data.legs[site.place, trips["origin"]]
    arrival_s, departure_s = trips["end_s"] + inward["seconds"], trips["start_s"] - outward["seconds"]
    # The margin keeps a tick after the trip that leads to it, when nodes are sorted by time.
    ready_s = arrival_s + np.maximum(data.connect_s, trips["layover_s"]) + 10 * TIE_S
    first_tick, last_tick = np.floor(ready_s / site.tick_s) + 1, np.floor(departure_s / site.tick_s)
    return _Stays(served, inward, arrival_s, first_tick, outward, departure_s, last_tick)


def _arcs_onto(data: KernelData, site: Site, stays: _Stays, ticks: Ints) -> Records:
    """From each trip to its first tick. charged = power x (first x tick_s - arrival - connect)"""
    standing_s = stays.first_tick * site.tick_s - stays.arrival_s
    return new_arcs(
        stays.trips,
        ticks,
        cost=stays.inward["cost"] + site.cost_per_s(data) * standing_s,
        kwh_to_site=stays.inward["kwh"],
        kwh_charged=site.kwh_per_s * (standing_s - data.connect_s),
        charger=site.charger,
        time_s=stays.arrival_s + data.connect_s,
    )


def _arcs_along(data: KernelData, site: Site, line: Ints, times_s: Floats) -> Records:
    """From each tick to the next. charged = power x time"""
    gap_s = np.diff(times_s)
    return new_arcs(
        line[:-1],
        line[1:],
        cost=site.cost_per_s(data) * gap_s,
        kwh_charged=site.kwh_per_s * gap_s,
        charger=site.charger,
        time_s=times_s[:-1],
        essential=True,
    )


def _arcs_off(data: KernelData, site: Site, stays: _Stays, ticks: Ints) -> Records:
    """From its last tick to each trip, the trip included. charged = power x (departure - last x tick_s)"""
    standing_s = stays.departure_s - stays.last_tick * site.tick_s
    trips, outward = data.trips[stays.trips], stays.outward
    pull_out_cost = data.pull_out_cost if site.in_garage else 0.0
    return new_arcs(
        ticks,
        stays.trips,
        cost=outward["cost"] + trips["cost"] + site.cost_per_s(data) * standing_s + pull_out_cost,
        kwh_charged=site.kwh_per_s * standing_s,
        kwh_after=outward["kwh"] + trips["kwh"],
        charger=site.charger,
        time_s=stays.last_tick * site.tick_s,
    )


def _arcs_once_full(data: KernelData, ticks: Ints, previous_s: Floats, sink: int) -> Records:
    """To the sink, for a bus that was filled since the previous tick. Only a full one can take them."""
    return new_arcs(
        ticks,
        np.full(len(ticks), sink),
        kwh_after=data.usable_kwh,
        time_s=previous_s,
        essential=True,
    )


def _stays_within_a_tick(data: KernelData, site: Site, stays: _Stays) -> Iterator[Records]:
    """A link for each pair of trips with arrival <= departure and last < first."""
    by_departure = np.argsort(stays.departure_s, kind="stable")
    start = stays.departure_s[by_departure].searchsorted(stays.arrival_s)
    limit = stays.last_tick[by_departure].searchsorted(stays.first_tick)
    for before, after in pairs_between(start, limit):
        for via in {site.via, GARAGE_STAY if site.in_garage else site.via}:
            links = link_arcs(data, stays.trips[before], stays.trips[by_departure[after]], site.garage, via)
            links["charger"] = site.charger if via >= 0 else UNMETERED
            yield links


def kwh_by_the_first_tick(data: KernelData, sites: list[Site]) -> float:
    """The most that a bus can charge in a garage before it joins a timeline there."""
    waiting_s = max(0.0, data.trips["layover_s"].max() - data.connect_s) + 20 * TIE_S
    return max((site.kwh_per_s * (waiting_s + site.tick_s) for site in sites if site.in_garage), default=0.0)
