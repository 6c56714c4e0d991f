from datetime import date

import pytest

from fleetsweep.errors import InputError

EXCEPTIONS = "service_id,date,exception_type\n"


def move_last_trip_to(tables, service):
    tables["trips"] = tables["trips"].replace("t5,r,wk", f"t5,r,{service}")


@pytest.mark.parametrize("end", ["20260331", "20991231", "99991231"])
def test_the_default_is_the_first_typical_wednesday(tables, read, end):
    tables["calendar"] = tables["calendar"].replace("20260331", end)
    tables["calendar_dates"] = EXCEPTIONS
    assert read().date == date(2026, 3, 4)


def test_calendar_dates_alone_is_enough(tables, read):
    del tables["calendar"]
    tables["calendar_dates"] = EXCEPTIONS + "wk,20190101,1\nwk,20190109,1\n"
    assert read().date == date(2019, 1, 9)


@pytest.mark.parametrize("end", ["20260331", "20260311"], ids=["outnumbered", "tied"])
def test_a_holiday_is_passed_over_but_can_be_asked_for(tables, read, end):
    move_last_trip_to(tables, "holiday")
    tables["calendar"] = tables["calendar"].replace("20260331", end)
    tables["calendar_dates"] = EXCEPTIONS + "wk,20260304,2\nholiday,20260304,1\n"
    typical, holiday = read(), read(date(2026, 3, 4))
    assert (typical.date, len(typical.trips)) == (date(2026, 3, 11), 4)
    assert holiday.trips["trip_id"].tolist() == ["t5"]
    assert "the busiest Wednesday, 2026-03-11, has 4" in holiday.notes[0]


def test_exceptions_that_change_nothing_do_not_move_the_count(tables, read):
    tables["calendar_dates"] = EXCEPTIONS + "wk,20260304,1\nwk,20260225,2\n"
    day = read()
    assert (day.date, day.notes) == (date(2026, 3, 4), ())
    assert "4 of 4 Wednesdays" in day.date_reason


def test_without_wednesdays_the_busiest_weekday_is_taken_and_said(tables, read):
    move_last_trip_to(tables, "extra")
    tables["calendar"] = tables["calendar"].replace("wk,1,1,1", "wk,1,1,0")
    tables["calendar_dates"] = EXCEPTIONS + "extra,20260313,1\n"
    day = read()
    assert (day.date, len(day.trips)) == (date(2026, 3, 13), 5)
    assert "no Wednesday service" in day.notes[0]


def test_a_weekend_only_feed_is_read(tables, read):
    tables["calendar"] = tables["calendar"].replace("1,1,1,1,1,0,0", "0,0,0,0,0,1,0")
    assert read().date == date(2026, 3, 7)


@pytest.mark.parametrize("asked", [date(2026, 3, 7), date(2030, 1, 2)])
def test_a_date_without_service_gives_the_dates_covered(read, asked):
    with pytest.raises(InputError, match="covers 2026-03-02 to 2026-03-31"):
        read(asked)


def test_a_service_in_no_calendar_is_counted(tables, read):
    move_last_trip_to(tables, "ghost")
    assert read().notes == ("Left out 1 trip whose service_id is in no calendar: 'ghost'.",)
    tables["trips"] = tables["trips"].replace("wk", "ghost")
    with pytest.raises(InputError, match="runs on any date"):
        read()


def test_services_that_repeat_each_other_are_reported(tables, read):
    move_last_trip_to(tables, "again")
    tables["stop_times"] = tables["stop_times"].replace("05:", "04:")
    tables["calendar_dates"] = EXCEPTIONS + "again,20260304,1\n"
    day = read(date(2026, 3, 4))
    assert len(day.trips) == 5
    assert day.notes[0].startswith("Kept 1 trip with the same route")
    assert "('again', 'wk')" in day.notes[0]
