"""Build valid blocks one at a time from outside the kernels."""

import math
from collections.abc import Sequence

from fleetsweep.solver.blocks import Block
from fleetsweep.solver.fitting import empty_fitting, fit_diesel, fit_electric
from fleetsweep.solver.links import Timetable
from fleetsweep.solver.plugs import Bookings, book, no_bookings
from fleetsweep.solver.roster import visits_of

HARD_PENALTY_PER_KWH = 1e8


class Fitter:
    """Turns runs of trips into valid blocks, and keeps track of the plugs that they take."""

    def __init__(self, table: Timetable) -> None:
        self._table, self._work = table, empty_fitting(table.trip_count)
        self._bookings: Bookings = no_bookings(table)

    def fit(self, trips: Sequence[int], garage: int, electric: bool) -> Block | None:
        """The cheapest block over the trips, with its sessions booked; None if there is none."""
        table, work, length = self._table, self._work, len(trips)
        work.route[1 : length + 1] = trips
        if electric:
            cost, overdraft = fit_electric(
                table, self._bookings, work, length, garage, HARD_PENALTY_PER_KWH, True
            )
        else:
            cost, overdraft = fit_diesel(table, work, length, garage), 0.0
        if cost == math.inf or overdraft:
            return None
        block = Block(garage, electric, tuple(trips), visits_of(work.ways[: length + 1].tolist()))
        self.book(block, 1)
        return block

    def book(self, block: Block, plugs: int) -> None:
        """Take (`plugs` = 1) or give back (-1) a block's plugs."""
        for visit in block.visits:
            if visit.charger >= 0:
                book(self._bookings, visit.charger, float(visit.start_s), float(visit.end_s), plugs)
