"""The routes of Larkfield, which does not exist. Positions are miles east and north of its downtown hub."""

from dataclasses import dataclass
from typing import Literal

HUB = "Downtown Transit Center"
HUB_LAT, HUB_LON = 41.6, -100.2

PLACES = {
    HUB: (0.0, 0.0),
    "Northgate Mall": (-0.8, 5.2),
    "University": (2.6, 3.0),
    "Regional Hospital": (4.6, 0.6),
    "Foundry Park": (4.4, -3.6),
    "Southfield": (0.7, -5.4),
    "Fairgrounds": (-3.7, -3.9),
    "Westbrook": (-5.8, -0.4),
    "Heron Lake": (-4.6, 3.8),
    "Airport": (9.5, -5.8),
    "Millhaven Park and Ride": (-15.5, 6.5),
    "Cedar Bluff Park and Ride": (10.5, 13.0),
    "Quarry Junction": (-8.0, -12.5),
}

CROSS_STREETS = (
    *("Alder", "Birch", "Chestnut", "Dogwood", "Elder", "Fir", "Ginkgo", "Hazel", "Ironwood", "Juniper"),
    *("Katsura", "Linden", "Maple", "Nutmeg", "Oak", "Poplar", "Quince", "Rowan", "Spruce", "Tupelo"),
    *("Upland", "Vine", "Willow", "Yew", "Aspen", "Beech", "Cypress", "Elm", "Hawthorn", "Larch"),
    *("Magnolia", "Mulberry", "Pecan", "Redbud", "Sumac", "Sycamore", "Tamarack", "Walnut"),
)


@dataclass(frozen=True)
class Kind:
    """How a class of route is run."""

    route_type: int
    mph: float
    """Off-peak average speed, stops included."""
    stop_spacing_miles: float


LOCAL = Kind(route_type=3, mph=14.0, stop_spacing_miles=0.3)
CIRCULATOR = Kind(route_type=3, mph=10.0, stop_spacing_miles=0.25)
EXPRESS = Kind(route_type=3, mph=28.0, stop_spacing_miles=3.0)
RAIL = Kind(route_type=0, mph=22.0, stop_spacing_miles=1.0)

Waypoint = str | tuple[float, float]
Service = Literal["weekday", "saturday", "sunday"]


@dataclass(frozen=True)
class Route:
    number: str
    street: str
    kind: Kind
    waypoints: tuple[Waypoint, ...]
    """Begins and ends with a name from `PLACES`. A loop has the same name at both ends and runs one way."""
    peak_headway_min: int
    base_headway_min: int
    hours: tuple[float, float]
    """The first and last weekday departures fall in this span."""
    weekends: bool = True

    @property
    def is_loop(self) -> bool:
        return self.waypoints[0] == self.waypoints[-1]


ROUTES = (
    Route("1", "Main St", LOCAL, (HUB, (0.3, 1.8), (-0.9, 3.2), "Northgate Mall"), 15, 30, (5, 24.5)),
    Route("2", "College Ave", LOCAL, (HUB, (1.4, 0.7), (1.3, 2.4), "University"), 15, 30, (5.5, 24)),
    Route("3", "Mercy Rd", LOCAL, (HUB, (1.6, -0.5), (3.1, 1.0), "Regional Hospital"), 20, 40, (5, 23)),
    Route("4", "Foundry Rd", LOCAL, (HUB, (0.9, -1.6), (3.2, -1.9), "Foundry Park"), 30, 60, (5, 22)),
    Route("5", "Prairie Ave", LOCAL, (HUB, (-0.5, -2.0), (1.0, -3.5), "Southfield"), 20, 40, (5.5, 22)),
    Route("6", "Depot St", LOCAL, (HUB, (-1.8, -0.9), (-2.0, -3.0), "Fairgrounds"), 30, 60, (6, 21)),
    Route("7", "Canal St", LOCAL, (HUB, (-2.0, 0.6), (-3.9, -0.9), "Westbrook"), 20, 40, (5, 23)),
    Route("8", "Lakeshore Dr", LOCAL, (HUB, (-1.2, 1.7), (-3.6, 1.9), "Heron Lake"), 30, 60, (6, 21)),
    Route(
        "20",
        "Ridge Pkwy",
        LOCAL,
        ("Heron Lake", (-2.4, 4.6), (0.6, 3.7), (3.6, 3.2), "Regional Hospital"),
        30,
        60,
        (6, 21),
    ),
    Route(
        "21",
        "Orchard Rd",
        LOCAL,
        ("Westbrook", (-4.2, -2.8), (-0.6, -4.2), (2.2, -2.9), "Foundry Park"),
        30,
        60,
        (6, 20),
        weekends=False,
    ),
    Route(
        "30",
        "Market Loop",
        CIRCULATOR,
        (HUB, (0.9, 0.1), (1.0, 1.1), (-0.2, 1.3), (-1.0, 0.5), HUB),
        20,
        30,
        (7, 21),
    ),
    Route("40X", "Airport Fwy", EXPRESS, (HUB, (3.5, -0.8), (6.5, -5.2), "Airport"), 30, 30, (4.5, 24)),
    Route(
        "41X",
        "Millhaven Hwy",
        EXPRESS,
        (HUB, (-5.0, 1.2), (-10.0, 5.8), "Millhaven Park and Ride"),
        30,
        60,
        (5, 22),
    ),
    Route(
        "42X",
        "Bluff Hwy",
        EXPRESS,
        (HUB, (4.2, 3.6), (5.6, 9.8), "Cedar Bluff Park and Ride"),
        30,
        60,
        (5, 22),
    ),
    Route(
        "43X",
        "Quarry Hwy",
        EXPRESS,
        (HUB, (-1.4, -5.0), (-6.4, -8.2), "Quarry Junction"),
        40,
        90,
        (5.5, 20),
        weekends=False,
    ),
    Route("R", "River Line", RAIL, ("Fairgrounds", (-0.6, -0.2), (1.9, 1.2), "University"), 20, 30, (6, 22)),
)
