import pandas as pd
import pytest

from fleetsweep.config.checks import with_values
from fleetsweep.validation.metering import bill_table, load_table

COLUMNS = ["site", "start_s", "end_s", "kwh_charged"]
# At the meter: 50 kW from 11:52:30 to 12:22:30 at the hub, and 100 kW from 23:30 to 00:30 at home.
BY_DAY = pd.DataFrame([("hub", 42_750, 44_550, 20.0)], columns=COLUMNS).assign(
    vehicle_id="E1", bus_class="standard", activity="charge"
)
BY_NIGHT = pd.DataFrame([("home", 84_600, 88_200, 80.0)], columns=COLUMNS).assign(vehicle_id="E1")


def bill_of(tariff, line_settings):
    settings = with_values(line_settings, {"cost.tariff": tariff, "chargers.efficiency": 0.8})
    return bill_table(BY_DAY, pd.DataFrame(), BY_NIGHT, 100.0, settings)


def test_a_session_is_spread_over_its_quarter_hours_around_the_clock():
    load = load_table(BY_DAY, BY_NIGHT, efficiency=0.8)
    assert len(load) == 2 * 96
    assert load[load["kw"] > 0].to_numpy().tolist() == [
        *(["home", start_s, 100, 100] for start_s in (0, 900, 84_600, 85_500)),
        *(["hub", start_s, kw, 0] for start_s, kw in ((42_300, 25), (43_200, 50), (44_100, 25))),
    ]


@pytest.mark.parametrize(
    ("start", "end", "kwh_in_period"),
    [
        ("23:45", "00:15", 50),
        ("12:00", "24:00", 68.75),
        ("00:00", "24:00", 125),
        ("12:00", "00:00", 68.75),
        ("24:00", "12:00", 56.25),
    ],
)
def test_a_period_may_run_past_midnight_and_each_site_pays_for_its_own_peak(
    line_settings, start, end, kwh_in_period
):
    tariff = {"periods": [{"start": start, "end": end, "per_kwh": 1.12}], "demand_per_kw_month": 10}
    charges = bill_of(tariff, line_settings).groupby("charge")["cost"].sum().to_dict()
    assert charges == pytest.approx({"energy": 125 * 0.12 + kwh_in_period, "demand": 150 * 10 * 12 / 100})


def test_each_demand_window_bills_the_highest_quarter_of_its_own_hours_for_its_own_months(line_settings):
    windows = [
        {"start": "12:15", "end": "23:30", "per_kw_month": 10, "months": 4},
        {"start": "06:00", "end": "12:00", "per_kw_month": 2, "also": [{"start": "00:15", "end": "01:00"}]},
    ]
    bills = bill_of({"demand_windows": windows}, line_settings).query("charge == 'demand'")
    assert bills[["site", "hours", "peak_kw", "cost"]].to_numpy().tolist() == [
        ["home", "12:15-23:30, 4 of 12 months", 0, 0],
        ["home", "06:00-12:00 and 00:15-01:00", 100, pytest.approx(100 * 2 * 12 / 100)],
        ["hub", "12:15-23:30, 4 of 12 months", 25, pytest.approx(25 * 10 * 4 / 100)],
        ["hub", "06:00-12:00 and 00:15-01:00", 25, pytest.approx(25 * 2 * 12 / 100)],
    ]
