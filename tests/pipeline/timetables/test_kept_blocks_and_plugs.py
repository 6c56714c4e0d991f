"""Today's blocks where plugs have a price, plugs that are there already, and what is said of plugs and kW."""

import pytest

from fleetsweep.config.checks import with_values
from fleetsweep.evaluation.review import review
from fleetsweep.pipeline.evaluate import results_of
from fleetsweep.report.answer import answer_of
from fleetsweep.report.decision import break_even_sentences
from fleetsweep.report.kept import kept_blocks
from fleetsweep.solver.fixed_blocks.solve import keep_blocks
from fleetsweep.solver.runner import run_in_turn

# A day: a diesel bus costs $100, an electric one $120 and a plug $30. A mile costs $2 or $1.
# A plug refills any two buses, and a battery lasts 40 miles.
TERMS = (
    "profile.name=ours",
    "cost={discount_rate:0,lifetime_years:1,days_per_year:100,diesel_per_gallon:2,electricity_per_kwh:1}",
    "fleet.diesel={price:10000,mpg:1,maintenance_per_mile:0}",
    "fleet.electric={price:12000,battery_kwh:40,soc_min:0,soc_max:1,kwh_per_mile:1,maintenance_per_mile:0}",
    "chargers={size:true,plug_price:3000,efficiency:1,max_buses_per_plug:2}",
    "agency.garages.0.chargers=0",
    "solver=keep_blocks",
)
THERE = "agency.garages.0.chargers"
ALL_DIESEL = 4 * 100 + 2 * (32 + 32 + 8 + 48)


@pytest.fixture
def town(feed):
    """Going electric saves $12 on each of `a` and `b`, and costs $12 on `short`. `far` is out of range."""
    for block, stops in (("a", "WEWEW"), ("b", "WEWEW"), ("short", "WMW"), ("far", "WEWEWEW")):
        feed.trip(block, "6:00", "8:00", stops, route=block, block=block)
    return feed


def reviewed(sweep, changes):
    """The validated plan on kept blocks, with some settings changed. The feed is not read again."""
    settings = with_values(sweep.scenarios[-1].settings, changes)
    (outcome,) = keep_blocks([sweep.builder.case(settings)], run_in_turn)
    found = review(outcome, sweep.builder.layouts(settings), sweep.inputs.network.trips, settings)
    assert found.reason == "", changes
    return found


def test_kept_blocks_get_the_cheapest_buses_and_plugs(town):
    sweep = town.sweep(*TERMS)
    # By its energy, this class has the better claim to a plug, and no use for it.
    dear_class = {"big": {"routes": ["far", "short", "a"], "electric": {"price": 99_000}}}
    for changes, electric, new_plugs, added_cost in [
        ({}, 0, 0, 0),
        ({"chargers.plug_price": 2000}, 2, 1, 20 - 24),
        ({THERE: 1}, 2, 0, -24),
        ({THERE: 1, "fleet.max_electric_share": 0.25}, 1, 0, -12),
        ({"fleet.min_electric_share": 0.25}, 2, 1, 30 - 24),
        ({"chargers.plug_price": 0, "chargers.max_buses_per_plug": None}, 2, 1, -24),
        ({THERE: 1, "fleet.design_day.battery_health": 0.5}, 0, 0, 0),
        ({THERE: 1, "fleet.classes": dear_class}, 1, 0, -12),
    ]:
        found = reviewed(sweep, changes)
        assert (found.totals.electric_buses, found.measures["new_plugs"]) == (electric, new_plugs), changes
        assert found.totals.total_cost == pytest.approx(ALL_DIESEL + added_cost, abs=0.01), changes


def test_kept_blocks_are_explained_against_diesel_on_the_same_blocks(feed):
    """Drawn afresh, one bus runs all three trips. Today's `x` spans `y`, so they take two."""
    feed.trip("x1", "6:00", "7:00", "WEW", block="x")
    feed.trip("y", "7:00", "8:00", "WMW", block="y")
    feed.trip("x2", "8:00", "9:00", "WEW", block="x")
    results = feed.results(*TERMS, "profile.explain=true")
    added = dict(zip(results.bridge["step"], results.bridge["added_buses"], strict=True))
    assert added == {"study": 1, "recovery": 0, "blocks": 1, "range": 0, "winter": 0, "spares": 0}
    # Both buses save $40 on their miles, less $30 for their plug, so each may cost $105 a day.
    assert results.break_even["electric_price"].tolist() == pytest.approx([10_500, 10_500], abs=1)
    assert "on today's blocks" in break_even_sentences(results)[0]
    assert results.blocks["cause"].tolist() == ["cost", "cost"]
    assert "2 would fit a battery, but not pay" in kept_blocks(results).summary


def test_the_plugs_that_a_garage_is_given_can_be_free(town):
    sweep = town.sweep(*TERMS, "chargers.size=false", "chargers.given_are_free=true", f"{THERE}=1")
    for changes, new_plugs in [
        ({"chargers.given_are_free": False}, 1),
        ({}, 0),
        ({THERE: None}, 1),
    ]:
        found = reviewed(sweep, changes)
        assert found.measures["new_plugs"] == new_plugs
        assert (
            found.totals.plug_cost
            == found.tables["sites"]["plug_cost"].sum()
            == pytest.approx(30 * new_plugs)
        )
        # Three buses fit, and the one plug allows two.
        assert sorted(found.tables["blocks"]["cause"]) == ["", "", "plugs_taken", "trip_too_long"]


def test_plugs_and_power_agree_in_every_figure(town):
    """With a plug for each bus, and a meter for each class."""
    terms = ("cost.tariff={periods:[],demand_per_kw_month:1}", "fleet.classes.big={routes:[a]}")
    sweep = town.sweep(*TERMS, *terms, "chargers.max_buses_per_plug=1", "fleet.min_electric_share=0.75")
    results = results_of(sweep, keep_blocks(sweep.cases, run_in_turn), None, "unused")
    row, text = results.headline_row, " ".join(answer_of(results).reasons)
    assert row["plugs"] == row["overnight_plugs"] == 3
    assert row["peak_kw"] <= row["overnight_peak_kw"] <= 375
    assert "The connected load of the garages' 3 plugs is 375 kW" in text
    assert "buses may still take turns" in text
    assert f"on {row['demand_cost'] * 100 / 12:.0f} kW, with a meter for each class" in text
