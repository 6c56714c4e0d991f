"""`fleetsweep stress` on results of every format, and what then shows it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from fleetsweep import read_results, rebuild_report, stress_test
from fleetsweep.cli import main

STORED = Path(__file__).parents[1] / "storage" / "stored"


@pytest.mark.parametrize("kind", sorted(path.name for path in STORED.iterdir()))
def test_without_spread_no_stored_plan_runs_short_or_late(kind):
    results = read_results(STORED / kind / "demo")
    for scenario in results.scenarios["scenario"]:
        results = stress_test(results, scenario, days=50, energy_sd=0, delay_sd=0)
    planned = results.activities.groupby(["scenario", "vehicle_id"])["battery_kwh"].min().dropna()
    found = results.stress.set_index(["scenario", "vehicle_id"]).sort_index()
    assert len(found) == len(planned) > 0
    assert not found[["below_reserve_share", "flat_share"]].any(axis=None)
    assert (found["lowest_kwh_p05"].to_numpy() >= planned.to_numpy() - 1e-3).all()
    assert results.stress_summary["late_share"].tolist() == [0] * len(results.scenarios)


def test_the_command_stores_its_tables_and_the_report_and_workbook_show_them(tmp_path, capsys):
    folder = shutil.copytree(STORED / "format_1", tmp_path / "out")
    before = {path: path.read_bytes() for path in (folder / "demo").iterdir()}
    other = read_results(folder / "demo").scenarios["scenario"].iloc[-1]
    assert main(["stress", str(folder), "--scenario", other]) == 0
    for days in ("100", "200"):
        assert main(["stress", str(folder), "--days", days, "--energy-sd", "0.3"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "starts every bus full" in printed
    assert printed.count("runs flat, which is too many") == 2

    assert before == {path: path.read_bytes() for path in before}
    stored = pd.read_parquet(folder / "demo" / "stress.parquet")
    assert list(stored) == ["scenario", "vehicle_id", "below_reserve_share", "flat_share", "lowest_kwh_p05"]
    assert stored.groupby("scenario", sort=False).size().tolist() == [3, 5]
    summary = read_results(folder / "demo").stress_summary
    assert summary["days"].tolist() == [1000, 200]
    below = 1000 * summary["below_reserve_share"].iloc[-1]
    assert f"of 1,000 bus-days, {below:.0f} go below" in rebuild_report(folder).read_text(encoding="utf-8")
    sheets = pd.read_excel(folder / "workbook.xlsx", sheet_name=None, engine="calamine")
    assert sheets["Stress test"]["Below the reserve (bus-days in 1,000)"].iloc[-1] == pytest.approx(below)
    assert sheets["Blocks at risk"]["Flat (days in 1,000)"].is_monotonic_decreasing


def test_any_year_of_a_transition_can_be_tested():
    results = read_results(STORED / "format_2_transition" / "demo")
    for year, scenario in results.transition_years[["year", "scenario"]].drop_duplicates().to_numpy():
        assert stress_test(results, year=year, days=5).stress_summary["scenario"].tolist() == [scenario]


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("format_2", ["--scenario", "nope"], "Choose one of: diesel_only"),
        ("format_2", ["--year", "2030"], "holds no transition"),
        ("format_2_transition", ["--year", "1999"], "Choose a year from 2027 to 2030"),
        ("format_2_transition", ["--year", "2027", "--scenario", "x"], "not both"),
    ],
)
def test_a_plan_that_is_not_there_is_refused(kind, options, message, capsys):
    assert main(["stress", str(STORED / kind), *options]) == 2
    assert message in " ".join(capsys.readouterr().err.split())


def test_results_on_s3_get_their_tables_there(bucket):
    from fleetsweep.storage.store import store_at

    store_at(f"{bucket}/out").publish(STORED / "format_2")
    found = stress_test(f"{bucket}/out", days=10)
    pd.testing.assert_frame_equal(read_results(f"{bucket}/out/demo").stress, found.stress)
    assert len(found.stress) == 5
