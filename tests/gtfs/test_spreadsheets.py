"""Values as spreadsheets rewrite them are read right or refused by name."""

import re

import pytest

from fleetsweep.errors import InputError


@pytest.fixture(autouse=True)
def optional_tables(tables):
    tables["calendar_dates"] = "service_id,date,exception_type\nwk,20260311,1\n"
    tables["frequencies"] = "trip_id,start_time,end_time,headway_secs\nt5,5:00:00,5:50:00,3000\n"


def test_numbers_flags_and_dates_in_other_spellings_mean_the_same(tables, read):
    tables["routes"] = tables["routes"].replace(",3", ",3.0")
    tables["calendar"] = tables["calendar"].splitlines()[0]
    tables["calendar"] += "\nwk,1.0,1,TRUE,true,1,0.0,FALSE,2.0260302E7,2026/3/31"
    tables["calendar_dates"] += 'wk,2026-03-04 00:00:00,2.0\n"=""wk""",20260318.0,2\n'
    day = read()
    assert (str(day.date), len(day.trips)) == ("2026-03-11", 5)
    assert "2 of 2 Wednesdays" in day.date_reason


def test_am_and_pm_are_read_and_noted(tables, read):
    tables["stop_times"] = tables["stop_times"].replace("01:00:00", "11:50 AM").replace("01:30:00", "12:20pm")
    tables["stop_times"] = tables["stop_times"].replace("02:00:00", "1:05:30 PM").replace("02:30:00", "14:00")
    day = read()
    assert day.trips[["start_s", "end_s"]].to_numpy()[-2:].tolist() == [[42_600, 44_400], [47_130, 50_400]]
    assert sum("AM or PM" in note for note in day.notes) == 1


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("stop_times", "01:30:00", "1:30 AM"),
        ("stop_times", "01:30:00", "0.0625"),
        ("stop_times", "01:30:00", "1900-01-01 01:30:00"),
        ("stop_times", "01:30:00", "1 day 01:30:00"),
        ("frequencies", "5:50:00", "12:10 AM"),
        ("frequencies", "3000", "3,000"),
        ("shapes", "2\n", "1.001"),
        ("calendar", "20260331", "2.03E+07"),
        ("calendar_dates", "20260311", "3/4/2026"),
        ("calendar_dates", "20260311", "46085"),
    ],
)
def test_an_ambiguous_value_is_named_with_its_table_and_fix(tables, read, name, old, new):
    tables[name] = tables[name].replace(f",{old}", f',"{new}"')
    with pytest.raises(InputError, match=rf"{name}\.txt has \w+ '{re.escape(new)}'\. Change it to"):
        read()


@pytest.mark.parametrize(
    ("name", "old", "original", "rewritten"),
    [
        ("routes", "r", "01", "1"),
        ("trips", "t1", "123456789012", "1.23457E+11"),
        ("stop_times", "t1", "123456789012", "1.23457E+11"),
        ("frequencies", "t5", "007", "7"),
        ("stops", "A", "1.10", "1.1"),
        ("calendar_dates", "wk", "12", "12.0"),
        ("shapes", "s", "1e5", "100000"),
    ],
)
def test_an_id_rewritten_in_one_table_is_refused(tables, read, name, old, original, rewritten):
    for table, text in tables.items():
        tables[table] = re.sub(rf"\b{old}\b", rewritten if table == name else original, text)
    with pytest.raises(InputError, match="spreadsheet") as caught:
        read()
    assert all(part in str(caught.value) for part in (f"{name}.txt", repr(original), repr(rewritten)))


def test_ids_that_are_the_same_number_may_stand_side_by_side(tables, read):
    for name, text in tables.items():
        tables[name] = text.replace("t1", "007").replace("t2", "7")
    assert read().trips["trip_id"].tolist()[:2] == ["007", "7"]
