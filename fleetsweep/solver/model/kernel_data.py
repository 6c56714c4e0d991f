"""A problem and its rates as the flat arrays that compiled kernels read."""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from fleetsweep.solver.backend.jit import inlined, kernel
from fleetsweep.solver.model.limits import bus_limits
from fleetsweep.solver.model.problem import ANY_GARAGE, NO_LINK, SHORTEST_SESSION_S, Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.vehicles import DIESEL
from fleetsweep.util.arrays import Floats, Ints, Records

NO_BATTERY = -1
EXCESS_BUS_COST = 1e13
"""Of a bus that cannot be had, or that has no place or plug. It outweighs any violation of a battery."""
_TRIPS_PER_BUS_PRICE = 5
"""About what a bus is worth, in the costs of trips, where it is not for sale."""

_USE = [("kwh", "f8"), ("cost", "f8")]
_TIMES = [("start_s", "f8"), ("end_s", "f8"), ("layover_s", "f8")]
_LEG = np.dtype([("seconds", "f8"), *_USE], align=True)
_NUMBERS = ("origin", "destination", "garage", "route_at_start", "route_at_end")
_TRIP = np.dtype([*_TIMES, *((name, "i4") for name in (*_NUMBERS, "published_next")), *_USE], align=True)
_POWERS = [("kwh_per_s", "f8"), ("rated_kwh_per_s", "f8"), ("limit_kwh_per_s", "f8")]
_COUNTS = [("plugs", "i8"), ("dispensers", "i8")]
_CHARGER = np.dtype([("place", "i8"), ("garage", "i8"), *_COUNTS, *_POWERS], align=True)
_PRICES = [("bus_cost", "f8"), ("worth", "f8")]
_STANDING = [("standing_kwh_per_s", "f8"), ("standing_cost_per_s", "f8")]
_TYPE = np.dtype(
    [*_PRICES, *_STANDING, ("usable_kwh", "f8"), ("battery", "i8"), ("is_electric", "?")], align=True
)
_LIMIT = np.dtype([("most", "f8"), ("per_bus", "f8"), ("excess_cost", "f8")], align=True)


class KernelData(NamedTuple):
    """A `Problem` at given `Rates`, as one type of bus sees it. Costs include the operator's pay.

    After the real trips comes one empty trip per garage, which ends when the garage opens and starts when
    it closes. A pull-out is a link from it and a pull-in a link to it. Under the overnight rule that trip
    takes a whole battery, so a pull-in must go by way of a charger and fill the bus up.
    """

    trips: Records
    legs: Records
    chargers: Records
    """Their `kwh_per_s` is what this type takes. Their `dispensers` are 0 unless a search must count them."""
    usable_kwh: float
    battery: int
    """The type's place among those with a battery, or `NO_BATTERY`."""
    overnight: bool
    standing_kwh_per_s: float
    standing_cost_per_s: float
    """These two are of standing outside the garage."""
    counts_terminal_load: bool
    """Whether that energy counts at a terminal site, where it matters when the bus charges."""
    trip_count: int
    garage_count: int
    connect_s: float
    max_layover_s: float
    max_deadhead_s: float
    garage_stays: bool
    pull_charging: bool
    shortest_session_s: float
    """That a search makes. A proof knows no such limit."""
    route_change_cost: float
    block_change_cost: float
    pull_out_cost: float


class FleetData(NamedTuple):
    """The `KernelData` of every type, with the type as the first index, and the limits on their numbers."""

    trips: Records
    legs: Records
    chargers: Records
    types: Records
    """A type's `bus_cost` is that of its first bus. Its `worth` is finite, and scales the penalties."""
    common: KernelData
    """That of a battery bus, for what is the same for all types."""
    limits: Records
    """As `BusLimit`."""
    is_limited: NDArray[np.bool_]
    """By limit, garage and type."""

    def of(self, vehicle_type: int) -> KernelData:
        return _data_of(self, vehicle_type)

    @property
    def on_offer(self) -> list[int]:
        return [int(vehicle_type) for vehicle_type in np.flatnonzero(self.types["bus_cost"] < math.inf)]

    @property
    def cheapest_bus_cost(self) -> float:
        return float(self.types["worth"][self.on_offer].min())

    @property
    def dearest_bus_cost(self) -> float:
        """Among the types on offer. It sets the scale of penalties, so it has a floor for free buses."""
        least = self.trips["cost"][DIESEL, : self.common.trip_count].mean() / 2
        return float(self.types["worth"][self.on_offer].max(initial=least))

    def relaxed(self) -> Self:
        """With links that take no more energy than a real bus does, as a proof needs."""
        return self._replace(common=self.common._replace(counts_terminal_load=False))


