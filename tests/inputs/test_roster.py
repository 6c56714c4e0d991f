"""Rosters as agencies keep them. All are synthetic; the inventory has the published file's headings."""

import pytest
import xlsxwriter

from fleetsweep import InputError
from fleetsweep.config.checks import with_values
from fleetsweep.inputs.roster import read_roster
from fleetsweep.inputs.todays_buses import listed_roster

BUSES = [(12, 2015, False, None), (1200, 2019, False, 14), (3, 2022, True, None)]
INVENTORY = """\
NTD ID,Agency Name,Modes,Vehicle Type,Total Fleet Vehicles,Dedicated Fleet,\
Manufacture Year,Fuel Type,Active Fleet Vehicles,Useful Life Benchmark
00001,Hill Transit,MB/DO,Bus,15,Yes,2015,Diesel Fuel,12,14
00001,Hill Transit,"MB/DO, RB/DO",Articulated Bus,4,Yes,2020,Electric Battery,4,12
00001,Hill Transit,MB/DO,Bus,5,Yes,2018,Hybrid Diesel/Electric Battery,5,
00001,Hill Transit,MB/DO,Bus,9,Yes,2003,Diesel Fuel,0,14
00001,Hill Transit,DR/PT,Cutaway,20,Yes,2019,Gasoline,20,10
00001,Hill Transit,DR/PT,Bus,2,Yes,2019,Gasoline,2,10
00001,Hill Transit,TB/DO,Trolleybus,7,Yes,2015,Electric Propulsion Power,7,13
00001,Hill Transit,CB/PT,Over-the-road Bus,6,No,,,6,
00002,Dale Area Transit,MB/DO,Bus,30,Yes,2016,Compressed Natural Gas,30,14
"""


@pytest.fixture
def read(tmp_path):
    def read_text(text, agency=None, encoding="utf-8"):
        (path := tmp_path / "buses.csv").write_text(text, encoding=encoding)
        rows = read_roster(str(path), agency, notes := [])
        return rows, " ".join(notes)

    return read_text


def facts(rows):
    return [(row.buses, row.model_year, row.electric, row.useful_life) for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        "count,model_year,fuel,useful_life\n12,2015,diesel,\n1200,2019,CNG,14\n3,2022,battery,\n",
        "Fleet list, 2026\n\nModel Year;QTY;Fuel Type;Useful life (years)\n2015;12;DIESEL;\n;;;\n"
        "2019;1200;cng;14 years\n2022;3;Battery-electric;\n2022;3;Total;\nTotal;1215;;\n",
        'Buses\tYear\tFuel\tULB\n12.0\t2015.0\tDiesel\t\n"1,200"\t2019\tHydrogen fuel cell\t14\n'
        "1212\t\tSubtotal diesel\t\n3\t2022-06-01\tBEB\t\n1215\t\t\t\nSource: maintenance\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_way_of_saving_it_gives_the_same_buses(read, text, encoding):
    rows, notes = read(text, encoding=encoding)
    assert facts(rows) == BUSES
    assert "1,200 buses on" in notes
    assert notes.count("was passed over") == text.lower().count("total") + 2 * ("Source" in text)


def test_a_workbook_may_have_a_sheet_for_each_garage_and_a_row_for_each_bus(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "buses.xlsx") as book:
        sheets = {
            "About": [["Kept by the maintenance office"]],
            "East": [
                ["East garage"],
                [],
                ["Count", "Model\nYear", "Fuel"],
                [12, 2015, "Diesel"],
                [12, "TOTAL"],
            ],
            "West": [["Bus number", "Model year", "Fuel"], [701, 2022, "Electric"], [702, 2022, "Electric"]],
        }
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    rows = read_roster(str(path), None, notes := [])
    assert facts(rows) == [BUSES[0], *[(1, 2022, True, None)] * 2]
    assert all(
        words in " ".join(notes)
        for words in ("'About' has no list", "line 5, is a total", "each row is one bus")
    )


@pytest.mark.parametrize("agency", ["1", "00001", "hill transit", "Hill"])
def test_the_national_inventory_gives_one_agencys_active_buses(read, agency):
    rows, notes = read(INVENTORY, agency)
    assert facts(rows) == [(12, 2015, False, 14), (4, 2020, True, 12), (5, 2018, False, None)]
    assert [row.is_articulated for row in rows] == [False, True, False]
    assert all(f"(line {line})" in notes for line in (6, 7, 8, 9))


@pytest.mark.parametrize(
    ("text", "agency", "message"),
    [
        (INVENTORY, None, "several agencies.*transition.roster_agency"),
        (INVENTORY, "Transit", "several agencies"),
        (INVENTORY, "Hil Transit", "Did you mean Hill Transit"),
        (
            "count,year,fuel\n2,2015,diesel\nten,2016,diesel\n3,15,diesel\n4,2017,\n",
            None,
            "(?s)line 3.*'ten'.*line 4.*'15'.*line 5, has no fuel",
        ),
        ("count,year,fuel\n2.5,2015,diesel\n", None, "line 2, has the count '2.5'"),
        ("count,year,fuel\n,2015,diesel\n", None, "line 2, has no count"),
        ("count,year,fuel\n5,2015,diesel\n7,,\n", None, "line 3, has no model_year"),
        ("how many,year,fuel\n2,2015,diesel\n", None, "no column count"),
        ("count,year,fuel\n", None, "lists no bus"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, agency, message):
    with pytest.raises(InputError, match=message):
        read(text, agency)


def test_the_rows_are_held_to_the_settings(read, line_settings, layouts):
    settings = with_values(line_settings, {"transition.first_year": 2025, "transition.last_year": 2030})
    rows, _ = read("count,year,fuel,garage,class\n2,2015,diesel,Main,\n3,2016,diesel,Old yard,40ft\n")
    entries = listed_roster(rows, settings, layouts, notes := [])
    assert [(one.cohort.model_year, one.cohort.life_years, one.buses) for one in entries] == [
        (2015, 10, 2),
        (2016, 10, 3),
    ]
    assert all(
        words in " ".join(notes) for words in ("2 will be past", "'Old yard'", "'40ft'", "just these routes")
    )
    with pytest.raises(InputError, match=r"line 3, has the bus_class '40ft'. Write one of standard, long"):
        listed_roster(rows, with_values(settings, {"fleet.classes.long.routes": ["r"]}), layouts, [])
    with pytest.raises(InputError, match=r"line 3, has buses of 2016.*transition.first_year=2016"):
        listed_roster(rows, with_values(settings, {"transition.first_year": 2015}), layouts, [])
