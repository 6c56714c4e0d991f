"""A problem's menu: the days that its years choose from, and the rates at which they are searched."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetsweep.solver.bounds.cuts import Capacity
from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.coordinator.tasks import flat_rates
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.model.costs import DRIVING_HOURS, KWH, MILES, PAID_HOURS, unit_costs
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.vehicles import DIESEL
from fleetsweep.util.intervals import most_at_once

LIMITED_PRICE, UNLIMITED_PRICE = 1.6, 2.0
"""In a search, as multiples of a diesel bus's price: any bus of a type that is limited is worth having."""
_LEAST_BUS_PRICE = 0.02
"""Of a bus's running cost. A search would use any number of free buses."""


@dataclass(frozen=True, eq=False)
class Menu:
    """Transitions that differ only in policy, roster or the prices of electric buses share their menus."""

    index: int
    """In the workers' account."""
    problem: Problem
    own_part: Problem
    """With only its part of what it shares with other classes. Plans are found for this."""
    rates: Rates
    """Its `running_rates`."""
    diesel_price: float
    types: tuple[int, ...]
    """That are for sale, or in the roster."""
    is_exact: bool
    closed_garages: tuple[tuple[int, ...], ...]
    """Of a problem with several: those that cannot yet get plugs, in each year in which some others can."""

    @cached_property
    def _running_costs(self) -> list[float]:
        """By type, of about one bus's trips."""
        problem, trips = self.problem, self.problem.trips
        hours, buses = trips.driving_s.sum() / 3600, most_at_once(trips.start_s, trips.end_s)
        usage = [(trips.miles.sum(), hours, own.trip_kwh.sum(), hours) for own in problem.ordinary_energy]
        prices = unit_costs(flat_rates(problem, self.rates))[:, [MILES, DRIVING_HOURS, KWH, PAID_HOURS]]
        return list((prices * usage).sum(axis=1) / max(buses, 1))

    @property
    def bus_price(self) -> float:
        return float(max(self.diesel_price, _LEAST_BUS_PRICE * self._running_costs[DIESEL]))

    def priced(self, limited: Mapping[int, float], unlimited: tuple[int, float]) -> Rates:
        """With only these types on offer, at these multiples of the diesel bus's price.

        The unlimited type also pays twice what it saves in running, so that the others are used first.
        """
        (last, factor), costs = unlimited, self._running_costs
        prices = {own: multiple * self.bus_price for own, multiple in limited.items()}
        prices[last] = factor * self.bus_price + 2 * float(
            max(costs[own] - costs[last] for own in (*limited, last))
        )
        return self.rates.plus_per_bus(*(prices.get(own, math.inf) for own in range(len(costs))))

    def days(self, found: Findings) -> list[Day]:
        """A day is left out if another takes no more of anything, and costs no more to run."""
        days = list(found.pool(self.problem))
        is_limited = np.array([charger.limit_kw < math.inf for charger in self.problem.chargers], bool)
        amounts = np.array(
            [
                [
                    *np.ravel(day.buses),
                    *day.plugs_in_use,
                    *(day.peaks_kw * is_limited),
                    day.running_cost(self.rates),
                ]
                for day in days
            ]
        )
        kept = []
        for index, day in enumerate(days):
            rivals = np.flatnonzero((amounts <= amounts[index]).all(axis=1))
            if (amounts[rivals] == amounts[index]).all() and rivals[0] == index:
                kept.append(day)
        return kept

    def cost_within(self, day: Day, most: Capacity) -> float:
        """Its running cost, with the price of whatever it takes beyond the capacity."""
        bus_prices = self.problem.by_type(self.bus_price, LIMITED_PRICE * self.bus_price)
        plug_prices = [c.new_plug_cost if c.is_sized else self.bus_price for c in self.problem.chargers]
        buses = np.maximum(0, np.subtract(day.buses, most.buses)).sum(axis=0)
        plugs = np.maximum(0, np.subtract(day.plugs_in_use, most.plugs))
        return day.running_cost(self.rates) + float(buses @ bus_prices + plugs @ plug_prices)

    def nearest(self, days: Sequence[Day], most: Capacity) -> Day:
        return min(days, key=lambda day: self.cost_within(day, most))
