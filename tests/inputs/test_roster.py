"""Rosters as agencies keep them. All are synthetic; the inventory has the published file's headings."""

import openpyxl
import pytest
import xlsxwriter

from fleetsweep import InputError
from fleetsweep.config.checks import with_values
from fleetsweep.inputs.roster import read_roster
from fleetsweep.inputs.roster_words import fuel_of, kind_of, status_of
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
        rows = read_roster(str(path), agency, notes=(notes := []))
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
    rows = read_roster(str(path), None, notes=(notes := []))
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
        ("Vehicle,Number,year,fuel\nGillig 40,12,2015,diesel\n", None, "no column count"),
        ("Buses (BEB),Buses (CNG),year,fuel\n0,6,2015,CNG\n", None, "Each count is 0.*not from"),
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


FUELS = {
    "battery": "E-Bus; eBus; BEV; EB; Électrique; Elec.; 100% electric; Battery electric with diesel heater; "
    "Elétrico; Batería; Electric engine; BEB (converted from diesel); Diesel to electric conversion",
    "hybrid": "Propane and electric battery; Diesel-electric; Ethanol/electric; PHEV; HD; Electric hybrid; "
    "Essence-électrique; Electric/turbine",
    "hydrogen": "FCEB; Fuel-cell electric; Battery with H2 range extender; Wasserstoff-elektrisch; "
    "Pile à combustible électrique",
    "gas": "CNG; Liquefied Natural Gas; Biogas",
    "gasoline": "Gasoline; Unleaded",
    "propane": "Liquefied Petroleum Gas",
    "diesel": "ULSD; Bio-diesel; B20; Diesel (non-electric); Diesel, non-hybrid",
    "trolley": "Electric trolleybus; Electric Propulsion Power; Trolebús eléctrico",
    "unknown": "Non-electric; not battery electric; ZEB; Other; Electric-ready; Future electric",
}


@pytest.mark.parametrize("fuel", FUELS)
def test_a_fuel_is_known_by_any_of_its_names(fuel):
    names = FUELS[fuel].split("; ")
    assert {name: fuel_of(name) for name in names} == dict.fromkeys(names, fuel)


@pytest.mark.parametrize(
    ("meaning_of", "meaning", "texts"),
    [
        (status_of, "gone", "Retired due to accident; Sold - not running; Spare - sold; For sale; Vendu"),
        (status_of, "active", "Active - to be retired; Active (replacement on order); Reserve"),
        (status_of, "on order", "Ordered from Nova; Planned 2028; Not yet delivered"),
        (status_of, "unknown", "Retires 2030; Near retirement; Not retired; Planned maintenance"),
        (status_of, "unknown", "Replacement ordered; Active - sold; Out of service"),
        (kind_of, "bus", "Van Hool A330; Replica trolley bus; Rail replacement; MB/DO; Double decker"),
        (kind_of, "other", "Paratransit bus; Van, 22 ft; Trolley coach; DR/PT; Train; Straßenbahn"),
        (kind_of, "unknown", "Local / Paratransit; Trailblazer; School bus"),
    ],
)
def test_a_status_or_a_type_is_not_judged_by_one_of_its_words(meaning_of, meaning, texts):
    assert {text: meaning_of(text) for text in texts.split("; ")} == dict.fromkeys(texts.split("; "), meaning)


def test_an_electric_bus_of_a_hybrid_type_is_no_battery_bus(read):
    rows, _ = read("Qty,Year,Fuel,Type\n6,2019,Electric,Hybrid bus\n2,2020,Electric,HD\n")
    assert [row.fuel for row in rows] == ["hybrid", "battery"]


def by_year(rows):
    return {
        row.model_year: sum(one.buses for one in rows if one.model_year == row.model_year) for row in rows
    }


