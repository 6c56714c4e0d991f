from datetime import date

import pytest

from fleetsweep import InputError, load_settings

MINE = "name: mine\nfeed: my.zip\n"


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


@pytest.mark.parametrize("name", ["agency/mine.YAML", "Agency/mine.yaml.txt"])
def test_a_file_is_found_as_windows_names_it(conf, name):
    conf(name.replace("mine", "._mine"), "\0\5\26\7")
    assert load_settings(["agency=mine"], conf(name, MINE)).agency.name == "mine"


def test_two_files_for_one_option_are_refused(conf):
    conf("agency/mine.yml", MINE)
    with pytest.raises(InputError, match="are both agency=mine"):
        load_settings(["agency=mine"], conf("agency/mine.yaml", MINE))


@pytest.mark.parametrize(("inside", "choice"), [("agency", "NAME"), ("agency/mine.yaml", "mine")])
def test_a_config_dir_that_is_too_deep_gets_the_right_arguments(conf, inside, choice):
    folder = conf("agency/mine.yaml", MINE)
    with pytest.raises(InputError) as refusal:
        load_settings(["agency=mine"], folder / inside)
    assert f"Use --config-dir {folder} agency={choice}." in str(refusal.value)


def test_the_file_is_not_blamed_for_the_command_line(conf):
    with pytest.raises(InputError, match=r"^agency\.date: "):
        load_settings(["agency=mine", "agency.date=soon"], conf("agency/mine.yaml", MINE))
