"""Consumption from the settings to the validated rows, on timetables that can be worked out by hand."""

import pytest

from fleetsweep.config.checks import with_values
from fleetsweep.errors import InputError
from fleetsweep.validation.plan import PlanRows, check_plan

ELECTRIC = (
    "fleet.min_electric_share=1",
    "fleet.electric={soc_min:0,soc_max:1,battery_kwh:200,kwh_per_mile:2,kwh_per_hour:4,auxiliary_kw:6}",
    "chargers.efficiency=1",
)
WINTER = "fleet.design_day={heating_kw:10,energy_margin:0.25}"
BY_EACH_METHOD = pytest.mark.parametrize("solver", ["solver=default", "solver=exact"])


@pytest.fixture
def there_and_back(feed):
    """16 miles, an hour of driving and 20 minutes at the far end. The garage is at the near one."""
    feed.trip("out", "6:00", "6:30", route="Hill")
    feed.trip("back", "6:50", "7:20", "EMW")
    return feed


def lowest_kwh(answer):
    return answer.mixed.tables["activities"]["battery_kwh"].min()


def faults_under(answer, changes):
    tables, settings = answer.mixed.tables, answer.sweep.scenarios[1].settings
    rows = PlanRows(answer.trips, tables["sites"], tables["activities"], tables.get("overnight"))
    return "; ".join(check_plan(rows, with_values(settings, changes))[1])


@BY_EACH_METHOD
def test_the_margin_and_the_heating_drain_the_battery_but_only_the_rest_is_paid(there_and_back, solver):
    answer = there_and_back.solve(*ELECTRIC, WINTER, "fleet.route_factors.hill=1.5", solver)
    # A trip takes 16 + 2 + 3 kWh, and 5 for heating. The layover takes 2, and 10 / 3 for heating.
    assert answer.mixed.totals.electricity_kwh == pytest.approx(2.5 * 21 + 2, rel=1e-5)
    assert lowest_kwh(answer) == pytest.approx(200 - 1.25 * (2.5 * 26 + 2 + 10 / 3), rel=1e-5)
    assert answer.mixed.lower_bound == pytest.approx(answer.mixed.totals.total_cost, rel=1e-3)
    for change in (
        {"fleet.design_day.energy_margin": 0.26},
        {"fleet.route_factors": {}},
        {"fleet.electric.auxiliary_kw": 6.1},
    ):
        assert "battery_kwh differs from the replay" in faults_under(answer, change)


@pytest.mark.parametrize(("battery_kwh", "buses"), [(71.7, 1), (71.6, 2)])
def test_a_block_must_hold_with_the_margin(feed, battery_kwh, buses):
    feed.places = {"W": (0, 0), "M": (4, 0)}
    feed.trip("first", "6:00", "6:30", "WMW")
    feed.trip("second", "6:50", "7:20", "WMW")
    # With a garage stay ruled out by its distance, the day takes 1.25 x (2 x 26 + 16 / 3) = 71.67 kWh.
    own = (
        f"fleet.electric.battery_kwh={battery_kwh + 1.25 * 2 * (4 + 20 / 5):g}",
        "schedule.deadhead_mph=10",
    )
    answer = feed.solve(*ELECTRIC, WINTER, *own, "schedule.detour_factor=1", garage=(0, 1.99999))
    assert answer.mixed.totals.electric_buses == buses


def test_each_trip_of_a_through_run_has_its_own_routes_factor(feed):
    feed.trip("out", "6:00", "7:00", route="hill")
    feed.trip("back", "7:10", "7:40", "EMW")
    feed.link("out", "back")
    twin = ("fleet.types.twin={fuel:electric,price:500000}", "fleet.route_factors.hill=2")
    for overrides in (twin, twin[1:]):
        answer = feed.solve(*ELECTRIC, *overrides)
        assert lowest_kwh(answer) == pytest.approx(200 - 2 * (16 + 10) - 1 - 21, rel=1e-5)


@BY_EACH_METHOD
def test_a_heaters_fuel_is_paid_for_and_counts_in_the_emissions(there_and_back, solver):
    # At -10 C, the battery carries 11 degrees and the heater 15, which is half a gallon an hour.
    cold = f"agency.monthly_temperatures_c=[{','.join(['-10'] * 12)}]"
    plain, heated = (
        there_and_back.solve(*ELECTRIC, cold, solver, f"fleet.electric={own}").mixed.totals
        for own in ("{heating_kw_per_c:0}", "{heating_kw_per_c:1,heater:diesel}")
    )
    kwh, gallons = 11 * 4 / 3, 0.5 * 4 / 3
    assert heated.electricity_kwh - plain.electricity_kwh == pytest.approx(kwh)
    assert (plain.diesel_gallons, heated.diesel_gallons) == (0, pytest.approx(gallons))
    assert heated.total_cost - plain.total_cost == pytest.approx(0.12 * kwh + 3.7 * gallons)
    cost = there_and_back.sweep().inputs.settings.cost
    co2_kg = kwh * cost.co2_kg_per_kwh + gallons * cost.co2_kg_per_gallon
    assert heated.co2_kg - plain.co2_kg == pytest.approx(co2_kg)


def test_with_a_margin_a_tariffs_energy_charges_are_scaled_by_the_timetables_ratio(there_and_back):
    tariff = "cost.tariff.periods=[{start:'00:00',end:'24:00',per_kwh:0.2}]"
    answer = there_and_back.solve(*ELECTRIC, WINTER, tariff, "fleet.route_factors.hill=1.5")
    design_kwh = 1.25 * (2.5 * 26 + 2 + 10 / 3)
    assert answer.mixed.totals.electricity_cost == pytest.approx(
        0.2 * design_kwh * 21 / (1.25 * 26), rel=1e-5
    )
    assert answer.mixed.lower_bound == pytest.approx(answer.mixed.totals.total_cost, rel=2e-3)


@pytest.mark.parametrize(("margin", "buses"), [(0.49, 1), (0.51, 2)])
def test_a_plan_leaves_the_margin_of_a_fast_plug_unused(feed, margin, buses):
    # Each trip empties the battery. Between them, 240 kW would fill it twice over.
    feed.trip("first", "6:00", "7:00", "WEW")
    feed.trip("second", "7:24", "8:24", "WEW")
    plugs = f"chargers={{power_kw:50,fast_power_kw:240,fast_share:1,connect_minutes:3,fast_margin:{margin}}}"
    answer = feed.solve(*ELECTRIC, "fleet.electric.battery_kwh=42.01", plugs)
    assert answer.mixed.totals.electric_buses == buses
    assert "the fast_margin allows" in faults_under(answer, {"chargers.fast_margin": 0.6})


def test_notes_name_a_route_that_does_not_run_and_the_missing_temperatures(there_and_back):
    notes = " ".join(there_and_back.sweep("profile=planning", "fleet.route_factors.hil=1.2").provenance.notes)
    assert "routes that do not run that day: 'hil'. Did you mean hill?" in notes
    assert "Energy costs leave out heating and cooling" in notes
    assert "Energy costs" not in " ".join(there_and_back.sweep("profile=ideal").provenance.notes)


def test_a_route_with_two_factors_is_refused(feed):
    feed.trip("out", "6:00", "6:30")
    feed.add("routes", route_id="r", route_short_name="7", route_type=3)
    with pytest.raises(InputError, match="two factors"):
        feed.sweep("fleet.route_factors={r:1.1,7:1.2}")
