"""Which of a feed's routes belong to the bus fleet."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.gtfs import values
from fleetsweep.gtfs.files import FeedFiles
from fleetsweep.gtfs.tables import read_table, without_repeats
from fleetsweep.util.wording import counted, examples

# Bus, and the extended coach and bus types but for 715, demand-response.
BUS_ROUTE_TYPES = (3, *range(200, 210), *range(700, 715), 716)


@dataclass(frozen=True)
class Selection:
    """What to take from a feed, and how much damage to put up with."""

    route_types: tuple[int, ...] | None = None
    """GTFS route types; None means `BUS_ROUTE_TYPES`."""
    agency_ids: tuple[str, ...] = ()
    """Empty means every agency."""
    routes: tuple[str, ...] = ()
    """Route ids or short names; empty means every route."""
    max_dropped_share: float = 0.2
    """The largest share of the day's trips that may be dropped as unusable."""
    shapeless_detour_factor: float = 1.1
    """Road miles per straight stop-to-stop mile, for trips with no usable shape."""
    exclude_routes: tuple[str, ...] = ()
    """Route ids or, where no route has that id, short names."""
    exclude_services: tuple[str, ...] = ()
    """Service ids to leave out on every day."""
    keep_repeated_services: bool = False
    """Whether to plan both of two timetables that repeat each other."""


def read_routes(files: FeedFiles, selection: Selection, notes: list[str]) -> pd.DataFrame:
    """The rows of routes.txt, each with why it is `left_out`, or "". An unreadable type may be a bus."""
    routes = read_table(files, "routes", notes)
    if "routes_supplement" in files.tables:  # Routes that no rider sees need not have a type.
        routes["route_type"] = routes["route_type"].replace("", "3")
    types = values.numbers(routes["route_type"])
    left_out = pd.Series("", index=routes.index, dtype=object)

    known = {*routes["route_id"], *routes["route_short_name"]}
    _require_known("exclude_routes", selection.exclude_routes, known)
    short_names = set(selection.exclude_routes) - set(routes["route_id"])
    excluded = routes["route_id"].isin(selection.exclude_routes) | routes["route_short_name"].isin(
        short_names
    )
    left_out[excluded] = "routes in agency.exclude_routes"
    if selection.routes:
        _require_known("routes", selection.routes, known)
        named = routes["route_id"].isin(selection.routes) | routes["route_short_name"].isin(selection.routes)
        left_out[~named] = "routes not in agency.routes"
    if selection.agency_ids:
        agency_ids = read_table(files, "agency", notes)["agency_id"]
        if len(agency_ids) == 1:  # A feed with one agency need not repeat its id on the routes.
            routes["agency_id"] = routes["agency_id"].replace("", agency_ids.iloc[0])
        _require_known("agency_ids", selection.agency_ids, set(routes["agency_id"]))
        left_out[~routes["agency_id"].isin(selection.agency_ids)] = "agencies not in agency.agency_ids"

    other_mode = ~np.isin(types, BUS_ROUTE_TYPES if selection.route_types is None else selection.route_types)
    other_mode &= types == np.round(types)
    left_out[other_mode] = [f"route_type {kind:.0f} (see agency.route_types)" for kind in types[other_mode]]
    if (left_out != "").all():
        raise InputError(
            f"No bus route is selected; the feed has route_type {examples(routes['route_type'], 10)}. "
            "Check agency.route_types, agency.agency_ids, agency.routes and agency.exclude_routes."
        )
    return routes.assign(left_out=left_out)


def without_excluded_services(trips: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    _require_known("exclude_services", selection.exclude_services, set(trips["service_id"].unique()), "trips")
    is_excluded = trips["service_id"].isin(selection.exclude_services) & (trips["left_out"] == "")
    left_out = trips["left_out"].mask(is_excluded, "services in agency.exclude_services")
    if is_excluded.any() and (left_out != "").all():
        raise InputError("agency.exclude_services leaves no bus trip. Take a service off the list.")
    return trips.assign(left_out=left_out)


def check_routes(routes: pd.DataFrame, notes: list[str]) -> None:
    routes = without_repeats(routes, "routes", ["route_id"], notes)
    types = values.numbers(routes["route_type"])
    values.require(types == np.round(types), routes["route_type"], "routes", "a whole number (3 is a bus)")


def selection_notes(day_trips: pd.DataFrame) -> list[str]:
    """What the selection leaves out of a day's trips, and whether it mixes agencies."""
    notes = [
        f"Left out {counted(int(count), 'trip')} of {reason}."
        for reason, count in day_trips.groupby("left_out")["departures"].sum().items()
        if reason and count
    ]
    agencies = set(day_trips.loc[day_trips["left_out"] == "", "agency_id"]) - {""}
    if len(agencies) > 1:
        notes.append(
            f"The trips of {len(agencies)} agencies ({examples(agencies, 10)}) are planned as one fleet; "
            "agency.agency_ids picks among them."
        )
    return notes


def _require_known(key: str, asked: tuple[str, ...], known: set[str], table: str = "routes") -> None:
    if unknown := set(asked) - known:
        raise InputError(
            f"agency.{key} names {examples(unknown)}, which {table}.txt does not have. "
            f"Choose from {examples(known - {''}, 10) or 'none: leave the key empty'}."
        )
