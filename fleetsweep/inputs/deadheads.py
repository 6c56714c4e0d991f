"""Distances and times of empty running: estimated from straight lines, unless the user's table has them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Schedule
from fleetsweep.util.arrays import Floats, Ints
from fleetsweep.util.geometry import great_circle_miles


class DeadheadTable(NamedTuple):
    """A user's deadheads."""

    pairs: pd.DataFrame
    """`miles` and whole `seconds`, indexed by unique pairs of different ids: a stop's, or a `garage_id`."""
    notes: tuple[str, ...] = ()


def garage_id(name: str) -> str:
    """What a deadhead table calls a garage."""
    return f"garage:{name}"


def deadhead_miles(origins: Floats, destinations: Floats, schedule: Schedule) -> Floats:
    """Road miles from each origin (row) to each destination (column), both given as (lat, lon) rows."""
    straight = great_circle_miles(origins[:, :1], origins[:, 1:], destinations[:, 0], destinations[:, 1])
    return np.where(straight < schedule.same_place_miles, 0.0, straight * schedule.detour_factor)


def deadhead_seconds(miles: Floats, schedule: Schedule) -> Floats:
    return np.ceil(miles / schedule.deadhead_mph * 3600)


def deadhead_matrices(
    places: pd.DataFrame, schedule: Schedule, table: DeadheadTable | None, longest_s: pd.Series | None = None
) -> tuple[Floats, Floats]:
    """Miles and seconds between all places, which have a `lat` and a `lon`.

    The table, and the limits on some pairs' seconds, need them to have a unique `id` too.
    """
    positions = places[["lat", "lon"]].to_numpy(np.float64)
    miles = deadhead_miles(positions, positions, schedule)
    seconds = deadhead_seconds(miles, schedule)

    def among_places(by_pair: pd.Series) -> tuple[tuple[Ints, Ints], Floats]:
        ids = pd.Index(places["id"])
        origin, destination = (ids.get_indexer(by_pair.index.get_level_values(end)) for end in (0, 1))
        here = (origin >= 0) & (destination >= 0)
        return (origin[here], destination[here]), by_pair.to_numpy(np.float64)[here]

    if table is not None:
        for matrix, column in ((miles, "miles"), (seconds, "seconds")):
            cells, values = among_places(table.pairs[column])
            matrix[cells] = values
    if longest_s is not None:
        cells, values = among_places(longest_s)
        seconds[cells] = np.minimum(seconds[cells], values)
    return miles, seconds
