"""An acyclic graph in which every valid block is a path that costs no more and uses no more energy.

Its nodes are a source, the trips, the ticks of a timeline at each garage and charger, and a sink. An arc into
a trip includes the trip's own cost and energy. Along an arc, the energy used since a full battery becomes

    max(0, used + kwh_to_site - kwh_charged) + kwh_after
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.kernel import kernel
from fleetsweep.solver.links import DIRECT, GARAGE_STAY, Records, Timetable, link_between
from fleetsweep.solver.problem import ANY_GARAGE, Floats, Ints

COARSE_STEPS = 128
"""Every energy grid divides the battery into a multiple of this, so a tick charges whole steps on all."""

SOURCE = 0
NO_TRIP = -1
ARC = np.dtype(
    [
        *[(name, "i4") for name in ("tail", "head")],
        *[
            (name, "f8")
            for name in ("diesel_cost", "electric_cost", "kwh_to_site", "kwh_charged", "kwh_after")
        ],
        ("essential", "?"),
    ],
    align=True,
)
_MIN_TICK_S = 30.0
_PAIRS_AT_ONCE = 1_000_000
_TIE_S = 1e-6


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


class _Site(NamedTuple):
    """A place to stand, as the buses of one garage (or of `ANY_GARAGE`) see it."""

    via: int
    garage: int
    place: int
    kwh_per_s: float
    plugs: int
    in_garage: bool


class _Part(NamedTuple):
    """Arcs, with the times and plugs of the ticks that they add."""

    arcs: list[Records]
    tick_times_s: Floats
    plugs: Floats


def graph_of(table: Timetable, ration_plugs: bool = False) -> Graph:
    """The graph of a timetable. With `ration_plugs`, a path also shows when its bus holds a plug."""
    count, trips = table.trip_count, table.trips[: table.trip_count]
    # Until they are sorted, the nodes are the trips, the source, the sink, and then the ticks.
    arcs = [*_direct_links(table), *_pulls(table)]
    times_s, plugs = [trips["start_s"], np.array([-np.inf, np.inf])], [np.zeros(count + 2)]
    chargers = [np.full(count + 2, GARAGE_STAY)]
    for site in _sites(table):
        part = _timeline(table, site, sum(map(len, times_s)), ration_plugs and site.plugs > 0)
        arcs += part.arcs
        times_s.append(part.tick_times_s - _TIE_S)
        plugs.append(part.plugs)
        chargers.append(np.full(len(part.plugs), site.via))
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


def tick_length_s(table: Timetable, kwh_per_s: float) -> float:
    step_s = table.usable_kwh / COARSE_STEPS / kwh_per_s if kwh_per_s else _MIN_TICK_S
    return step_s * math.ceil(_MIN_TICK_S / step_s)


@kernel
def _fill_links(table: Timetable, arcs: Records, garages: Ints, via: int) -> None:
    for k in range(len(arcs)):
        arc = arcs[k]
        link, trip = link_between(table, arc["tail"], arc["head"], garages[k], via), table.trips[arc["head"]]
        arc["diesel_cost"] = link.diesel_cost + trip["diesel_cost"]
        arc["electric_cost"] = link.electric_cost + trip["electric_cost"]
        arc["kwh_to_site"], arc["kwh_after"] = link.kwh_to_site, link.kwh_from_site + trip["kwh"]
        if via >= 0:
            arc["kwh_charged"] = table.chargers[via]["kwh_per_s"] * (link.plug_until_s - link.plug_from_s)


def _arcs(tails: Ints, heads: Ints, **fields: Floats | float) -> Records:
    arcs = np.zeros(len(tails), ARC)
    for name, values in {"tail": tails, "head": heads, **fields}.items():
        arcs[name] = values
    return arcs


def _links(table: Timetable, before: Ints, after: Ints, garage: int, via: int) -> Records:
    """The links that some bus may take, between the table's trips."""
    arcs = _arcs(before, after)
    _fill_links(table, arcs, np.full(len(arcs), max(garage, 0)), via)
    return arcs.compress(arcs["electric_cost"] < math.inf)


