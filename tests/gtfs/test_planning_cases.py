"""Feeds and settings whose right result shows only after the reading."""

import pytest

from fleetsweep.cli import main


@pytest.fixture
def refusal(tables, write_zip, capsys):
    def check(*arguments):
        assert main(["check", "agency=custom", f"agency.feed='{write_zip(tables)}'", *arguments]) == 2
        return capsys.readouterr().err

    return check


def test_a_garage_with_swapped_coordinates_is_named_with_its_distance(refusal):
    # By the spherical law of cosines, (20, 10) is 959 miles from (10.02, 20).
    message = refusal("agency.garages=[{name:north,lat:20,lon:10}]")
    assert (
        "Garage 'north' is 959 miles from the nearest end of a trip. Its lat and lon are swapped" in message
    )


def test_a_garage_of_over_12000_trips_is_told_how_to_split(tables, refusal):
    tables["frequencies"] = "trip_id,start_time,end_time,headway_secs\nt1,4:00:00,24:00:00,6\n"
    message = refusal("agency.garages=[{name:only,lat:10,lon:20}]")
    assert "12,004 trips, above the limit of 12,000. Split it" in message


def test_a_grid_whose_axes_multiply_to_over_100000_is_refused(refusal):
    axes = ["sweep.grid.solver.seed=range(0,400)", "sweep.grid.fleet.electric.battery_kwh=range(300,600)"]
    assert "120,000 scenarios and the limit is 100,000" in refusal(*axes)
