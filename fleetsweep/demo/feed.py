"""Write the town as a GTFS zip."""

import csv
import io
import os
import tempfile
import zipfile
from pathlib import Path

from fleetsweep.demo.streets import Line, draw
from fleetsweep.demo.timetable import Trip, schedule
from fleetsweep.demo.town import ROUTES, Route, Service
from fleetsweep.gtfs.values import clock

Row = tuple[object, ...]

AGENCY_NAME = "Larkfield Transit (synthetic)"
AGENCY_URL = "https://larkfield.example"
FIRST_DATE, LAST_DATE = "20260105", "20261220"
HOLIDAYS = ("20260525", "20260907", "20261126")
SERVICE_DAYS: dict[Service, str] = {"weekday": "1111100", "saturday": "0000010", "sunday": "0000001"}

HEADERS = {
    "agency": "agency_id,agency_name,agency_url,agency_timezone",
    "feed_info": "feed_publisher_name,feed_publisher_url,feed_lang,feed_version",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
    "calendar_dates": "service_id,date,exception_type",
    "routes": "route_id,agency_id,route_short_name,route_long_name,route_type",
    "stops": "stop_id,stop_name,stop_lat,stop_lon",
    "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence",
    "trips": "route_id,service_id,trip_id,trip_headsign,direction_id,block_id,shape_id",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence",
}


def write_demo_feed(path: str | os.PathLike[str]) -> None:
    """Write the synthetic feed to `path`, atomically. The bytes are the same every time."""
    path = Path(path).expanduser()
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".demo-") as scratch:
        draft = Path(scratch) / "feed.zip"
        # Uncompressed, with a fixed date and system, so that no byte depends on the machine.
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_STORED) as archive:
            for name, rows in _tables().items():
                entry = zipfile.ZipInfo(f"{name}.txt", date_time=(2026, 1, 1, 0, 0, 0))
                entry.create_system, entry.external_attr = 3, 0o644 << 16
                text = io.StringIO()
                csv.writer(text).writerows([HEADERS[name].split(","), *rows])
                archive.writestr(entry, text.getvalue())
        draft.replace(path)


def _tables() -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {name: [] for name in HEADERS}
    tables["agency"].append(("larkfield", AGENCY_NAME, AGENCY_URL, "America/Chicago"))
    tables["feed_info"].append((AGENCY_NAME, AGENCY_URL, "en", "synthetic-1"))
    tables["calendar"] += [(service, *days, FIRST_DATE, LAST_DATE) for service, days in SERVICE_DAYS.items()]
    for holiday in HOLIDAYS:
        tables["calendar_dates"] += [("weekday", holiday, 2), ("sunday", holiday, 1)]
    for index, route in enumerate(ROUTES):
        lines = draw(route)
        _add_route(tables, route, lines)
        for service in SERVICE_DAYS:
            # Staggered, so that the routes do not all leave the hub in the same minute.
            for trip in schedule(route, lines, service, offset_min=index * 7 % 15):
                _add_trip(tables, route, lines[trip.direction], service, trip)
    tables["stops"] = list(dict.fromkeys(tables["stops"]))  # Routes share their terminals.
    return tables


def _add_route(tables: dict[str, list[Row]], route: Route, lines: tuple[Line, ...]) -> None:
    tables["routes"].append((route.number, "larkfield", route.number, route.street, route.kind.route_type))
    tables["stops"] += [(stop.stop_id, stop.name, stop.lat, stop.lon) for stop in lines[0].stops]
    for direction, line in enumerate(lines):
        shape_id = f"{route.number}-{direction}"
        tables["shapes"] += [(shape_id, *point, index) for index, point in enumerate(line.shape, start=1)]


def _add_trip(tables: dict[str, list[Row]], route: Route, line: Line, service: Service, trip: Trip) -> None:
    shape_id = f"{route.number}-{trip.direction}"
    trip_id = f"{service}-{shape_id}-{trip.start_min // 60:02d}{trip.start_min % 60:02d}"
    block_id = f"{service}-{route.number}-{trip.block + 1}"
    headsign = line.stops[-1].name
    tables["trips"].append((route.number, service, trip_id, headsign, trip.direction, block_id, shape_id))
    duration_s, links = (trip.end_min - trip.start_min) * 60, len(line.stops) - 1
    for index, stop in enumerate(line.stops):
        time = clock(trip.start_min * 60 + duration_s * index // links)
        tables["stop_times"].append((trip_id, time, time, stop.stop_id, index + 1))
