"""Build valid blocks one at a time from outside the kernels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fleetsweep.solver.blocks import Block, Route
from fleetsweep.solver.links import Timetable
from fleetsweep.solver.problem import ANY_GARAGE
from fleetsweep.solver.search.fitting import empty_fitting, fit_diesel, fit_electric
from fleetsweep.solver.search.plugs import Bookings, book, no_bookings
from fleetsweep.solver.search.roster import visits_of

HARD_PENALTY_PER_KWH = 1e8


class Draft(NamedTuple):
    """A block that may break the rules."""

    block: Block
    cost: float
    """Infinite if two of its trips cannot be linked."""
    overdraft_kwh: float

    @property
    def is_valid(self) -> bool:
        return self.cost < math.inf and not self.overdraft_kwh


class Fitter:
    """Turns runs of trips into valid blocks, and keeps track of the plugs that they take."""

    def __init__(self, table: Timetable) -> None:
        self._table, self._work = table, empty_fitting(table.trip_count)
        self._bookings: Bookings = no_bookings(table)

    def fit(self, trips: Sequence[int], garage: int, electric: bool) -> Block | None:
        """The cheapest block over the trips, with its sessions booked; None if there is none."""
        draft = self._draft(trips, garage, electric)
        if not draft.is_valid:
            return None
        self.book(draft.block, 1)
        return draft.block

    def place_all(self, routes: Sequence[Route]) -> list[Draft]:
        """Draft and book the routes in order, keeping each off the sessions that later ones have reserved."""
        for route in routes:
            self._reserve(route, 1)
        drafts = []
        for route in routes:
            self._reserve(route, -1)
            drafts += self.place(route)
        return drafts

    def _reserve(self, route: Route, plugs: int) -> None:
        for charger, start_s, end_s in route.reserved:
            book(self._bookings, charger, start_s, end_s, plugs)

    def place(self, route: Route) -> list[Draft]:
        """Draft and book a route; in parts, if no garage's bus can link its trips."""
        best, trips = self.best_draft(route), route.trips
        if best is None or (best.cost == math.inf and len(trips) > 1):
            halves = trips[: len(trips) // 2], trips[len(trips) // 2 :]
            return [draft for half in halves for draft in self.place(route._replace(trips=half))]
        if best.cost < math.inf:
            self.book(best.block, 1)
        return [best]

    def best_draft(self, route: Route) -> Draft | None:
        """The route at its best garage, not booked; None if its trips belong to different garages."""
        table = self._table
        owners = set(table.trips["garage"][list(route.trips)].tolist())
        garages = (garage for garage in range(table.garage_count) if owners <= {garage, ANY_GARAGE})
        drafts = (self._draft(route.trips, garage, route.electric) for garage in garages)
        return min(
            drafts, key=lambda draft: draft.cost + HARD_PENALTY_PER_KWH * draft.overdraft_kwh, default=None
        )

    def _draft(self, trips: Sequence[int], garage: int, electric: bool) -> Draft:
        """The block over the trips that overdraws its battery least, without booking its sessions."""
        table, work, length = self._table, self._work, len(trips)
        work.route[1 : length + 1] = trips
        if electric:
            cost, overdraft = fit_electric(
                table, self._bookings, work, length, garage, HARD_PENALTY_PER_KWH, True
            )
        else:
            cost, overdraft = fit_diesel(table, work, length, garage), 0.0
        visits = visits_of(work.ways[: length + 1].tolist())
        return Draft(Block(garage, electric, tuple(trips), visits), cost, overdraft)

    def book(self, block: Block, plugs: int) -> None:
        """Take (`plugs` = 1) or give back (-1) a block's plugs."""
        for visit in block.visits:
            if visit.charger >= 0:
                book(self._bookings, visit.charger, float(visit.start_s), float(visit.end_s), plugs)
