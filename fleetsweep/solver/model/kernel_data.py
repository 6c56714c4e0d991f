"""A problem and its rates as the flat arrays that compiled kernels read."""

import math
from typing import NamedTuple, Self

import numpy as np

from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import BusRates, Rates
from fleetsweep.util.arrays import Floats, Records

_COSTS = [("kwh", "f8"), ("diesel_cost", "f8"), ("electric_cost", "f8")]
_TIMES = [("start_s", "f8"), ("end_s", "f8"), ("layover_s", "f8")]
_LEG = np.dtype([("seconds", "f8"), *_COSTS], align=True)
_TRIP = np.dtype(
    [*_TIMES, ("origin", "i4"), ("destination", "i4"), ("garage", "i8"), *_COSTS],
    align=True,
)
_CHARGER = np.dtype(
    [("place", "i8"), ("garage", "i8"), ("kwh_per_s", "f8"), ("plugs", "i8"), ("limit_kwh_per_s", "f8")],
    align=True,
)


class KernelData(NamedTuple):
    """A `Problem` at given `Rates`. Costs of trips and legs include the operator's pay.

    After the real trips comes one empty trip per garage, which ends when the garage opens and starts when
    it closes. A pull-out is a link from it and a pull-in a link to it. Under the overnight rule that trip
    takes a whole battery, so a pull-in must go by way of a charger and fill the bus up.
    """

    trips: Records
    legs: Records
    chargers: Records
    most_buses: Floats
    """By garage: all buses, and electric ones."""
    trip_count: int
    garage_count: int
    diesel_bus_cost: float
    electric_bus_cost: float
    operator_per_s: float
    usable_kwh: float
    connect_s: float
    heating_kwh_per_s: float
    terminal_heating_kwh_per_s: float
    """At a terminal site, where it matters when the bus charges. See `link_between`."""
    max_layover_s: float
    max_deadhead_s: float
    garage_stays: bool
    pull_charging: bool
    overnight: bool

    @property
    def dearest_bus_cost(self) -> float:
        """Among the types on offer. It sets the scale of penalties, so it has a floor for free buses."""
        least = float(self.trips["diesel_cost"][: self.trip_count].mean()) / 2
        return max(cost for cost in (least, self.diesel_bus_cost, self.electric_bus_cost) if cost < math.inf)

    def relaxed(self) -> Self:
        """With links that take no more energy than a real bus does, as a proof needs."""
        return self._replace(terminal_heating_kwh_per_s=0.0)


def kernel_data_of(problem: Problem, rates: Rates) -> KernelData:
    rules, count, deadheads = problem.rules, len(problem.trips), problem.deadheads

    def fill_costs(records: Records, miles: Floats, seconds: Floats, kwh: Floats) -> None:
        def cost(bus: BusRates) -> Floats:
            per_hour = bus.per_driving_hour + rates.operator_per_hour
            return bus.per_mile * miles + per_hour * seconds / 3600 + bus.per_kwh * kwh

        records["diesel_cost"], records["electric_cost"] = cost(rates.diesel), cost(rates.electric)

    legs = np.zeros(deadheads.seconds.shape, _LEG)
    legs["seconds"], legs["kwh"] = deadheads.seconds, problem.deadhead_kwh
    fill_costs(legs, deadheads.miles, deadheads.seconds, deadheads.kwh)

    trips = np.zeros(count + len(problem.garage_places), _TRIP)
    real, garages = trips[:count], trips[count:]
    for name in ("start_s", "end_s", "origin", "destination", "garage"):
        real[name] = getattr(problem.trips, name)
    real["layover_s"], real["kwh"] = problem.layover_s, problem.trip_kwh
    fill_costs(real, problem.trips.miles, problem.trips.driving_s, problem.trips.kwh)
    for cost in ("diesel_cost", "electric_cost"):
        real[cost] += rates.operator_per_hour * problem.trips.standing_s / 3600
    garages["end_s"], garages["start_s"] = rules.opens_s, rules.closes_s
    garages["origin"] = garages["destination"] = problem.garage_places
    garages["garage"] = np.arange(len(garages))
    garages["kwh"] = rules.usable_kwh * rules.overnight

    # No plan has more sessions than this, and the cap keeps any count of plugs within 32 bits.
    most_sessions = 2 * count
    chargers = [
        (c.place, c.garage, c.power_kw / 3600, plugs, c.limit_kw / 3600)
        for c in problem.chargers
        for plugs in [most_sessions if c.is_sized else min(c.plugs, most_sessions)]
    ]
    return KernelData(
        trips=trips,
        legs=legs,
        chargers=np.array(chargers, _CHARGER),
        most_buses=np.array(
            [(problem.parking_at(g), problem.most_electric_at(g)) for g in range(len(garages))], float
        ),
        trip_count=count,
        garage_count=len(garages),
        diesel_bus_cost=float(rates.diesel.per_bus),
        electric_bus_cost=float(rates.electric.per_bus),
        operator_per_s=rates.operator_per_hour / 3600,
        usable_kwh=float(rules.usable_kwh),
        connect_s=float(rules.connect_s),
        heating_kwh_per_s=rules.heating_kw / 3600,
        terminal_heating_kwh_per_s=rules.heating_kw / 3600,
        max_layover_s=float(rules.max_layover_s),
        max_deadhead_s=float(rules.max_deadhead_s),
        garage_stays=bool(rules.garage_stays),
        pull_charging=bool(rules.pull_charging),
        overnight=bool(rules.overnight),
    )
