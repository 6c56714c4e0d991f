"""Spells out each block as the activities of one bus, from pull-out to pull-in."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import pandas as pd

from fleetsweep.config.schema import STANDARD, BatteryBus, Bus, Settings
from fleetsweep.inputs.layout import Layout
from fleetsweep.inputs.problems import driving_kwh
from fleetsweep.inputs.through_runs import Leg
from fleetsweep.solver.charging.sessions import Session, bus_day
from fleetsweep.solver.model.solution import NO_CHARGER, NO_PLUG, Block, Plan, Visit
from fleetsweep.tables.schema import ACTIVITY_COLUMNS, AT_SITE, DRIVING, table_of


def activities_table(layouts: Sequence[Layout], plans: Sequence[Plan], settings: Settings) -> pd.DataFrame:
    """All buses' days, one after another."""
    rows: list[tuple[Any, ...]] = []
    for layout, plan in zip(layouts, plans, strict=True):
        types = list(settings.types_of(layout.bus_class).values())
        for block, vehicle_id in vehicle_ids(layout, plan).items():
            rows += _Day(layout, block, vehicle_id, types[block.vehicle_type], settings).rows()
    return table_of(rows, ACTIVITY_COLUMNS)


def vehicle_ids(layout: Layout, plan: Plan) -> dict[Block, str]:
    """Buses are numbered by garage, class, type and first trip."""
    bus_class = "" if layout.bus_class == STANDARD else f"{layout.bus_class}-"
    types = layout.problem.types
    return {
        block: f"{layout.garage_names[garage]}-{bus_class}{types[vehicle_type].name}-{number:03}"
        for (garage, vehicle_type), blocks in groupby(sorted(plan), key=lambda block: block[:2])
        for number, block in enumerate(blocks, start=1)
    }


class _Day:
    """Follows one bus's clock, place and battery through its block."""

    def __init__(self, layout: Layout, block: Block, vehicle_id: str, bus: Bus, settings: Settings) -> None:
        self._layout, self._problem, self._block = layout, layout.problem, block
        self._garage = layout.garage_names[block.garage]
        self._bus, self._vehicle_id = bus, vehicle_id
        self._sessions = {session.before: session for session in bus_day(layout.problem, block).sessions}
        self._home = self._place = layout.problem.garage_places[block.garage]
        self._battery_kwh = math.nan
        if isinstance(bus, BatteryBus):
            self._battery_kwh = bus.battery_kwh * settings.fleet.design_day.battery_health * bus.soc_max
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
            elif self._seconds_to(origin) or self._problem.deadheads.miles.item(self._place, origin):
                self._drive("deadhead_to_trip", origin)
            for leg in self._layout.legs(trip):
                self._run(leg)
            self._place = trips.destination.item(trip)
        self._drive("pull_in", self._home)
        return self._rows

    def _run(self, leg: Leg) -> None:
        self._stand("layover_at_trip", leg.start_s)
        self._add("revenue_trip", leg.end_s, leg.miles, trip_id=leg.trip_id, energy_factor=leg.energy_factor)

    def _visit(self, visit: Visit, next_origin: int, next_start_s: int) -> None:
        if visit.charger == NO_CHARGER:
            site = self._garage
            self._drive("deadhead_to_station", self._home, site)
        else:
            site = self._layout.charger_sites[visit.charger]
            self._drive("deadhead_to_station", self._problem.chargers[visit.charger].place, site)
            self._charge(self._sessions[visit.before], site)
        self._stand("layover_at_station", next_start_s - self._seconds_to(next_origin), site)
        self._drive("deadhead_from_station", next_origin, site)

    def _charge(self, session: Session, site: str) -> None:
        start_s, connected_s = round(session.start_s), self._now_s + int(self._problem.rules.connect_s)
        # Under a tariff a session starts when it is cheapest, not when a plug comes free.
        self._stand(
            "layover_at_station", start_s if self._problem.tariff else min(connected_s, start_s), site
        )
        self._stand("waiting", start_s, site)
        self._battery_kwh += session.kwh
        power_kw = self._problem.chargers[session.charger].power_kw
        plug = None if session.plug == NO_PLUG else session.plug
        self._add(
            "charging", round(session.end_s), site=site, kwh_charged=session.kwh, power_kw=power_kw, plug=plug
        )

    def _seconds_to(self, place: int) -> int:
        return int(self._problem.deadheads.seconds.item(self._place, place))

    def _drive(self, activity: str, place: int, site: str | None = None) -> None:
        miles = self._problem.deadheads.miles.item(self._place, place)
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
        plug: int | None = None,
        energy_factor: float = 1.0,
    ) -> None:
        bus, seconds = self._bus, end_s - self._now_s
        if activity in DRIVING and isinstance(bus, BatteryBus):
            used_kwh = driving_kwh(bus.kwh_per_mile, bus.kwh_per_hour, miles, seconds)
            self._battery_kwh -= used_kwh * energy_factor * (1 + self._problem.rules.energy_margin)
        if not (activity in AT_SITE and site == self._garage):
            self._battery_kwh -= (
                self._problem.standing_kw(self._block.vehicle_type) * energy_factor * seconds / 3600
            )
        who = (self._garage, self._vehicle_id, bus.bus_type)
        details = (miles, trip_id, site, kwh_charged, power_kw, self._battery_kwh)
        kind = (self._layout.bus_class, bus.name)
        self._rows.append((*who, activity, self._now_s, end_s, *details, *kind, plug))
        self._now_s = end_s
