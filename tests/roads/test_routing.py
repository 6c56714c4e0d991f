"""A square of roads on the equator. A is its south-west corner, B is a mile east, C is north of B, D of A."""

import math
import sys

import numpy as np
import osmium
import pandas as pd
import pytest

from fleetsweep import InputError
from fleetsweep.cli import main
from fleetsweep.roads.extract import read_roads
from fleetsweep.roads.routing import quickest_routes

NODES = {"A": (0, 0), "B": (1, 0), "C": (1, 1), "D": (0, 1), "X": (3, 0), "Y": (4, 0)}
STREET = {"highway": "residential"}


def lat_lon(east, north):
    return math.degrees(north / 3958.7613), 30 + math.degrees(east / 3958.7613)


def tagged(text):
    return STREET | dict(tag.split("=") for tag in text.split())


def write_map(path, ways, nodes=NODES, node_tags=None):
    with osmium.SimpleWriter(path) as writer:
        for name in sorted(nodes):
            location, tags = lat_lon(*nodes[name])[::-1], (node_tags or {}).get(name, {})
            writer.add_node(osmium.osm.mutable.Node(id=ord(name), location=location, tags=tags))
        for number, (names, tags) in enumerate(ways.items(), 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=list(map(ord, names)), tags=tags))
    return path


def both_ways(path, places=((0, 0), (1, 0)), garages=None):
    points = np.array([lat_lon(*at) for at in places])
    return quickest_routes(read_roads(path), points, np.array([0, 1]), np.array([1, 0]), garages=garages)


@pytest.fixture
def route(tmp_path):
    def there_and_back(south_side, places=((0, 0), (1, 0))):
        """The way from Y leaves the extract."""
        ways = {"AB": south_side, "BCDA": STREET, "XYZ": STREET}
        return both_ways(write_map(tmp_path / "map.osm.pbf", ways), places)

    return there_and_back


@pytest.mark.parametrize(
    ("tags", "miles"),
    [
        ({}, [1, 1]),
        ({"oneway": "yes"}, [1, 3]),
        ({"oneway": "-1"}, [3, 1]),
        ({"junction": "roundabout"}, [1, 3]),
        ({"highway": "motorway"}, [1, 3]),
        ({"oneway": "yes", "oneway:bus": "no"}, [1, 1]),
        ({"oneway": "yes", "busway:left": "opposite_lane"}, [1, 1]),
        ({"access": "private"}, [3, 3]),
        ({"access": "no", "psv": "yes"}, [1, 1]),
        ({"motor_vehicle": "yes", "bus": "no"}, [3, 3]),
        ({"highway": "busway", "access": "no"}, [1, 1]),
        ({"highway": "footway"}, [3, 3]),
        ({"highway": "pedestrian"}, [3, 3]),
        ({"highway": "pedestrian", "bus": "designated"}, [1, 1]),
        ({"maxspeed": "5"}, [3, 3]),
    ],
)
def test_a_bus_keeps_to_the_roads_and_directions_open_to_it(route, tags, miles):
    assert route(STREET | tags).miles == pytest.approx(miles, abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "miles"),
    [
        ("motor_vehicle:backward=no", [1, 3]),
        ("vehicle:forward=private", [3, 1]),
        ("bus:forward=no psv=yes", [3, 1]),
        ("motor_vehicle:backward=no psv=yes", [1, 1]),
        ("access=no psv:backward=designated", [3, 1]),
        ("access:backward=no motor_vehicle=yes", [1, 1]),
        ("oneway:motor_vehicle=yes", [1, 3]),
        ("oneway=no oneway:psv=-1", [3, 1]),
        ("oneway=reversible", [3, 3]),
        ("oneway=yes lanes:bus:backward=1", [1, 1]),
        ("oneway=yes lanes:bus:backward=0", [1, 3]),
        ("oneway=yes lanes:bus=1", [1, 3]),
        ("oneway=-1 lanes:psv:forward=1", [1, 1]),
        ("oneway=yes bus:lanes:backward=designated", [1, 1]),
        ("oneway=yes psv:lanes=yes|designated", [1, 3]),
        ("oneway=yes psv:backward=yes", [1, 1]),
        ("oneway=yes bus=yes", [1, 3]),
        ("oneway=-1 busway=opposite_track", [1, 1]),
        ("oneway=yes busway:left=lane busway:left:oneway=-1", [1, 1]),
        ("oneway=yes busway:left=lane", [1, 3]),
        ("motor_vehicle:backward=no lanes:psv:backward=1", [1, 1]),
        ("vehicle=private;delivery", [3, 3]),
        ("motor_vehicle=agricultural;forestry", [3, 3]),
        ("motor_vehicle=delivery;psv", [1, 1]),
        ("access=no motor_vehicle=unknown", [3, 3]),
        ("access=destination", [3, 3]),
        ("access=customers", [3, 3]),
        ("access=destination bus=yes", [1, 1]),
        ("oneway=yes psv=opposite_lane", [1, 1]),
        ("oneway=yes cycleway:left=opposite_share_busway", [1, 1]),
        ("motor_vehicle=taxi;resident", [3, 3]),
    ],
)
def test_access_is_read_by_mode_direction_and_lane(route, tags, miles):
    assert route(tagged(tags)).miles == pytest.approx(miles, abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "miles"),
    [
        ("barrier=bollard", 3),
        ("barrier=bollard psv=yes", 1),
        ("barrier=bus_trap motor_vehicle=no", 1),
        ("barrier=gate", 1),
        ("barrier=lift_gate access=private", 3),
    ],
)
def test_a_barrier_stops_the_traffic_that_would_pass_it(tmp_path, tags, miles):
    ways, nodes = {"AMB": STREET, "BCDA": STREET}, NODES | {"M": (0.5, 0)}
    path = write_map(tmp_path / "map.osm.pbf", ways, nodes, {"M": tagged(tags)})
    assert both_ways(path).miles == pytest.approx([miles] * 2, abs=1e-3)
    assert both_ways(path, [(0, 0), (0.4, 0)]).miles == pytest.approx([0.4] * 2, abs=1e-3)