@pytest.mark.parametrize(
    ("lines", "buses", "said"),
    [
        ("# of Buses,Model Year,Fuel|7,2019,Other", {2019: 7}, "'Other', which is no known fuel"),
        ('Count,"Model\nYear",Fuel|7,2019,Diesel', {2019: 7}, ""),
        ("Count,Year (rebuilt),Year (built),Fuel|6,2021,2012,Diesel", {2012: 6}, "not from 'Year (rebuilt)'"),
        ("Year,Fuel,Buses (on order),Buses (in use)|2019,Diesel,5,2", {2019: 2}, "'Buses (on order)'"),
        ("Year,Fuel,Qty,Qty|2019,Diesel,2,5", {2019: 2}, "not from 'Qty' (column 4)"),
        ("Year,Fuel,Qty,Count|2019,Diesel,2,5", {2019: 5}, "not from 'Qty'"),
        ("Count,Year,Fuel,Life (miles)|2,2019,Diesel,500000", {2019: 2}, "not read: 'Life (miles)'"),
        ("Count;Year;Fuel|1.200;2019;Diesel|1 200;2020;Diesel", {2019: 1200, 2020: 1200}, "read as 1200"),
        ("Qty,Year,Fuel,Status|6,2019,CNG,In service|3,2016,CNG,Sold|1,,,Not active", {2019: 6}, "'Sold'"),
        ("Qty,Year,Fuel,Status|6,2019,CNG,|3,2030,BEB,On order", {2019: 6}, "on order are not today's"),
        ("Qty,Year,Fuel,Status|6,2019,CNG,To be retired", {2019: 6}, "'To be retired' is not known"),
        ("Qty,Year,Fuel,Status|6,2019,CNG,Parts on order", {2019: 6}, "taken as active for 6 buses"),
        ("Qty,Year,Fuel,Active?|6,2019,CNG,Y|3,2016,CNG,N", {2019: 6}, "'not active' (line 3)"),
        ("Qty,Year,Fuel,Retired|6,2019,CNG,soon", {2019: 6}, "not read: 'Retired'"),
        ("Qty,Year,Fuel,Date retired|6,2019,CNG,2199|3,2009,CNG,3/1/2021", {2019: 6}, "'retired' (line 3)"),
        ("Qty,Year,Fuel,Active,Status|6,2019,CNG,1,Owned|3,2009,CNG,0,Owned", {2019: 6}, "'not active'"),
        ("Qty,Year,Fuel,Active|6,2019,CNG,x|3,2009,CNG,", {2019: 6}, "'not active'"),
        ("Qty,Year,Fuel,Asset status|6,2019,CNG,|3,2009,CNG,Sold", {2019: 6}, "'Sold'"),
        ("Qty,Year,Fuel,Notes|6,2019,CNG,|3,2009,CNG,Sold", {2019: 6, 2009: 3}, "says 'Sold' of 3 buses"),
        ("Qty,Year,Fuel,Notes|6,2019,CNG,|,,,sold in 2020|3,2020,CNG,", {2019: 6, 2020: 3}, "holds only"),
        ("Note,Qty,Year,Fuel|,6,2019,CNG|Sold (as of May),,,|,3,2009,CNG", {2019: 6}, "under the title"),
        ("Vehicle,Qty,Year,Fuel|Bus,6,2019,CNG|Van,3,2020,CNG", {2019: 6}, "type 'Van'"),
        ("Class,Qty,Year,Fuel|Bus,6,2019,CNG|Van,3,2020,CNG", {2019: 6}, "type 'Van'"),
        ("Active Fleet Vehicles,Year,Fuel,Type|6,2019,CNG,Low floor", {2019: 6}, ""),
        ("Total,Active,Year,Fuel|9,6,2019,CNG", {2019: 6}, "not read: 'Total'"),
        ("Bus,Units,Year,Fuel|Gillig 40,6,2019,CNG", {2019: 6}, ""),
        ("Bus,In service,Year,Fuel|7,2020,2019,CNG", {2019: 1}, "not read: 'In service'"),
        ("Anzahl;Baujahr;Antrieb|6;2019;Diesel|6;Summe;", {2019: 6}, "is a total"),
        ("Year,Fuel,Buses (total),Buses (active)|2019,CNG,9,6", {2019: 6}, "not from 'Buses (total)'"),
        ("Year,Fuel,Buses (active),Count|2019,CNG,9,6", {2019: 6}, "not from 'Buses (active)'"),
        ("Year,Fuel,Buses (retired),Buses (excl. retired)|2019,CNG,2,6", {2019: 6}, "not from"),
        ("Qty,Year,Fuel,Yard|3,2019,CNG,N|4,2019,CNG,S|7,2019,CNG,All yards", {2019: 7}, "is a total"),
        ("Qty,Year,Fuel,Make|3,2019,CNG,|3,2020,CNG,Total", {2019: 3, 2020: 3}, "so it counts"),
        ("Bus,Year,Fuel|XD40,2019,CNG|XD40,2019,CNG|XD60,2019,CNG", {2019: 3}, ""),
        ("Bus,Year,Fuel|Gillig 40,2019,CNG|Gillig 40,2019,CNG", {2019: 2}, ""),
        ("Fleet ID,Year,Fuel|19,2019,CNG|19,2019,CNG|19,2019,CNG", {2019: 3}, ""),
        ("Coach no.,Year,Fuel|EB1,2019,CNG|EB1,2019,CNG", {2019: 1}, "1 repeat"),
        ("Bus,VIN,Year,Fuel|1,1.2E+16,2019,CNG|2,1.2E+16,2019,CNG", {2019: 2}, ""),
        ("Bus,VIN,Year,Fuel|1,999999,2019,CNG|2,999999,2019,CNG", {2019: 2}, ""),
        (
            "Qty,Year,Fuel|6,2019,CNG|Retired buses|3,2016,CNG|Old Town|1,2020,CNG",
            {2019: 6, 2020: 1},
            "title",
        ),
        ("Type,Qty,Year,Fuel|Low floor,7,2019,CNG|Van,2,2021,CNG|LRV,1,2016,EV", {2019: 7}, "type 'Van'"),
        ("Mode,Qty,Year,Fuel|Fixed,7,2019,CNG|Paratransit,2,2021,CNG", {2019: 7}, "mode 'Paratransit'"),
        ("Type,Qty,Year,Fuel|Cutaway,7,2019,CNG|Van,2,2021,CNG", {2019: 7}, "no full-size bus"),
        ("VIN,Year,Fuel|A1,2019,CNG|A2,2019,CNG|a1,2019,CNG", {2019: 2}, "already: 'a1' (line 4)"),
        ("Bus #,Year,Fuel|07,2019,CNG|7,2019,CNG|TBD,2020,CNG|TBD,2020,CNG", {2019: 1, 2020: 2}, "1 repeat"),
        ("Bus,Year,Fuel|7,2009,CNG|7,2019,CNG", {2009: 1, 2019: 1}, "repeated with other values"),
        ("Bus,VIN,Year,Fuel|7,A1,2019,CNG|7,A2,2019,CNG", {2019: 2}, "repeated with other values"),
        ("Bus,Year,Fuel|XD40,2019,CNG|XD40,2019,CNG|XD40,2019,CNG", {2019: 3}, ""),
        ("Bus,Year,Fuel|1901-1907,2019,CNG|2001,2020,CNG", {2019: 7, 2020: 1}, "a run such as 1901-1907"),
        ("Bus,Year,Fuel|100-201,2019,CNG|100-202,2019,CNG", {2019: 2}, "'100-202' are several buses"),
        ("Qty,Year,Fuel,Yard,Make|5,2019,CNG,SUM,|5,2021,CNG,Total Transit,SUM", {2019: 5, 2021: 5}, ""),
        ("Qty,Year,Fuel,Note|5,2019,CNG,|2,2019,CNG,|7,2019,CNG,Subtotal", {2019: 7}, "line 4, is a total"),
        ("Qty,Year,Fuel,Rebuild|5,2019,CNG,|2,2020,CNG,Total", {2019: 5, 2020: 2}, "so it counts"),
    ],
)
def test_only_todays_buses_count_and_a_guess_is_told(read, lines, buses, said):
    rows, notes = read(lines.replace("|", "\n"))
    assert by_year(rows) == buses
    assert said in notes


