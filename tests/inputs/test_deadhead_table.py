"""A user's deadhead table: reading it, writing the pairs to fill in, and planning with it."""

import hashlib
import math
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest

from fleetsweep import InputError
from fleetsweep.cli import main
from fleetsweep.cli.deadhead_template import deadhead_template, write_deadhead_template
from fleetsweep.config.checks import with_values
from fleetsweep.evaluation.review import review
from fleetsweep.inputs.deadhead_table import read_deadhead_table
from fleetsweep.inputs.garages import build_network
from fleetsweep.inputs.problems import ProblemBuilder
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.solve import solve_cases
from fleetsweep.storage.files import write_csv
from fleetsweep.validation.rules import broken_rules

HEADER = "from_stop_id,to_stop_id,minutes,miles\n"
# Miles north of the garage. A and its twin are on either side of a divided road.
STOPS = {"A": 5, "twin": 5, "B": 10, "007": 6, "12": 6, "1e5": 6, "123456789012": 6, "-x": 6}
TRIPS = [("t1", 3600, 5400, "A", "B"), ("t2", 6300, 8100, "A", "twin"), ("t3", 8400, 10200, "A", "B")]


def latitude(stop):
    return math.degrees(STOPS[stop] / 3958.7613)


def network_of(trips, settings):
    table = pd.DataFrame(trips, columns=["trip_id", "start_s", "end_s", "from_stop_id", "to_stop_id"])
    for end in ("from", "to"):
        table[f"{end}_lat"], table[f"{end}_lon"] = table[f"{end}_stop_id"].map(latitude), 20.0
    table = table.assign(miles=10.0, route_id=table["trip_id"], route_short_name="")
    stops = pd.DataFrame({"stop_id": s, "stop_name": f"={s}", "lat": latitude(s), "lon": 20.0} for s in STOPS)
    return build_network(table, settings.agency, settings.schedule, stops)


@pytest.fixture(scope="module")
def network(line_settings):
    return network_of(TRIPS, line_settings)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "roads.csv").write_bytes(text.encode(encoding))
        return str(tmp_path / "roads.csv")

    return save


def values(table):
    return {pair: (row["seconds"], row["miles"]) for pair, row in table.pairs.iterrows()}


def test_rows_are_one_way_and_seconds_round_up_without_noise(saved, network):
    rows = "A,twin,2.1,0.5\nA,B,8.3,6\nA,B,8.30,6\nA,B,,\nB,A,,\nA,A,9,1\ngarage:main,007,10.001,7\n"
    assert values(read_deadhead_table(saved(HEADER + rows), network)) == {
        ("A", "twin"): (126, 0.5),
        ("A", "B"): (498, 6),
        ("garage:main", "007"): (601, 7),
    }


def test_a_european_spreadsheet_is_read(saved, network):
    text = "sep=;\r\nMiles;note;From_Stop_ID;to_stop_id;minutes\r\n6,5;é; A ;'007;12,5\r\n;;;;\r\n"
    assert values(read_deadhead_table(saved(text, "utf-16"), network)) == {("A", "007"): (750, 6.5)}


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("A,B,12:30,6", "minutes '12:30'"),
        ("A,B,12,6 mi", "miles '6 mi'"),
        ("A,B,-1,6", "minutes '-1'"),
        ("A,B,inf,6", "minutes 'inf'"),
        ("A,B,NaN,NaN", "minutes 'NaN'"),
        ("A,B,12,5,6,5", "6 values for 4 columns"),
        ("A,B,12,", "has no miles"),
        ("A,B,,6", "has no minutes"),
        (",B,12,6", "blank id"),
        ("B,A,13,6", "'B' to 'A' other values than line 3"),
        ("garage:north,B,12,6", "unknown garage 'garage:north'. Use one of 'garage:main'"),
        ("B,main,12,6", "unknown garage 'main'"),
        ("A,B,720,6", "not seconds"),
        ("A,B,12,9656", "not metres"),
        ("A,B,0.2,6", "or hours"),
        ("A,B,0,0", "5.0 miles apart"),
        ("7,B,12,6", "stop '007'"),
        ("B,12.0,12,6", "stop '12'"),
        ("100000,B,12,6", "stop '1e5'"),
        ("1.00E+05,B,12,6", "stop '1e5'"),
        ("1.23457E+11,B,12,6", "stop '123456789012'"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(saved, network, row, fault):
    with pytest.raises(InputError, match=r"^schedule\.deadhead_table: .*roads\.csv, line 5, ") as error:
        read_deadhead_table(saved(f"\n{HEADER}B,A,12,6\n\n{row}\n"), network)
    assert fault in str(error.value)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "lacks the column from_stop_id"),
        ("from_stop_id,to_stop_id,minutes,feet\nA,B,12,9\n", "lacks the column miles"),
        (HEADER, "has no rows"),
        (HEADER + "X,A,12,6\n", "no row between places that are served that day: it names 'X'"),
        ("PK\x03\x04", "workbook"),
        (None, "cannot be read"),
    ],
)
def test_a_bad_file_is_refused(saved, network, tmp_path, text, fault):
    with pytest.raises(InputError, match=rf"^schedule\.deadhead_table: .*{fault}"):
        read_deadhead_table(str(tmp_path / "absent.csv") if text is None else saved(text), network)