def _data_of(fleet: FleetData, vehicle_type: int) -> KernelData:
    own, common = fleet.types[vehicle_type], fleet.common
    has_battery = own["battery"] != NO_BATTERY
    return KernelData(
        fleet.trips[vehicle_type],
        fleet.legs[vehicle_type],
        fleet.chargers[vehicle_type],
        own["usable_kwh"],
        own["battery"],
        common.overnight and has_battery,
        own["standing_kwh_per_s"],
        own["standing_cost_per_s"],
        common.counts_terminal_load,
        common.trip_count,
        common.garage_count,
        common.connect_s,
        common.max_layover_s,
        common.max_deadhead_s,
        common.garage_stays,
        common.pull_charging,
        common.shortest_session_s,
        common.route_change_cost,
        common.block_change_cost,
        common.pull_out_cost,
    )


data_of = inlined(_data_of)
"""`FleetData.of`, for use inside kernels."""


@kernel
def cost_of_buses(fleet: FleetData, by_garage: Ints) -> float:
    """Of so many at each garage and of each type, without stations."""
    garages, types, cost = by_garage.shape[0], by_garage.shape[1], 0.0
    for garage in range(garages):
        for vehicle_type in range(types):
            cost += by_garage[garage, vehicle_type] * min(
                fleet.types[vehicle_type]["bus_cost"], EXCESS_BUS_COST
            )
    for row in range(len(fleet.limits)):
        limit, taken = fleet.limits[row], 0.0
        for garage in range(garages):
            own = 0.0
            for vehicle_type in range(types):
                own += (
                    limit["per_bus"]
                    * by_garage[garage, vehicle_type]
                    * fleet.is_limited[row, garage, vehicle_type]
                )
            taken += np.ceil(own - 1e-9) if limit["excess_cost"] == EXCESS_BUS_COST else own
        cost += limit["excess_cost"] * max(0.0, taken - limit["most"])
    return cost


def fleet_data_of(problem: Problem, rates: Rates) -> FleetData:
    rules, every_type = problem.rules, range(len(problem.types))
    trips = np.stack([_trips(problem, rates, vehicle_type) for vehicle_type in every_type])
    legs = np.stack([_legs(problem, rates, vehicle_type) for vehicle_type in every_type])
    chargers = np.stack([_chargers(problem, vehicle_type) for vehicle_type in every_type])

    types = np.zeros(len(every_type), _TYPE)
    prices = np.array([bus.per_bus for bus in rates.by_type])
    types["bus_cost"] = [rates.first_bus_cost(vehicle_type) for vehicle_type in every_type]
    types["worth"] = np.where(prices < math.inf, prices, _TRIPS_PER_BUS_PRICE * trips["cost"][DIESEL].mean())
    types["usable_kwh"] = [problem.usable_kwh(vehicle_type) for vehicle_type in every_type]
    for vehicle_type, bus in enumerate(rates.by_type):
        per_hour = rates.per_hour_out(vehicle_type) + bus.per_kwh * problem.auxiliary_kw(vehicle_type)
        types["standing_cost_per_s"][vehicle_type] = per_hour / 3600
        types["standing_kwh_per_s"][vehicle_type] = problem.standing_kw(vehicle_type) / 3600
    types["is_electric"][list(problem.electric_types)] = True
    types["battery"] = NO_BATTERY
    types["battery"][list(problem.battery_types)] = range(len(problem.battery_types))

    limits = list(bus_limits(problem, rates))
    is_limited = np.zeros((len(limits), len(problem.garage_places), len(types)), bool)
    for row, limit in enumerate(limits):
        is_limited[row][np.ix_(limit.garages, limit.types)] = True
    first = problem.battery_types[0]
    common = KernelData(
        trips=trips[first],
        legs=legs[first],
        chargers=chargers[first],
        usable_kwh=float(types["usable_kwh"][first]),
        battery=0,
        overnight=bool(rules.overnight),
        standing_kwh_per_s=float(types["standing_kwh_per_s"][first]),
        standing_cost_per_s=float(types["standing_cost_per_s"][first]),
        counts_terminal_load=True,
        trip_count=len(problem.trips),
        garage_count=len(problem.garage_places),
        connect_s=float(rules.connect_s),
        max_layover_s=float(rules.max_layover_s),
        max_deadhead_s=float(rules.max_deadhead_s),
        garage_stays=bool(rules.garage_stays),
        pull_charging=bool(rules.pull_charging),
        shortest_session_s=float(SHORTEST_SESSION_S if rules.has_dispensers else 0),
        route_change_cost=float(rates.scheduling.route_change),
        block_change_cost=float(rates.scheduling.block_change),
        pull_out_cost=float(rates.scheduling.pull_out),
    )
    most = np.array(
        [(one.most, one.per_bus, min(one.excess_cost, EXCESS_BUS_COST)) for one in limits], _LIMIT
    )
    return FleetData(trips, legs, chargers, types, common, most, is_limited)


