"""What each of today's blocks asks of a battery, whatever the plan does with it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from fleetsweep.config.schema import BatteryBus, Settings
from fleetsweep.gtfs.values import short_clock
from fleetsweep.inputs.layout import Layout
from fleetsweep.inputs.rates import rates_of
from fleetsweep.solver.charging.sessions import bus_day
from fleetsweep.solver.fixed_blocks.causes import kwh_text
from fleetsweep.solver.fixed_blocks.feasibility import FeasibilityCheck, TripIndices
from fleetsweep.solver.fixed_blocks.today import published_blocks
from fleetsweep.solver.lns.fitter import Draft
from fleetsweep.solver.model.costs import MILES, block_usage
from fleetsweep.solver.model.vehicles import ELECTRIC
from fleetsweep.tables.schema import FITS, TODAYS_BLOCK_COLUMNS, table_of

ONE_CHARGE, DAYTIME_CHARGING, TOO_LONG = FITS


def todays_blocks_table(layouts: Sequence[Layout], settings: Settings) -> pd.DataFrame:
    """The easiest to electrify first. A block that no one bus may run has a row for each part."""
    rows = [row for layout in layouts for row in _Survey(layout, settings).rows()]
    rows.sort(key=lambda row: (FITS.index(row["fit"]), -row["margin_share"], row["block_id"]))
    return table_of(rows, TODAYS_BLOCK_COLUMNS)


class _Survey:
    """Tries each block on a bus of its own, on the design day, with a plug always free."""

    def __init__(self, layout: Layout, settings: Settings) -> None:
        rates = rates_of(settings, layout.bus_class, layout.garage_names)
        self._layout, self._problem = layout, layout.problem.by_day()
        self._on_offer = rates.on_offer(self._problem.electric_types)
        self._batteries = rates.on_offer(self._problem.battery_types)
        self._type = (self._batteries or [ELECTRIC])[0]
        self._bus = list(settings.types_of(layout.bus_class).values())[self._type]
        self._unplugged = FeasibilityCheck(replace(self._problem, chargers=()), rates)
        self._plugged = FeasibilityCheck(self._problem, rates)

    def rows(self) -> Iterator[dict[str, Any]]:
        for block_id, trips in published_blocks(self._problem, self._layout.block_ids):
            for part in self._unplugged.linked_chains(trips):
                yield {"block_id": block_id, **self._row(part)}

    def _row(self, trips: TripIndices) -> dict[str, Any]:
        layout, problem = self._layout, self._problem
        unplugged = self._unplugged.alone(trips, self._type)
        day, usable_kwh = bus_day(problem, unplugged.block), problem.usable_kwh(self._type)
        fit, lacks = ONE_CHARGE, ""
        if not unplugged.is_valid:
            fit, lacks = self._lack(trips, day.pull_in_kwh / usable_kwh)
        return {
            "garage": layout.garage_names[unplugged.block.garage],
            "bus_class": layout.bus_class,
            "first_trip_id": layout.trip_ids[trips[0]],
            "trips": sum(len(layout.legs(trip)) for trip in trips),
            "start_s": day.pull_out_s,
            "end_s": day.pull_in_s,
            "miles": block_usage(problem, [unplugged.block])[0, MILES],
            "vehicle_type": problem.types[self._type].name,
            "design_day_kwh": day.pull_in_kwh,
            "margin_kwh": usable_kwh - day.pull_in_kwh,
            "margin_share": 1 - day.pull_in_kwh / usable_kwh,
            "fit": fit,
            "types_on_one_charge": self._types_that_run(trips, self._unplugged),
            "types_with_charging": self._types_that_run(trips, self._plugged),
            "lacks": lacks,
        }

    def _types_that_run(self, trips: TripIndices, check: FeasibilityCheck) -> str:
        fitting = check.fitting_types(trips)
        able = (own for own in self._on_offer if own in fitting or own not in self._batteries)
        return ", ".join(self._problem.types[own].name for own in able)

    def _lack(self, trips: TripIndices, batteries: float) -> tuple[str, str]:
        """For a block that takes so many batteries' worth of energy, which is more than one."""
        assert isinstance(self._bus, BatteryBus)
        larger = f"a battery of {math.ceil(batteries * self._bus.battery_kwh):,} kWh"
        if (plugged := self._plugged.alone(trips, self._type)).is_valid:
            return DAYTIME_CHARGING, f"It needs {self._sessions(plugged)}, or else {larger}."
        for count in range(len(trips) - 1, 0, -1):
            if self._plugged.alone(trips[:count], self._type).is_valid:
                last = self._layout.legs(trips[count - 1])[-1]
                relief = (
                    f"another bus to take over by {short_clock(last.end_s)}, when trip {last.trip_id} ends"
                )
                return TOO_LONG, f"It needs {relief}, or else {larger}."
        return TOO_LONG, f"It needs {larger}. Its first trip alone is too long for this one."

    def _sessions(self, draft: Draft) -> str:
        sessions, trips = bus_day(self._problem, draft.block).sessions, draft.block.trips
        amount = kwh_text(sum(session.kwh for session in sessions))
        sites = " and ".join(dict.fromkeys(self._layout.charger_sites[one.charger] for one in sessions))
        if len(sessions) > 1:
            return f"{amount} by day, in {len(sessions)} charges at {sites}"
        ends_s = self._problem.trips.end_s[trips[sessions[0].before - 1]]
        resumes_s = self._problem.trips.start_s[trips[sessions[0].before]]
        return (
            f"{amount} by day, at {sites} in its break from {short_clock(ends_s)} to {short_clock(resumes_s)}"
        )
