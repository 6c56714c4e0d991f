"""Holds a plan's sessions to the plugs, the site limits and the overnight rule."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Settings
from fleetsweep.util.units import DAY_S
from fleetsweep.validation.buses import batteries_of
from fleetsweep.validation.dispensers import dispenser_faults

SLACK_KWH = 1e-3
_SLACK_KW = 1e-6
_SESSION = ["site", "bus_class", "power_kw", "start_s", "end_s"]


def charging_faults(
    activities: pd.DataFrame, overnight: pd.DataFrame | None, sites: pd.DataFrame, settings: Settings
) -> Iterator[str]:
    sessions = activities.loc[activities["activity"] == "charging", _SESSION]
    if overnight is not None:
        has_battery = batteries_of(activities, settings)["full_kwh"].notna()
        yield from _check_refill(activities[has_battery], overnight, settings)
        if settings.chargers.dispensers:
            yield from dispenser_faults(activities, overnight, sites, settings)
        classes = activities.drop_duplicates("vehicle_id").set_index("vehicle_id")["bus_class"]
        overnight = overnight.assign(bus_class=overnight["vehicle_id"].map(classes))
        by_night = overnight.loc[overnight["end_s"] > overnight["start_s"], _SESSION]
        sessions = _around_the_clock(pd.concat([sessions, by_night]))
    elif settings.refills_overnight:
        yield "the fleet is not refilled overnight"
    usable = sites.assign(plugs=sites["plugs"] - sites["spare_plugs"])
    owned = usable.groupby(["site", "bus_class", "power_kw"])["plugs"].sum().to_dict()
    for (site, bus_class, power_kw), own in sessions.groupby(["site", "bus_class", "power_kw"], dropna=False):
        when_s, in_use = _peak(own, np.ones(len(own)))
        if in_use > (plugs := owned.get((site, bus_class, power_kw), 0)):
            yield f"{site} at {when_s} s: {in_use:.0f} buses charge on {plugs} plugs of {power_kw:g} kW"
    limits_kw = sites.groupby("site")["limit_kw"].min()
    for site, own in sessions.groupby("site"):
        when_s, kw = _peak(own, own["power_kw"].to_numpy() / settings.chargers.efficiency)
        if kw > limits_kw[site] + _SLACK_KW:
            yield f"{site} at {when_s} s: plugs of {kw:g} kW in use break its limit of {limits_kw[site]:g}"


def _around_the_clock(sessions: pd.DataFrame) -> pd.DataFrame:
    """The sessions moved to start within one day, with those of the days before that still run in it."""
    days = sessions["start_s"] // DAY_S
    spanned = int((sessions["end_s"] // DAY_S - days).to_numpy().max(initial=0))
    shifts = ((days + earlier) * DAY_S for earlier in range(spanned + 1))
    return pd.concat(
        sessions.assign(start_s=sessions["start_s"] - shift, end_s=sessions["end_s"] - shift)
        for shift in shifts
    )


def _peak(sessions: pd.DataFrame, weights: np.ndarray) -> tuple[int, float]:
    """When the sessions under way weigh most, and how much. Ends come before starts."""
    times = np.concatenate([sessions["end_s"], sessions["start_s"]])
    order = np.argsort(times, kind="stable")
    running = np.concatenate([-weights, weights])[order].cumsum()
    return int(times[order[running.argmax()]]), float(running.max())


def _check_refill(days: pd.DataFrame, overnight: pd.DataFrame, settings: Settings) -> Iterator[str]:
    first, last = (days.drop_duplicates("vehicle_id", keep=end) for end in ("first", "last"))
    if (
        not sorted(overnight["vehicle_id"])
        == sorted(overnight["next_vehicle_id"])
        == sorted(last["vehicle_id"])
    ):
        yield "overnight, the electric buses are not paired one to one with tomorrow's blocks"
        return
    today = last.set_index("vehicle_id").loc[overnight["vehicle_id"]].set_index(overnight.index)
    tomorrow = first.set_index("vehicle_id").loc[overnight["next_vehicle_id"]].set_index(overnight.index)
    seconds = overnight["end_s"] - overnight["start_s"]
    connect_s = settings.chargers.connect_s * (seconds > 0)
    battery = batteries_of(today, settings)
    short_kwh = battery["full_kwh"] - today["battery_kwh"] - overnight["kwh_charged"]
    most_kwh = overnight["power_kw"].fillna(0) * seconds / 3600
    too_fast = overnight["kwh_charged"] > battery["planned_kw"] * seconds / 3600 + SLACK_KWH
    for fault, broken in {
        "leaves its garage": (overnight["site"] != today["garage"]) | (today["garage"] != tomorrow["garage"]),
        "takes over a block of another class": today["bus_class"] != tomorrow["bus_class"],
        "takes over a block of another type": today["vehicle_type"] != tomorrow["vehicle_type"],
        "charges before it can be connected": overnight["start_s"] < today["end_s"] + connect_s,
        "is late for tomorrow's pull-out": (seconds < 0) | (overnight["end_s"] > tomorrow["start_s"] + DAY_S),
        "has the wrong time for its pull-in or next pull-out": (overnight["pull_in_s"] != today["end_s"])
        | (overnight["next_pull_out_s"] != tomorrow["start_s"] + DAY_S),
        "is not filled to soc_max": short_kwh.abs() > SLACK_KWH,
        "takes energy that its plug cannot give": overnight["kwh_charged"] > most_kwh + SLACK_KWH,
        "charges faster than its max_charge_kw or the fast_margin allows": too_fast,
    }.items():
        if broken.any():
            yield f"overnight, bus {overnight['vehicle_id'][broken].iloc[0]} {fault}"
