"""Each site's load on the grid over a day that repeats, and what a tariff charges for it."""

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Cost
from fleetsweep.tables.schema import LOAD_COLUMNS, table_of
from fleetsweep.util.arrays import Floats

_QUARTER_S, _QUARTERS = 900, 96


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


def tariff_bill(load: pd.DataFrame, cost: Cost) -> tuple[float, float]:
    """A day's energy charges and demand charges."""
    assert cost.tariff is not None
    per_kwh = np.full(len(load), cost.electricity_per_kwh)
    clock_s = load["start_s"].to_numpy()
    for period in cost.tariff.periods:
        start_s, end_s = _clock_s(period.start), _clock_s(period.end)
        after_start, before_end = clock_s >= start_s, clock_s < end_s
        per_kwh[after_start & before_end if start_s < end_s else after_start | before_end] = period.per_kwh
    peaks_kw = load.groupby("site")["kw"].max().sum()
    return (
        float(load["kw"].to_numpy() @ per_kwh) * _QUARTER_S / 3600,
        float(peaks_kw) * cost.tariff.demand_per_kw_month * 12 / cost.days,
    )


def _clock_s(time: str) -> int:
    hours, minutes = time.split(":")
    return 3600 * int(hours) + 60 * int(minutes)