def _pairs(first: Ints, limit: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Every (i, j) with first[i] <= j < limit[i], in batches."""
    sizes = np.maximum(0, limit - first)
    for rows in np.array_split(np.arange(len(sizes)), 1 + sizes.sum() // _PAIRS_AT_ONCE):
        ends = np.cumsum(sizes[rows])
        offsets = np.repeat(first[rows] - (ends - sizes[rows]), sizes[rows])
        yield np.repeat(rows, sizes[rows]), np.arange(len(offsets)) + offsets


def _direct_links(table: Timetable) -> Iterator[Records]:
    trips = table.trips[: table.trip_count]
    starts, latest_s = trips["start_s"], trips["end_s"] + table.max_deadhead_s + table.max_layover_s
    for before, after in _pairs(starts.searchsorted(trips["end_s"]), starts.searchsorted(latest_s, "right")):
        one, other = trips["garage"][before], trips["garage"][after]
        shared = (one == other) | (one == ANY_GARAGE) | (other == ANY_GARAGE)
        yield _links(table, before[shared], after[shared], 0, DIRECT)


def _served_by(table: Timetable, garage: int) -> Ints:
    owners = table.trips["garage"][: table.trip_count]
    return np.flatnonzero((owners == garage) | (owners == ANY_GARAGE) | (garage == ANY_GARAGE))


def _pulls(table: Timetable) -> Iterator[Records]:
    """Pull-outs and pull-ins. A trip open to any garage may pull in to another than it pulled out of."""
    count, ways = table.trip_count, [DIRECT, *(range(len(table.chargers)) if table.pull_charging else ())]
    for trip_end, garage_end, node in (("head", "tail", count), ("tail", "head", count + 1)):
        found = []
        for garage in range(len(table.trips) - count):
            served = _served_by(table, garage)
            home = np.full(len(served), count + garage)
            before, after = (home, served) if node == count else (served, home)
            found += [_links(table, before, after, garage, via) for via in ways]
        arcs = np.concatenate(found, dtype=ARC)
        arcs[garage_end] = node
        arcs = arcs.take(np.lexsort((arcs["electric_cost"], arcs[trip_end])))
        arcs["essential"][np.unique(arcs[trip_end], return_index=True)[1]] = True
        yield arcs


def _sites(table: Timetable) -> Iterator[_Site]:
    garages = range(len(table.trips) - table.trip_count)
    for garage in garages if table.garage_stays else ():
        if garage not in table.chargers["garage"]:
            yield _Site(GARAGE_STAY, garage, table.trips[table.trip_count + garage]["origin"], 0.0, 0, True)
    pooled = ANY_GARAGE in table.trips["garage"]
    for via, (place, owner, kwh_per_s, plugs, _) in enumerate(table.chargers.tolist()):
        if owner == ANY_GARAGE:
            for garage in [ANY_GARAGE] if pooled else garages:
                yield _Site(via, garage, place, kwh_per_s, plugs, False)
        elif table.garage_stays:
            yield _Site(via, owner, place, kwh_per_s, plugs, True)


def _timeline(table: Timetable, site: _Site, first_node: int, rationed: bool) -> _Part:
    """A site's ticks, the arcs onto, along and off them, and links for the stays that span no tick.

    A bus joins at the first tick after it could plug in, and leaves from the last tick before it must go. It
    charges all the way, the two odd ends included.

    With rationed plugs there are three lines of ticks: before, during and after the session. A session that
    spans k ticks lasts less than k + 1 intervals, and is credited with that much.
    """
    served = _served_by(table, site.garage)
    trips, rate = table.trips[served], site.kwh_per_s
    inward, outward = table.legs[trips["destination"], site.place], table.legs[site.place, trips["origin"]]
    arrival_s, departure_s = trips["end_s"] + inward["seconds"], trips["start_s"] - outward["seconds"]
    tick_s = tick_length_s(table, rate)
    ready_s = arrival_s + max(table.connect_s, table.min_layover_s)
    joins, leaves = np.floor((ready_s + 10 * _TIE_S) / tick_s) + 1, np.floor(departure_s / tick_s)
    ticks = np.unique(np.concatenate([joins, leaves]))
    if rationed and len(ticks):
        ticks = np.arange(ticks[0], ticks[-1] + 1)
    lines = first_node + np.arange((3 if rationed else 1) * len(ticks)).reshape(3 if rationed else 1, -1)

    pay_per_s, no_diesel = (0.0, 0.0) if site.in_garage else (table.operator_per_s, math.inf)
    odd_first_s, odd_last_s = joins * tick_s - arrival_s - table.connect_s, departure_s - leaves * tick_s
    onto = _arcs(
        served,
        lines[0, ticks.searchsorted(joins)],
        diesel_cost=inward["diesel_cost"] + no_diesel,
        electric_cost=inward["electric_cost"] + pay_per_s * (joins * tick_s - arrival_s),
        kwh_to_site=inward["kwh"],
        kwh_charged=rate * (np.maximum(odd_first_s - tick_s, 0.0) if rationed else odd_first_s),
    )
    off = _arcs(
        lines[-1, ticks.searchsorted(leaves)],
        served,
        diesel_cost=outward["diesel_cost"] + trips["diesel_cost"] + no_diesel,
        electric_cost=outward["electric_cost"] + trips["electric_cost"] + pay_per_s * odd_last_s,
        kwh_charged=0.0 if rationed else rate * odd_last_s,
        kwh_after=outward["kwh"] + trips["kwh"],
    )

    def always(
        tails: Ints, heads: Ints, seconds: Floats | float, kwh: Floats | float, diesel: float
    ) -> Records:
        costs = {"diesel_cost": diesel, "electric_cost": pay_per_s * seconds}
        return _arcs(tails, heads, **costs, kwh_charged=kwh, essential=True)

    gap_s, plugs = np.diff(ticks) * tick_s, np.zeros(lines.shape)
    if rationed:
        (waiting, charging, done), plugs[1], tick_kwh = lines, site.plugs, rate * tick_s
        along = [
            always(waiting[:-1], waiting[1:], gap_s, 0.0, math.inf),
            always(charging[:-1], charging[1:], gap_s, tick_kwh, math.inf),
            always(done[:-1], done[1:], gap_s, 0.0, no_diesel),
            always(waiting, charging, 0.0, tick_kwh, math.inf),
            always(charging, done, 0.0, tick_kwh, math.inf),
            always(waiting, done, 0.0, tick_kwh, no_diesel),
        ]
    else:
        along = [always(lines[0, :-1], lines[0, 1:], gap_s, rate * gap_s, no_diesel)]
    arcs = [onto, off, *along]

    by_departure = np.argsort(departure_s, kind="stable")
    first, limit = departure_s[by_departure].searchsorted(arrival_s), leaves[by_departure].searchsorted(joins)
    for before, after in _pairs(first, limit):
        for via in {site.via, GARAGE_STAY if site.in_garage else site.via}:
            arcs.append(_links(table, served[before], served[by_departure[after]], site.garage, via))
    return _Part(arcs, np.tile(ticks * tick_s, len(lines)), plugs.ravel())
