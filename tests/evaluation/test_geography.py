"""At the equator, 0.01 degrees is 0.6909 miles on the sphere; 0.6917 by 0.6871 on the ellipsoid."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from fleetsweep.evaluation.geography import footprint_of, links_of
from fleetsweep.gtfs import Pattern, read_day

STEP_MILES, CELL_SQUARE_MILES = 0.690934, 0.6917 * 0.6871


def stops_at(*points):
    lat, lon = np.array(points, float).T
    return pd.DataFrame({"stop_id": list("ABCDEFG")[: len(points)], "lat": lat, "lon": lon})


def test_links_follow_the_busiest_shape_and_count_each_stop_sequence_once():
    a, b, c, corner = (0, 0), (0.01, 0.01), (0.02, 0.01), (0.01, 0)

    def pattern(stop_ids, path, vertices):
        return Pattern(
            tuple(stop_ids), "", np.array(path, float), np.array(vertices), np.zeros(len(vertices))
        )

    patterns = (
        pattern("ABC", [a, b, c], [0, 1, 2]),
        pattern("ABC", [a, corner, b, c], [0, 2, 3]),
        pattern("BC", [b, c], [0, 1]),
        pattern("CB", [c, b], [0, 1]),
    )
    trips = pd.DataFrame({"pattern": [0, 1, 1, 2, 3], "route_id": ["r", "r", "q", "s", "s"]})
    links = links_of(SimpleNamespace(trips=trips, patterns=patterns, stops=stops_at(a, b, c)))
    assert links[["from_stop_id", "to_stop_id", "patterns", "trips"]].to_numpy().tolist() == [
        ["A", "B", 1, 3],
        ["B", "C", 2, 4],
        ["C", "B", 1, 1],
    ]
    assert list(map(list, links["route_ids"])) == [["q", "r"], ["q", "r", "s"], ["s"]]
    assert (links["miles"] / STEP_MILES).tolist() == pytest.approx([2, 1, 1], rel=1e-5)
    assert (links["straight_miles"] / STEP_MILES).tolist() == pytest.approx([2**0.5, 1, 1], rel=1e-5)
    assert list(links.geometry[0].coords) == [(0, 0), (0, 0.01), (0.01, 0.01)]


@pytest.mark.parametrize("west", [20.0, 179.995])
@pytest.mark.parametrize(("radius_miles", "cells"), [(0.4, 0), (0.5, 1), (10, 1 + 19 / 2)])
def test_the_footprint_keeps_the_triangles_within_the_radius(west, radius_miles, cells):
    """A square, whose triangles have a circumradius of 0.49 miles, and a stop far to its north."""
    east = (west + 0.01 + 180) % 360 - 180
    stops = stops_at((0, west), (0, east), (0.01, west), (0.01, east), (0.2, west))
    area = footprint_of(stops, radius_miles)["square_miles"][0]
    assert area == pytest.approx(cells * CELL_SQUARE_MILES, rel=1e-3)


def test_two_stops_cover_nothing():
    footprint = footprint_of(stops_at((0, 0), (0.01, 0)), 2)
    assert footprint.geometry[0].is_empty
    assert footprint["square_miles"][0] == 0


def test_big_blue_bus_has_its_reference_miles_and_area(shared):
    day = read_day(shared / "feeds" / "bbb_2020.zip", pd.Timestamp("2020-02-19").date())
    links = links_of(day)
    assert round(links["straight_miles"].sum()) == 296
    assert round(links["straight_miles"] @ links["patterns"]) == 536
    assert round(footprint_of(day.stops, 2)["square_miles"][0], 1) == 51.2
