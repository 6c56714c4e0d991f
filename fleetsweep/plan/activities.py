"""Spells out each block as the activities of one bus, from pull-out to pull-in."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from fleetsweep.network.problems import Layout
from fleetsweep.plan.vocabulary import ACTIVITY_COLUMNS, BUS_TYPES
from fleetsweep.settings import ElectricBus
from fleetsweep.solver.blocks import NO_CHARGER, Block, Plan, Visit


def activities_table(layouts: Sequence[Layout], plans: Sequence[Plan], bus: ElectricBus) -> pd.DataFrame:
    """All buses' days, one after another. Buses are numbered by garage, type and first trip."""
    rows: list[tuple[Any, ...]] = []
    for layout, plan in zip(layouts, plans, strict=True):
        counts: dict[tuple[int, bool], int] = {}
        for block in sorted(plan):
            kind = (block.garage, block.electric)
            counts[kind] = counts.get(kind, 0) + 1
            rows += _Day(layout, block, counts[kind], bus.battery_kwh * bus.soc_max).rows()
    return pd.DataFrame(rows, columns=list(ACTIVITY_COLUMNS)).astype(ACTIVITY_COLUMNS)


class _Day:
    """Follows one bus's clock, place and battery through its block."""

    def __init__(self, layout: Layout, block: Block, number: int, full_kwh: float) -> None:
        self._layout, self._problem, self._block = layout, layout.problem, block
        self._garage = layout.garage_names[block.garage]
        bus_type = BUS_TYPES[int(block.electric)]
        self._bus = (self._garage, f"{self._garage}-{bus_type}-{number:03}", bus_type)
        self._home = self._place = layout.problem.garage_places[block.garage]
        self._full_kwh = full_kwh
        self._battery_kwh = full_kwh if block.electric else math.nan
        self._now_s = 0
        self._rows: list[tuple[Any, ...]] = []

    def rows(self) -> list[tuple[Any, ...]]:
        trips = self._problem.trips
        visits = {visit.before: visit for visit in self._block.visits}
        for position, trip in enumerate(self._block.trips):
            origin, start_s = trips.origin.item(trip), int(trips.start_s.item(trip))
            if position == 0:
                self._now_s = start_s - self._seconds_to(origin)
                self._drive("pull_out", origin)
            elif position in visits:
                self._visit(visits[position], origin, start_s)
            else:
                if self._seconds_to(origin):
                    self._drive("deadhead_to_trip", origin)
                self._stand("layover_at_trip", start_s)
            self._battery_kwh -= trips.kwh.item(trip)
            end_s, trip_id = int(trips.end_s.item(trip)), self._layout.trip_ids[trip]
            self._add("revenue_trip", end_s, trips.miles.item(trip), trip_id=trip_id)
            self._place = trips.destination.item(trip)
        self._drive("pull_in", self._home)
        return self._rows

    def _visit(self, visit: Visit, next_origin: int, next_start_s: int) -> None:
        if visit.charger == NO_CHARGER:
            site = self._garage
            self._drive("deadhead_to_station", self._home, site)
        else:
            site = self._layout.charger_sites[visit.charger]
            self._drive("deadhead_to_station", self._problem.chargers[visit.charger].place, site)
            self._charge(visit, site)
        self._stand("layover_at_station", next_start_s - self._seconds_to(next_origin), site)
        self._drive("deadhead_from_station", next_origin, site)

    def _charge(self, visit: Visit, site: str) -> None:
        start_s, power_kw = round(visit.start_s), self._problem.chargers[visit.charger].power_kw
        self._stand(
            "layover_at_station", min(self._now_s + int(self._problem.rules.connect_s), start_s), site
        )
        self._stand("waiting", start_s, site)
        room_kwh = self._full_kwh - self._battery_kwh if self._block.electric else 0.0
        # The plug is given up as soon as the battery is full.
        end_s = min(round(visit.end_s), start_s + max(1, math.ceil(room_kwh / power_kw * 3600)))
        kwh = min(room_kwh, power_kw * (end_s - start_s) / 3600)
        self._battery_kwh += kwh
        self._add("charging", end_s, site=site, kwh_charged=kwh, power_kw=power_kw)

    def _seconds_to(self, place: int) -> int:
        return int(self._problem.deadheads.seconds.item(self._place, place))

    def _drive(self, activity: str, place: int, site: str | None = None) -> None:
        deadheads = self._problem.deadheads
        self._battery_kwh -= deadheads.kwh.item(self._place, place)
        miles = deadheads.miles.item(self._place, place)
        self._add(activity, self._now_s + self._seconds_to(place), miles, site=site)
        self._place = place

    def _stand(self, activity: str, until_s: int, site: str | None = None) -> None:
        # A bus that is late gets a row of negative length, which the replay refuses.
        if until_s != self._now_s:
            self._add(activity, until_s, site=site)

    def _add(
        self,
        activity: str,
        end_s: int,
        miles: float = 0.0,
        *,
        trip_id: str | None = None,
        site: str | None = None,
        kwh_charged: float = 0.0,
        power_kw: float = math.nan,
    ) -> None:
        details = (miles, trip_id, site, kwh_charged, power_kw, self._battery_kwh)
        self._rows.append((*self._bus, activity, self._now_s, end_s, *details))
        self._now_s = end_s
