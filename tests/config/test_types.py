import json
import re

import pytest

from fleetsweep import InputError, load_settings
from fleetsweep.config.arguments import arguments_for
from fleetsweep.config.axes import grid_points
from fleetsweep.config.checks import validate, with_values
from fleetsweep.config.files import packaged_defaults
from fleetsweep.config.keys import value_at
from fleetsweep.config.slips import likely_slips

FLEET = """
diesel: {midlife_price: 40000, for_sale: false, owned: 30}
electric: {max_charge_kw: 150, owned: {St. Louis Depot: 2}}
types:
  gas: {fuel: cng, price: 650000, mpg: 3.5}
  old: {fuel: electric, battery_kwh: 324, owned: 5, for_sale: false}
  big: {fuel: electric, battery_kwh: 700, price: 1200000}
  cell: {fuel: hydrogen, kg_per_100km: 10}
classes:
  long:
    routes: [1]
    electric: {price: 900000, kwh_per_mile: 3, battery_kwh: 600}
    types:
      big: {price: 1500000, owned: 1}
"""


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conf")
    (folder / "fleet").mkdir()
    (folder / "fleet" / "mine.yaml").write_text(FLEET, encoding="utf-8")
    return load_settings(["fleet=mine", "fleet.diesel.owned.north=7", "cost.fuels.cng.price=1.5"], folder)


def test_a_type_inherits_from_the_built_in_one_of_its_class(settings):
    standard, long = settings.vehicle_types.values()
    assert list(standard) == list(long) == ["diesel", "electric", "gas", "old", "big", "cell"]
    gas = standard["gas"]
    assert (gas.price, gas.midlife_price, gas.maintenance_per_mile) == (650_000, 40_000, 0.88)
    assert (gas.supply.price, gas.bus_type, standard["cell"].bus_type) == (1.5, "diesel", "electric")
    assert standard["cell"].mpg == pytest.approx(6.2137, abs=1e-4)
    assert (standard["old"].price, standard["old"].max_charge_kw) == (600_000, 150)
    assert (long["old"].price, long["old"].kwh_per_mile, long["old"].battery_kwh) == (900_000, 3, 324)
    assert (long["big"].price, long["big"].battery_kwh) == (1_500_000, 700)


def test_owned_is_never_inherited_and_for_sale_only_by_a_class(settings):
    standard, long = settings.vehicle_types.values()
    assert [bus.total_owned for bus in standard.values()] == [7, 2, 0, 5, 0, 0]
    assert [bus.total_owned for bus in long.values()] == [0, 0, 0, 0, 1, 0]
    assert [standard["electric"].owned_at(name) for name in ("St. Louis Depot", "north")] == [2, 0]
    for types in (standard, long):
        assert [name for name, bus in types.items() if not bus.for_sale] == ["diesel", "old"]


def test_types_survive_being_stored_and_being_typed_again(settings):
    stored = json.loads(json.dumps(settings.public())) | {"transition": settings.transition}
    assert validate(stored).vehicle_types == settings.vehicle_types
    assert load_settings(arguments_for(settings)).vehicle_types == settings.vehicle_types


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("fleet.types.gas.fuel", "CNG", "is no known fuel. Did you mean cng?"),
        ("fleet.types.gas.battery_kwh", 9, "gas.battery_kwh does not apply to a bus whose fuel is cng"),
        ("fleet.classes.long.types.big.mpg", 4, "long.types.big.mpg does not apply"),
        ("fleet.types.gas.prise", 1, "is not a setting. Did you mean price?"),
        ("fleet.types.bigg.price", 1, "fuel is missing; give it a value. Or, for bigg, did you mean big?"),
        ("fleet.types.Diesel.fuel", "cng", "is the type of fleet.diesel"),
        ("fleet.types.<b>.fuel", "cng", "cannot name a type"),
        ("fleet.types.long-gas.fuel", "cng", "would give their buses the same ids"),
        ("fleet.types.old.soc_min", 0.96, "types.old has a soc_min (0.96) that is not below"),
        ("fleet.types.old.owned", 2.5, "fleet.types.old.owned should be a valid integer"),
        ("fleet.types.old.owned.north", -1, "fleet.types.old.owned.north should be greater than or equal"),
        ("fleet.classes.long.types.tram.price", 1, "is not one of fleet.types"),
        ("fleet.classes.long.types.gas.fuel", "diesel", "the same fuel in every class"),
        ("cost.fuels.diesel", {"price": 1, "co2_kg": 1}, "cost.diesel_per_gallon"),
        ("cost.fuels.propane.price", 2, "cost.fuels.propane.co2_kg is missing"),
        ("cost.fuels.cng.station", 2, "Did you mean station_price?"),
    ],
)
def test_a_faulty_type_or_fuel_is_refused_with_the_fix(settings, key, value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        with_values(settings, {key: value})


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("fleet.types.old.kwh_per_mile", [2, 3]),
        ("fleet.types.old.for_sale", [True, False]),
        ("fleet.types.gas.fuel", ["cng", "diesel"]),
        ("fleet.types.old.owned.north", [1, 2]),
        ("fleet.classes.long.types.gas.mpg", [2, 3]),
        ("cost.fuels.hydrogen.station_price", [0, 1e6]),
    ],
)
def test_any_key_of_a_type_or_fuel_can_be_swept(settings, key, values):
    points = grid_points(with_values(settings, {"sweep.grid": {key: values}}))
    assert [value_at(point, key) for _, point in points] == values


