"""`sweep=margin`, and the stress test that a run does by itself."""

import pytest
from scipy.stats import norm

from fleetsweep.pipeline.stress import stressed
from fleetsweep.report.figures import agency_pictures
from fleetsweep.report.reliability import comparison_table
from fleetsweep.tracking.runs import child_runs

ELECTRIC = (
    "fleet.min_electric_share=1",
    "fleet.electric={battery_kwh:86,soc_min:0.2,soc_max:1,kwh_per_mile:2}",
)


def test_a_margin_that_takes_a_second_bus_shows_its_cost_and_what_it_prevents(feed):
    # One bus needs 64 kWh of its 68.8, so a margin of 10% splits the block.
    feed.bus("a", "6:00", 4)
    results = stressed(feed.results(*ELECTRIC, "sweep=margin"))
    summary = results.stress_summary
    assert summary["battery_buses"].tolist() == [1, 1, 2, 2, 2, 2]
    assert summary["below_reserve_share"][0] == pytest.approx(norm.sf(68.8, 64, 0.076 * 64), abs=0.04)
    assert summary["below_reserve_share"][2] == 0
    rows = comparison_table(results).rows
    costs = results.grid_rows["total_cost"].tolist()
    assert rows[2][:3] == ["10%", f"${round(365 * (costs[2] - costs[0]), -2):,.0f}", "2"]
    assert "margin_curve" in agency_pictures(results)
    baseline, *mixed = (run["metrics"] for run in child_runs(results))
    assert "stress_days" not in baseline
    assert [one["stress_below_reserve_share"] for one in mixed] == summary["below_reserve_share"].tolist()


@pytest.mark.parametrize(("overrides", "tested"), [((), []), (("profile.explain=true",), ["mixed"])])
def test_a_run_tests_its_headline_if_it_is_to_explain_it(feed, overrides, tested):
    feed.bus("a", "6:00", 2)
    assert stressed(feed.results(*ELECTRIC, *overrides)).stress_summary["scenario"].tolist() == tested