@pytest.mark.parametrize(
    ("road", "barrier", "miles"),
    [
        ("highway=busway", "barrier=lift_gate access=no", 1),
        ("motor_vehicle=no psv=yes", "barrier=bollard bollard=rising", 1),
        ("bus=yes", "barrier=gate bus=no", 3),
        ("bus=yes", "barrier=jersey_barrier", 3),
    ],
)
def test_a_gate_on_a_road_for_buses_opens_for_them(tmp_path, road, barrier, miles):
    ways, nodes = {"AMB": tagged(road), "BCDA": STREET}, NODES | {"M": (0.5, 0)}
    path = write_map(tmp_path / "map.osm.pbf", ways, nodes, {"M": tagged(barrier)})
    assert both_ways(path).miles == pytest.approx([miles] * 2, abs=1e-3)


@pytest.mark.parametrize(
    ("drive", "gate"),
    [
        ("highway=service access=private", ""),
        ("highway=service service=driveway", ""),
        ("highway=service access=no", ""),
        ("motor_vehicle=destination", ""),
        ("highway=service", "barrier=gate access=private"),
    ],
)
def test_a_garage_is_left_and_reached_by_its_own_drive(tmp_path, drive, gate):
    """The yard G is a tenth of a mile from the north side, but its drive leads to the south side."""
    ways = {"AMBCDA": STREET, "MNH": tagged(drive), "HG": {"highway": "service"}}
    nodes = NODES | {"M": (0.5, 0), "N": (0.5, 0.1), "H": (0.5, 0.8), "G": (0.5, 0.9)}
    path = write_map(tmp_path / "map.osm.pbf", ways, nodes, {"N": tagged(gate)})
    for north in (0.9, 0.78):
        routes = both_ways(path, [(0.5, north), (1, 0)], garages=[0])
        assert routes.miles == pytest.approx([north + 0.5] * 2, abs=1e-3)


def test_a_bus_that_has_left_a_private_road_takes_no_other_as_a_short_cut(tmp_path):
    ways = {"GA": tagged("access=private"), "AB": tagged("access=private"), "BCDA": STREET}
    path = write_map(tmp_path / "map.osm.pbf", ways, NODES | {"G": (-0.5, 0)})
    routes = both_ways(path, [(-0.5, 0), (1, 0)], garages=[0])
    assert routes.miles == pytest.approx([3.5, 3.5], abs=1e-3)
    assert routes.has_private_end.all()


