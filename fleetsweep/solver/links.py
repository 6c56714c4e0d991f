"""The ways to get from one trip to the next, and the priced arrays that the kernels read them from."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fleetsweep.solver.kernel import inlined
from fleetsweep.solver.problem import ANY_GARAGE, DAY_S, Floats, Problem
from fleetsweep.solver.rates import BusRates, Rates

Records = NDArray[Any]

# A link goes `via` one of these two, or via the charger of that index.
DIRECT = -2
GARAGE_STAY = -1

TOLERANCE_KWH = 1e-7
"""An overdraft this small is rounding."""

_COSTS = [("kwh", "f8"), ("diesel_cost", "f8"), ("electric_cost", "f8")]
_LEG = np.dtype([("seconds", "f8"), *_COSTS], align=True)
_TRIP = np.dtype(
    [("start_s", "f8"), ("end_s", "f8"), ("origin", "i4"), ("destination", "i4"), ("garage", "i8"), *_COSTS],
    align=True,
)
_CHARGER = np.dtype(
    [("place", "i8"), ("garage", "i8"), ("kwh_per_s", "f8"), ("plugs", "i8"), ("limit_kwh_per_s", "f8")],
    align=True,
)


class Timetable(NamedTuple):
    """A `Problem` at given `Rates`. Costs of trips and legs include the operator's pay.

    After the real trips comes one empty trip per garage, which ends when the garage opens and starts when
    it closes. A pull-out is a link from it and a pull-in a link to it. Under the overnight rule that trip
    takes a whole battery, so a pull-in must go by way of a charger and fill the bus up.
    """

    trips: Records
    legs: Records
    chargers: Records
    trip_count: int
    garage_count: int
    diesel_bus_cost: float
    electric_bus_cost: float
    operator_per_s: float
    usable_kwh: float
    connect_s: float
    min_layover_s: float
    max_layover_s: float
    max_deadhead_s: float
    garage_stays: bool
    pull_charging: bool
    overnight: bool

    @property
    def dearest_bus_cost(self) -> float:
        """Among the types on offer. It sets the scale of penalties."""
        return max(cost for cost in (self.diesel_bus_cost, self.electric_bus_cost) if cost < math.inf)


class Link(NamedTuple):
    """One way between two trips. Its costs are infinite for a type of bus that may not take it."""

    diesel_cost: float
    electric_cost: float
    kwh_to_site: float
    kwh_from_site: float
    plug_from_s: float
    plug_until_s: float


def timetable_of(problem: Problem, rates: Rates) -> Timetable:
    rules, count, deadheads = problem.rules, len(problem.trips), problem.deadheads

    def fill_costs(records: Records, miles: Floats, seconds: Floats, kwh: Floats) -> None:
        def cost(bus: BusRates) -> Floats:
            per_hour = bus.per_driving_hour + rates.operator_per_hour
            return bus.per_mile * miles + per_hour * seconds / 3600 + bus.per_kwh * kwh

        records["kwh"] = kwh
        records["diesel_cost"], records["electric_cost"] = cost(rates.diesel), cost(rates.electric)

    legs = np.zeros(deadheads.seconds.shape, _LEG)
    legs["seconds"] = deadheads.seconds
    fill_costs(legs, deadheads.miles, deadheads.seconds, deadheads.kwh)

    trips = np.zeros(count + len(problem.garage_places), _TRIP)
    real, garages = trips[:count], trips[count:]
    for name in ("start_s", "end_s", "origin", "destination", "garage"):
        real[name] = getattr(problem.trips, name)
    fill_costs(real, problem.trips.miles, problem.trips.end_s - problem.trips.start_s, problem.trips.kwh)
    garages["end_s"], garages["start_s"] = rules.opens_s, rules.closes_s
    garages["origin"] = garages["destination"] = problem.garage_places
    garages["garage"] = np.arange(len(garages))
    garages["kwh"] = rules.usable_kwh * rules.overnight

    # No plan has more sessions than this, and the cap keeps any count of plugs within 32 bits.
    most_sessions = 2 * count
    chargers = [
        (c.place, c.garage, c.power_kw / 3600, min(c.plugs, most_sessions), c.limit_kw / 3600)
        for c in problem.chargers
    ]
    return Timetable(
        trips=trips,
        legs=legs,
        chargers=np.array(chargers, _CHARGER),
        trip_count=count,
        garage_count=len(garages),
        diesel_bus_cost=float(rates.diesel.per_bus),
        electric_bus_cost=float(rates.electric.per_bus),
        operator_per_s=rates.operator_per_hour / 3600,
        usable_kwh=float(rules.usable_kwh),
        connect_s=float(rules.connect_s),
        min_layover_s=float(rules.min_layover_s),
        max_layover_s=float(rules.max_layover_s),
        max_deadhead_s=float(rules.max_deadhead_s),
        garage_stays=bool(rules.garage_stays),
        pull_charging=bool(rules.pull_charging),
        overnight=bool(rules.overnight),
    )


@inlined
def may_run(table: Timetable, trip: int, garage: int) -> bool:
    """Whether a bus of the garage may run the trip."""
    owner = table.trips[trip]["garage"]
    return bool(owner == garage or owner == ANY_GARAGE)  # noqa: SIM109 (numba compares faster than it searches)


@inlined
def refill_due_s(table: Timetable, first_trip: int, garage: int) -> float:
    """When a bus must be full again to run the same block tomorrow; never, without the overnight rule."""
    if not table.overnight or first_trip < 0:
        return math.inf
    home, trip = table.trips[table.trip_count + garage], table.trips[first_trip]
    return float(trip["start_s"] - table.legs[home["origin"], trip["origin"]]["seconds"] + DAY_S)


@inlined
def link_between(table: Timetable, before: int, after: int, garage: int, via: int) -> Link:
    """The link from trip `before` to trip `after` for a bus of `garage`, by the given way."""
    forbidden = Link(math.inf, math.inf, 0.0, 0.0, 0.0, 0.0)
    first, second = table.trips[before], table.trips[after]
    is_pull = before >= table.trip_count or after >= table.trip_count
    if before >= after and not is_pull:  # Keeps trips of no duration from forming a cycle.
        return forbidden

    if via == DIRECT:
        leg = table.legs[first["destination"], second["origin"]]
        idle_s = second["start_s"] - first["end_s"] - leg["seconds"]
        if is_pull:
            allowed, pay = idle_s >= 0, 0.0
        else:
            allowed = table.min_layover_s <= idle_s <= table.max_layover_s
            allowed, pay = allowed and leg["seconds"] <= table.max_deadhead_s, idle_s * table.operator_per_s
        if not allowed:
            return forbidden
        return Link(leg["diesel_cost"] + pay, leg["electric_cost"] + pay, leg["kwh"], 0.0, 0.0, 0.0)

    if via == GARAGE_STAY:
        place, owner = np.int64(table.trips[table.trip_count + garage]["origin"]), np.int64(garage)
    else:
        place, owner = table.chargers[via]["place"], table.chargers[via]["garage"]
    if owner == ANY_GARAGE:
        allowed = table.pull_charging or not is_pull
    else:
        refills = table.overnight and via != GARAGE_STAY and after >= table.trip_count
        allowed = owner == garage and (refills or (table.garage_stays and not is_pull))
    inward, outward = table.legs[first["destination"], place], table.legs[place, second["origin"]]
    arrival_s, departure_s = first["end_s"] + inward["seconds"], second["start_s"] - outward["seconds"]
    if not allowed or departure_s - arrival_s < (0.0 if is_pull else table.min_layover_s):
        return forbidden
    if via != GARAGE_STAY and departure_s <= arrival_s + table.connect_s:
        return forbidden
    pay = (departure_s - arrival_s) * table.operator_per_s if owner == ANY_GARAGE and not is_pull else 0.0
    return Link(
        inward["diesel_cost"] + outward["diesel_cost"] if via == GARAGE_STAY else math.inf,
        inward["electric_cost"] + outward["electric_cost"] + pay,
        inward["kwh"],
        outward["kwh"],
        arrival_s + table.connect_s,
        departure_s,
    )


@inlined
def legs_kwh(link: Link, forwards: bool) -> tuple[float, float]:
    """The energy on either side of a link's site, in the order that a pass through the day meets them."""
    return (link.kwh_to_site, link.kwh_from_site) if forwards else (link.kwh_from_site, link.kwh_to_site)


@inlined
def diesel_link(table: Timetable, before: int, after: int, garage: int) -> tuple[float, int]:
    """The cost and the way of the cheapest link for a diesel bus."""
    direct = link_between(table, before, after, garage, DIRECT).diesel_cost
    stay = link_between(table, before, after, garage, GARAGE_STAY).diesel_cost
    return (direct, DIRECT) if direct <= stay else (stay, GARAGE_STAY)