@pytest.mark.parametrize("agency", ["50002", "5r09-50002", "Dale"])
def test_a_rural_agency_is_found_with_or_without_its_states_id(read, agency):
    assert by_year(read(INVENTORY.replace("00002", "A0009 - 50002"), agency)[0]) == {2016: 30}
    assert by_year(read(INVENTORY.replace("00002", "5R09-50002"), agency)[0]) == {2016: 30}


def test_a_roster_without_buses_says_what_it_has(read):
    with pytest.raises(InputError, match=r"no bus of today's fleet. Left out 4 vehicles .* type 'Van'"):
        read("Type,Qty,Year,Fuel\nVan,4,2019,Diesel\n")


HEADER, SEVEN, FOUR = ("Count", "Year", "Fuel"), (7, 2019, "Diesel"), (4, 2016, "Diesel")
NUMBERED = [("Bus", "Year", "Fuel"), *((number, 2019, "Diesel") for number in range(1, 8))]


@pytest.fixture
def read_book(tmp_path):
    def read_sheets(sheets, chosen=(), merged=None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name == "Unseen" else "visible"
            for row in rows:
                sheet.append(row)
            if merged:
                sheet.merge_cells(merged)
        book.save(path := tmp_path / "buses.xlsx")
        rows = read_roster(str(path), None, chosen, notes=(notes := []))
        return by_year(rows), " ".join(notes)

    return read_sheets


@pytest.mark.parametrize(
    ("name", "rows", "buses", "said"),
    [
        ("Unseen", [HEADER, FOUR], {2019: 7}, "'Unseen' is hidden"),
        ("Retired 2020", [HEADER, FOUR], {2019: 7}, "'Retired 2020' is by its name not"),
        ("Buses on order", [HEADER, FOUR], {2019: 7}, "is by its name not"),
        ("Vans", [HEADER, FOUR], {2019: 7}, "is by its name not"),
        ("Fleet summary", [HEADER, (6, 2019, "Diesel")], {2019: 7}, "with 6 buses, seems to repeat 'East'"),
        ("All", [HEADER, SEVEN, FOUR], {2019: 7, 2016: 4}, "seems to repeat 'All'"),
        ("Sheet2", [HEADER, SEVEN], {2019: 7}, "seems to repeat 'East'"),
        ("East (2)", NUMBERED, {2019: 7}, "seems to repeat 'East'"),
        ("West", NUMBERED, {2019: 7}, "7 repeats"),
        ("Replacement plan", [HEADER, FOUR], {2019: 7}, "is by its name not"),
        ("Retired - do not use", [HEADER, FOUR], {2019: 7}, "is by its name not"),
        ("Buses and vans", [HEADER, FOUR], {2019: 7, 2016: 4}, "adds up"),
        ("Master", [HEADER, FOUR], {2019: 7, 2016: 4}, "adds up"),
        ("Old Town", [HEADER, FOUR], {2019: 7, 2016: 4}, "7 of 'East', 4 of 'Old Town'"),
    ],
)
def test_a_second_sheet_counts_only_if_it_has_other_buses_of_today(read_book, name, rows, buses, said):
    found, notes = read_book({"East": NUMBERED, name: rows})
    assert found == buses
    assert said in notes


@pytest.mark.parametrize(
    ("sheets", "buses"),
    [
        ({"Fleet FY24": [HEADER, SEVEN, FOUR], "Fleet FY25": [HEADER, SEVEN]}, {2019: 7}),
        ({"2025": [HEADER, SEVEN], "2099": [HEADER, SEVEN, FOUR]}, {2019: 7}),
        ({"2016": [HEADER, FOUR], "2019": [HEADER, SEVEN]}, {2019: 7, 2016: 4}),
        ({"Draft": [HEADER, SEVEN], "Notes": [("For the board",)]}, {2019: 7}),
    ],
)
def test_of_the_versions_of_a_list_the_latest_counts(read_book, sheets, buses):
    assert read_book(sheets)[0] == buses


def test_two_garages_may_have_the_same_buses_and_sheets_can_be_chosen(read_book):
    sheets = {"East": [HEADER, SEVEN], "West": [HEADER, SEVEN], "Unseen": [HEADER, FOUR]}
    assert read_book(sheets)[0] == {2019: 14}
    assert read_book(sheets, ["west", "Unseen"]) == ({2019: 7, 2016: 4}, "")
    with pytest.raises(InputError, match=r"no sheet 'North'. Choose from 'East', 'Unseen', 'West'"):
        read_book(sheets, ["North"])


def test_a_merged_cell_holds_for_each_row_but_a_merged_count_is_counted_once(read_book):
    assert read_book({"A": [HEADER, SEVEN, (3, 2021, None)]}, merged="C2:C3")[0] == {2019: 7, 2021: 3}
    assert read_book({"A": [HEADER, SEVEN, (None, 2019, "Diesel")]}, merged="A2:A3")[0] == {2019: 7}
    with pytest.raises(InputError, match="line 3, shares a merged count"):
        read_book({"A": [HEADER, SEVEN, (None, 2021, "Diesel")]}, merged="A2:A3")
