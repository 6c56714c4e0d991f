from datetime import date

import pytest

from fleetsweep.errors import InputError
from fleetsweep.gtfs import read_day

pytestmark = pytest.mark.slow

# The reference miles are whole shapes, so cutting at the end stops may only take a little off.
FEEDS = [
    ("bbb_2020", date(2020, 2, 19), 1811, 1457.8, 15_779),
    ("mta_manhattan_2016", date(2016, 1, 6), 8449, 6758.9, 42_623),
    ("charlotte_2017", date(2017, 5, 10), 4488, 2293.4, 38_180),
    ("mta_busco_2016", date(2016, 1, 6), 10_371, 7653.1, 80_880),
    ("chattanooga_2026", date(2026, 5, 13), 810, 384.5, 5546),
    ("kanawha_2023", date(2023, 2, 15), 504, 321.1, 5958),
    ("gainesville_2021", date(2021, 8, 18), 2930, 1062.4, 14_434),
    ("porto_alegre_2019", date(2019, 4, 17), 8520, 6874.6, 85_500),
    ("nairobi_2019", date(2019, 1, 2), 34_856, 20_126.1, 283_118),
]


@pytest.mark.parametrize(("name", "wednesday", "count", "hours", "miles"), FEEDS, ids=[f[0] for f in FEEDS])
def test_published_feeds_give_their_known_totals(real_feeds, name, wednesday, count, hours, miles):
    day = read_day(real_feeds / f"{name}.zip")
    trips = day.trips
    assert (day.date, len(trips), trips["trip_id"].nunique()) == (wednesday, count, count)
    assert (trips["end_s"] - trips["start_s"]).sum() == pytest.approx(hours * 3600, abs=181)
    assert 0.975 < trips["miles"].sum() / miles < 1.001


def test_big_blue_bus_routes_on_the_same_streets_get_the_same_miles(real_feeds):
    # Shape 24575 (14.96 miles) starts at a layover and draws its first link three times; 24533 is 13.38.
    patterns = read_day(real_feeds / "bbb_2020.zip").patterns
    miles = {pattern.shape_id: pattern.miles for pattern in patterns}
    # The agency's own distance between the end stops of 24533 is 13.14 miles.
    assert (miles["24533"], miles["24575"]) == pytest.approx((13.14, 13.14), abs=0.02)


def test_the_marta_extract_has_78_trips(real_feeds):
    assert len(read_day(real_feeds / "marta_2021_route_856.zip").trips) == 78


def test_the_marta_feed_without_times_is_refused(real_feeds):
    with pytest.raises(InputError, match=r"lacks stop_times\.txt"):
        read_day(real_feeds / "marta_2022_without_stop_times.zip")


def test_amarillo_is_planned_without_its_holiday_timetable(real_feeds):
    trips = read_day(real_feeds / "amarillo_holiday_service.zip").trips
    assert len(trips) == 228
    assert max(((trips["start_s"] <= at) & (at < trips["end_s"])).sum() for at in trips["start_s"]) == 11
