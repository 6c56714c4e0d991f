import pytest

from fleetsweep import load_settings
from fleetsweep.config.checks import with_values
from fleetsweep.inputs.baseline import baseline_of
from fleetsweep.inputs.scenarios import scenarios_of


def test_the_cost_sweep_is_one_baseline_and_eleven_prices():
    baseline, *mixed = scenarios_of(load_settings(["sweep=cost"]))
    assert (baseline.kind, baseline.settings.fleet.max_electric_share) == ("diesel_only", 0)
    assert [s.settings.fleet.electric.price for s in mixed] == list(range(500_000, 700_001, 20_000))
    assert {(s.kind, s.baseline) for s in mixed} == {("mixed", baseline.id)}
    assert mixed[1].id == "fleet.electric.price=520000"


def test_only_keys_that_matter_to_diesel_buses_get_baselines_of_their_own():
    grid = ["sweep.grid.cost.operator_per_hour=[0,40]", "sweep.grid.chargers.power_kw=[60,450]"]
    scenarios = {s.id: s for s in scenarios_of(load_settings(grid))}
    assert [s.kind for s in scenarios.values()] == ["diesel_only"] * 2 + ["mixed"] * 4
    for scenario in scenarios.values():
        assert scenarios[scenario.baseline].settings.cost == scenario.settings.cost


@pytest.fixture(scope="module")
def with_types():
    types = "{gas:{fuel:cng},cell:{fuel:hydrogen},big:{fuel:electric},old:{fuel:electric,for_sale:false}}"
    return load_settings([f"fleet.types={types}"])


@pytest.mark.parametrize(
    ("owned", "key", "values", "baselines"),
    [
        (0, "fleet.types.gas.price", [6e5, 7e5], 2),
        (0, "cost.fuels.cng.station_price", [0, 1e6], 2),
        (0, "fleet.types.cell.mpg", [6, 7], 1),
        (0, "cost.fuels.hydrogen.price", [5, 9], 1),
        (0, "cost.fuels.hydrogen.zero_emission", [True, False], 2),
        (0, "fleet.types.old.battery_kwh", [200, 300], 1),
        (0, "fleet.types.old.owned", [0, 5], 2),
        (0, "chargers.power_kw", [60, 450], 1),
        (5, "chargers.power_kw", [60, 450], 2),
        (5, "cost.electricity_per_kwh", [0.1, 0.2], 2),
        (5, "fleet.types.old.battery_kwh", [200, 300], 2),
        (5, "fleet.electric.kwh_per_mile", [2, 3], 2),
        (5, "fleet.electric.price", [6e5, 7e5], 1),
        (5, "fleet.types.big.battery_kwh", [600, 700], 1),
        (5, "chargers.terminal_count", [0, 2], 1),
    ],
)
def test_an_axis_has_baselines_of_its_own_if_they_can_differ(with_types, owned, key, values, baselines):
    settings = with_values(with_types, {"fleet.types.old.owned": owned, "sweep.grid": {key: values}})
    assert [s.kind for s in scenarios_of(settings)] == ["diesel_only"] * baselines + ["mixed"] * 2


def for_sale(settings):
    return {
        bus_class: [name for name, bus in types.items() if bus.for_sale]
        for bus_class, types in settings.vehicle_types.items()
    }


def test_a_baseline_may_run_owned_battery_buses_and_buys_no_other_nor_a_plug(with_types):
    changes = {"fleet.types.old.owned": 5, "fleet.min_electric_share": 0.5, "fleet.max_electric_share": 0.6}
    baseline = baseline_of(with_values(with_types, changes))
    assert for_sale(baseline) == {"standard": ["diesel", "gas"]}
    assert (baseline.fleet.min_electric_share, baseline.fleet.max_electric_share) == (0, 1)
    assert not baseline.chargers.for_sale


def test_a_baseline_buys_diesel_only_in_a_class_with_no_other_combustion_type(with_types):
    long = {"routes": ["1"], "types": {"gas": {"for_sale": True}}}
    changes = {"fleet.diesel.for_sale": False, "fleet.types.gas.for_sale": False, "fleet.classes.long": long}
    on_sale = for_sale(baseline_of(with_values(with_types, changes)))
    assert ["diesel" in on_sale[name] for name in ("standard", "long")] == [True, False]
