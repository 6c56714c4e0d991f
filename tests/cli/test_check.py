"""The check without solving, and the agency file that it writes."""

import zipfile

import pandas as pd
import pytest

from fleetsweep import load_settings
from fleetsweep.cli import main
from fleetsweep.inputs.agency import read_agency

# Route 1's short name is route 2's id. The other names mean something to YAML or OmegaConf.
ROUTES = {"1": ("2", 0), "2": ("010", 1), "${x}": ("", 1), "no": ("a\\${b} #'", 0)}


@pytest.fixture(autouse=True)
def feed(tmp_path, monkeypatch):
    """Four routes in two towns a degree of longitude apart. Each runs from 6:00 to 6:30 and 7:00 to 8:00."""
    monkeypatch.chdir(tmp_path)
    trips = [(f"t{k}{hour}", route, hour) for k, route in enumerate(ROUTES) for hour in (6, 7)]
    tables = {
        "routes": [
            "route_id,route_short_name,route_type",
            *(f"{r},{name},3" for r, (name, _) in ROUTES.items()),
        ],
        "trips": [
            "trip_id,route_id,service_id",
            "lost,1,s",
            *(f"{trip},{route},s" for trip, route, _ in trips),
        ],
        "stops": ["stop_id,stop_lat,stop_lon", "a0,0,20", "b0,0.1,20", "a1,0,21", "b1,0.1,21"],
        "calendar_dates": ["service_id,date,exception_type", "s,20260304,1"],
        "stop_times": ["trip_id,stop_id,stop_sequence,arrival_time"],
    }
    for trip, route, hour in trips:
        town, end = ROUTES[route][1], {6: "6:30", 7: "8:00"}[hour]
        tables["stop_times"] += [f"{trip},a{town},1,{hour}:00", f"{trip},b{town},2,{end}"]
    with zipfile.ZipFile("my.zip", "w") as archive:
        for name, lines in tables.items():
            archive.writestr(f"{name}.txt", "\n".join(lines))


def check(*arguments):
    return main(["check", "agency=custom", "agency.feed=my.zip", *arguments])


def test_it_shows_the_day_the_garages_and_what_was_dropped_and_writes_nothing(capsys, tmp_path):
    assert check("agency.garages=[{name:west,lat:0,lon:20,chargers:7},{name:east,lat:0,lon:21}]") == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "Date: Wednesday 2026-03-04, the first Wednesday" in shown
    # A tenth of a degree is 6.909 miles, times 1.1 for want of a shape.
    assert "8 trips on 4 routes; 6.0 hours and 61 miles, from 06:00 to 08:00. Peak: 4 trips" in shown
    assert "east 0.0000 21.0000 2 4 3 1* west 0.0000 20.0000 2 4 3 7 " in shown
    assert "Dropped 1 trip with no stop times: 'lost'" in shown
    assert [path.name for path in tmp_path.iterdir()] == ["my.zip"]


@pytest.mark.parametrize(
    "given",
    [
        "agency.trips_per_estimated_garage=4",
        "agency.garages=[{name:z,lat:1e-7,lon:20,trip_id_pattern:'^t[01]'},{name:a,lat:0,lon:21,routes:[010]}]",
    ],
)
def test_the_starter_file_gives_the_same_garages_and_is_never_replaced(capsys, given):
    arguments = [given, "agency.max_dropped_share=0.5"]
    assert check(*arguments, "--to", "conf/agency/mine.yaml") == 0
    assert "fleetsweep --config-dir conf agency=mine" in capsys.readouterr().out
    first = read_agency(load_settings(["agency=custom", "agency.feed=my.zip", *arguments]))
    again = read_agency(load_settings(["agency=mine"], "conf"))
    pd.testing.assert_frame_equal(again.network.trips, first.network.trips)
    assert len(again.network.trip_counts) == 2
    assert (again.settings.agency.name, again.settings.agency.max_dropped_share) == ("mine", 0.5)
    assert [note for note in again.notes if "lists" in note] == []
    assert check("--to", "conf/agency/mine.yaml") == check("--to", "mine.yaml") == 2


def test_a_name_that_claims_two_routes_is_pointed_out(capsys):
    assert check("agency.garages=[{name:west,lat:0,lon:20,routes:[2]}]") == 0
    assert "lists '2', which is one route's id and another's short name" in capsys.readouterr().out


def test_an_oversized_garage_is_refused_but_an_estimated_one_is_divided(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr("fleetsweep.inputs.garages.MAX_GARAGE_TRIPS", 5)
    assert check("agency.garages=[{name:only,lat:0,lon:20}]", "--to", "conf/agency/mine.yaml") == 2
    assert "'only' has 8 trips, above the limit of 5. Split it: list it 2 or" in capsys.readouterr().err
    assert (tmp_path / "conf/agency/mine.yaml").exists()
    one_garage = ["agency=custom", "agency.feed=my.zip", "agency.max_garage_miles=100"]
    network = read_agency(load_settings(one_garage)).network
    assert network.trip_counts == {"estimated_1_1": 4, "estimated_1_2": 4}
    assert network.trips.groupby("route_id")["garage"].nunique().max() == 1


def test_a_long_list_of_routes_is_wrapped_and_reads_back(tmp_path):
    routes = tuple(f"Line {number}, north" for number in range(30))
    garages = f"agency.garages=[{{name:a,lat:0,lon:20,routes:{list(routes)}}}]"
    assert check(garages, "--to", "conf/agency/mine.yaml") == 0
    assert max(map(len, (tmp_path / "conf/agency/mine.yaml").read_text().splitlines())) <= 100
    assert load_settings(["agency=mine"], "conf").agency.garages[0].routes == routes


def test_a_feed_that_is_missing_says_where_it_was_looked_for(capsys, tmp_path):
    assert check("agency.feed=feeds/my.zip") == 2
    assert f"looked for at {tmp_path / 'feeds/my.zip'}" in capsys.readouterr().err


def test_the_planning_profile_is_shown_with_what_to_replace_first(capsys, tmp_path):
    assert check("profile=planning", "fleet.spare_ratio=0.1", "--to", "conf/agency/mine.yaml") == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "fleet.spare_ratio 10% given for this run" in shown
    assert "fleet.electric.kwh_per_hour 8.5 kWh an hour" in shown
    assert "Replace these three first: - fleet.electric.price: your quotes" in shown
    assert shown.endswith("agency=mine profile=planning")
    written = (tmp_path / "conf/agency/mine.yaml").read_text(encoding="utf-8")
    assert "#   fleet.electric.price=983000  (Cal-ITP" in written
    assert main(["check", "--config-dir", "conf", "agency=mine", "profile=planning"]) == 0


def test_the_roster_is_shown_by_year_fuel_and_sheet(capsys):
    sheets = {"East": [(2, 2019, "CNG"), (1, 2019, "LNG"), (2, 2022, "E-Bus")], "West": [(9, 2019, "Diesel")]}
    with pd.ExcelWriter("buses.xlsx") as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows, columns=["Count", "Year", "Fuel"]).to_excel(book, sheet_name=name, index=False)
    assert check("profile=study", "transition.roster=buses.xlsx", "transition.roster_sheets=[East]") == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "2019 gas diesel East 3 2022 battery electric East 2 Notes" in shown
    assert "has 5 buses, 2 of them electric" in shown
