import openpyxl
import pytest

from fleetsweep import InputError, load_settings
from fleetsweep.config.garage_table import garages_with_tables

NORTH = {"name": "North Yard", "lat": 44.07, "lon": -92.48, "routes": ("1", "4", "Rapid 7"), "chargers": 12}
SOUTH = {"name": "Süd", "lat": 43.98, "lon": -92.46, "routes": ("010",)}
PLAIN = 'name,lat,lon,routes,chargers\nNorth Yard,44.07,-92.48,"1, 4, Rapid 7",12\nSüd,43.98,-92.46,010,\n'


def garages(table, *overrides):
    settings = load_settings(
        ["agency=custom", "agency.feed=unused", f"agency.garage_table={table}", *overrides]
    )
    return [garage.model_dump(exclude_defaults=True) for garage in settings.agency.garages]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="my garages.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8"),
        (PLAIN.replace("\n", "\r\n"), "utf-16"),
        (
            "Our depots;;;;\n\nDepot;Latitude (deg);LONGITUDE;Lines;Plugs\n"
            "North Yard;44,07;-92,48;1|4|Rapid 7;12\n;;;;\nSüd;43,98° N;92,46° W;010;\nTotal;;;;12\n",
            "cp1252",
        ),
        (
            "Route\tGarage\tCoordinates\tChargers\n1\tNorth Yard\t44.07, -92.48\t12\n4\t\t\t\n"
            "010\tSüd\t43.98, -92.46\t\nRapid 7\tnorth yard\t44.07, -92.48\t\n",
            "utf-8-sig",
        ),
    ],
    ids=["plain", "UTF-16", "European", "a row a route"],
)
def test_a_table_is_read_however_it_was_saved(saved, text, encoding):
    assert garages(saved(text, encoding)) == [NORTH, SOUTH]


def test_a_workbook_may_keep_garages_and_routes_on_separate_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Prepared for the board"])
    sheets = {
        "Routes": [
            ["Route", "Garage"],
            [1, "North Yard"],
            [4.0, "North Yard"],
            ["Rapid 7", "North Yard"],
            ["010", "Süd"],
        ],
        "Garages": [
            ["Garages, 2026"],
            [],
            [None, "Garage name", "Lat", "Lon", "Chargers"],
            [None, "North Yard", 44.07, -92.48, 12],
            [None, "Süd", 43.98, -92.46],
        ],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "garages.xlsx")
    assert garages(tmp_path / "garages.xlsx") == [NORTH, SOUTH]


def test_tables_add_to_the_config_and_can_be_swept(saved):
    routes, south = saved("garage,route\nNorth Yard,4 9\n", name="a.csv"), saved(PLAIN, name="b.csv")
    found = garages(
        f"[{routes},{south}]",
        "agency.garages=[{name:North Yard,lat:44,lon:-92,routes:[2]}]",
        "sweep.grid.agency.garages.1.chargers=[1,2]",
    )
    assert found == [NORTH | {"lat": 44, "lon": -92, "routes": ("2", "4", "9", "1", "Rapid 7")}, SOUTH]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("a,b\n1,2\n", "lists no garage"),
        (PLAIN + "East,,,5,\n", "line 4, names garage 'East', which has no position"),
        (PLAIN + ",44,-92,,\n", "line 4, has no garage name"),
        (PLAIN + "Süd,40,-92.46,,\n", "line 4, gives garage 'Süd' the lat 40"),
        (PLAIN.replace("44.07,-92.48", "-92.48,44.07"), "line 2: .* are lat and lon swapped"),
        (PLAIN.replace("44.07", "44°04'"), "line 2, has the lat .* decimal degrees"),
        (PLAIN.replace(",12", ",twelve"), "line 2: garage 'North Yard' chargers"),
        (PLAIN.replace("010", "2026-01-02"), "line 3, has a date for its routes"),
        ("PK\x03\x04", "Save the table as .xlsx"),
    ],
)
def test_a_bad_row_is_named(saved, text, fault):
    with pytest.raises(InputError, match=rf"^agency\.garage_table: .*{fault}"):
        garages(saved(text))


