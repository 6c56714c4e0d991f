import pytest

from fleetsweep.errors import InputError
from fleetsweep.gtfs import Selection


@pytest.fixture
def two_routes(tables):
    """Moves trip t5 to a second agency's route of the given type."""

    def split(route_type):
        tables["agency"] += "county,County\n"
        tables["routes"] = "route_id,route_short_name,route_type,agency_id\nr,Red,3,city\n"
        tables["routes"] += f"007,Blue,{route_type},county\n"
        tables["trips"] = tables["trips"].replace("t5,r,", "t5,007,")

    return split


@pytest.mark.parametrize("route_type", [3, 200, 209, 700, 714, 716])
def test_buses_and_coaches_of_all_agencies_are_in(two_routes, read, route_type):
    two_routes(route_type)
    day = read()
    assert len(day.trips) == 5
    assert "2 agencies" in day.notes[0]


@pytest.mark.parametrize("route_type", [0, 2, 4, 11, 715, 800])
def test_other_modes_are_out_unless_asked_for(two_routes, read, route_type):
    two_routes(route_type)
    assert read().notes == (f"Left out 1 trip of route_type {route_type} (see agency.route_types).",)
    assert read(selection=Selection(route_types=(route_type,))).trips["trip_id"].tolist() == ["t5"]


@pytest.mark.parametrize(
    "selection", [Selection(agency_ids=("county",)), Selection(routes=("007",)), Selection(routes=("Blue",))]
)
def test_filters_keep_only_what_they_name(two_routes, read, selection):
    two_routes(3)
    day = read(selection=selection)
    assert day.trips["trip_id"].tolist() == ["t5"]
    assert day.notes[0].startswith("Left out 4 trips")


def test_a_lone_agency_owns_routes_that_name_none(read):
    assert len(read(selection=Selection(agency_ids=("city",))).trips) == 5


@pytest.mark.parametrize(
    ("selection", "cause"),
    [
        (Selection(routes=("r", "7")), r"agency\.routes names '7'"),
        (Selection(agency_ids=("town",)), "Choose from 'city'"),
        (Selection(route_types=(11,)), "the feed has route_type '3'"),
    ],
)
def test_a_filter_that_matches_nothing_is_refused(read, selection, cause):
    with pytest.raises(InputError, match=cause):
        read(selection=selection)
