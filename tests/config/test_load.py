from datetime import date

import pytest

from fleetsweep import InputError, load_settings
from fleetsweep.config.axes import grid_points
from fleetsweep.config.files import options, packaged_dir
from fleetsweep.gtfs import Selection

GARAGE_COUNTS = {"bbb": 1, "cta": 7, "custom": 0, "demo": 2, "kat": 1, "marta": 3, "mta": 4}


def test_the_packaged_agencies_are_the_ones_tested_here():
    assert options(packaged_dir(), "agency") == sorted(GARAGE_COUNTS)


@pytest.mark.parametrize(("name", "garages"), GARAGE_COUNTS.items())
def test_every_packaged_agency_loads(name, garages):
    agency = load_settings([f"agency={name}", *["agency.feed=my.zip"] * (name == "custom")]).agency
    assert (agency.name, len(agency.garages), agency.synthetic) == (name, garages, name == "demo")


def test_the_demo_feed_is_synthetic_under_any_name():
    assert load_settings(["agency=custom", "agency.feed=demo"]).agency.synthetic


def test_the_feed_readers_own_defaults_match_the_config():
    agency = load_settings().agency
    assert vars(Selection()) == {key: getattr(agency, key) for key in vars(Selection())}


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("+typo=1", "typo is not a setting"),
        ("++fleet.typo=1", "fleet.typo is not a setting"),
        ("fleet.electric.prise=1", "Did you mean fleet.electric.price?"),
        ("battery_kwh=600", "Did you mean fleet.electric.battery_kwh?"),
        ("fleet.electric.price=-1", "fleet.electric.price should be greater than 0, not -1"),
        ("cost.diesel_per_gallon=-1", "cost.diesel_per_gallon should be greater than or equal to 0"),
        ("fleet.electric.price=nan", "fleet.electric.price should be a finite number"),
        ("fleet.electric.price=true", "fleet.electric.price should be a valid number"),
        ("fleet.electric.price=600,000", "Write a number without commas"),
        ("fleet.electric.soc_min=0.99", "soc_min (0.99) must be below soc_max (0.95)"),
        ("fleet.max_electric_share=0", "min_electric_share (0.01) must be at most max_electric_share (0)"),
        ("schedule.min_layover_minutes=61", "must be at most max_layover_minutes (60)"),
        ("chargers.scale_range=[0.3,0.1]", "chargers.scale_range: must be [low, high]"),
        ("agency=mart", "Did you mean marta?"),
        ("agency=custom", "agency.feed is not set"),
        ("marta", "is not of the form key=value"),
        ("agency.name=../up", "must name a folder"),
        ("agency.date=03/04/2026", "write it as 2026-03-04"),
        ("agency.garages.0.charger=4", "Did you mean chargers?"),
        ("agency.garages.east.chargers=4", "as in agency.garages.0.chargers=12"),
        ("agency.garages.2.chargers=4", "no garage with that number"),
        ("agency.garages.0.name=west", "2 garages are named 'west'"),
        ("agency.garages.0.lat=-100", "are lat and lon swapped?"),
        ("agency.garages.0.trip_id_pattern='('", "is not a regular expression"),
        ("sweep.grid.fleet.electric.prise=[1]", "Did you mean fleet.electric.price?"),
        ("sweep.grid.fleet.electric.price=[1,-1]", "In sweep.grid, fleet.electric.price should be greater"),
        ("sweep.grid.fleet.electric.price=[]", "has no values"),
        ("sweep.grid.agency.date=[2026-03-04]", "takes keys under fleet, cost, chargers, schedule"),
    ],
)
def test_a_bad_setting_is_refused_in_one_line(override, message):
    with pytest.raises(InputError) as refusal:
        load_settings([override])
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("text", ["20260304", "2026-03-04"])
def test_a_date_is_read_with_or_without_dashes(text):
    assert load_settings([f"agency.date={text}"]).agency.date == date(2026, 3, 4)


def test_a_path_needs_no_inner_quotes():
    assert load_settings(["agency.feed=données (1)/a=b[2].zip"]).agency.feed == "données (1)/a=b[2].zip"


@pytest.mark.parametrize(
    "override",
    ["agency.garages.0.routes={}", "agency.garages=[{{name:a,lat:1,lon:2,routes:{}}}]", "agency.routes={}"],
)
def test_ids_on_the_command_line_stay_text(override):
    agency = load_settings([override.format("[010, 10_1,1.10,1e5,true,Red Line,'a,b']")]).agency
    assert agency.routes + agency.garages[0].routes == (
        "010",
        "10_1",
        "1.10",
        "1e5",
        "true",
        "Red Line",
        "a,b",
    )


def test_the_cost_sweep_has_eleven_prices():
    prices = [point.fleet.electric.price for _, point in grid_points(load_settings(["sweep=cost"]))]
    assert prices == list(range(500_000, 700_001, 20_000))


def test_axes_are_crossed_and_repeats_dropped():
    settings = load_settings(["sweep.grid.chargers.power_kw=[60,450,60.0]", "sweep.grid.chargers.seed=1,2"])
    points = [(point.chargers.power_kw, point.chargers.seed) for _, point in grid_points(settings)]
    assert points == [(60, 1), (60, 2), (450, 1), (450, 2)]


def test_a_value_that_the_grid_overrides_is_pointed_out(caplog):
    load_settings(["sweep=cost", "fleet.electric.price=1"])
    assert "The grid sweeps fleet.electric.price" in caplog.text


def test_the_stored_form_has_no_credentials():
    settings = load_settings(["agency.feed=https://me:s3cret@example.org/a.zip?key=s3cret"])
    assert "s3cret" in settings.agency.feed
    assert "s3cret" not in settings.as_yaml()
