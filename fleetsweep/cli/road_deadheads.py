"""Fills the blanks of a deadhead table from a road map, and says how it compares with the estimates."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fleetsweep.errors import InputError
from fleetsweep.inputs.deadheads import garage_id
from fleetsweep.roads.extract import read_roads
from fleetsweep.roads.routing import Routes, quickest_routes
from fleetsweep.roads.tags import BOARDING_MINUTES, FERRY_MPH
from fleetsweep.util.progress import OnProgress
from fleetsweep.util.wording import counted, examples

_SPEED_FACTORS = 0.25, 1.75  # Beyond these, a deadhead table would be refused for its speeds.


class RoadMap(NamedTuple):
    path: Path
    speed_factor: float


def road_map(osm: str | None, speed_factor: float | None) -> RoadMap | None:
    """The command's two options, checked before the feed is read."""
    if osm is None:
        if speed_factor is not None:
            raise InputError("--speed-factor needs --osm. For the estimates, set schedule.deadhead_mph.")
        return None
    if not (path := Path(osm).expanduser()).is_file():
        raise InputError(
            f"--osm {osm} is not a file. Give a local OpenStreetMap extract, such as city.osm.pbf."
        )
    least, most = _SPEED_FACTORS
    if speed_factor is not None and not least <= speed_factor <= most:
        raise InputError(f"--speed-factor must be from {least} to {most}. For speeds 20% lower, give 0.8.")
    # In full, as osmium would take a name that begins like a URL for one.
    return RoadMap(path.absolute(), speed_factor or 1.0)


def with_road_deadheads(
    form: pd.DataFrame, roads: RoadMap, on_progress: OnProgress
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and sentences about it. Rows that have values, or whose ends count as one place, stay."""
    is_given = form["minutes"].notna()
    asked = form[~is_given & (form["estimated_miles"] > 0)]
    ends = np.concatenate([asked[["from_lat", "from_lon"]], asked[["to_lat", "to_lon"]]]).astype(float)
    if asked.empty:
        return form, ["No pair needs a route: each is given, or has both ends in one place."]
    places, place_of_end = np.unique(ends, axis=0, return_inverse=True)
    origin, destination = place_of_end.reshape(2, -1)
    is_garage = pd.concat([asked["from_stop_id"], asked["to_stop_id"]]).str.startswith(garage_id(""))
    garages = place_of_end.ravel()[is_garage.to_numpy(bool)]
    routes = quickest_routes(read_roads(roads.path), places, origin, destination, on_progress, garages)
    if routes.is_outside.all():
        raise InputError(
            f"--osm {roads.path.name} covers none of the pairs. Give an extract of this agency's area."
        )
    hours = (routes.hours - routes.ferry_hours) / roads.speed_factor + routes.ferry_hours
    minutes = np.ceil(hours * 6000) / 100
    found = asked.assign(minutes=minutes, miles=routes.miles.round(3)).dropna(subset="miles")
    kept = {
        "with an end outside the extract": routes.is_outside.sum(),
        "that no road connects": len(asked) - len(found) - routes.is_outside.sum(),
        "with both ends in one place": len(form) - len(asked) - is_given.sum(),
    }
    lines = [f"Routed {len(found):,} of {counted(len(form), 'pair')} on the roads of {roads.path.name}."]
    lines += [
        f"Kept the estimate for {counted(count, 'pair')} {why}." for why, count in kept.items() if count
    ]
    lines += _assumption_notes(asked, routes)
    for what, column in (("distance", "miles"), ("time", "minutes")) if len(found) else ():
        low, median, high = (found[column] / found[f"estimated_{column}"]).quantile([0.1, 0.5, 0.9])
        lines.append(
            f"The road's {what} is typically {median:.2f} times the estimate; "
            f"for 8 pairs in 10 it is {low:.2f} to {high:.2f} times."
        )
    return form.fillna(found[["minutes", "miles"]]), lines


def _assumption_notes(asked: pd.DataFrame, routes: Routes) -> list[str]:
    notes = []
    if private := int(routes.has_private_end.sum()):
        notes.append(f"Took a private or access-only road at the start or end of {counted(private, 'pair')}.")
    by_ferry = asked[routes.ferry_hours > 0]
    if len(by_ferry):
        notes.append(
            f"Took a ferry for {counted(len(by_ferry), 'pair')}: "
            f"{examples(by_ferry['from_stop_id'] + ' to ' + by_ferry['to_stop_id'])}. A crossing takes the "
            f"map's duration, or else goes at {FERRY_MPH:g} mph, after an assumed wait of {BOARDING_MINUTES} "
            "minutes. Check those rows against the ferry's timetable."
        )
    return notes
