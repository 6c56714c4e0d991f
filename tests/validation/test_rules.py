"""Each test breaks the valid plan in one way. Row numbers count the rows of `conftest.ROWS`."""

import pandas as pd
import pytest

from fleetsweep.config.checks import with_values
from fleetsweep.validation.rules import broken_rules


@pytest.fixture
def trips(line_network):
    return line_network.trips.copy()


@pytest.fixture
def faults(activities, trips, sites, line_settings):
    def check(activities=activities, trips=trips, sites=sites, changes=None):
        return "; ".join(broken_rules(activities, trips, sites, with_values(line_settings, changes or {})))

    return check


def test_the_valid_plan_passes(faults):
    assert faults() == ""


@pytest.mark.parametrize(
    ("key", "limit", "beyond", "fault"),
    [
        ("schedule.min_layover_minutes", 10, 10.02, "layover after this trip is too short"),
        ("schedule.max_layover_minutes", 10, 9.98, "a layover is too long"),
        ("schedule.max_deadhead_minutes", 10, 9.98, "a deadhead is too long"),
        ("schedule.deadhead_mph", 30.01, 29.99, "a deadhead takes the wrong time"),
        ("schedule.detour_factor", 1, 1.0001, "the miles do not match"),
        ("chargers.connect_minutes", 6.66, 6.68, "charges before it can be connected"),
        ("fleet.electric.max_charge_kw", 1000, 1, "faster than its max_charge_kw"),
        ("fleet.electric.soc_min", 0.2, 0.201, "below soc_min"),
        ("fleet.min_electric_share", 0.5, 0.51, "electric share of 0.500 is outside"),
        ("fleet.max_electric_share", 0.5, 0.49, "electric share of 0.500 is outside"),
    ],
)
def test_a_limit_may_be_met_but_not_passed(faults, key, limit, beyond, fault):
    assert faults(changes={key: limit}) == ""
    assert fault in faults(changes={key: beyond})


@pytest.mark.parametrize(
    ("edits", "fault"),
    [
        ([(1, "trip_id", "t1")], "trip t4 is not run; trip t1 is run more than once"),
        ([(1, "trip_id", "t9")], "trip t9 is not in the timetable"),
        ([(6, "activity", "lunch")], "unknown activity lunch"),
        ([(11, "site", "airport")], "unknown site airport"),
        ([(15, "vehicle_type", "diesel")], "changes its garage, class or type"),
        ([(15, "bus_type", "diesel")], "the type electric does not have the bus_type electric"),
        ([(15, "vehicle_type", "steam")], "unknown vehicle_type steam"),
        ([(1, "battery_kwh", 50)], "a bus without a battery has a state of charge"),
        ([(15, "activity", "deadhead_to_trip")], "not in a possible order"),
        ([(12, "activity", "charging")], "not in a possible order"),
        ([(6, "start_s", 6001)], "leave a hole or overlap"),
        ([(11, "end_s", 13801), (12, "start_s", 13801)], "is late for its next activity"),
        ([(6, "end_s", 6601), (7, "start_s", 6601)], "a trip differs from the timetable"),
        ([(1, "miles", 11)], "a trip differs from the timetable"),
        ([(11, "kwh_charged", 50.1)], "energy that its plug cannot give"),
        ([(10, "kwh_charged", 1)], "energy that its plug cannot give"),
        ([(11, "kwh_charged", 39)], "below soc_min"),
        ([(11, "end_s", 13600), (12, "start_s", 13600), (11, "kwh_charged", 81)], "above soc_max"),
        ([(7, "battery_kwh", 41)], "battery_kwh differs from the replay"),
        ([(11, "power_kw", 450)], "1 buses charge on 0 plugs of 450 kW"),
        ([(slice(3, 15), ["bus_type", "vehicle_type"], "diesel")], "a bus without a battery charges"),
    ],
)
def test_a_wrong_cell_is_caught(faults, activities, edits, fault):
    for row, column, value in edits:
        activities.loc[row, column] = value
    assert fault in faults()


def test_a_bus_cannot_skip_its_deadhead(faults, activities):
    activities.loc[6, "start_s"] = 5400
    assert "changes place without driving" in faults(activities.drop(index=5))


def test_the_rows_of_a_bus_stay_together(faults, activities):
    assert "not together" in faults(activities.iloc[[0, 1, *range(3, 16), 2]])


def test_a_bus_keeps_to_its_own_garage(faults, activities, trips, sites):
    two = pd.concat([sites, sites.assign(site="other")])
    assert "runs another garage's trip" in faults(trips=trips.assign(garage="other"), sites=two)
    activities.loc[11, "site"] = "other"
    assert "changes site during a visit" in faults(sites=two)
    activities.loc[8:13, "site"] = "other"
    assert "visits another garage" in faults(sites=two)


def test_a_terminal_site_is_only_for_charging(faults, activities, sites):
    two = pd.concat([sites, sites.assign(site="hub", kind="terminal")])
    activities.loc[8:13, "site"] = "hub"
    assert faults(sites=two) == ""
    activities.loc[9, "end_s"] = 13800
    assert "terminal site without charging" in faults(activities.drop(index=[10, 11, 12]), sites=two)


@pytest.mark.parametrize(
    ("delay_s", "plugs", "fault"),
    [(1800, 1, ""), (1799, 2, ""), (1799, 1, "main at 11799 s: 2 buses charge on 1 plugs of 100 kW")],
)
def test_a_plug_serves_one_bus_at_a_time(faults, activities, trips, sites, delay_s, plugs, fault):
    def with_later_twin(table, **labels):
        twin = table.assign(trip_id=table["trip_id"] + "b", **labels)
        twin[["start_s", "end_s"]] += delay_s
        return pd.concat([table, twin], ignore_index=True)

    both = with_later_twin(activities, vehicle_id=activities["vehicle_id"] + "b")
    assert faults(both, with_later_twin(trips), sites.assign(plugs=plugs)) == fault