@pytest.fixture
def read(caplog):
    """The first garage, and the warnings."""
    agency = load_settings(["agency=custom", "agency.feed=unused"]).agency

    def read_table(path):
        (garage,) = garages_with_tables(agency.model_copy(update={"garage_table": (str(path),)}))
        return garage, " ".join(caplog.messages)

    return read_table


@pytest.mark.parametrize(
    ("columns", "cells", "key", "value", "said"),
    [
        ("Lat;Lon;Limit kW", "44,1;-92,5;1.500", "limit_kw", 1500, "'1.500', which was read as 1500"),
        ("Lat;Lon;Limit kW", "44.1;-92.5;1,500", "limit_kw", 1500, "read as 1500"),
        ("Lat;Lon;Limit kW", "44,1;-92,5;812,125", "limit_kw", 812.125, "read as 812.125"),
        ("Lat;Lon;Limit (kW)", "44,1;-92,5;1 500,5 kW", "limit_kw", 1500.5, ""),
        ("Coordinates", "44,1, -92,5", "lon", -92.5, ""),
        ("Lat;Lon;Route 1;Route 2;Route 3", "44;-92;1 2;;Rapid 7", "routes", ("1", "2", "Rapid 7"), ""),
        ("Lat;Lon;Routes (planned);Routes", "44;-92;9;1", "routes", ("1",), "not from 'Routes (planned)'"),
        ("Lat;Lon;Plugs (2026);Plugs (2030)", "44;-92;4;30", "chargers", 4, "not from 'Plugs (2030)'"),
        ("Lat;Lon;Chargers (slow);Chargers (fast)", "44;-92;10;2", "chargers", 12, ""),
        ("Lat;Lon;Route A;Route B;3rd route", "44;-92;1;2;3", "routes", ("1", "2", "3"), ""),
        ("Lat;Lon;Routes 2026;Routes 2030", "44;-92;1;2", "routes", ("1",), "not from 'Routes 2030'"),
        ("Lat;Lon;# Routes", "44;-92;5", "routes", (), "not read: '# Routes'"),
        ("Lat (N);Lon (°W)", "44;92", "lon", -92, ""),
        ("Lat;Lon;Plugs (2030);Plugs (existing)", "44;-92;9;2", "chargers", 2, "not from 'Plugs (2030)'"),
        ("Lat;Lon;Parking (staff)", "44;-92;9", "max_buses", 9, "from 'Parking (staff)'"),
    ],
)
def test_marks_and_like_headings_are_read_right(saved, read, columns, cells, key, value, said):
    garage, warnings = read(saved(f"Garage;{columns}\nSum;{cells}\n"))
    assert getattr(garage, key) == value
    assert said in warnings


def test_units_and_totals_are_no_garages_and_a_cell_without_a_value_is_named(tmp_path, read):
    book = openpyxl.Workbook()
    book.active.append(["Garage", "Lat", "Lon", "Chargers", "Limit kW"])
    book.active.append(["-", "(deg)", "(deg)", None, "kW"])
    book.active.append(["north", 44, -92, "#REF!", "=2*750"])
    book.active.append(["Total", 44, -92])
    book.save(tmp_path / "garages.xlsx")
    garage, warnings = read(tmp_path / "garages.xlsx")
    assert garage.name == "north"
    assert "without a result in cell 'D3', 'E3'" in warnings


def test_a_hidden_sheet_adds_no_garage(tmp_path, read):
    book = openpyxl.Workbook()
    for sheet, name in ((book.active, "open"), (book.create_sheet("Before"), "closed")):
        sheet.append(["Garage", "Lat", "Lon"])
        sheet.append([name, 44, -92])
    book["Before"].sheet_state = "hidden"
    book.save(tmp_path / "garages.xlsx")
    garage, warnings = read(tmp_path / "garages.xlsx")
    assert garage.name == "open"
    assert "'Before' is hidden" in warnings
