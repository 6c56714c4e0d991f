"""Night service that is still out when the next morning's buses leave needs buses of its own."""

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Garage, Schedule
from fleetsweep.gtfs.through_trips import first_trips
from fleetsweep.gtfs.values import short_clock
from fleetsweep.inputs.deadheads import deadhead_miles, deadhead_seconds
from fleetsweep.util.arrays import Flags
from fleetsweep.util.intervals import most_at_once, under_way
from fleetsweep.util.units import DAY_S
from fleetsweep.util.wording import counted

# A bus whose trip ended this recently is probably still out, at its layover.
_STILL_OUT_S = 1800


def with_night_before(
    today: pd.DataFrame, night: pd.DataFrame, garage: Garage, schedule: Schedule, notes: list[str]
) -> pd.DataFrame:
    """One garage's trips, with the night before in place of the coming night if that takes more buses.

    Either way they cover 24 hours. `night` is on today's clock.
    """
    cut_s = _start_of_day_s(today, night, garage, schedule)
    if cut_s is None:
        return today
    staying = today[_through_start_s(today) < cut_s + DAY_S]
    carried = night[(_through_start_s(night) >= cut_s) & ~night["trip_id"].isin(staying["trip_id"])]
    is_split = carried["block_id"].isin(set(staying["block_id"]) - {""})
    carried = carried.assign(block_id=carried["block_id"].mask(is_split, carried["block_id"] + " (night)"))
    trips = pd.concat([carried, staying], ignore_index=True)
    before, after = (most_at_once(own["start_s"], own["end_s"]) for own in (today, trips))
    split_blocks = carried.loc[is_split, "block_id"].nunique()
    notes.append(
        f"Garage {garage.name}'s night service overlaps the next morning. Its day is planned from "
        f"{short_clock(cut_s)}, with {counted(len(carried), 'trip')} of the night before in place of the "
        f"coming night's {len(today) - len(staying):,}. Its peak is then {after:,} trips at once"
        + (f", not {before:,}." if after != before else ".")
        + (f" That cuts {counted(split_blocks, 'block')} of the feed in two." if split_blocks else "")
    )
    return trips.assign(
        continues_as=trips["continues_as"].where(trips["continues_as"].isin(trips["trip_id"]), "")
    )


def _start_of_day_s(
    today: pd.DataFrame, night: pd.DataFrame, garage: Garage, schedule: Schedule
) -> int | None:
    """A quiet moment before the busiest overlap; None if the day's own peak leaves buses to spare for it."""
    if today.empty or night.empty:
        return None
    last_stops, home = night[["to_lat", "to_lon"]].to_numpy(), np.array([[garage.lat, garage.lon]])
    pull_in_s = deadhead_seconds(deadhead_miles(last_stops, home, schedule), schedule)[:, 0]
    start_s, end_s = night["start_s"].to_numpy(), night["end_s"].to_numpy()
    # A night bus is taken until it could be back in the garage, unless another trip starts where it is.
    goes_on = _goes_on(night, today, schedule)
    free_s = end_s + ~goes_on * (pull_in_s + schedule.min_layover_s)
    moments_s = np.union1d(today["start_s"], start_s[start_s >= today["start_s"].min()])
    night_buses = under_way(start_s, free_s, moments_s)
    buses = (night_buses > 0) * (night_buses + under_way(today["start_s"], today["end_s"], moments_s))
    if buses.max() <= most_at_once(today["start_s"], today["end_s"]):
        return None
    busiest_s, first_s = moments_s[buses.argmax()], _through_start_s(night)
    latest_s = first_s[(start_s <= busiest_s) & (busiest_s < free_s)].min()
    cuts_s = np.unique(first_s[first_s <= latest_s])[::-1]
    # The night's trips are listed from noon, so its first starts only look quiet.
    cuts_s = cuts_s[cuts_s >= min(latest_s, -DAY_S / 4)]
    return int(cuts_s[under_way(start_s + 1, end_s + _STILL_OUT_S, cuts_s).argmin()])


def _goes_on(night: pd.DataFrame, today: pd.DataFrame, schedule: Schedule) -> Flags:
    """Whether some trip starts soon after each of the night's, at the stop where that one ends."""
    starts = pd.concat([night, today]).groupby("from_stop_id")["start_s"].apply(np.sort)
    ready_s = night["end_s"] + schedule.min_layover_s
    return np.array(
        [
            stop in starts and np.ptp(starts[stop].searchsorted([time_s, time_s + _STILL_OUT_S])) > 0
            for stop, time_s in zip(night["to_stop_id"], ready_s, strict=True)
        ]
    )


def _through_start_s(trips: pd.DataFrame) -> np.ndarray:
    """Trips that a bus runs through stay together, so each counts from the start of the first."""
    return np.asarray(trips["start_s"].to_numpy()[first_trips(trips)])
