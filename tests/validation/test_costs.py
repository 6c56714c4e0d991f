import pytest

from fleetsweep.config.checks import with_values
from fleetsweep.validation.costs import totals_of

# Diesel: 27 miles at $0.88 + $1.00. Electric: 65 miles at $0.64, and 130 kWh / 0.8 at $0.12.
OPERATING = 50.76 + 41.60 + 19.50


@pytest.fixture
def trips(line_network):
    return line_network.trips


def test_a_plan_costs_what_was_worked_out_by_hand(activities, trips, sites, line_settings):
    totals = totals_of(activities, trips, sites, line_settings)
    assert (totals.diesel_buses, totals.electric_buses, totals.electric_share) == (1, 1, 0.5)
    assert totals.capital_cost == pytest.approx(500 + 600)
    assert totals.operating_cost == pytest.approx(OPERATING)
    assert totals.total_cost == pytest.approx(1100 + OPERATING)


@pytest.mark.parametrize(
    ("key", "value", "extra"),
    [
        ("cost.operator_per_hour", 36, (3500 + 14400 - 4200) / 100),  # Not the 4,200 s in the garage.
        ("fleet.diesel.gallons_per_hour", 3.6, 3.5 * 3.70),  # 3,500 s of driving.
        ("fleet.electric.kwh_per_hour", 3.6, 9.6 / 0.8 * 0.12),  # 9,600 s of driving.
    ],
)
def test_hourly_rates_count_the_right_hours(activities, trips, sites, line_settings, key, value, extra):
    totals = totals_of(activities, trips, sites, with_values(line_settings, {key: value}))
    assert totals.operating_cost == pytest.approx(OPERATING + extra)