@pytest.mark.parametrize(
    ("key", "moved"),
    [
        ("fleet.electric.price", {"electric", "old", "big"}),
        ("fleet.diesel.price", {"diesel", "cell"}),  # The fuel cell bus has no price of its own.
        ("fleet.types.old.price", {"old"}),
    ],
)
def test_a_factor_moves_a_types_own_or_inherited_value_in_every_class(settings, key, moved):
    *_, (_, point) = grid_points(with_values(settings, {"sweep.one_at_a_time": {key: (1, 2)}}))
    factors = [new.price / old.price for new, old in zip(point.every_bus, settings.every_bus, strict=True)]
    assert factors == [2 if bus.name in moved else 1 for bus in settings.every_bus]


@pytest.mark.parametrize(
    ("key", "value", "warning"),
    [
        ("fleet.types.gas.price", 650, "fleet.types.gas.price is 650, which is unlikely"),
        ("fleet.types.old.max_charge_kw", 130_000, "not W or MW"),
        ("cost.fuels.hydrogen.station_price", 5, "in thousands or millions"),
        ("fleet.types.gas.max_charge_kw", 100, "has no battery"),
        ("fleet.classes.long.types.big", None, "Give fleet.classes.long.types.big.price"),
        ("sweep.grid", {"fleet.electric.price": [7e5]}, "fleet.types.big.price stays as it is"),
        ("fleet.electric.battery_kwh", 352, "does not wear those of fleet.types"),
    ],
)
def test_a_likely_slip_in_a_type_gets_a_warning(settings, key, value, warning):
    assert not list(likely_slips(settings, packaged_defaults()))
    slips = dict(likely_slips(with_values(settings, {key: value}), packaged_defaults()))
    assert [warning in slip for slip in slips.values()] == [True]


def test_the_presets_combine_and_follow_the_profile_and_the_users_price():
    arguments = ["profile=planning", "fleet=[batteries,hydrogen,cold]", "fleet.electric.price=1000000"]
    types = load_settings(arguments).types_of("standard")
    batteries = [types[name] for name in ("small_battery", "electric", "large_battery")]
    assert [(bus.battery_kwh, bus.price) for bus in batteries] == [
        (350, 912_500),
        (525, 1e6),
        (700, 1_087_500),
    ]
    assert {(bus.kwh_per_hour, bus.midlife_price) for bus in batteries} == {(18.5, 150_000)}
    assert (types["fuel_cell"].bus_type, types["diesel"].midlife_price) == ("electric", 50_000)


def test_null_takes_out_a_presets_type_and_the_ideal_profile_has_no_midlife_price():
    settings = load_settings(["profile=ideal", "fleet=batteries", "fleet.types.small_battery=null"])
    assert list(settings.fleet.types) == ["large_battery"]
    assert {bus.midlife_price for bus in settings.every_bus} == {0}
