"""Timetables that run on top of each other, and headways in the wrong unit. Every trip is out at 8:30."""

from datetime import date

import pytest

from fleetsweep import InputError
from fleetsweep.gtfs import Selection, read_day


def add_service(feed, name, days, minutes, first=20260301, last=20260331, **options):
    feed.service(name, days, first, last)
    for minute in minutes:
        feed.trip(f"{name}{minute}", f"8:{minute}", "8:40", service=name, **options)


def planned(day):
    return sorted(day.trips["trip_id"])


@pytest.fixture
def holiday(feed):
    add_service(feed, "w", "1111100", range(5))
    add_service(feed, "h", "1111111", (0, 1, 2, 9))
    return feed


def test_a_holiday_timetable_is_left_out_of_the_days_that_have_their_own(holiday):
    day = read_day(holiday.write(), with_week=True)
    assert planned(day) == ["w0", "w1", "w2", "w3", "w4"]
    assert day.notes[0].startswith("Left out 4 trips of service 'h': it runs on top of 'w', and 3 of them")
    assert day.week_miles == pytest.approx([40] * 5 + [32] * 2, abs=0.01)


@pytest.mark.parametrize(
    ("setting", "trips"), [("agency.keep_repeated_services=true", 9), ("agency.exclude_services=[w]", 4)]
)
def test_the_user_may_choose_otherwise(holiday, setting, trips):
    assert len(holiday.sweep(setting).inputs.network.trips) == trips


@pytest.mark.parametrize(
    ("names", "message"), [(("x",), "Choose from 'h', 'w'"), (("h", "w"), "no bus trip")]
)
def test_services_to_exclude_are_checked(holiday, names, message):
    with pytest.raises(InputError, match=message):
        holiday.day(None, Selection(exclude_services=names))


def test_the_day_on_which_two_seasons_overlap_is_an_ordinary_one(feed):
    add_service(feed, "old", "1111111", range(3), last=20260311)
    add_service(feed, "new", "1111111", range(4), first=20260311)
    assert planned(feed.day(date(2026, 3, 11))) == ["new0", "new1", "new2", "new3"]
    assert not any("busiest" in note for note in feed.day(date(2026, 3, 18)).notes)


def test_a_timetable_may_be_made_of_several_services(feed):
    add_service(feed, "a", "1111100", (0, 1))
    add_service(feed, "b", "1111100", (2, 3, 4))
    add_service(feed, "h", "1111111", range(4))
    assert planned(feed.day()) == ["a0", "a1", "b2", "b3", "b4"]


def test_a_holiday_timetable_may_have_shorter_running_times(feed):
    add_service(feed, "w", "1111100", range(4))
    feed.service("h", "1111111", 20260301, 20260331)
    for minute in range(3):
        feed.trip(f"h{minute}", f"8:{minute}", "8:35", service="h")
    assert planned(feed.day()) == ["w0", "w1", "w2", "w3"]


def test_of_three_timetables_at_once_the_largest_is_planned(feed):
    for name, days, trips in (("w", "1111100", 5), ("sat", "1111110", 4), ("sun", "1111111", 3)):
        add_service(feed, name, days, range(trips))
    assert planned(feed.day()) == ["w0", "w1", "w2", "w3", "w4"]


def test_second_buses_on_school_days_are_kept_with_a_fix_that_works(feed):
    add_service(feed, "daily", "1111111", range(7))
    add_service(feed, "school", "1111100", range(3))
    day = feed.day()
    assert len(day.trips) == 10
    assert "name 'school' in agency.exclude_services" in day.notes[0]
    assert "3 buses at the peak" in day.notes[0]
    assert len(feed.day(None, Selection(exclude_services=("school",))).trips) == 7


def test_a_service_with_a_route_of_its_own_is_kept(holiday):
    holiday.trip("own", "8:00", "8:40", route="other", service="h")
    assert len(holiday.day().trips) == 10


def test_the_other_direction_is_no_repeat(feed):
    add_service(feed, "east", "1111100", range(4))
    add_service(feed, "west", "1111111", range(4), stops="EMW")
    assert len(feed.day().trips) == 8


@pytest.mark.parametrize(
    ("windows", "trips", "note"),
    [
        ([("7:00", "9:00", 30)], 4, "Took headway_secs in frequencies.txt as minutes"),
        ([("7:00", "8:00", 6), ("8:00", "12:00", 120)], 10 + 2, "as minutes"),
        ([("7:00", "9:00", 60)], 120, "a bus every 60 seconds or less, giving 120 trips"),
        ([("7:00", "8:00", 30), ("8:00", "9:00", 1800)], 120 + 2, "a bus every 30 seconds or less"),
        ([("7:00", "7:02", 30)], 4, ""),
        ([("7:00", "9:00", 1_800_000)], 1, "in milliseconds"),
        ([("7:00", "9:00", 120), ("9:00", "10:00", 600)], 60 + 6, ""),
    ],
)
def test_headways_in_minutes_are_converted_if_certain_and_otherwise_named(feed, windows, trips, note):
    feed.trip("t", "7:00", "7:25")
    for start, end, headway in windows:
        feed.add("frequencies", trip_id="t", start_time=start, end_time=end, headway_secs=headway)
    day = feed.day()
    assert len(day.trips) == trips
    assert [note in said for said in day.notes if "headway_secs" in said] == [True] * bool(note)


def test_a_cable_cars_headway_says_nothing_of_the_buses(feed):
    for route, route_type, headway in (("bus", 3, 200), ("cable", 6, 20)):
        feed.add("routes", route_id=route, route_type=route_type)
        feed.trip(route, "7:00", "7:25", route=route)
        feed.add("frequencies", trip_id=route, start_time="7:00", end_time="8:00", headway_secs=headway)
    assert len(feed.day().trips) == 18
