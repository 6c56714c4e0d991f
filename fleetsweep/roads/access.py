"""Where OpenStreetMap's access tags let an empty bus go: along a way in each direction, or past a barrier."""

from collections.abc import Iterable, Mapping
from enum import IntEnum

Tags = Mapping[str, str]


class Access(IntEnum):
    CLOSED = 0
    PRIVATE = 1
    """Only at the start or the end of a deadhead, as is `DESTINATION`."""
    DESTINATION = 2
    OPEN = 3


BUS_ROADS = ("busway", "bus_guideway")
# From the most specific. The first that a way has decides.
_BUS_MODES, _OTHER_MODES = ("bus", "psv"), ("motor_vehicle", "vehicle", "access")
_ACCESS_OF_VALUE = {
    **dict.fromkeys(("no", "agricultural", "forestry", "emergency", "military"), Access.CLOSED),
    **dict.fromkeys(("foot", "bicycle", "taxi", "disabled"), Access.CLOSED),
    **dict.fromkeys(("private", "permit", "delivery", "customers", "residents"), Access.PRIVATE),
    **dict.fromkeys(("employees", "staff", "restricted", "license", "resident", "customer"), Access.PRIVATE),
    "destination": Access.DESTINATION,
    **dict.fromkeys(("yes", "designated", "official", "permissive", "public", "discouraged"), Access.OPEN),
    **dict.fromkeys(_BUS_MODES, Access.OPEN),  # As in access=psv.
}
_YARD_ROADS = ("parking_aisle", "driveway", "drive-through", "alley")
_BUS_LANE_KEYS = ("busway", "busway:left", "busway:right", "busway:both")
_FLOW_OF_VALUE = {
    **dict.fromkeys(("yes", "true", "1"), ("forward",)),
    **dict.fromkeys(("-1", "reverse"), ("backward",)),
    **dict.fromkeys(("no", "false", "0", "alternating"), ("forward", "backward")),
    "reversible": (),  # Its direction depends on the hour.
}
# Any other barrier, such as a gate or a toll booth, is open unless its tags say otherwise.
_FIXED_BARRIERS = (
    *("bollard", "block", "jersey_barrier", "planter", "chain", "rope", "log", "debris", "barrier_board"),
    *("fence", "wall", "guard_rail", "ditch", "cycle_barrier", "motorcycle_barrier", "stile", "turnstile"),
    *("full-height_turnstile", "kissing_gate", "wicket_gate"),
)
_PATHS = ("footway", "pedestrian", "path", "cycleway")
_BUS_GATES = ("bus_trap", "sump_buster")


def way_access(tags: Tags, direction: str) -> Access:
    """`direction` is "forward" or "backward", by the order of the way's nodes."""
    general_flow = _flow(tags, ("oneway:motor_vehicle", "oneway:vehicle", "oneway"))
    if general_flow is None:
        is_implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
        general_flow = _FLOW_OF_VALUE["yes" if is_implied else "no"]
    has_lane = _has_bus_lane(tags, direction, general_flow)
    bus_flow = _flow(tags, ("oneway:bus", "oneway:psv"))
    if bus_flow is not None and direction not in bus_flow:
        return Access.CLOSED
    if bus_flow is None and direction not in general_flow and not has_lane:
        return _first_access(tags, (f"{mode}:{direction}" for mode in _BUS_MODES)) or Access.CLOSED

    for_buses = _first_access(tags, _directed(_BUS_MODES, direction))
    if for_buses is not None:
        return for_buses
    if has_lane or tags.get("highway") in BUS_ROADS:
        return Access.OPEN
    if bus_flow is not None and direction not in general_flow:  # An exemption outranks a ban on that way.
        return _general_access(tags, _first_access(tags, _OTHER_MODES))
    return _general_access(tags, _first_access(tags, _directed(_OTHER_MODES, direction)))


def is_for_buses(tags: Tags) -> bool:
    """Whether a way expressly admits them."""
    return tags.get("highway") in BUS_ROADS or _first_access(tags, _BUS_MODES) == Access.OPEN