@pytest.mark.parametrize(
    ("tags", "north", "garages", "miles"),
    [
        ("highway=motorway oneway=no", 0.05, None, 0.05 + 0.5),
        ("tunnel=yes", 0.05, None, 0.05 + 0.5),
        ("bridge=viaduct", 0.01, None, 0.01 + 0.5),
        ("service=parking_aisle", 0.01, None, 0.01 + 0.5),
        ("bridge=viaduct", 0.2, [0], 0.2 + 0.5),
        ("bridge=viaduct", 0.2, None, 0.5 + 0.2 + 1),
        ("highway=busway tunnel=yes", 0.05, None, 0.5 + 0.05 + 1),
    ],
)
def test_a_place_prefers_a_street_to_what_passes_over_or_under_it(tmp_path, tags, north, garages, miles):
    """The other road runs through the place, and meets only the west side."""
    ways = {"ABCDMA": STREET, "MN": tagged(tags)}
    path = write_map(tmp_path / "map.osm.pbf", ways, NODES | {"M": (0, north), "N": (0.6, north)})
    assert both_ways(path, [(0.5, north), (1, 0)], garages).miles == pytest.approx([miles] * 2, abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "minutes"),
    [
        ({"duration": "00:40"}, 40),
        ({"duration": "40"}, 40),
        ({"duration": "1:05:30"}, 65.5),
        ({"duration": "PT1H5M"}, 65),
        ({"duration": "soon"}, 15),
        ({"duration": "40:00"}, 15),
        ({"route": "", "ferry": "secondary", "duration": "20"}, 20),
        ({"ferry": "footway"}, math.nan),
        ({"foot": "yes", "motor_vehicle": "yes"}, 15),
        ({"foot": "yes"}, math.nan),
        ({"motor_vehicle": "no"}, math.nan),
        ({"motorcar": "yes", "bus": "no"}, math.nan),
    ],
)
def test_a_ferry_that_takes_buses_takes_its_own_time_and_one_wait(tmp_path, tags, minutes):
    """The crossing is 2 miles, and has a mile of street at each end."""
    ways = {"AB": STREET, "BMX": {"route": "ferry"} | tags, "XY": STREET}
    routes = both_ways(write_map(tmp_path / "map.osm.pbf", ways, NODES | {"M": (1.5, 0)}), [(0, 0), (4, 0)])
    assert routes.hours * 60 == pytest.approx([4 + 10 + minutes + 4] * 2, abs=0.01, nan_ok=True)
    assert routes.ferry_hours * 60 == pytest.approx([10 + minutes] * 2, abs=0.01, nan_ok=True)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("action", "miles"), [("modify", 1), ("delete", 3)])
def test_a_file_from_an_editor_is_read_in_any_order(tmp_path, order, action, miles):
    """The south side is drawn in. Its middle node has the id of C, but for the sign."""
    points = {1: NODES["A"], -3: (0.5, 0), 4: NODES["D"], 2: NODES["B"], 3: NODES["C"]}
    lines = ["<node id='{}' lat='{:.7f}' lon='{:.7f}'/>".format(n, *lat_lon(*at)) for n, at in points.items()]
    for start, refs in ((f"id='-1' action='{action}'", (1, -3, 2)), ("id='1'", (2, 3, 4, 1))):
        nodes = "".join(f"<nd ref='{ref}'/>" for ref in refs)
        lines.append(f"<way {start}>{nodes}<tag k='highway' v='residential'/></way>")
    (tmp_path / "map.osm").write_text(f"<osm version='0.6'>{''.join(lines[::order])}</osm>")
    assert both_ways(tmp_path / "map.osm").miles == pytest.approx([miles] * 2, abs=1e-3)


@pytest.mark.parametrize(
    ("tags", "mph"), [({"highway": "primary"}, 25), ({"maxspeed": "10 mph"}, 10), ({}, 15)]
)
def test_speed_follows_the_class_and_the_limit(route, tags, mph):
    assert route(STREET | tags).hours == pytest.approx([1 / mph] * 2, rel=1e-3)


def test_places_join_a_road_between_its_nodes(route):
    routes = route(STREET | {"oneway": "yes"}, [(0.3, -0.1), (0.7, 0)])
    assert routes.miles == pytest.approx([0.1 + 0.4, 3.6 + 0.1], abs=1e-3)


