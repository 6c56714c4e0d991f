"""What `auto` and the temperatures come to, for each type and class. The values are worked out by hand."""

import pytest

from fleetsweep import InputError, load_settings
from fleetsweep.config.arguments import arguments_for
from fleetsweep.config.axes import grid_points
from fleetsweep.config.consumption import on_an_ordinary_day, with_consumption_resolved

PLANNING = "profile=planning"
# 26, 16 and 6 degrees of heating for two months each, four mild months, and two with 10 of cooling.
MONTHS = "agency.monthly_temperatures_c=[-10,-10,0,0,10,10,18,18,20,16,30,30]"
OWN_NUMBERS = (
    "fleet.classes.long={routes:[1],electric:{kwh_per_mile:3},diesel:{mpg:3}}",
    "fleet.types.warm={fuel:electric,heater:diesel,auxiliary_kw:2}",
    "fleet.types.cng={fuel:cng}",
)


def terms(bus):
    return pytest.approx((bus.kwh_per_mile, bus.kwh_per_hour, bus.ordinary_kw, bus.design_day_kw))


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ((), (1.51, 8.5, 0, 9.6)),
        (("fleet=cold",), (1.51, 18.5, 0, 9.6)),
        ((MONTHS,), (1.51, 8.5, 4.8 + 2 / 3, 9.6 - 4.8 - 2 / 3)),
        ((MONTHS, "fleet.design_day.temperature_c=12"), (1.51, 8.5, 4.8 + 2 / 3, 0)),
        ((MONTHS, "fleet.design_day.heating_kw=7"), (1.51, 8.5, 4.8 + 2 / 3, 7)),
        ((MONTHS, "fleet.electric.cooling_kw_per_c=0"), (1.51, 8.5, 4.8, 4.8)),
        (("fleet.design_day.temperature_f=104",), (1.51, 8.5, 0, 8)),
        (("fleet.design_day.temperature_f=-4", "fleet.electric.heater=diesel"), (1.51, 8.5, 0, 6.6)),
        ((MONTHS, "fleet.electric.kwh_per_mile=2"), (2, 0, 0, 9.6)),
        ((MONTHS, "fleet.electric={kwh_per_mile:2,heating_kw_per_c:1,auxiliary_kw:3}"), (2, 0, 11, 8)),
    ],
)
def test_auto_and_the_temperatures_give_the_terms(overrides, expected):
    assert terms(load_settings([PLANNING, *overrides]).electric_bus) == expected


def test_each_type_and_class_is_resolved_after_inheritance_and_stored_as_numbers():
    settings = load_settings([PLANNING, MONTHS, *OWN_NUMBERS])
    standard, long = settings.vehicle_types.values()
    assert (standard["cng"].mpg, standard["cng"].gallons_per_hour) == (8, 1.2)
    assert (long["cng"].mpg, long["cng"].gallons_per_hour) == (3, 0)
    assert terms(long["electric"]) == (3, 0, 0, 9.6)
    assert terms(long["warm"]) == (3, 0, 2, 6.6)
    # The heater takes 15 and 5 degrees in two months each, and leaves the battery 11, 11 and 6.
    assert terms(standard["warm"]) == (1.51, 8.5, 2 + 2.8 + 2 / 3, 6.6 - 2.8 - 2 / 3)
    assert standard["warm"].heater_gallons_per_hour == pytest.approx(0.6 * 40 / 12 / 30)

    stored = with_consumption_resolved(settings)
    assert "auto" not in str(stored.public()["fleet"])
    assert stored.vehicle_types == settings.vehicle_types
    assert not on_an_ordinary_day(stored).has_design_day
    assert load_settings(arguments_for(stored)).vehicle_types == settings.vehicle_types


@pytest.mark.parametrize("profile", ["study", "ideal", "planning"])
def test_the_command_for_stored_settings_leaves_out_what_the_profile_gave(profile):
    arguments = arguments_for(with_consumption_resolved(load_settings([f"profile={profile}"])))
    assert not [argument for argument in arguments if argument.startswith("fleet.")]


def test_a_factor_moves_all_the_terms_of_a_consumption():
    factors = "sweep.one_at_a_time={fleet:{electric:{kwh_per_mile:[1,1.5]},diesel:{mpg:[1,2]}}}"
    settings = load_settings([PLANNING, MONTHS, *OWN_NUMBERS, factors])
    central, hungry, frugal = (point.settings.every_bus for point in grid_points(settings))
    for before, electric, diesel in zip(central, hungry, frugal, strict=True):
        if before.fuel == "electric":
            usual = (before.kwh_per_mile, before.kwh_per_hour, before.ordinary_kw, before.design_day_kw)
            assert terms(electric) == tuple(1.5 * term for term in usual)
        else:
            assert (diesel.mpg, diesel.gallons_per_hour) == (2 * before.mpg, before.gallons_per_hour / 2)


def test_a_swept_number_is_all_in_and_a_swept_profile_keeps_its_auto():
    swept = load_settings([PLANNING, "sweep.grid.fleet.electric.kwh_per_mile=[auto,1.51]"])
    assert [point.settings.electric_bus.kwh_per_hour for point in grid_points(swept)] == [8.5, 0]
    profiles = load_settings([OWN_NUMBERS[0], "sweep.grid.profile=[study,planning]"])
    planning = [*grid_points(profiles)][1].settings
    assert [types["electric"].kwh_per_hour for types in planning.vehicle_types.values()] == [8.5, 0]


def test_routes_keep_their_names(tmp_path):
    (tmp_path / "fleet").mkdir()
    (tmp_path / "fleet" / "hills.yaml").write_text("route_factors: {010: 1.1, 1: 1.2, 1.10: 1.3, M15: 1.4}")
    typed = ["fleet=hills", "fleet.route_factors={10_1:1.5,X 2:1.6}", "fleet.route_factors.7=1.7"]
    expected = {"010": 1.1, "1": 1.2, "1.10": 1.3, "m15": 1.4, "10_1": 1.5, "x 2": 1.6, "7": 1.7}
    assert load_settings(typed, tmp_path).fleet.route_factors == expected


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["fleet.design_day.heating_kw=auto"], "needs a temperature_c"),
        (["fleet.design_day.temperature_c=95"], "for Fahrenheit"),
        (["fleet.design_day={temperature_c:0,temperature_f:32}"], "two units"),
        (["agency.monthly_temperatures_c=[1,2,3]"], "each of the twelve months"),
        (["fleet.design_day.energy_margin=10"], "For 10%, write 0.1"),
        (["fleet.route_factors.7=0"], "greater than 0"),
        (["fleet.types.cng={fuel:cng,heater:diesel}"], "does not apply"),
    ],
)
def test_a_bad_value_is_refused_with_its_fix(overrides, message):
    with pytest.raises(InputError, match=message):
        load_settings(overrides)


@pytest.mark.parametrize(
    ("overrides", "warning"),
    [
        ([PLANNING], ""),
        ([PLANNING, "fleet.design_day.heating_kw=12"], ""),
        ([PLANNING, "fleet=cold"], "so 19.6 kW count. If both are winter"),
        ([MONTHS, "fleet=cold", "fleet.electric.heating_kw_per_c=1"], "If both are winter"),
        (["fleet.design_day.temperature_c=-5"], "has no effect without"),
        (["profile=ideal", "fleet.electric.heater=diesel"], "in spite of the diesel heater"),
        (["fleet.route_factors.7=15"], "write 1.15"),
    ],
)
def test_a_likely_slip_gets_a_warning(overrides, warning, caplog):
    load_settings(overrides)
    assert warning in caplog.text if warning else not caplog.text
