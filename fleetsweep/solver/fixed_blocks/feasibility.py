"""Tries days of trips on one problem's buses and plugs."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.lns.fitter import Draft, Fitter
from fleetsweep.solver.model.connections import link_without_charging
from fleetsweep.solver.model.kernel_data import fleet_data_of
from fleetsweep.solver.model.limits import fleet_limits, most_buses
from fleetsweep.solver.model.problem import FleetLimit, Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import Block, TripChain
from fleetsweep.solver.model.vehicles import DIESEL, ELECTRIC

TripIndices = tuple[int, ...]
"""Rising indices of trips."""


class Bus(NamedTuple):
    """One day of trips. Any bus without a battery can run it as the diesel one does."""

    diesel: Draft
    battery: Draft | None = None

    @property
    def trips(self) -> TripIndices:
        return self.diesel.block.trips

    @property
    def chosen(self) -> Draft:
        return self.battery or self.diesel


Fleet = tuple[Bus, ...]


def is_for_sale(rates: Rates, vehicle_type: int) -> bool:
    return rates.by_type[vehicle_type].per_bus < math.inf


def cost_with_bus(rates: Rates, draft: Draft) -> float:
    """A bus that is not for sale is one that is owned, and adds nothing."""
    vehicle_type = draft.block.vehicle_type
    return draft.cost + (rates.by_type[vehicle_type].per_bus if is_for_sale(rates, vehicle_type) else 0.0)


class FeasibilityCheck:
    """Keeps track of the plugs and battery buses that are taken, and remembers what needs neither."""

    def __init__(self, problem: Problem, rates: Rates, booked: Iterable[Block] = ()) -> None:
        fleet = fleet_data_of(problem, running_rates(rates))
        self.rates, self._data = rates, fleet.of(DIESEL)
        self._garages: list[int] = problem.trips.garage.tolist()
        self._shared, self._idle = Fitter(fleet), Fitter(fleet)
        self._battery_types = rates.on_offer(problem.battery_types) or [ELECTRIC]
        self._links: dict[tuple[int, int], bool] = {}
        self._fitting_types: dict[TripIndices, list[int]] = {}
        self._limits = {
            limit: most_buses(problem, limit)
            for limit in fleet_limits(problem)
            if set(limit.types) <= set(problem.electric_types)
        }
        self._buses = Counter[tuple[int, int]]()
        """By garage and type."""
        for block in booked:
            self._book(block, 1)

    def links(self, before: int, after: int) -> bool:
        """Whether any bus of their garage can run the one trip after the other."""
        if (known := self._links.get((before, after))) is None:
            garage = self._garages[before]
            known = self._links[before, after] = (
                garage == self._garages[after]
                and link_without_charging(self._data, before, after, garage)[0] < math.inf
            )
        return known

    def joins(self, head: TripIndices, tail: TripIndices) -> bool:
        return not head or not tail or self.links(head[-1], tail[0])

    def linked_chains(self, trips: TripIndices) -> list[TripIndices]:
        """The trips, split wherever there is no link."""
        splits = [k for k in range(1, len(trips)) if not self.links(trips[k - 1], trips[k])]
        return [trips[start:end] for start, end in pairwise([0, *splits, len(trips)])]

    def bus(self, trips: TripIndices, battery: Draft | None = None) -> Bus:
        return Bus(_draft(self._idle, trips, DIESEL), battery)

    def alone(self, trips: TripIndices, wish: int = DIESEL) -> Draft:
        """The day with every plug free: on the battery type that is wished for, or else on the best one."""
        types = [wish] if wish in self._battery_types else self._battery_types
        return self._best_first(self._idle, trips, types)[0]

    def among_others(self, trips: TripIndices) -> Draft:
        """The day on the plugs that are left, and on the best battery type."""
        return self._best_first(self._shared, trips, self._battery_types)[0]

    def fitting_types(self, trips: TripIndices) -> list[int]:
        """The battery types that can run the day with every plug free, best first."""
        if trips not in self._fitting_types:
            drafts = self._best_first(self._idle, trips, self._battery_types)
            self._fitting_types[trips] = [draft.block.vehicle_type for draft in drafts if draft.is_valid]
        return self._fitting_types[trips]

    def limits_reached(self, garage: int, vehicle_type: int) -> list[FleetLimit]:
        """Those that allow the garage no further bus of the type."""
        reached = []
        for limit, most in self._limits.items():
            applies = limit.garage == garage and vehicle_type in limit.types
            if applies and sum(self._buses[garage, own] for own in limit.types) >= most:
                reached.append(limit)
        return reached

    def on_battery(self, trips: TripIndices, wish: int = DIESEL) -> Draft | None:
        """A valid day on a battery bus and plugs that are left, not yet booked. `wish` is tried first."""
        for vehicle_type in sorted(self.fitting_types(trips), key=lambda own: own != wish):
            if self.limits_reached(self._garages[trips[0]], vehicle_type):
                continue
            if (draft := _draft(self._shared, trips, vehicle_type)).is_valid:
                return draft
        return None

    def rebook(self, old: Draft | None, new: Draft | None) -> None:
        """Give back one day's bus and plugs, and take another's."""
        for draft, plugs in ((old, -1), (new, 1)):
            if draft:
                self._book(draft.block, plugs)

    def _book(self, block: Block, plugs: int) -> None:
        self._shared.book(block, plugs)
        self._buses[block.garage, block.vehicle_type] += plugs

    def _best_first(self, fitter: Fitter, trips: TripIndices, types: Iterable[int]) -> list[Draft]:
        """Of those that fit, the types that are only owned come first, and then the cheapest."""

        def rank(draft: Draft) -> tuple[float, bool, float]:
            is_bought = is_for_sale(self.rates, draft.block.vehicle_type)
            return draft.violation_kwh, is_bought, cost_with_bus(self.rates, draft)

        return sorted((_draft(fitter, trips, vehicle_type) for vehicle_type in types), key=rank)


def _draft(fitter: Fitter, trips: TripIndices, vehicle_type: int) -> Draft:
    draft = fitter.best_draft(TripChain(vehicle_type, trips))
    if draft is None:
        raise ValueError("a bus's trips must belong to one garage")
    return draft