@pytest.mark.parametrize(("place", "is_outside"), [((3.5, 0), False), ((2, 0), True)])
def test_a_place_that_cannot_be_reached_has_no_route(route, place, is_outside):
    routes = route(STREET, [(0, 0), place])
    assert np.isnan(routes.miles).all()
    assert routes.is_outside.tolist() == [is_outside] * 2


@pytest.fixture
def deadheads(tmp_path, monkeypatch, capsys):
    """The command, for a garage at A and trips from B to C, and from X to a stop off the map."""
    monkeypatch.chdir(tmp_path)
    write_map(tmp_path / "map.osm.pbf", {"AB": STREET | {"oneway": "yes"}, "BCDA": STREET, "XY": STREET})
    stops = "".join("{},{},{}\n".format(name, *lat_lon(*at)) for name, at in (NODES | {"F": (9, 0)}).items())
    for name, text in {
        "routes": "route_id,route_type\nr,3",
        "calendar_dates": "service_id,date,exception_type\ns,20260304,1",
        "trips": "trip_id,route_id,service_id\n1,r,s\n2,r,s",
        "stops": f"stop_id,stop_lat,stop_lon\n{stops}",
        "stop_times": "trip_id,stop_id,stop_sequence,arrival_time\n"
        "1,B,1,6:00\n1,C,2,6:10\n2,X,1,18:00\n2,F,2,18:30",
    }.items():
        (tmp_path / f"{name}.txt").write_text(text)

    def run(*arguments, status=0):
        agency = ["agency=custom", "agency.feed=.", "agency.garages=[{name:g,lat:0,lon:30}]"]
        assert main([*arguments, *agency]) == status
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(("system", "column", "per_mile"), [("us", "miles", 1), ("metric", "km", 1.609344)])
def test_the_command_fills_a_table_that_a_run_takes(deadheads, system, column, per_mile):
    printed = deadheads(
        "deadheads", "--osm", "map.osm.pbf", "--speed-factor", "0.5", f"units.system={system}"
    )
    table = pd.read_csv("deadheads.csv").dropna(subset="minutes").set_index(["from_stop_id", "to_stop_id"])
    assert table[column].to_dict() == pytest.approx(
        {("C", "garage:g"): 2 * per_mile, ("garage:g", "B"): per_mile}
    )
    assert table["minutes"].tolist() == pytest.approx([16, 8], abs=0.011)
    for counted in ("Routed 2 of 4 pairs", "1 pair with an end outside", "1 pair that no road connects"):
        assert counted in printed
    assert "covers 2 of the 4 pairs" in deadheads("check", "schedule.deadhead_table=deadheads.csv")


def test_the_command_names_a_ferry_and_keeps_the_speed_factor_off_it(deadheads, tmp_path):
    write_map(
        tmp_path / "sea.osm.pbf", {"AB": STREET, "BX": {"route": "ferry", "duration": "30"}, "XY": STREET}
    )
    printed = deadheads("deadheads", "--osm", "sea.osm.pbf", "--speed-factor", "0.5")
    minutes = pd.read_csv("deadheads.csv").set_index(["from_stop_id", "to_stop_id"])["minutes"]
    assert minutes["garage:g", "X"] == pytest.approx(8 + 10 + 30, abs=0.011)
    assert "Took a ferry for 1 pair: 'garage:g to X'" in printed


def test_bad_options_are_refused(deadheads, monkeypatch):
    assert "is not a file" in deadheads("deadheads", "--osm", "absent.pbf", status=2)
    assert "cannot be read" in deadheads("deadheads", "--osm", "trips.txt", status=2)
    assert "give 0.8" in deadheads("deadheads", "--osm", "map.osm.pbf", "--speed-factor", "80", status=2)
    monkeypatch.setitem(sys.modules, "osmium", None)
    assert "fleetsweep[roads]" in deadheads("deadheads", "--osm", "map.osm.pbf", status=2)


def test_a_map_without_roads_is_refused(tmp_path):
    with pytest.raises(InputError, match="no road that a bus may use"):
        read_roads(write_map(tmp_path / "map.osm.pbf", {"AB": {"highway": "steps"}}))
