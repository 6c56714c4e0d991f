"""A feed small enough to check by hand.

Stops A, B and C lie on one meridian, 0.01 degrees (0.690934 miles) apart. D is east of B.
Five trips run on the weekdays of March 2026, whose first Wednesday is the 4th.
"""

import itertools
import zipfile
from pathlib import Path

import pytest

from fleetsweep.gtfs import read_day

TABLES = {
    "agency": "agency_id,agency_name\ncity,City\n",
    "routes": "route_id,route_short_name,route_type\nr,Red,3\n",
    "stops": (
        "stop_id,stop_name,stop_lat,stop_lon\n"
        "A,Café,10.00,20.00\nB,Bank,10.01,20.00\nC,Court,10.02,20.00\nD,Dock,10.01,20.01\n"
    ),
    "calendar": (
        "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
        "wk,1,1,1,1,1,0,0,20260302,20260331\n"
    ),
    "trips": "trip_id,route_id,service_id,shape_id,block_id\n"
    + "".join(f"t{n},r,wk,s,b\n" for n in range(1, 6)),
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    + "".join(
        f"t{n},0{n}:00:00,0{n}:00:00,A,1\nt{n},,,B,2\nt{n},0{n}:30:00,0{n}:30:00,C,10\n" for n in range(1, 6)
    ),
    "shapes": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\ns,10.00,20.00,1\ns,10.02,20.00,2\n",
}


@pytest.fixture
def tables():
    """The small feed's tables, for a test to change."""
    return dict(TABLES)


@pytest.fixture
def write_zip(tmp_path):
    serial = itertools.count()

    def write(entries):
        path = tmp_path / f"feed{next(serial)}.zip"
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in entries.items():
                archive.writestr(name if "." in name else f"{name}.txt", content)
        return path

    return write


@pytest.fixture
def read(tables, write_zip):
    """Read `tables` as they now stand."""
    return lambda *args, **kwargs: read_day(write_zip(tables), *args, **kwargs)


@pytest.fixture
def clean(write_zip):
    return read_day(write_zip(TABLES))


@pytest.fixture
def real_feeds():
    folder = Path(__file__).resolve().parents[3] / "shared" / "feeds"
    if not folder.is_dir():
        pytest.skip(f"the published feeds are not in {folder}")
    return folder