def _driving_cost(rates: Rates, vehicle_type: int, miles: Floats, seconds: Floats, kwh: Floats) -> Floats:
    bus = rates.by_type[vehicle_type]
    per_hour = bus.per_driving_hour + rates.per_hour_out(vehicle_type)
    return bus.per_mile * miles + per_hour * seconds / 3600 + bus.per_kwh * kwh


def _legs(problem: Problem, rates: Rates, vehicle_type: int) -> Records:
    deadheads, paid_kwh = problem.deadheads, problem.ordinary_energy[vehicle_type].deadhead_kwh
    legs = np.zeros(deadheads.seconds.shape, _LEG)
    legs["seconds"], legs["kwh"] = deadheads.seconds, problem.energy[vehicle_type].deadhead_kwh
    legs["cost"] = _driving_cost(rates, vehicle_type, deadheads.miles, deadheads.seconds, paid_kwh)
    return legs


def _trips(problem: Problem, rates: Rates, vehicle_type: int) -> Records:
    given, rules = problem.trips, problem.rules
    trips = np.zeros(len(given) + len(problem.garage_places), _TRIP)
    real, garages = trips[: len(given)], trips[len(given) :]
    for name in ("start_s", "end_s", *_NUMBERS):
        real[name] = getattr(given, name)
    real["layover_s"], real["kwh"] = problem.layover_s, problem.energy[vehicle_type].trip_kwh
    paid_kwh = problem.ordinary_energy[vehicle_type].trip_kwh
    real["cost"] = _driving_cost(rates, vehicle_type, given.miles, given.driving_s, paid_kwh)
    real["cost"] += rates.per_hour_out(vehicle_type) * given.standing_s / 3600
    real["cost"] += rates.scheduling.route_change * given.inner_route_changes
    real["cost"] += rates.scheduling.block_change * given.inner_block_changes
    real["published_next"], garages["published_next"] = problem.published_next, NO_LINK
    garages["end_s"], garages["start_s"] = rules.opens_s, rules.closes_s
    garages["origin"] = garages["destination"] = problem.garage_places
    garages["garage"] = np.arange(len(garages))
    garages["kwh"] = problem.usable_kwh(vehicle_type) * rules.overnight
    return trips


def _chargers(problem: Problem, vehicle_type: int) -> Records:
    # No plan has more sessions than this, and the cap keeps any count of plugs within 32 bits.
    most_sessions = 2 * len(problem.trips)
    plugs = [most_sessions if one.is_sized else min(one.plugs, most_sessions) for one in problem.chargers]
    rows = []
    for index, charger in enumerate(problem.chargers):
        # A garage has dispensers for all its buses, so those of its commonest kind of plug hardly run out.
        is_scarce = charger.garage != ANY_GARAGE and problem.rules.has_dispensers
        is_scarce = is_scarce and index != max(problem.chargers_in(charger.garage), key=plugs.__getitem__)
        dispensers = min(plugs[index] * problem.rules.dispensers, most_sessions) if is_scarce else 0
        powers_kw = problem.charge_kw(vehicle_type, index), charger.power_kw, charger.limit_kw
        rows.append(
            (charger.place, charger.garage, plugs[index], dispensers, *(kw / 3600 for kw in powers_kw))
        )
    return np.array(rows, _CHARGER)
