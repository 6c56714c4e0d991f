"""The recovery time after each trip, and what the published blocks show that a bus can do."""

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Schedule
from fleetsweep.inputs.deadhead_pairs import ID_COLUMNS
from fleetsweep.inputs.deadheads import DeadheadTable, deadhead_matrices
from fleetsweep.solver.model.problem import NO_LINK
from fleetsweep.util.arrays import Ints

LINK_FIELDS = (
    *("route_at_start", "route_at_end", "link_before", "link_after"),
    *("inner_route_changes", "inner_block_changes"),
)


def published_gaps_s(trips: pd.DataFrame) -> pd.Series:
    """Between consecutive trips of a published block that do not overlap, by the index of the first."""
    blocked = trips[trips["block_id"].str.strip() != ""]
    gaps_s = blocked.groupby("block_id")["start_s"].shift(-1) - blocked["end_s"]
    return gaps_s[gaps_s >= 0]


def published_links(trips: pd.DataFrame) -> pd.DataFrame:
    """Each such `gap_s`, with the `stop_id`, `lat` and `lon` at which the link begins and ends."""
    after = trips.groupby("block_id")[["from_stop_id", "from_lat", "from_lon"]].shift(-1)
    links = pd.DataFrame({"gap_s": published_gaps_s(trips)})
    for column in ("stop_id", "lat", "lon"):
        ends = trips[f"to_{column}"], after[f"from_{column}"]
        links[f"from_{column}"], links[f"to_{column}"] = (own.loc[links.index] for own in ends)
    return links


def with_links_numbered(trips: pd.DataFrame) -> pd.DataFrame:
    """With the columns of `LINK_FIELDS`, which are as in `Trips`."""
    numbers = pd.Series(np.arange(len(trips)), trips.index)
    link_after = numbers.where(numbers.index.isin(published_gaps_s(trips).index), NO_LINK)
    link_before = link_after.groupby(trips["block_id"]).shift(fill_value=NO_LINK)
    routes = pd.factorize(trips["route_id"])[0]
    return trips.assign(
        route_at_start=routes,
        route_at_end=routes,
        link_before=link_before,
        link_after=link_after,
        inner_route_changes=0,
        inner_block_changes=0,
    )


def longest_deadheads_s(trips: pd.DataFrame, schedule: Schedule) -> pd.Series | None:
    """By pair of stop ids: the shortest published gap, if the blocks are trusted."""
    return (
        published_links(trips).groupby(ID_COLUMNS)["gap_s"].min() if schedule.trust_published_blocks else None
    )


def recovery_s(trips: pd.DataFrame, schedule: Schedule, table: DeadheadTable | None) -> Ints:
    """max(least layover, share x duration), but no more than a trusted block leaves after its deadhead."""
    by_share_s = np.ceil((schedule.layover_share * (trips["end_s"] - trips["start_s"])).round(6))
    needed_s = pd.Series(np.maximum(by_share_s, schedule.min_layover_s), trips.index)
    if schedule.trust_published_blocks and len(links := published_links(trips)):
        ends = (links[[f"{end}_stop_id", f"{end}_lat", f"{end}_lon"]].to_numpy() for end in ("from", "to"))
        places = pd.DataFrame(np.concatenate(list(ends)), columns=["id", "lat", "lon"]).drop_duplicates("id")
        seconds = deadhead_matrices(places, schedule, table, longest_deadheads_s(trips, schedule))[1]
        origin, destination = (pd.Index(places["id"]).get_indexer(pd.Index(links[end])) for end in ID_COLUMNS)
        spare_s = links["gap_s"] - seconds[origin, destination]
        needed_s = needed_s.clip(upper=spare_s.reindex(trips.index, fill_value=np.inf))
    return np.asarray(needed_s, np.int64)
