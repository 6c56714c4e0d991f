"""To the solver, trips that one bus must run through are a single trip."""

from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from fleetsweep.gtfs.through_trips import first_trips
from fleetsweep.solver.model.problem import NO_LINK

_FROM_THE_LAST = ["end_s", "to_lat", "to_lon", "to_stop_id", "recovery_s", "route_at_end", "link_after"]


class Leg(NamedTuple):
    """One of the timetable's trips."""

    trip_id: str
    start_s: int
    end_s: int
    miles: float
    energy_factor: float = 1.0


def merged(trips: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, tuple[Leg, ...]]]:
    """The trips with each through run as one, under its first trip's id; and the legs of those runs.

    A run's `standing_s` is the time between its legs, in which the bus waits at the stop.
    """
    trips = trips.reset_index(drop=True).assign(standing_s=0)
    if not (trips["continues_as"] != "").any():
        return trips, {}
    by_id = dict(zip(trips["trip_id"], trips.to_dict("records"), strict=True))
    runs, legs = [], {}
    for first in trips.loc[first_trips(trips) == trips.index, "trip_id"]:
        own = [by_id[first]]
        while own[-1]["continues_as"]:
            own.append(by_id[own[-1]["continues_as"]])
        run = own[0] | {column: own[-1].get(column) for column in _FROM_THE_LAST}
        run["miles"] = sum(leg["miles"] for leg in own)
        run["standing_s"] = sum(after["start_s"] - before["end_s"] for before, after in pairwise(own))
        for before, after in pairwise(own):
            is_linked_today = before["link_after"] != NO_LINK
            if not (is_linked_today and before["link_after"] == after["link_before"]):
                run["inner_block_changes"] += is_linked_today
                run["inner_route_changes"] += before["route_id"] != after["route_id"]
        runs.append(run)
        if len(own) > 1:
            legs[first] = tuple(
                Leg(leg["trip_id"], leg["start_s"], leg["end_s"], leg["miles"]) for leg in own
            )
    return pd.DataFrame(runs).sort_values(["start_s", "end_s"], kind="stable"), legs
