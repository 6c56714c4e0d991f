from datetime import date

import pytest

from fleetsweep import InputError, load_settings

MINE = "name: mine\nfeed: my.zip\n"


@pytest.fixture
def conf(tmp_path):
    def write(name, text):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path

    return write


def test_keys_that_an_agency_file_leaves_out_need_no_plus(conf):
    overrides = ["agency=mine", "agency.date=2026-03-04", "agency.garages=[{name:a,lat:1,lon:2}]"]
    agency = load_settings(overrides, conf("agency/mine.yaml", MINE)).agency
    assert (agency.feed, agency.date, agency.garages[0].name) == ("my.zip", date(2026, 3, 4), "a")
    assert agency.footprint_radius_miles == 2


def test_a_users_file_replaces_the_packaged_one(conf):
    agency = load_settings(["agency=marta"], conf("agency/marta.yml", MINE)).agency
    assert (agency.name, agency.garages) == ("mine", ())


def test_a_preset_lists_only_what_it_changes(conf):
    folder = conf("fleet/big.yaml", "electric: {battery_kwh: 600}")
    bus = load_settings(["fleet=big"], folder).fleet.electric
    assert (bus.battery_kwh, bus.price) == (600, 600_000)


def test_a_users_sweep_takes_dotted_and_nested_keys(conf):
    folder = conf("sweep/mine.yaml", "grid:\n  chargers.power_kw: [60, 450]\n  cost: {discount_rate: 0}")
    grid = load_settings(["sweep=mine"], folder).sweep.grid
    assert grid == {"chargers.power_kw": [60, 450], "cost.discount_rate": [0]}


def test_ids_in_a_file_stay_text(conf):
    garages = "garages:\n  - {name: 007, lat: 1, lon: 2, routes: [010, no, 1.10, 1e5, null]}"
    (garage,) = load_settings(["agency=mine"], conf("agency/mine.yaml", MINE + garages)).agency.garages
    assert (garage.name, garage.routes) == ("007", ("010", "no", "1.10", "1e5", "null"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MINE + "garage: []", "agency.garage is not a setting. Did you mean agency.garages?"),
        ("name: mine\nfed: my.zip", "Did you mean agency.feed?"),
        ("name: mine", "agency.feed is missing"),
        (MINE + "garages: [{name: a, lat: 1}]", "agency.garages.0.lon is missing"),
        (MINE + "garages: [", "is not valid YAML at line 3"),
        ("- mine", "should hold `key: value` lines"),
    ],
)
def test_a_bad_file_is_refused(conf, text, message):
    with pytest.raises(InputError) as refusal:
        load_settings(["agency=mine"], conf("agency/mine.yaml", text))
    assert message in str(refusal.value)


def test_a_config_dir_without_groups_is_refused(conf):
    with pytest.raises(InputError, match=r"such as agency/mine\.yaml"):
        load_settings([], conf("mine.yaml", MINE))