def test_the_notes_give_the_source_the_coverage_and_what_was_ignored(saved, network, line_settings):
    text = HEADER + "B,A,12,6\nA,B,12,6\nA,99,1,1\nX,99,1,1\n"
    builder = ProblemBuilder(network)
    (layout,) = builder.layouts(with_values(line_settings, {"schedule.deadhead_table": saved(text)}))
    assert layout.deadhead_table.notes == (
        f"The deadhead table roads.csv (SHA-256 {hashlib.sha256(text.encode()).hexdigest()[:12]}) "
        "covers 1 of the 5 pairs needed; the rest are estimates.",
        "Ignored 2 rows of roads.csv for stops not served that day: '99', 'X'.",
    )


@pytest.mark.parametrize(("per_mile", "doubted"), [(1, False), (1.609, True)])
def test_a_table_in_kilometres_is_pointed_out(saved, network, per_mile, doubted):
    roads = {"A,B": 6, "B,A": 6.5, "garage:main,B": 12}
    rows = "".join(f"{pair},25,{miles * per_mile}\n" for pair, miles in roads.items())
    notes = " ".join(read_deadhead_table(saved(HEADER + rows), network).notes)
    assert ("The miles in roads.csv look like kilometres: they are typically 1.9 times" in notes) == doubted


def pairs_of(form):
    return {f"{row.from_stop_id}>{row.to_stop_id}".replace("garage:", "") for row in form.itertuples()}


PULLS = {"main>A", "main>12", "B>main", "twin>main"}


@pytest.mark.parametrize(
    ("wait_s", "changes", "expected"),
    [
        (-1, {}, PULLS),
        (0, {}, PULLS | {"B>12"}),
        (5400, {}, PULLS | {"B>12"}),
        (5401, {}, PULLS),
        (5401, {"sweep.grid": {"schedule.max_layover_minutes": [60, 61]}}, PULLS | {"B>12"}),
        (5401, {"chargers.terminal_stops": ["007"]}, PULLS | {"007>A", "007>12", "B>007", "twin>007"}),
        (
            0,
            {"agency.garages": [{"name": n, "lat": 0, "lon": 20, "routes": [n]} for n in ("t1", "t2")]},
            {"t1>A", "B>t1", "t2>12", "twin>t2"},
        ),
    ],
)
def test_the_form_has_the_pairs_that_a_plan_could_use(line_settings, wait_s, changes, expected):
    settings = with_values(line_settings, changes)
    trips = [TRIPS[0], ("t2", 5400 + wait_s, 20000, "12", "twin")]
    assert pairs_of(deadhead_template(network_of(trips, settings), settings)) == expected


def test_the_form_round_trips_with_the_current_table(saved, line_settings, tmp_path):
    network = network_of([("t1", 0, 60, "-x", "007")], line_settings)
    table = saved(HEADER + "garage:main,-x,12.11,7.125\n")
    form = deadhead_template(network, with_values(line_settings, {"schedule.deadhead_table": table}))
    write_csv(form, tmp_path / "form.csv")
    assert (tmp_path / "form.csv").read_text().splitlines()[1:] == [
        "007,garage:main,,,12.0,6.0,'=007,0.086839,20.0,main,0.0,20.0",
        "garage:main,'-x,12.11,7.125,12.0,6.0,main,0.0,20.0,'=-x,0.086839,20.0",
    ]
    again = read_deadhead_table(str(tmp_path / "form.csv"), network)
    assert values(again) == {("garage:main", "-x"): (727, 7.125)}


def test_the_command_writes_the_form_and_never_replaces_a_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["deadheads", "agency=demo"]) == 0
    written = (tmp_path / "deadheads.csv").read_text()
    assert written.startswith("from_stop_id,to_stop_id,minutes,miles,estimated_minutes,estimated_miles,")
    assert f"Wrote {len(written.splitlines()) - 1} pairs to deadheads.csv" in capsys.readouterr().out
    assert main(["deadheads", "agency=demo", "schedule.deadhead_mph=5"]) == 2
    assert "exists already" in capsys.readouterr().err
    assert main(["deadheads", "sweep.agencies=[bbb,kat]", "--to", "both.csv"]) == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == [written]


