"""The plans found for one problem. Each is a candidate at every price."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.bounds.cuts import ExactCut, LagrangianCut
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.model.costs import usage_cost
from fleetsweep.solver.model.fleet_cost import fleet_cost
from fleetsweep.solver.model.rates import Rates
from fleetsweep.util.arrays import Floats

_PER_PLUG = 1e-6

Pick = tuple[Day, ...]
"""One for each problem of a case."""


class TaskResult(NamedTuple):
    days: Sequence[Day] = ()
    cuts: Mapping[Rates, Sequence[LagrangianCut]] = {}
    exact_cuts: Mapping[Rates, ExactCut] = {}
    """These two are by the `running_rates` that they hold for."""
    starts: Sequence[DiveStart] = ()
    broken_rules: Sequence[str] = ()
    """For each plan that was dropped, what it broke."""


def costs_of(days: Sequence[Day], rates: Rates) -> Floats:
    """For ranking them: of equally cheap plans, the one with the fewest plugs is a little cheaper."""
    usages = np.array([day.usage for day in days])
    charging_costs = np.array([day.charging_cost + _PER_PLUG * sum(day.plugs) for day in days])
    if rates.owned or rates.stations:
        bus_costs = np.array([fleet_cost([rates], [day.buses]) for day in days])
    else:  # The same, but quick enough for a sweep of thousands of prices.
        buses, prices = np.array([day.buses for day in days]), [bus.per_bus for bus in rates.by_type]
        bus_costs = (buses * np.where(buses > 0, prices, 0.0)).sum(axis=(1, 2))
    return np.asarray(usage_cost(usages, rates) + charging_costs + bus_costs)


class Pool:
    """Days in the order that they were found, which settles ties."""

    def __init__(self, days: Iterable[Day] = ()) -> None:
        self._days: dict[bytes, Day] = {}
        for day in days:
            amounts = np.append(day.usage, [day.charging_cost, *day.plugs, *np.ravel(day.buses)])
            self._days.setdefault(amounts.round(6).tobytes(), day)

    def __len__(self) -> int:
        return len(self._days)

    def __iter__(self) -> Iterator[Day]:
        return iter(self._days.values())

    def plus(self, days: Iterable[Day]) -> "Pool":
        larger = Pool(days)
        larger._days = self._days | {key: day for key, day in larger._days.items() if key not in self._days}
        return larger

    def by_cost(self, rates: Rates) -> list[Day]:
        days = list(self)
        return [days[index] for index in np.argsort(costs_of(days, rates), kind="stable")]

    def ranked(self, rates: Rates) -> list[Day]:
        """The cheapest day of each mix of buses that matters to the other garages, cheapest first."""
        by_mix: dict[Hashable, Day] = {}
        for day in self.by_cost(rates):
            mix = day.buses if rates.owned or rates.stations else (day.combustion_buses, day.electric_buses)
            by_mix.setdefault(mix, day)
        return list(by_mix.values())

    def best(self, rates: Rates) -> Day:
        days = list(self)
        return days[int(costs_of(days, rates).argmin())]
