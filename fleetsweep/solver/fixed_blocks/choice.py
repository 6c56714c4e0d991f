"""The master problem over today's buses: it gives each a type, within the share and what is owned."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.fixed_blocks.feasibility import Bus, Fleet
from fleetsweep.solver.lns.prices import plug_prices
from fleetsweep.solver.master.problem import Master
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.costs import block_costs
from fleetsweep.solver.model.fleet_cost import owned_groups
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import Block, Plan

BusOptions = list[list[Block]]
"""For each of one problem's buses, its day on each type that it may be."""

_TOLERANCE = 1e-9
"""Far below what one bus changes a share by."""
_COUNTS_TRIED = 3
"""Where plugs are bought, this many of the most promising fleets get their real plugs and bill."""


class Electrification(NamedTuple):
    """Some of a fleet's buses, with batteries on some plugs."""

    cost: float
    """A day, of running them and of the new plugs."""
    plugs: tuple[int, ...]
    """By charger, with those that are there. Empty for the fleet as it was given."""
    types: tuple[tuple[int, int], ...]
    """Each one's index in the fleet, and its type."""


def with_ample_plugs(problem: Problem) -> Problem:
    """With more of each plug that is for sale than any plan can use."""
    if not problem.is_sized:
        return problem
    return problem.with_plugs([c.plugs + problem.most_new_plugs * c.is_sized for c in problem.chargers])


def with_usual_tariff(problem: Problem, rates: Rates) -> Rates:
    """A tariff's bill is not known until the charging is timed, so its usual rate stands in for it."""
    prices = plug_prices(problem, None)
    return rates.plus_per_kwh(prices.usual_per_kwh) if prices else rates


def without_battery(problem: Problem, bus: Bus) -> list[Block]:
    types = (index for index, own in enumerate(problem.types) if not own.battery)
    return [bus.diesel.block._replace(vehicle_type=vehicle_type) for vehicle_type in types]


def options_of(case: Case, fleets: Sequence[Fleet], keeps_batteries: bool = False) -> list[BusOptions]:
    """A bus may have the battery that is booked for it, or any type that needs no plug."""

    def options(problem: Problem, bus: Bus) -> list[Block]:
        if not bus.battery:
            return without_battery(problem, bus)
        if keeps_batteries:
            return [bus.battery.block]
        return [*without_battery(problem, bus), bus.battery.block]

    pairs = zip(case.problems, fleets, strict=True)
    return [[options(problem, bus) for bus in fleet] for problem, fleet in pairs]


class MasterOverBuses(Master):
    """Each bus takes one of its options, unless it is in the `Electrification` that its problem takes.

    The options have their plugs already, and parking is left to the caller.
    """

    def __init__(
        self, case: Case, options: Sequence[BusOptions], menus: Sequence[Sequence[Electrification]] = ()
    ) -> None:
        problems = tuple(replace(with_ample_plugs(problem), max_buses=()) for problem in case.problems)
        super().__init__(
            replace(case, problems=problems, shared=()), 0.0, mip_feasibility_tolerance=_TOLERANCE
        )
        self._options, self._menus = options, menus or [()] * len(options)
        self._chosen = [[[self.count(1) for _ in blocks] for blocks in own] for own in options]
        self._taken = [[self.count(1) for _ in menu] for menu in self._menus]
        for k in range(len(options)):
            self._define_choice(k)

    def cheapest_plans(self) -> list[Plan] | None:
        """None if the share and the buses that can be had allow none."""
        if self._least(self.cost) == math.inf:
            return None
        return [
            tuple(blocks[self._index_of(chosen)] for blocks, chosen in zip(*own, strict=True))
            for own in zip(self._options, self._chosen, strict=True)
        ]

    def most_electric_plans(self) -> list[Plan] | None:
        """The cheapest of those that have the most zero-emission buses, and then the most owned ones."""
        for buses in (self.electric_buses, self._owned_in_service()):
            if (least := self._least(-1.0 * buses)) == math.inf:
                return None
            self.require(buses, least=round(-least))
        return self.cheapest_plans()

    def promising_electrifications(self) -> Iterator[tuple[Electrification, ...]]:
        """One for each problem: at the cheapest few totals of battery buses, and at the least and the most.

        Those two may be the only ones that can be parked, since spares are rounded up for each type of bus.
        """
        total = self.total(
            by_type[own]
            for problem, day in zip(self.case.problems, self.days, strict=True)
            for by_type in day.buses
            for own in problem.battery_types
        )
        if (least := self._least(total)) == math.inf:
            return
        extremes, at_extremes = (round(least), round(-self._least(-1.0 * total))), []
        for extreme in extremes:
            with self.requiring(total, extreme, extreme):
                self._least(self.cost)
                at_extremes.append(self._taken_now())
        for _ in range(_COUNTS_TRIED):
            if self._least(self.cost) == math.inf:
                break
            yield self._taken_now()
            count, is_more, span = round(self.value_of(total)), self.count(1), extremes[1] + 1
            # The next total is below this one or above it.
            self.require(total - (span + 1) * is_more, count - span, count - 1)
        yield from at_extremes

    def _least(self, objective: Any) -> float:
        if (least := self.least(objective)) is None:
            raise RuntimeError("HiGHS failed to choose the types of today's buses")
        return least

    def _index_of(self, binaries: Sequence[Any]) -> int:
        return int(self.highs.vals(binaries).argmax())

    def _taken_now(self) -> tuple[Electrification, ...]:
        return tuple(menu[self._index_of(own)] for menu, own in zip(self._menus, self._taken, strict=True))

    def _owned_in_service(self) -> Any:
        counts = []
        for own, places in owned_groups(self.case.rates):
            counts.append(self.count(math.floor(own.in_service + _TOLERANCE)))
            self.require(counts[-1] - self.buses_at(places), most=0)
        return self.total(counts)

    def _define_choice(self, k: int) -> None:
        """For each bus, sum(chosen) + sum(taken) = 1.    Buses in service = those chosen or taken."""
        problem, options = self.case.problems[k], self._options[k]
        rates = with_usual_tariff(problem, running_rates(self.case.rates[k]))
        covering, counted, costs = [list(own) for own in self._chosen[k]], defaultdict(list), []
        for blocks, binaries in zip(options, self._chosen[k], strict=True):
            for block, cost, chosen in zip(
                blocks, block_costs(problem, rates, blocks), binaries, strict=True
            ):
                counted[block.garage, block.vehicle_type].append(chosen)
                costs.append(float(cost) * chosen)
        for electrification, taken in zip(self._menus[k], self._taken[k], strict=True):
            costs.append(electrification.cost * taken)
            for bus, vehicle_type in electrification.types:
                covering[bus].append(taken)
                counted[options[bus][0].garage, vehicle_type].append(taken)

        for binaries in filter(None, [*covering, self._taken[k]]):
            self.require(self.total(binaries), 1, 1)
        for garage, by_type in enumerate(self.days[k].buses):
            for vehicle_type, buses in enumerate(by_type):
                self.require(buses - self.total(counted[garage, vehicle_type]), 0, 0)
        self.cost += self.total(costs)
