"""The stress test on plans that are written by hand. A full battery has 100 kWh, and the reserve is 20."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from fleetsweep import InputError, load_settings
from fleetsweep.config.checks import with_values
from fleetsweep.stress.charging import lowest_kwh
from fleetsweep.stress.plan import plan_of
from fleetsweep.stress.terms import Terms
from fleetsweep.stress.trials import stress_tables
from fleetsweep.tables.schema import ACTIVITY_COLUMNS, OVERNIGHT_COLUMNS, SITE_COLUMNS, table_of

DAYS = 20_000
SETTINGS = load_settings(
    ["fleet.electric={battery_kwh:100,soc_min:0.2,soc_max:1}", "chargers={connect_minutes:5,efficiency:1}"]
)


class Garage:
    """Times are minutes. A plug gives 1 kWh a minute, and every trip begins and ends at the garage."""

    def __init__(self, plugs=1, spares=0, limit_kw=None):
        site = {"site": "home", "bus_class": "standard", "power_kw": 60, "limit_kw": limit_kw}
        self.sites = table_of([site | {"plugs": plugs + spares, "spare_plugs": spares}], SITE_COLUMNS)
        self.rows, self.nights, self.levels = [], [], {}

    def _add(self, bus, activity, start, end, kwh=0.0, **cells):
        self.levels[bus] = self.levels.get(bus, 100.0) + kwh
        row = {"vehicle_id": bus, "bus_class": "standard", "vehicle_type": "electric", "activity": activity}
        times = {"start_s": 60 * start, "end_s": 60 * end}
        self.rows.append(
            row | times | {"kwh_charged": max(0.0, kwh), "battery_kwh": self.levels[bus]} | cells
        )

    def bus(self, name, *trips, sessions=(), plug=None):
        """A trip is (start, end, kWh). The sessions are (start, end), one after each trip but the last."""
        self._add(name, "pull_out", trips[0][0], trips[0][0])
        for k, (start, end, kwh) in enumerate(trips):
            self._add(name, "revenue_trip", start, end, -kwh)
            if k < len(sessions):
                (first, last), leaves = sessions[k], trips[k + 1][0]
                self._add(name, "deadhead_to_station", end, end)
                self._add(name, "charging", first, last, last - first, site="home", power_kw=60, plug=plug)
                self._add(name, "deadhead_from_station", leaves, leaves)
        self._add(name, "pull_in", trips[-1][1], trips[-1][1])
        return self

    def night(self, bus, start, end, leaves, tomorrow=None, plug=None):
        times = {"pull_in_s": 0, "start_s": 60 * start, "end_s": 60 * end, "next_pull_out_s": 60 * leaves}
        session = {"site": "home", "power_kw": 60, "plug": plug, "kwh_charged": end - start}
        self.nights.append({"vehicle_id": bus, "next_vehicle_id": tomorrow or bus} | times | session)
        return self

    def _tables(self):
        return table_of(self.rows, ACTIVITY_COLUMNS), table_of(self.nights, OVERNIGHT_COLUMNS), self.sites

    def stress(self, settings=SETTINGS, **terms):
        return stress_tables(*self._tables(), settings, Terms(**{"days": DAYS} | terms))

    def lowest(self, factors, late=None):
        """With these factors by day and bus, and each bus so many minutes late at every stop."""
        activities, *others = self._tables()
        plan = plan_of(activities, *others, SETTINGS)
        arrivals = activities.loc[plan.arrival_rows]
        arrivals_s = arrivals["end_s"] + 60 * arrivals["vehicle_id"].map(late or {}).fillna(0)
        found = lowest_kwh(
            plan, np.tile(arrivals_s.to_numpy(float), (len(factors), 1)), np.array(factors, float)
        )
        return found.round(6).tolist()


def sampled(share):
    return pytest.approx(share, abs=4 * (share * (1 - share) / DAYS) ** 0.5)


@pytest.mark.parametrize("margin", [0, 0.1])
@pytest.mark.parametrize("has_night", [False, True])
def test_a_bus_that_does_not_charge_by_day_has_the_normal_tail(margin, has_night):
    garage = Garage().bus("a", (360, 600, 40), (610, 900, 38))
    if has_night:
        garage.night("a", 905, 983, 1800)
    settings, used_kwh = with_values(SETTINGS, {"fleet.design_day.energy_margin": margin}), 78 / (1 + margin)
    (row,) = garage.stress(settings, energy_sd=0.2)["stress"].to_dict("records")
    assert row["below_reserve_share"] == sampled(norm.sf(80, used_kwh, 0.2 * used_kwh))
    assert row["flat_share"] == sampled(norm.sf(100, used_kwh, 0.2 * used_kwh))
    (row,) = garage.stress(settings)["stress"].to_dict("records")
    assert row["lowest_kwh_p05"] == pytest.approx(100 - norm.ppf(0.95, used_kwh, 0.076 * used_kwh), abs=0.4)


def test_a_delay_carries_on_until_a_layover_absorbs_it():
    # The second trip is late if the first overruns its 10 minutes of layover by 5. The third never is.
    garage = Garage().bus("a", (0, 100, 1), (110, 120, 1), (600, 700, 1)).bus("b", (0, 100, 1))
    assert 4 * garage.stress(delay_sd=0.1)["stress_summary"]["late_share"][0] == sampled(norm.sf(1.5))
    # A trip of no duration passes on all of the delay.
    garage = Garage().bus("a", (0, 100, 1), (100, 100, 1), (100, 200, 1))
    assert 3 / 2 * garage.stress(delay_sd=0.1)["stress_summary"]["late_share"][0] == sampled(norm.sf(0.5))


def test_a_late_bus_loses_the_charge_of_the_minutes_that_it_misses():
    # It ends the day 10 kWh above its reserve, and so can be 10 minutes late for its session.
    garage = Garage().bus("a", (0, 100, 60), (145, 245, 50), sessions=[(105, 145)])
    (row,) = garage.stress(energy_sd=0, delay_sd=0.1)["stress"].to_dict("records")
    assert (row["below_reserve_share"], row["flat_share"]) == (sampled(norm.sf(1)), sampled(norm.sf(3)))


def two_in_turn(plug, **site):
    """Both are back at 100. `a` has 105 to 135 and may stay until 150; `b` has 135 to 160, when it leaves."""
    garage = Garage(**site).bus("a", (0, 100, 50), (150, 200, 50), sessions=[(105, 135)], plug=plug)
    return garage.bus("b", (0, 100, 50), (160, 200, 50), sessions=[(135, 160)], plug=plug)


@pytest.mark.parametrize("plug", [0, None])
def test_a_session_ends_when_the_next_is_due_and_starts_when_its_plug_is_free(plug):
    garage = two_in_turn(plug)
    assert garage.lowest([[1, 1]]) == [[30, 25]]
    assert garage.lowest([[1, 1]], late={"a": 12}) == [[18, 25]]
    assert garage.lowest([[0.4, 1]]) == [[80, 35]]
    assert garage.lowest([[0.4, 1]], late={"b": 40}) == [[80, 15]]


def test_pooled_plugs_serve_any_bus_but_numbered_ones_and_a_site_limit_do_not():
    assert two_in_turn(None, plugs=2).lowest([[1, 1]]) == [[45, 50]]
    assert two_in_turn(0, plugs=2).lowest([[1, 1]]) == [[30, 25]]
    assert two_in_turn(None, plugs=1, spares=1).lowest([[1, 1]]) == [[30, 25]]
    assert two_in_turn(None, plugs=2, limit_kw=119).lowest([[1, 1]]) == [[30, 25]]
    assert two_in_turn(None, plugs=2, limit_kw=120).lowest([[1, 1]]) == [[45, 50]]


def test_a_bus_that_is_not_full_takes_its_shortfall_into_tomorrows_block():
    garage = Garage(plugs=2).bus("late", (600, 1385, 50)).bus("early", (0, 300, 30))
    garage.night("late", 1390, 1440, 1440, tomorrow="early").night("early", 305, 335, 2040, tomorrow="late")
    assert garage.lowest([[1.4, 1], [1, 1], [1, 1]]) == [[30, 70], [50, 50], [50, 70]]


def test_a_night_after_midnight_keeps_its_plug_from_a_session_of_the_next_day():
    garage = Garage().bus("owl", (1000, 1450, 40)).bus("lark", (0, 20, 50), (70, 90, 50), sessions=[(55, 70)])
    garage.night("owl", 1455, 1495, 2440).night("lark", 95, 180, 1440)
    # On the first day the plug is free for the lark. On the second it waits, and on the third less long.
    assert [lark for _, lark in garage.lowest([[1, 1], [0.5, 1], [1, 1]])] == [45, 15, 35]


@pytest.mark.parametrize(
    ("plug", "site", "stopped"),
    [(0, {}, 2), (0, {"spares": 1}, 0), (0, {"plugs": 2}, 0), (None, {}, 2), (None, {"plugs": 2}, 0)],
)
def test_a_plugs_fault_stops_the_buses_that_have_no_other(plug, site, stopped):
    garage = Garage(**site).bus("a", (0, 100, 70)).bus("b", (0, 100, 60)).bus("c", (0, 100, 45))
    for bus, start, end in (("a", 105, 175), ("b", 175, 235), ("c", 235, 280)):
        garage.night(bus, start, end, 1440, plug=plug)
    tables = garage.stress(days=1)
    (fault,) = tables["plug_faults"].to_dict("records")
    assert (fault["flat_buses"], fault["below_reserve_buses"]) == (stopped, 3 if stopped else 0)
    assert tables["stress_summary"]["fault_flat_buses"][0] == stopped


def test_the_seed_decides_the_draws():
    garage = two_in_turn(0)
    first, again, other = (garage.stress(days=200, seed=seed)["stress"] for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


@pytest.mark.parametrize("terms", [{"days": 0}, {"energy_sd": 7.6}, {"delay_sd": float("nan")}, {"seed": -1}])
def test_terms_that_make_no_sense_are_refused(terms):
    with pytest.raises(InputError, match=next(iter(terms)).replace("_", "-")):
        Terms(**terms)
