"""What an OpenStreetMap way's tags mean for an empty bus."""

import math
import re
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from fleetsweep.roads.access import BUS_ROADS, Access, Tags, is_for_buses, way_access
from fleetsweep.util.units import KM_PER_MILE

# Mean speeds with junctions and traffic, not limits. They are assumptions, which a speed factor corrects.
MPH = {
    "motorway": 50.0,
    "trunk": 35.0,
    "motorway_link": 30.0,
    **dict.fromkeys(("primary", "trunk_link", "busway", "bus_guideway"), 25.0),
    "secondary": 22.0,
    **dict.fromkeys(("tertiary", "primary_link", "secondary_link", "tertiary_link"), 20.0),
    **dict.fromkeys(("unclassified", "road"), 18.0),
    "residential": 15.0,
    **dict.fromkeys(("service", "living_street", "pedestrian"), 8.0),
}
# Also assumptions: the speed of a ferry that gives no duration, and the wait for any ferry.
FERRY_MPH, BOARDING_MINUTES = 8.0, 10
_FERRIES = ("ferry", "shuttle_train")
_SPEED_LIMIT = re.compile(r"([1-9][0-9]{0,2}) ?(mph)?")
_DURATIONS = (
    re.compile(r"(?P<h>[0-9]+):(?P<m>[0-9]{1,2})(:(?P<s>[0-9]{1,2}))?"),
    re.compile(r"(pt)?((?P<h>[0-9]+(\.[0-9]+)?) ?h[a-z]* ?)?((?P<m>[0-9]+) ?(m[a-z]*)?)?((?P<s>[0-9]+)s)?"),
)
# The keys that are read, up to their first colon. Without the rest, most ways have the same tags as another.
_KEYS = frozenset(
    {
        *("highway", "route", "ferry", "service", "area", "junction", "maxspeed", "duration"),
        *("tunnel", "bridge", "layer", "motorroad", "oneway", "busway", "cycleway", "lanes"),
        *("bus", "psv", "motor_vehicle", "vehicle", "access", "hgv", "motorcar", "foot", "bicycle"),
    }
)


class Kind(IntEnum):
    """How a way stands to the places beside it."""

    STREET = 0
    RAMP_OR_BRIDGE = 1
    MOTORWAY_OR_TUNNEL = 2
    FERRY = 3
    GATE = 4
    """The step through a barrier, which has no length."""


class Passage(NamedTuple):
    mph: float
    forwards: Access
    backwards: Access
    kind: Kind
    is_for_buses: bool
    crossing_hours: float = math.nan
    """A ferry's own time from end to end, if it gives one."""


def passage_of(tags: Iterable[tuple[str, str]]) -> Passage | None:
    """None if a bus may not use the way."""
    return _passage(tuple((key, value) for key, value in tags if key.partition(":")[0] in _KEYS))


@lru_cache(maxsize=2**14)
def _passage(pairs: tuple[tuple[str, str], ...]) -> Passage | None:
    tags = {key: value.strip().lower() for key, value in pairs}
    # A way of a ferry's relation may have only the class of road that it stands for.
    is_ferry = tags.get("route") in _FERRIES or (tags.get("ferry") in MPH and "highway" not in tags)
    if is_ferry:
        tags.pop("highway", None)
    elif tags.get("highway") not in MPH or tags.get("area") == "yes":
        return None
    forwards, backwards = way_access(tags, "forward"), way_access(tags, "backward")
    if forwards == backwards == Access.CLOSED:
        return None
    if is_ferry:
        return Passage(FERRY_MPH, forwards, backwards, Kind.FERRY, False, _hours(tags.get("duration", "")))
    mph = MPH[tags["highway"]]
    if limit := _SPEED_LIMIT.fullmatch(tags.get("maxspeed", "")):
        mph = min(mph, int(limit[1]) / (1 if limit[2] else KM_PER_MILE))
    return Passage(mph, forwards, backwards, _kind(tags), is_for_buses(tags))


def _kind(tags: Tags) -> Kind:
    road = tags["highway"]
    is_tunnel = tags.get("tunnel", "no") not in ("no", "building_passage")
    is_busway = road in BUS_ROADS or "designated" in (tags.get("bus"), tags.get("psv"))
    if road == "motorway" or (is_tunnel and not is_busway):
        return Kind.MOTORWAY_OR_TUNNEL
    is_off_the_ground = is_tunnel or tags.get("bridge", "no") != "no" or tags.get("layer", "0") != "0"
    if is_off_the_ground or road in ("motorway_link", "trunk_link") or tags.get("motorroad") == "yes":
        return Kind.RAMP_OR_BRIDGE
    return Kind.STREET


def _hours(duration: str) -> float:
    """Of minutes, HH:MM, HH:MM:SS or ISO 8601, as in PT1H30M. NaN for anything else."""
    for form in _DURATIONS:
        if found := form.fullmatch(duration):
            hours, minutes, seconds = (float(found[unit] or 0) for unit in "hms")
            return hours + minutes / 60 + seconds / 3600 or math.nan
    return math.nan
