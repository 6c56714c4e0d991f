"""The scheduling prices, the survey of today's blocks, and what a plan changes in them."""

import math

import openpyxl
import pandas as pd
import pytest

from fleetsweep import InputError, export_plan, read_results
from fleetsweep.report.build import write_report
from fleetsweep.report.disruption import disruption_sentences, disruption_table
from fleetsweep.storage.files import write_files

PRICES = ("cost.route_change=5", "cost.block_change=10", "cost.pull_out=15")
BATTERY = "fleet.electric={battery_kwh:100,soc_min:0,soc_max:1,kwh_per_mile:2}"
"""It lasts for six trips of 16 kWh. The garage is at stop W."""
SURVEYED = ("profile.name=mine", BATTERY)
COUNTS = ["scheduling_cost", "route_changes", "pull_outs", "links_changed", "links_kept_share"]


def baseline(results):
    return [results.row("diesel_only")[column] for column in COUNTS]


def read(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def test_only_a_change_of_route_that_is_new_and_avoids_the_garage_is_paid_for(feed):
    feed.trip("a", "6:00", "6:30", "WME", route="1", block="x")
    feed.trip("b", "6:30", "7:00", "EMW", route="2", block="x")  # As today.
    feed.trip("c", "7:00", "7:30", "WME", route="3")  # New, and cheaper than a pull-out.
    feed.trip("d", "7:30", "8:00", "EMW", route="3")
    feed.trip("e", "14:00", "14:30", "WMW", route="4")  # By the garage, since the layover is too long.
    priced, free = feed.results(*PRICES), feed.results()
    assert baseline(priced) == [5 + 2 * 15, 2, 2, 0, 1.0]
    for column in ("operating_cost", "total_cost", "lower_bound"):
        assert priced.row("diesel_only")[column] == pytest.approx(free.row("diesel_only")[column] + 35)


def test_a_stay_of_no_length_counts_as_a_pull_out(feed):
    feed.trip("a", "6:00", "6:30", "WMW", route="1")
    feed.trip("b", "6:30", "7:00", "WMW", route="2")
    *counts, changed, kept = baseline(feed.results("cost.route_change=50", "cost.pull_out=15"))
    assert counts == [30, 0, 2]
    assert pd.isna(changed)
    assert math.isnan(kept)


def test_a_link_between_classes_is_paid_for_by_every_plan_and_its_bound(feed):
    feed.trip("a", "6:00", "6:30", "WME", route="1", block="x")
    feed.trip("b", "6:30", "7:00", "EMW", route="2", block="x")
    results = feed.results(*PRICES, "fleet.classes={long:{routes:['2']}}")
    assert baseline(results) == [10 + 2 * 15, 0, 2, 1, 0.0]
    assert results.scenarios["gap"].tolist() == pytest.approx([0, 0], abs=1e-4)


def test_an_in_seat_transfer_pays_for_what_it_changes(feed):
    feed.trip("a", "6:00", "6:30", "WME", route="1", block="x")
    feed.trip("b", "6:30", "7:00", "EMW", route="2", block="y")
    feed.trip("c", "6:40", "7:10", "EMW", route="1", block="x")
    feed.trip("d", "7:00", "7:30", "WMW", route="3", block="y")
    feed.link("a", "b")
    results = feed.results(*PRICES)
    assert baseline(results) == [5 + 10 + 2 * 15, 2, 2, 1, 0.5]
    assert results.scenarios["status"].tolist() == ["solved", "solved"]


@pytest.mark.parametrize("solver", ["default", "exact", "keep_blocks"])
def test_a_price_keeps_the_links_that_a_saving_of_pennies_would_swap(feed, solver):
    feed.places["F"] = (8.5, 0)
    feed.trip("a", "6:00", "6:30", "WME", block="x")
    feed.trip("b", "6:00", "6:30", "WMF", block="y")
    feed.trip("c", "6:40", "7:10", "FMW", block="x")
    feed.trip("d", "6:40", "7:10", "EMW", block="y")
    assert baseline(feed.results())[-1] == 0
    results = feed.results(*PRICES, f"solver={solver}", "fleet.min_electric_share=1")
    assert results.scenarios["links_kept_share"].tolist() == [1, 1]


def test_a_transition_pays_the_prices_in_every_year(feed, round_terms):
    feed.bus("a", "6:00", 2, block="x")
    free, priced = (feed.results(*round_terms, *prices) for prices in ((), PRICES))
    assert priced.transition_years["scheduling_cost"].tolist() == [100 * 15] * 3
    for column in ("present_cost", "lower_bound"):
        assert priced.headline_row[column] == pytest.approx(free.headline_row[column] + 4500, rel=1e-4)


@pytest.fixture
def three_blocks(feed):
    """One of 64 kWh, one of twice that with a break between, and one of 128 kWh without."""
    feed.bus("long", "6:00", 8, block="long")
    feed.bus("am", "6:00", 4, block="<b>split")
    feed.bus("pm", "14:00", 4, block="<b>split")
    feed.bus("short", "7:30", 4, block="short")
    return feed


def test_the_survey_lists_the_easiest_block_first_and_says_what_the_others_lack(three_blocks):
    large = "fleet.types={large:{fuel:electric,battery_kwh:130},gas:{fuel:cng}}"
    blocks = three_blocks.results(*SURVEYED, large).todays_blocks
    assert blocks["block_id"].tolist() == ["short", "<b>split", "long"]
    assert blocks["fit"].tolist() == ["one_charge", "daytime_charging", "too_long"]
    assert blocks["design_day_kwh"].tolist() == pytest.approx([64, 128, 128], abs=0.01)
    assert blocks["margin_share"].tolist() == pytest.approx([0.36, -0.28, -0.28], abs=1e-4)
    assert blocks["types_on_one_charge"].tolist() == ["electric, large", "large", "large"]
    assert blocks["types_with_charging"].tolist() == ["electric, large", "electric, large", "large"]
    assert blocks["lacks"].str.replace("129", "128").tolist() == [  # It is rounded up.
        "",
        "It needs 28 kWh by day, at main in its break from 08:00 to 14:00, or else a battery of 128 kWh.",
        "It needs another bus to take over by 09:00, when trip long5 ends, or else a battery of 128 kWh.",
    ]


def test_the_survey_is_of_the_design_day(three_blocks):
    winter = "fleet.design_day={battery_health:0.8,heating_kw:5,energy_margin:0.1}"
    short = three_blocks.results(*SURVEYED, winter).todays_blocks.set_index("block_id").loc["short"]
    assert short[["design_day_kwh", "margin_kwh"]].tolist() == pytest.approx([81.4, -1.4], abs=0.01)


def test_the_study_gets_no_survey_and_nor_does_a_feed_without_blocks(feed):
    feed.bus("a", "6:00", 2)
    assert feed.results(*SURVEYED).todays_blocks.empty
    feed.bus("b", "6:00", 2, block="x")
    assert feed.results(BATTERY).todays_blocks.empty


def test_an_export_keeps_the_ids_and_says_who_takes_the_rest(three_blocks, tmp_path):
    three_blocks.add(
        "trips", trip_id="other", route_id="r", service_id="never", shape_id="WME", block_id="long"
    )
    write_files(three_blocks.results(*SURVEYED, *PRICES, "fleet.min_electric_share=1"), tmp_path / "stored")
    blocks, trips = map(read, export_plan(read_results(tmp_path / "stored"), tmp_path / "plan"))
    changes = read(tmp_path / "plan" / "changes.csv").set_index("change")
    cut, block_of = changes.loc["cut"], trips.set_index("trip_id")["block_id"]
    assert blocks.groupby("vehicle_id")["block_id"].nunique().tolist() == [1, 1, 1]
    assert blocks["block_id"].nunique() == 3
    assert {"short", "long", "<b>split"} >= set(blocks["block_id"]) >= {"long", "<b>split"}
    assert cut["todays_block_id"] == "long"
    assert block_of[[cut["trip_id"], cut["next_trip_id"]]].tolist() == [cut["block_id"], cut["next_block_id"]]
    assert cut["description"].startswith(f"Block long is cut after its {cut['time'][:5]} arrival at stop W")
    assert f"Bus {cut['next_block_id']} takes over from the {cut['time'][:5]} departure" in cut["description"]
    assert block_of["other"] == "long"


def test_a_bus_that_runs_two_blocks_takes_the_id_of_the_longer(feed, tmp_path):
    feed.bus("a", "6:00", 2, block="am")
    feed.bus("p", "14:00", 4, block="pm")
    _, trips = map(read, export_plan(feed.results(*PRICES), tmp_path / "plan", "diesel_only"))
    assert set(trips["block_id"]) == {"pm"}
    assert read(tmp_path / "plan" / "changes.csv")["description"].tolist() == [
        "Block pm follows other work. Bus pm begins it with the 14:00 departure from stop W (route r), after "
        "its 07:00 arrival at stop W (route r), with a stay in the garage between."
    ]


def test_a_sweep_of_disruption_shows_what_must_be_cut_to_electrify(three_blocks, tmp_path):
    results = three_blocks.results(*SURVEYED, *PRICES, "sweep=disruption", "fleet.electric.price=900000")
    nearest = results.grid_rows[results.grid_rows["cost.block_change"] == 1000]
    assert nearest[["links_changed", "electric_buses"]].to_numpy().tolist() == [[0, 0], [0, 2], [1, 3]]
    assert disruption_sentences(results)[-1].startswith(
        "All electric: the plan nearest to today's blocks changes 1 link, with 3 buses."
    )
    last = nearest.iloc[-1]
    yearly = f"${round(365 * (last['total_cost'] - last['scheduling_cost']), -3):,.0f}"
    assert ["All electric", "1", "3", "0", yearly] in disruption_table(results).rows

    (pictures,) = write_report([results], {}, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "disruption" in pictures
    assert "a battery bus can run 1 on one charge and 1 more with daytime charging. 1 is too long" in page
    assert "<th>&lt;b&gt;split</th>" in page
    sheet = openpyxl.load_workbook(tmp_path / "workbook.xlsx")["Today's blocks"]
    assert [cell.value for cell in sheet["A"]] == ["Block", "short", "<b>split", "long"]


def test_a_sweep_of_disruption_needs_blocks(feed):
    feed.bus("a", "6:00", 2)
    with pytest.raises(InputError, match="Give the trips a block_id"):
        feed.sweep("sweep=disruption")