def barrier_access(tags: Tags, is_on_bus_road: bool) -> Access:
    """A gate or a bollard on a road for buses is there to keep the other traffic out."""
    for_buses = _first_access(tags, _BUS_MODES)
    if for_buses is not None:
        return for_buses
    can_open = tags["barrier"] == "bollard" or tags["barrier"] not in _FIXED_BARRIERS
    if tags["barrier"] in _BUS_GATES or (is_on_bus_road and can_open):
        return Access.OPEN
    given = _first_access(tags, _OTHER_MODES)
    if tags["barrier"] in _FIXED_BARRIERS:
        return given or Access.CLOSED
    if given is None:
        return Access.PRIVATE if tags.get("locked") == "yes" else Access.OPEN
    return max(given, Access.PRIVATE)  # The gate of a garage is shut to all but its own buses.


def _general_access(tags: Tags, given: Access | None) -> Access:
    """On a way that says nothing of buses. `given` is what it says of all motor traffic."""
    road = tags.get("highway")
    if road is None:
        return _ferry_access(tags, given)
    if road == "pedestrian" or tags.get("service") == "emergency_access":
        return Access.CLOSED
    if tags.get("service") in _YARD_ROADS or (road == "service" and given == Access.CLOSED):
        return Access.PRIVATE
    return Access.OPEN if given is None else given


def _ferry_access(tags: Tags, given: Access | None) -> Access:
    """A ferry that names only walkers or cyclists, or takes no cars or lorries, takes no bus."""
    for_large = _first_access(tags, ("hgv", "motorcar"))
    if for_large is not None:
        return for_large
    names_vehicles = "motor_vehicle" in tags or "vehicle" in tags
    if not names_vehicles and (_first_access(tags, ("foot", "bicycle")) or tags.get("ferry") in _PATHS):
        return Access.CLOSED
    return Access.OPEN if given is None else given


def _has_bus_lane(tags: Tags, direction: str, general_flow: tuple[str, ...]) -> bool:
    is_with_flow = direction in general_flow
    for mode in _BUS_MODES:
        for suffix in (f":{direction}", "") if is_with_flow else (f":{direction}",):
            if tags.get(f"lanes:{mode}{suffix}", "0") not in ("0", "no"):
                return True
            if _access_of(tags.get(f"{mode}:lanes{suffix}", "")) == Access.OPEN:
                return True
    opposite = "forward" if general_flow == ("backward",) else "backward"
    has_opposite_lane = any(tags.get(mode, "").startswith("opposite") for mode in _BUS_MODES)
    if direction == opposite and (has_opposite_lane or "opposite_share_busway" in tags.values()):
        return True
    for key in _BUS_LANE_KEYS:
        lane, own_flow = tags.get(key, "no"), _flow(tags, (f"{key}:oneway",))
        if lane.startswith("opposite"):
            is_this_way = direction == opposite
        else:
            is_this_way = direction in (own_flow or general_flow)
        if lane not in ("no", "none", "separate") and is_this_way:
            return True
    return False


def _flow(tags: Tags, keys: Iterable[str]) -> tuple[str, ...] | None:
    """The directions that the first of these one-way tags allows."""
    for key in keys:
        if tags.get(key) in _FLOW_OF_VALUE:
            return _FLOW_OF_VALUE[tags[key]]
    return None


def _directed(modes: Iterable[str], direction: str) -> list[str]:
    return [key for mode in modes for key in (f"{mode}:{direction}", mode)]


def _first_access(tags: Tags, keys: Iterable[str]) -> Access | None:
    for key in keys:
        if key in tags and (access := _access_of(tags[key])) is not None:
            return access
    return None


def _access_of(text: str) -> Access | None:
    """Of a list of values or of lanes, the freest. None if no value is known."""
    values = (value.strip() for value in text.replace("|", ";").replace(",", ";").split(";"))
    return max((_ACCESS_OF_VALUE[value] for value in values if value in _ACCESS_OF_VALUE), default=None)
