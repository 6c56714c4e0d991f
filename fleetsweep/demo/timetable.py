"""A route's trips on one kind of day, chained into blocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from fleetsweep.demo.streets import Line
from fleetsweep.demo.town import Route, Service

PEAK_HOURS = ((6.5, 9.0), (15.5, 18.0))
PEAK_SLOWDOWN = 1.2
EVENING_HOUR = 19.5
SPARSE_HEADWAY_MIN = 60
WEEKEND_HOURS = {"saturday": (7.0, 22.0), "sunday": (8.0, 19.0)}
LAYOVER_MIN = 5


@dataclass(frozen=True)
class Trip:
    direction: int
    start_min: int
    end_min: int
    block: int


def schedule(route: Route, lines: tuple[Line, ...], service: Service, offset_min: int) -> list[Trip]:
    """Round trips from the route's first terminal, each given to the bus that has waited there longest."""
    trips = []
    free_at_min: list[int] = []
    for start_min in _departures(route, service, offset_min):
        if not free_at_min or min(free_at_min) > start_min:
            free_at_min.append(0)
        block = free_at_min.index(min(free_at_min))
        for direction, line in enumerate(lines):
            slowdown = PEAK_SLOWDOWN if _is_peak(service, start_min) else 1.0
            end_min = start_min + math.ceil(line.miles / route.kind.mph * 60 * slowdown)
            trips.append(Trip(direction, start_min, end_min, block))
            start_min = end_min + LAYOVER_MIN
        free_at_min[block] = start_min
    return trips


def _departures(route: Route, service: Service, offset_min: int) -> Iterator[int]:
    if service != "weekday" and not route.weekends:
        return
    first_hour, last_hour = WEEKEND_HOURS.get(service, route.hours)
    minute = round(first_hour * 60) + offset_min
    while minute <= last_hour * 60:
        yield minute
        if _is_peak(service, minute):
            minute += route.peak_headway_min
        elif service == "weekday" and minute < EVENING_HOUR * 60:
            minute += route.base_headway_min
        else:
            minute += max(route.base_headway_min, SPARSE_HEADWAY_MIN)


def _is_peak(service: Service, minute: int) -> bool:
    return service == "weekday" and any(start * 60 <= minute < end * 60 for start, end in PEAK_HOURS)