def planned(network, settings):
    settings = with_values(settings, {"fleet.min_electric_share": 0, "fleet.max_electric_share": 0})
    builder, effort = ProblemBuilder(network), Options(**settings.solver.model_dump(exclude={"name"}))
    (outcome,) = solve_cases([builder.case(settings)], effort)
    result = review(outcome, builder.layouts(settings), network.trips, settings)
    assert result.status == "solved", result.reason
    return result, settings


# By the estimate, one bus does it all: B to A takes 10 of the 15 minutes between t1 and t2, and twin to A
# none of the 5 between t2 and t3. It runs 30 miles in service, 5 out, 5 from B to A and 10 home. A second
# bus saves the link that is too slow, and adds 5 miles out and the way home from where its trips end.
@pytest.mark.parametrize(
    ("rows", "buses", "miles"),
    [
        ("B,A,,", 1, 50),
        ("A,B,16,7\nA,twin,6,1", 1, 50),
        ("B,A,15,7\ntwin,A,5,1\ngarage:main,A,20,8", 1, 56),
        ("B,A,15.01,7", 2, 60),
        ("twin,A,6,1", 2, 60),
    ],
)
def test_the_table_decides_the_fleet(saved, network, line_settings, rows, buses, miles):
    settings = with_values(line_settings, {"schedule.deadhead_table": saved(HEADER + rows)})
    activities = planned(network, settings)[0].tables["activities"]
    assert (activities["vehicle_id"].nunique(), activities["miles"].sum()) == (buses, pytest.approx(miles))


@pytest.mark.parametrize(
    ("row", "fault"),
    [("B,A,16,5", "takes the wrong time"), ("B,A,10,7", "miles do not"), ("twin,A,6,1", "without driving")],
)
def test_the_validator_refuses_a_plan_made_without_the_table(saved, network, line_settings, row, fault):
    result, settings = planned(network, line_settings)
    plan = result.tables["activities"], network.trips, result.tables["sites"], settings
    table = read_deadhead_table(saved(HEADER + row), network)
    assert fault in " ".join(broken_rules(*plan, None, table.pairs))


def test_a_workbook_in_kilometres_is_read(tmp_path, network):
    rows = pd.DataFrame([(12, "B", 12, 8.04672)], columns=["From stop ID", "to_stop_id", "Minutes", "km"])
    rows.to_excel(tmp_path / "roads.xlsx", index=False, startrow=2)
    assert values(read_deadhead_table(str(tmp_path / "roads.xlsx"), network)) == {
        ("12", "B"): (720, pytest.approx(5))
    }


def test_of_two_like_columns_the_one_that_was_taken_is_named(saved, network):
    text = "From,To,Minutes (peak),Minutes (night),Distance (km)\nA,B,15,10,8.04672\nTotal,,15,10,8\n"
    table = read_deadhead_table(saved(text), network)
    assert values(table) == {("A", "B"): (900, pytest.approx(5))}
    assert "from 'Minutes (peak)' (column 3), and not from 'Minutes (night)'" in " ".join(table.notes)


def test_each_visible_sheet_is_read_and_the_first_to_give_a_pair_wins(tmp_path, network):
    sheets = {
        "Old": [("A", "B", 30, 6)],
        "East": [("A", "B", 12, 6)],
        "West": [("A", "B", 20, 6), ("B", "A", 13, 6)],
    }
    with pd.ExcelWriter(path := tmp_path / "roads.xlsx", engine="openpyxl") as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows, columns=HEADER.strip().split(",")).to_excel(book, sheet_name=name, index=False)
        book.sheets["Old"].sheet_state = "hidden"
    table = read_deadhead_table(str(path), network)
    assert values(table) == {("A", "B"): (720, 6), ("B", "A"): (780, 6)}
    assert "Ignored 1 row of roads.xlsx, sheet 'West'" in " ".join(table.notes)


def test_a_workbook_is_written_as_one_and_reads_back(saved, line_settings, tmp_path, monkeypatch):
    network = network_of([("t1", 0, 60, "-x", "007")], line_settings)
    inputs = SimpleNamespace(network=network, log=lambda: None)
    monkeypatch.setattr("fleetsweep.cli.deadhead_template.read_agency", lambda *_: inputs)
    table = saved(HEADER + "007,garage:main,12.5,7.125\n")
    settings = with_values(line_settings, {"schedule.deadhead_table": table})
    write_deadhead_template(settings, path := tmp_path / "form.XLSX")
    with path.open("rb") as file:
        first = openpyxl.load_workbook(file).active[2]
    assert [cell.value for cell in first[:4]] == ["007", "garage:main", 12.5, 7.125]
    assert (first[6].value, first[6].data_type) == ("=007", "s")
    assert values(read_deadhead_table(str(path), network)) == {("007", "garage:main"): (750, 7.125)}
    for name in ("form.xls", "form.ods", "form.csv.gz"):
        with pytest.raises(InputError, match=r"End the name in \.csv or \.xlsx"):
            write_deadhead_template(settings, tmp_path / name)
