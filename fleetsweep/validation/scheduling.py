"""How far a plan is from today's blocks, and what the three scheduling prices make of that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Cost


@dataclass(frozen=True)
class Scheduling:
    """Counts, for a day."""

    route_changes: int = 0
    """Published or not, but not those through the garage."""
    new_route_changes: int = 0
    """Those of them that are not published."""
    pull_outs: int = 0
    published_links: int = 0
    links_changed: int = 0

    def cost(self, prices: Cost) -> float:
        return (
            prices.route_change * self.new_route_changes
            + prices.block_change * self.links_changed
            + prices.pull_out * self.pull_outs
        )


def published_successors(trips: pd.DataFrame) -> pd.Series:
    """By the id of a trip, that of the next in its published block, unless the two overlap."""
    blocked = trips[trips["block_id"].str.strip() != ""]
    following = blocked.groupby("block_id")[["trip_id", "start_s"]].shift(-1)
    is_link = following["start_s"] >= blocked["end_s"]
    return pd.Series(following["trip_id"][is_link].to_numpy(), blocked["trip_id"][is_link].to_numpy())


def planned_links(activities: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """For each trip: its `vehicle_id`, the bus's `next_trip_id` or "", and whether it goes `by_garage`."""
    garages = sites["site"][sites["kind"] == "garage"]
    is_trip = (activities["activity"] == "revenue_trip").to_numpy(bool)
    links = activities.loc[is_trip, ["vehicle_id", "trip_id"]].reset_index(drop=True)
    goes_on = (links["vehicle_id"] == links["vehicle_id"].shift(-1)).fillna(False).to_numpy(bool)
    to_garage = (activities["activity"] == "deadhead_to_station") & activities["site"].isin(garages)
    stays_so_far = to_garage.to_numpy(bool).cumsum()[is_trip]
    return links.assign(
        next_trip_id=links["trip_id"].shift(-1).where(goes_on, ""),
        by_garage=goes_on & (np.roll(stays_so_far, -1) > stays_so_far),
    )


def scheduling_of(activities: pd.DataFrame, trips: pd.DataFrame, sites: pd.DataFrame) -> Scheduling:
    """Of some buses or all. A published link counts for the bus that runs its first trip."""
    links, route_of = planned_links(activities, sites), trips.set_index("trip_id")["route_id"]
    today = published_successors(trips).reindex(links["trip_id"]).to_numpy(object)
    planned, by_garage = links["next_trip_id"].to_numpy(object), links["by_garage"].to_numpy()
    routes = route_of.reindex(links["trip_id"]).to_numpy(object)
    changes_route = (planned != "") & ~by_garage & (routes != np.roll(routes, -1))
    is_published = pd.notna(today)
    is_kept = np.where(is_published, today, None) == planned
    return Scheduling(
        route_changes=int(changes_route.sum()),
        new_route_changes=int((changes_route & ~is_kept).sum()),
        pull_outs=int((planned == "").sum() + by_garage.sum()),
        published_links=int(is_published.sum()),
        links_changed=int((is_published & ~is_kept).sum()),
    )
