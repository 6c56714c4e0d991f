"""What someone who knows Hydra would type works, or is told what to use instead."""

import pytest

from fleetsweep import InputError, load_settings
from fleetsweep.cli import main
from fleetsweep.config.axes import grid_points


def test_a_global_file_sets_other_groups_and_a_chosen_option_still_wins(conf):
    text = "# @package _global_\nagency: {name: a, feed: b}\nfleet.electric: {price: 7e5, battery_kwh: 500}"
    folder = conf("agency/mine.yaml", text)
    settings = load_settings(["agency=mine", "sweep.grid.fleet=[default,worn]"], folder)
    buses = [settings.fleet.electric, *(point.fleet.electric for _, point in grid_points(settings))]
    assert [(bus.price, bus.battery_kwh) for bus in buses] == [(700_000, 500), (700_000, 500), (700_000, 352)]


def test_a_defaults_list_builds_on_other_files(conf, monkeypatch):
    monkeypatch.setenv("MY_PRICE", "650000")
    conf("fleet/mine.yaml", "defaults: [cold, _self_]\nelectric:\n  price: ${oc.env:MY_PRICE}")
    folder = conf("agency/mine.yaml", "defaults: [bbb]\nname: mine")
    settings = load_settings(["agency=mine", "fleet=mine"], folder)
    assert (settings.agency.name, settings.agency.garages[0].name) == ("mine", "santa_monica")
    assert (settings.fleet.electric.kwh_per_hour, settings.fleet.electric.price) == (10, 650_000)


def test_a_list_of_options_combines_them():
    bus = load_settings(["fleet=[cold,worn]"]).fleet.electric
    assert (bus.kwh_per_hour, bus.battery_kwh) == (10, 352)


@pytest.mark.parametrize(
    ("key", "text", "values"),
    [
        ("chargers.fast_share", "range(0.1,0.35,0.1)", [0.1, 0.2, 0.3]),
        ("schedule.deadhead_table", "'a b.csv',null", ["a b.csv", None]),
        ("chargers.terminal_stops", "[[10_1,007],[]]", [["10_1", "007"], []]),
    ],
)
def test_an_axis_takes_hydras_sweeps(key, text, values):
    assert load_settings([f"sweep.grid.{key}={text}"]).sweep.grid == {key: values}


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("~agency.date", "Give it null or []"),
        ("hydra.run.dir=out", "Use output="),
        ("hydra/launcher=ray", "ray.address="),
        ("agency=bbb,kat", "'sweep.agencies=[bbb,kat]'"),
        ("fleet=cold,worn", "'sweep.grid.fleet=[cold,worn]' to compare"),
        ("sweep.grid.fleet=glob(*)", "takes a list"),
        ("sweep.grid.chargers.power_kw=interval(1,2)", "takes a list"),
        ("sweep.grid.chargers.power_kw=range(1,2,0)", "takes a list"),
        ("sweep.grid.fleet.electric.price=[600,000]", "A comma separates values"),
        ("chargers.plug_price=0000", "'0000' is not a plain number"),  # What a shell leaves of $50000.
        ("agency.feed=???", "agency.feed is not set"),
    ],
)
def test_an_override_with_no_meaning_here_is_told_the_alternative(override, message):
    with pytest.raises(InputError) as refusal:
        load_settings([override])
    assert message in str(refusal.value)


def test_hydras_flags_for_showing_a_config_work(conf, capsys):
    folder = conf("agency/mine.yaml", "name: mine\nfeed: my.zip")
    assert main(["-cd", str(folder), "agency=mine", "--cfg", "job", "--resolve"]) == 0
    assert capsys.readouterr().out.startswith("agency:\n  name: mine\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-m chargers.seed=1,2", "sweep.grid.KEY=[1,2]"),
        ("check --config-path=conf", "Give --config-dir"),
        ("agency=bbb check", "The command comes first"),
    ],
)
def test_other_flags_are_told_the_alternative(capsys, arguments, message):
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())
    assert message in capsys.readouterr().err


def test_the_points_of_a_grid_share_what_they_do_not_change():
    settings = load_settings(["sweep.grid.agency.garages.0.chargers=range(1,4)"])
    points = [point for _, point in grid_points(settings)]
    assert [point.agency.garages[0].chargers for point in points] == [1, 2, 3]
    assert all(point.sweep is settings.sweep and point.fleet is settings.fleet for point in points)
