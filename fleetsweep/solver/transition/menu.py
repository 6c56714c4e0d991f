"""One problem's menu of day plans, and the rates at which it is searched and priced."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.coordinator.tasks import flat_rates
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.model.costs import unit_costs
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.vehicles import DIESEL, ELECTRIC
from fleetsweep.solver.transition.model import CountCut, Counts, DayBounds, DayPlan

_ELECTRIC_PRICE, _DIESEL_PRICE = 1.6, 2.0
"""In the search, as multiples of a diesel bus's price: any electric bus that is allowed is worth having."""
_PRICING_PRICE = 0.1
"""Likewise for a cut. One proven with cheap buses stays tight in a year that has buses to spare."""
_LEAST_BUS_PRICE = 0.02
"""Of a bus's running cost. A search would use any number of free buses."""


@dataclass(eq=False)
class Menu:
    """Transitions that differ only in policy, roster, price path or electric bus price share their menus."""

    index: int
    """Of its case in the `SolverState`."""
    problem: Problem
    own_part: Problem
    """With only its part of what it shares with other classes. Plans are found for this."""
    rates: Rates
    is_exact: bool
    closed_garages: set[tuple[int, ...]] = field(default_factory=set)
    """Of a problem with several: those that cannot yet get plugs, in each year in which some others can."""
    plans: list[DayPlan] = field(default_factory=list)
    needs: DayBounds | None = None
    count_cuts: list[CountCut] = field(default_factory=list)
    tried: set[Counts] = field(default_factory=set)
    energy_prices: dict[int, bytes] = field(default_factory=dict)
    """By the number of electric buses, as in `DiveStart`."""
    bus_price: float = 0.0
    electric_surcharge: float = 0.0
    """What a bus costs more to run as an electric one, if it does."""

    def start_from(self, diesel: Day) -> None:
        prices = unit_costs(running_rates(flat_rates(self.problem, self.rates))) @ diesel.usage[DIESEL]
        per_bus = prices / diesel.combustion_buses
        self.bus_price = float(max(self.rates.diesel.per_bus, _LEAST_BUS_PRICE * per_bus[DIESEL]))
        self.electric_surcharge = max(0.0, float(per_bus[ELECTRIC] - per_bus[DIESEL]))

    def priced(self, diesel: float, electric: float) -> Rates:
        """With the buses at these multiples of the diesel bus's price."""
        return running_rates(self.rates).plus_per_bus(
            diesel * self.bus_price + 2 * self.electric_surcharge, electric * self.bus_price
        )

    def search_rates(self, has_diesel: bool) -> Rates:
        return self.priced(_DIESEL_PRICE if has_diesel else math.inf, _ELECTRIC_PRICE)

    def pricing_rates(self, has_diesel: bool) -> Rates:
        return self.priced(_PRICING_PRICE, _PRICING_PRICE) if has_diesel else self.search_rates(False)

    def energy_prices_near(self, electric: int) -> bytes:
        known = self.energy_prices
        return known[min(known, key=lambda other: abs(other - electric))] if known else b""

    def add(self, plans: Iterable[DayPlan]) -> None:
        """A plan is dropped if another takes no more of anything, and costs no more to run."""
        for plan in plans:
            amounts = np.array(
                [[*p.counts.flat, *self._peaks(p), p.running_cost] for p in (plan, *self.plans)]
            )
            if not (amounts[1:] <= amounts[0]).all(axis=1).any():
                is_outdone = (amounts[1:] >= amounts[0]).all(axis=1)
                self.plans = [*(p for p, out in zip(self.plans, is_outdone, strict=True) if not out), plan]

    def _peaks(self, plan: DayPlan) -> list[float]:
        return [
            kw for kw, c in zip(plan.peaks_kw, self.problem.chargers, strict=True) if c.limit_kw < math.inf
        ]

    def cost_within(self, plan: DayPlan, most: Counts) -> float:
        """Its running cost, with the price of whatever it takes beyond the counts."""
        plug_prices = [c.new_plug_cost if c.is_sized else self.bus_price for c in self.problem.chargers]
        prices = [
            *[self.bus_price] * len(most.diesel),
            *[_ELECTRIC_PRICE * self.bus_price] * len(most.electric),
        ]
        return plan.running_cost + float(
            np.maximum(0, np.subtract(plan.counts.flat, most.flat)) @ [*prices, *plug_prices]
        )

    def nearest(self, most: Counts) -> DayPlan:
        return min(self.plans, key=lambda plan: self.cost_within(plan, most))
