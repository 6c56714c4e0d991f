"""Valid settings that are probably not what was meant."""

import pytest

from fleetsweep import load_settings
from fleetsweep.config.checks import with_values
from fleetsweep.config.files import packaged_defaults
from fleetsweep.config.slips import likely_slips


@pytest.fixture(scope="module")
def doubted():
    settings = load_settings(["profile=planning", "fleet.classes.long.routes=[1]"])
    defaults = packaged_defaults()
    return lambda changes: [key for key, _ in likely_slips(with_values(settings, changes), defaults)]


@pytest.mark.parametrize(
    ("key", "slip", "meant"),
    [
        ("chargers.plug_price", 150, 150_000),
        ("chargers.fast_plug_price", 700, 0),
        ("chargers.terminal_site_price", 200, 200_000),
        ("chargers.grid_price_per_kw", 0.65, 650),
        ("fleet.classes.long.electric.price", 1400, 1_400_000),
        ("fleet.classes.long.diesel.maintenance_per_mile", 88, 0.88),
        ("transition.garages.west.conversion_price", 2000, 2_000_000),
        ("transition.budget", {"2030": 20_000}, {"2030": 20_000_000}),
        ("cost.operator_per_hour", 80_000, 40),
        ("cost.tariff.demand_per_kw_month", 1500, 15),
        ("agency.garages.0.limit_kw", 1.5, 1500),
    ],
)
def test_any_amount_in_the_wrong_unit_is_doubted(doubted, key, slip, meant):
    assert doubted({key: slip}) == [key]
    assert doubted({key: meant}) == []


@pytest.mark.parametrize(
    ("given", "said"),
    [
        (["profile=planning", "fleet=very_cold"], ["so 34.6 kW count"]),
        (["fleet=worn", "fleet.design_day.battery_health=0.5"], ["wears it again, to 176 kWh"]),
        (["fleet=[hourly,cold]"], ["The 10 of cold replaces 70"]),
        (["profile=planning", "fleet=hourly"], []),
        (["fleet=[cold,worn]"], []),
    ],
)
def test_presets_that_count_twice_or_undo_each_other_are_pointed_out(caplog, given, said):
    load_settings(given)
    assert len(caplog.messages) == len(said)
    assert all(words in caplog.text for words in said)
