"""Tries days of trips on one problem's buses and plugs."""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from fleetsweep.solver.lns.fitter import Draft, Fitter
from fleetsweep.solver.model.connections import link_without_charging
from fleetsweep.solver.model.kernel_data import fleet_data_of
from fleetsweep.solver.model.limits import fleet_limits, most_buses
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import Block, Plan, TripChain
from fleetsweep.solver.model.vehicles import DIESEL, ELECTRIC

TripIndices = tuple[int, ...]
"""Rising indices of trips."""


class Bus(NamedTuple):
    """One day of trips. A diesel bus can always run it, so any bus can be turned diesel again."""

    diesel: Draft
    electric: Draft | None = None

    @property
    def trips(self) -> TripIndices:
        return self.diesel.block.trips

    @property
    def chosen(self) -> Draft:
        return self.electric or self.diesel


Fleet = tuple[Bus, ...]


def plan_of(buses: Iterable[Bus]) -> Plan:
    return tuple(bus.chosen.block for bus in buses)


class FeasibilityCheck:
    """Keeps track of the plugs that are taken, and remembers the answers that do not depend on them."""

    def __init__(self, problem: Problem, rates: Rates, booked: Iterable[Block] = ()) -> None:
        fleet = fleet_data_of(problem, rates)
        self._data = fleet.of(DIESEL)
        self._garages: list[int] = problem.trips.garage.tolist()
        self._shared, self._idle = Fitter(fleet), Fitter(fleet)
        self._links: dict[tuple[int, int], bool] = {}
        self._fits_alone: dict[TripIndices, bool] = {}
        self._most_electric = [math.inf] * len(problem.garage_places)
        for limit in (limit for limit in fleet_limits(problem) if DIESEL not in limit.types):
            self._most_electric[limit.garage] = min(
                self._most_electric[limit.garage], most_buses(problem, limit)
            )
        self._electric_buses = Counter[int]()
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

    def bus(self, trips: TripIndices, electric: Draft | None = None) -> Bus:
        return Bus(_draft(self._idle, trips, DIESEL), electric)

    def alone(self, trips: TripIndices) -> Draft:
        """The electric day with every plug free."""
        return _draft(self._idle, trips, ELECTRIC)

    def among_others(self, trips: TripIndices) -> Draft:
        """The electric day on the plugs that are left."""
        return _draft(self._shared, trips, ELECTRIC)

    def fits_alone(self, trips: TripIndices) -> bool:
        if trips not in self._fits_alone:
            self._fits_alone[trips] = self.alone(trips).is_valid
        return self._fits_alone[trips]

    def has_room(self, trips: TripIndices) -> bool:
        """Whether their garage may have one more electric bus."""
        garage = self._garages[trips[0]]
        return self._electric_buses[garage] < self._most_electric[garage]

    def electric(self, trips: TripIndices) -> Draft | None:
        """A valid electric day on the plugs that are left, not yet booked."""
        if self.has_room(trips) and self.fits_alone(trips) and (draft := self.among_others(trips)).is_valid:
            return draft
        return None

    def rebook(self, old: Draft | None, new: Draft | None) -> None:
        """Give back one day's plugs and take another's."""
        for draft, plugs in ((old, -1), (new, 1)):
            if draft:
                self._book(draft.block, plugs)

    def _book(self, block: Block, plugs: int) -> None:
        self._shared.book(block, plugs)
        self._electric_buses[block.garage] += plugs * (block.vehicle_type == ELECTRIC)


def _draft(fitter: Fitter, trips: TripIndices, vehicle_type: int) -> Draft:
    draft = fitter.best_draft(TripChain(vehicle_type, trips))
    if draft is None:
        raise ValueError("a bus's trips must belong to one garage")
    return draft
