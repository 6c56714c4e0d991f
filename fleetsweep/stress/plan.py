"""One scenario's battery buses, plugs and sessions, as the arrays that the replay reads."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Settings
from fleetsweep.tables.stays import PLUG_KEYS
from fleetsweep.util.arrays import Records
from fleetsweep.util.units import DAY_S
from fleetsweep.validation.buses import batteries_of

NO_POOL = SAME_DAY = -1
_POOLED = -1
_STOP = np.dtype(
    [
        *((name, "i8") for name in ("bus", "tomorrow", "pool", "day_shift", "next_rival")),
        *((name, "f8") for name in ("start_s", "end_s", "leave_s", "rival_after_s")),
        *((name, "f8") for name in ("kwh_before", "kwh_during", "charge_kw")),
    ]
)
"""A session, or the end of a day without one. In order of the time of day at which it is planned to start.

`tomorrow` is the block that the bus goes on to, or `SAME_DAY`. `day_shift` is the number of midnights
before its start. Its rivals are the sessions that may need its plug or, under a site limit, its power.
"""
_POOL = np.dtype([("site", "i8"), ("first_plug", "i8"), ("plugs", "i8"), ("kw", "f8"), ("limit_kw", "f8")])
"""Plugs that can stand in for each other: one numbered plug, or all of one site, class and power."""


class Plan(NamedTuple):
    buses: pd.DataFrame
    """By `vehicle_id`, with `empty_kwh` (the reserve), `full_kwh` and `tomorrow`."""
    stops: Records
    arrival_rows: list[int]
    """By stop, the row of `activities` that brings the bus there."""
    pools: Records
    pool_names: pd.DataFrame
    """By pool: its `PLUG_KEYS`, its sessions' `kwh`, and whether it `has_spare`."""
    connect_s: float
    starts_full: bool
    """Whether every day does, since the plan has no night."""


def plan_of(
    activities: pd.DataFrame, overnight: pd.DataFrame, sites: pd.DataFrame, settings: Settings
) -> Plan:
    """`activities` must be indexed by their place in the table."""
    batteries = batteries_of(activities, settings).dropna(subset="full_kwh")
    rows = activities.loc[batteries.index].join(batteries)
    buses = rows.drop_duplicates("vehicle_id").set_index("vehicle_id")[["empty_kwh", "full_kwh"]]
    next_ids = overnight.set_index("vehicle_id")["next_vehicle_id"].reindex(buses.index)
    buses["tomorrow"] = buses.index.get_indexer(pd.Index(next_ids if len(overnight) else buses.index))
    stops = _stops(rows, overnight, settings.fleet.design_day.energy_margin)
    stops["bus"] = buses.index.get_indexer(pd.Index(stops["vehicle_id"]))
    stops["tomorrow"] = np.where(stops["ends_day"], buses["tomorrow"].to_numpy()[stops["bus"]], SAME_DAY)
    stops["day_shift"], time_of_day_s = divmod(stops["start_s"], DAY_S)
    stops = stops.iloc[time_of_day_s.argsort(kind="stable")].reset_index(drop=True)

    sessions = stops[stops["end_s"] > stops["start_s"]].fillna({"plug": _POOLED}).groupby(PLUG_KEYS)
    stops["pool"] = sessions.ngroup().reindex(stops.index, fill_value=NO_POOL)
    names = sessions.agg(kwh=("kwh_charged", "sum")).reset_index()
    pools, names["has_spare"] = _pools(names, sites, settings.chargers.efficiency)
    names["plug"] = names["plug"].mask(names["plug"] == _POOLED)
    records = np.zeros(len(stops), _STOP)
    for name in set(_STOP.names or ()).intersection(stops.columns):
        records[name] = stops[name]
    _link_rivals(records, pools)
    arrival_rows = stops["arrival_row"].astype(int).tolist()
    return Plan(
        buses, records, arrival_rows, pools, names, float(settings.chargers.connect_s), overnight.empty
    )


def _stops(rows: pd.DataFrame, overnight: pd.DataFrame, margin: float) -> pd.DataFrame:
    """Consumption is read off the plan's states of charge, and its margin is taken out."""
    activity, of_bus = rows["activity"], rows.groupby("vehicle_id", sort=False)
    used_kwh = (rows["full_kwh"] + of_bus["kwh_charged"].cumsum() - rows["battery_kwh"]) / (1 + margin)
    rows = rows.assign(
        used_kwh=used_kwh,
        kwh_during=used_kwh.diff().where(activity == "charging", 0.0),
        ends_day=activity == "pull_in",
        arrival_row=rows.index.to_series().where(activity.isin(["deadhead_to_station", "pull_in"])).ffill(),
        leave_s=rows["start_s"].where(activity == "deadhead_from_station").bfill(),
    )
    stops = rows[activity.isin(["charging", "pull_in"])].copy()
    earlier_kwh = stops.groupby("vehicle_id")["used_kwh"].shift(fill_value=0.0)
    stops["kwh_before"] = stops["used_kwh"] - stops["kwh_during"] - earlier_kwh
    ends = stops["ends_day"]
    stops.loc[ends, "start_s"] = stops.loc[ends, "end_s"]
    if len(overnight):
        nights = overnight.rename(columns={"next_pull_out_s": "leave_s"}).set_index("vehicle_id")
        for column in ("site", "start_s", "end_s", "leave_s", "power_kw", "plug", "kwh_charged"):
            stops.loc[ends, column] = stops.loc[ends, "vehicle_id"].map(nights[column])
    return stops.assign(charge_kw=np.minimum(stops["power_kw"], stops["max_charge_kw"]))


def _pools(names: pd.DataFrame, sites: pd.DataFrame, efficiency: float) -> tuple[Records, list[bool]]:
    """With whether each has a like plug that no session needs."""
    counts = sites.groupby(PLUG_KEYS[:3])[["plugs", "spare_plugs"]].sum().to_dict("index")
    limits_kw = sites.groupby("site")["limit_kw"].min().fillna(math.inf) * efficiency
    numbered = names.groupby(PLUG_KEYS[:3]).size().to_dict()
    pools, has_spare = np.zeros(len(names), _POOL), []
    for pool, (site, bus_class, power_kw, plug) in zip(pools, names[PLUG_KEYS].to_numpy(), strict=True):
        own = counts[site, bus_class, power_kw]
        in_use = own["plugs"] - own["spare_plugs"] if plug == _POOLED else numbered[site, bus_class, power_kw]
        pool["plugs"] = in_use if plug == _POOLED else 1
        pool["kw"], pool["limit_kw"] = power_kw, limits_kw[site]
        has_spare.append(own["plugs"] > in_use)
    pools["site"] = pd.factorize(names["site"])[0]
    pools["first_plug"] = pools["plugs"].cumsum() - pools["plugs"]
    return pools, has_spare


def _link_rivals(stops: Records, pools: Records) -> None:
    """Each session points to the next of its rivals, around the clock."""
    rivals: dict[tuple[str, int], list[int]] = {}
    for stop in np.flatnonzero(stops["pool"] != NO_POOL).tolist():
        number = stops["pool"][stop]
        is_limited = pools["limit_kw"][number] < math.inf
        rivals.setdefault(("site", pools["site"][number]) if is_limited else ("pool", number), []).append(
            stop
        )
    for own in rivals.values():
        times_s = stops["start_s"][own] % DAY_S
        stops["next_rival"][own] = np.roll(own, -1)
        stops["rival_after_s"][own] = np.diff(times_s, append=times_s[0] + DAY_S)
