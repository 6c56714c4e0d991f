"""Each site's load on the grid over a day that repeats, and what a tariff charges for it."""

from typing import Any

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Cost, Settings
from fleetsweep.tables.schema import BILL_COLUMNS, LOAD_COLUMNS, table_of
from fleetsweep.util.arrays import Flags, Floats
from fleetsweep.validation.buses import route_factors_of

_QUARTER_S, _QUARTERS, _HOURS = 900, 96, 0.25


def load_table(activities: pd.DataFrame, overnight: pd.DataFrame, efficiency: float) -> pd.DataFrame:
    """Mean kW at the meter in each quarter of an hour, for each site at which a bus charges."""
    by_day, by_night = (rows[rows["kwh_charged"] > 0] for rows in (activities, overnight))
    rows = []
    for site in sorted({*by_day["site"], *by_night["site"]}):
        day_kw, night_kw = (_mean_kw(own[own["site"] == site]) / efficiency for own in (by_day, by_night))
        rows += [(site, k * _QUARTER_S, day_kw[k] + night_kw[k], night_kw[k]) for k in range(_QUARTERS)]
    return table_of(rows, LOAD_COLUMNS)


def _mean_kw(sessions: pd.DataFrame) -> Floats:
    """A session draws a steady power, so each quarter gets its share of the session's seconds."""
    kwh = np.zeros(_QUARTERS)
    for start_s, end_s, charged_kwh in sessions[["start_s", "end_s", "kwh_charged"]].itertuples(index=False):
        if end_s > start_s:  # Otherwise it breaks a rule, which the other checks name.
            quarters = np.arange(start_s // _QUARTER_S, (end_s - 1) // _QUARTER_S + 1)
            edges_s = np.clip(np.append(quarters, quarters[-1] + 1) * _QUARTER_S, start_s, end_s)
            np.add.at(kwh, quarters % _QUARTERS, charged_kwh * np.diff(edges_s) / (end_s - start_s))
    return kwh * 3600 / _QUARTER_S


def bill_table(
    activities: pd.DataFrame,
    trips: pd.DataFrame,
    overnight: pd.DataFrame,
    ordinary_kwh: float,
    settings: Settings,
) -> pd.DataFrame:
    """A day's charges at each meter. Each class's plugs at a site have their own.

    Energy charges are the design day's, scaled to an ordinary day. Demand charges are the design day's.
    """
    cost, loads, rows = settings.cost, [], list[tuple[Any, ...]]()
    for bus_class, own in activities.groupby("bus_class"):
        by_night = overnight[overnight["vehicle_id"].isin(own["vehicle_id"])]
        load = load_table(own, by_night, settings.chargers.efficiency)
        loads += [(site, bus_class, kw.to_numpy()) for site, kw in load.groupby("site")["kw"]]
    share, design_kwh = 1.0, sum(kw.sum() for *_, kw in loads) * _HOURS
    if cost.tariff and settings.scales_by_the_timetable:
        share = _share_of_the_timetable(trips, settings)
    elif settings.design_day_takes_more and design_kwh:
        share = ordinary_kwh / design_kwh
    for site, bus_class, kw in loads:
        kwh = share * kw * _HOURS
        rows.append((site, bus_class, "energy", None, kwh.sum(), None, kwh @ _energy_prices(cost)))
        for charge in cost.tariff.demand_charges if cost.tariff else ():
            peak_kw = max(kw[_is_within(span.start, span.end)].max() for span in charge.spans)
            daily = peak_kw * charge.per_kw_month * charge.months / cost.days
            rows.append((site, bus_class, "demand", charge.name, None, peak_kw, daily))
    return table_of(rows, BILL_COLUMNS)


def _share_of_the_timetable(trips: pd.DataFrame, settings: Settings) -> float:
    """Ordinary over design-day energy, of the revenue trips on `fleet.electric`."""
    bus, hours = settings.electric_bus, (trips["end_s"] - trips["start_s"]) / 3600
    factors = route_factors_of(trips, trips, settings.fleet)
    ordinary_kwh = factors * (
        bus.kwh_per_mile * trips["miles"] + (bus.kwh_per_hour + bus.ordinary_kw) * hours
    )
    design_kwh = (ordinary_kwh + factors * bus.design_day_kw * hours).sum()
    design_kwh *= 1 + settings.fleet.design_day.energy_margin
    return float(ordinary_kwh.sum() / design_kwh) if design_kwh else 1.0


def _energy_prices(cost: Cost) -> Floats:
    per_kwh = np.full(_QUARTERS, cost.electricity_per_kwh)
    for period in cost.tariff.energy_periods if cost.tariff else ():
        per_kwh[_is_within(period.start, period.end)] = period.per_kwh
    return per_kwh


def _is_within(start: str, end: str) -> Flags:
    """By quarter of an hour."""
    clock_s, start_s, end_s = np.arange(_QUARTERS) * _QUARTER_S, _clock_s(start), _clock_s(end)
    after_start, before_end = clock_s >= start_s, clock_s < end_s
    return after_start & before_end if start_s < end_s else after_start | before_end


def _clock_s(time: str) -> int:
    hours, minutes = time.split(":")
    return 3600 * int(hours) + 60 * int(minutes)
