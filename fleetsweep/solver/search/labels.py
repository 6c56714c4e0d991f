"""Trade-offs between cost and energy along part of an electric bus's day.

A label is one way to run a run of trips. Going forwards, its `kwh` is the energy used since the battery was
last full; going backwards, it is the energy needed to finish. Both obey one recurrence across a link:

    arrival = kwh + energy to the site
    kwh'    = max(0, min(arrival, usable) - energy charged) + energy from the site + energy of the next trip
    cost'   = cost + link + next trip + penalty x max(0, arrival - usable)

An overdrawn battery is priced instead of forbidden, so that a search can pass through infeasible plans.
"""

import math
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.kernel import inlined
from fleetsweep.solver.links import DIRECT, Link, Records, Timetable, link_between
from fleetsweep.solver.problem import Ints
from fleetsweep.solver.search.plugs import Bookings, longest_opening_s

MAX_LABELS = 10
_LABEL = np.dtype(
    [("cost", "f8"), ("kwh", "f8"), ("driven_kwh", "f8"), ("parent", "i4"), ("via", "i4")], align=True
)


class Fronts(NamedTuple):
    """Rows of undominated labels, each by rising `kwh` and so by falling cost."""

    labels: Records
    sizes: Ints


def empty_fronts(rows: int) -> Fronts:
    return Fronts(np.zeros((rows, MAX_LABELS + 1), _LABEL), np.zeros(rows, np.int64))


@inlined
def start_front(fronts: Fronts, row: int, cost: float, kwh: float) -> None:
    """Make the row hold one label, for a bus that stands in its garage."""
    fronts.labels[row, 0]["cost"], fronts.labels[row, 0]["kwh"] = cost, kwh
    fronts.labels[row, 0]["driven_kwh"] = kwh
    fronts.sizes[row] = 1


@inlined
def toll_on(table: Timetable, bookings: Bookings, driven_kwh: float) -> float:
    """What a bus that drives this much pays for its use of the plugs. Labels' costs leave it out."""
    return bookings.toll_per_kwh * max(0.0, driven_kwh - table.usable_kwh)


@inlined
def _insert(
    fronts: Fronts,
    row: int,
    cost: float,
    kwh: float,
    driven_kwh: float,
    parent: int,
    via: int,
    penalty: float,
) -> None:
    labels, count = fronts.labels[row], fronts.sizes[row]
    for k in range(count):
        if labels[k]["cost"] + penalty * max(0.0, labels[k]["kwh"] - kwh) <= cost:
            return
    kept = 0
    for k in range(count):
        if cost + penalty * max(0.0, kwh - labels[k]["kwh"]) > labels[k]["cost"]:
            labels[kept] = labels[k]
            kept += 1
    place = kept
    while place > 0 and labels[place - 1]["kwh"] > kwh:
        labels[place] = labels[place - 1]
        place -= 1
    label = labels[place]
    label["cost"], label["kwh"], label["parent"], label["via"] = cost, kwh, parent, via
    label["driven_kwh"] = driven_kwh
    if kept == MAX_LABELS:  # Drop the inner label that is nearest in energy to the one before it.
        drop = 1
        for k in range(2, kept):
            if labels[k]["kwh"] - labels[k - 1]["kwh"] < labels[drop]["kwh"] - labels[drop - 1]["kwh"]:
                drop = k
        for k in range(drop, kept):
            labels[k] = labels[k + 1]
        kept -= 1
    fronts.sizes[row] = kept + 1


@inlined
def chargeable_kwh(table: Timetable, bookings: Bookings, via: int, link: Link, due_s: float) -> float:
    """The most that a link can charge by `due_s`, given the plugs that other buses hold."""
    if via < 0:
        return 0.0
    opening_s = longest_opening_s(bookings, via, link.plug_from_s, min(link.plug_until_s, due_s))
    return float(table.chargers[via]["kwh_per_s"] * opening_s)


@inlined
def extend(
    table: Timetable,
    bookings: Bookings,
    fronts: Fronts,
    rows: tuple[int, int],
    trips: tuple[int, int],
    garage: int,
    due_s: float,
    forwards: bool,
    penalty: float,
) -> None:
    """Carry the labels in `rows[0]`, which end with `trips[0]`, over `trips[1]` into `rows[1]`."""
    source, target = rows
    before, after = trips if forwards else (trips[1], trips[0])
    trip = table.trips[trips[1]]
    fronts.sizes[target] = 0
    for via in range(DIRECT, len(table.chargers)):
        link = link_between(table, before, after, garage, via)
        if link.electric_cost == math.inf:
            continue
        charged = chargeable_kwh(table, bookings, via, link, due_s)
        if via >= 0 and charged == 0:
            continue
        near, far = (
            (link.kwh_to_site, link.kwh_from_site) if forwards else (link.kwh_from_site, link.kwh_to_site)
        )
        for k in range(fronts.sizes[source]):
            label = fronts.labels[source, k]
            arrival = label["kwh"] + near
            overdraft = max(0.0, arrival - table.usable_kwh)
            cost = label["cost"] + link.electric_cost + trip["electric_cost"] + penalty * overdraft
            kwh = max(0.0, arrival - overdraft - charged) + far + trip["kwh"]
            driven_kwh = label["driven_kwh"] + near + far + trip["kwh"]
            _insert(fronts, target, cost, kwh, driven_kwh, k, via, penalty)


@inlined
def join_cost(
    table: Timetable,
    bookings: Bookings,
    fronts: Fronts,
    rows: tuple[int, int],
    trips: tuple[int, int],
    garage: int,
    due_s: float,
    penalty: float,
) -> float:
    """The least cost of a head (forward labels, ending with `trips[0]`) and a tail on one electric bus."""
    head, tail = rows
    best = math.inf
    for via in range(DIRECT, len(table.chargers)):
        link = link_between(table, trips[0], trips[1], garage, via)
        if link.electric_cost == math.inf:
            continue
        charged = chargeable_kwh(table, bookings, via, link, due_s)
        if via >= 0 and charged == 0:
            continue
        for h in range(fronts.sizes[head]):
            arrival = fronts.labels[head, h]["kwh"] + link.kwh_to_site
            overdraft = max(0.0, arrival - table.usable_kwh)
            cost = fronts.labels[head, h]["cost"] + link.electric_cost + penalty * overdraft
            left = table.usable_kwh - max(0.0, arrival - overdraft - charged) - link.kwh_from_site
            driven_kwh = fronts.labels[head, h]["driven_kwh"] + link.kwh_to_site + link.kwh_from_site
            for t in range(fronts.sizes[tail]):
                label = fronts.labels[tail, t]
                toll = toll_on(table, bookings, driven_kwh + label["driven_kwh"])
                best = min(best, cost + toll + label["cost"] + penalty * max(0.0, label["kwh"] - left))
    return best
