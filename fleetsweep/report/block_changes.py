"""A plan beside today's blocks: which ids its buses keep, and what changes, in a scheduler's words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from fleetsweep.gtfs.feed_trips import trips_in_force
from fleetsweep.gtfs.values import clock, short_clock
from fleetsweep.report.labels import route_names
from fleetsweep.results import Results
from fleetsweep.validation.scheduling import planned_links, published_successors

CHANGE_COLUMNS = [
    *("todays_block_id", "change", "time", "stop_id", "stop_name", "trip_id", "next_trip_id"),
    *("block_id", "next_block_id", "description"),
]
_Trip = dict[Any, Any]


def has_published_blocks(results: Results) -> bool:
    return bool((results.trips["block_id"].str.strip() != "").any())


def block_ids(results: Results, scenario: str) -> pd.Series:
    """By `vehicle_id`: the published block of which the bus runs most, or else an id that the feed lacks."""
    activities = results.plan_tables["activities"].of(scenario)
    vehicles = activities["vehicle_id"].drop_duplicates()
    new_ids, taken = pd.Series(vehicles.to_numpy(), vehicles), set(results.feed_trips.get("block_id", ()))
    while not taken.isdisjoint(new_ids):
        new_ids = "new-" + new_ids

    trips = results.trips.merge(activities[["trip_id", "vehicle_id"]], on="trip_id")
    parts = trips[trips["block_id"].isin(taken) & (trips["block_id"].str.strip() != "")]
    parts = parts.groupby(["vehicle_id", "block_id"], sort=False).size().reset_index(name="trips")
    runs_most = 2 * parts["trips"] >= parts.groupby("block_id")["trips"].transform("sum")
    # Trips that keep their id without being planned could overlap those that the bus takes on.
    runs_others = parts["trips"] < parts["vehicle_id"].map(trips["vehicle_id"].value_counts())
    may_clash = runs_others & parts["block_id"].isin(trips_left_behind(results)["block_id"])
    kept: dict[str, str] = {}
    claims = parts[runs_most & ~may_clash].sort_values("trips", ascending=False, kind="stable")
    for vehicle_id, block_id in claims[["vehicle_id", "block_id"]].to_numpy():
        if block_id not in kept.values():
            kept.setdefault(vehicle_id, block_id)
    return pd.Series(new_ids.to_dict() | kept, dtype="string")


def trips_left_behind(results: Results) -> pd.DataFrame:
    """The feed's trips that were not planned, but share a service and a block with one that was."""
    trips = trips_in_force(results.feed_trips)
    trips = trips.reindex(columns=["service_id", "block_id"], fill_value="").fillna("")
    is_planned = pd.Series(trips.index.isin(results.trips["feed_trip_id"]), trips.index)
    is_replaced = is_planned.groupby([trips["service_id"], trips["block_id"]]).transform("any")
    return trips[is_replaced & ~is_planned & (trips["block_id"] != "")]


def block_changes(results: Results, scenario: str) -> pd.DataFrame:
    """By today's block, and then by time."""
    changes = sorted(_Comparison(results, scenario).changes(), key=lambda change: change[:2])
    return pd.DataFrame([row for *_, row in changes], columns=CHANGE_COLUMNS)


class _Comparison:
    def __init__(self, results: Results, scenario: str) -> None:
        activities, sites = (results.plan_tables[name].of(scenario) for name in ("activities", "sites"))
        links = planned_links(activities, sites)
        links["new_block_id"] = links["vehicle_id"].map(block_ids(results, scenario))
        trips = results.trips.assign(route=route_names(results.trips)).merge(links, on="trip_id")
        self._trips: dict[str, _Trip] = dict(zip(trips["trip_id"], trips.to_dict("records"), strict=True))
        self._today: dict[Any, str] = published_successors(results.trips).to_dict()
        self._previous = dict(zip(links["next_trip_id"], links["trip_id"], strict=True))
        last_trips = activities["trip_id"].ffill()[activities["activity"] == "charging"]
        self._charges_at = dict(zip(last_trips, activities["site"][last_trips.index], strict=True))

    def changes(self) -> Iterator[tuple[str, int, list[str]]]:
        """Each row of `CHANGE_COLUMNS`, after its block and its time."""
        continued = set(self._today.values())
        for trip_id, trip in self._trips.items():
            if trip["block_id"].strip() and trip_id not in continued and trip_id in self._previous:
                before = self._trips[self._previous[trip_id]]
                yield _row(trip["block_id"], "join", before, trip, self._join(before, trip))
            if (after := self._trips.get(self._today.get(trip_id, ""))) is None:
                continue
            if trip["next_trip_id"] != after["trip_id"]:
                yield _row(trip["block_id"], "cut", trip, after, self._cut(trip, after))
            elif trip_id in self._charges_at:
                charges = f"Block {trip['block_id']} charges at {self._charges_at[trip_id]}"
                text = f"{charges} after its {_arrival(trip)}, and is back for its {_departure(after)}."
                yield _row(trip["block_id"], "charge", trip, after, text)

    def _cut(self, before: _Trip, after: _Trip) -> str:
        comes = "straight from the garage"
        if earlier := self._trips.get(self._previous.get(after["trip_id"], "")):
            comes = f"after its {_arrival(earlier)}{self._by_way_of(earlier)}"
        goes = "pulls in"
        if later := self._trips.get(before["next_trip_id"]):
            goes = f"goes on to the {_departure(later)}{self._by_way_of(before)}"
        return (
            f"Block {before['block_id']} is cut after its {_arrival(before)}. "
            f"Bus {after['new_block_id']} takes over from the {_departure(after)}, {comes}. "
            f"Bus {before['new_block_id']} {goes}."
        )

    def _join(self, before: _Trip, first: _Trip) -> str:
        return (
            f"Block {first['block_id']} follows other work. Bus {first['new_block_id']} begins it with "
            f"the {_departure(first)}, after its {_arrival(before)}{self._by_way_of(before)}."
        )

    def _by_way_of(self, trip: _Trip) -> str:
        """What the bus does between this trip and its next."""
        if site := self._charges_at.get(trip["trip_id"]):
            return f", with a charge at {site} between"
        return ", with a stay in the garage between" if trip["by_garage"] else ""


def _row(block_id: str, change: str, before: _Trip, after: _Trip, text: str) -> tuple[str, int, list[str]]:
    """A join is dated by the block's first departure, and any other change by the arrival before it."""
    place = before["end_s"], before["to_stop_id"], before["to_stop_name"]
    if change == "join":
        place = after["start_s"], after["from_stop_id"], after["from_stop_name"]
    time_s, *stop = place
    sides = before["trip_id"], after["trip_id"], before["new_block_id"], after["new_block_id"]
    return block_id, time_s, [block_id, change, clock(time_s), *stop, *sides, text]


def _arrival(trip: _Trip) -> str:
    return f"{short_clock(trip['end_s'])} arrival at {_stop(trip, 'to')} (route {trip['route']})"


def _departure(trip: _Trip) -> str:
    return f"{short_clock(trip['start_s'])} departure from {_stop(trip, 'from')} (route {trip['route']})"


def _stop(trip: _Trip, end: str) -> str:
    return str(trip[f"{end}_stop_name"] or f"stop {trip[f'{end}_stop_id']}")
