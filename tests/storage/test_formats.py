"""Results as earlier versions wrote them, from a piece of the demo. They must open in every later one."""

from pathlib import Path

import pandas as pd
import pytest

from fleetsweep import export_plan, read_results, rebuild_report

STORED = Path(__file__).parent / "stored"


def assert_fleet_agrees_with_scenarios(results):
    for row in results.scenarios.to_dict("records"):
        own = results.fleet[results.fleet["scenario"] == row["scenario"]]
        for bus_type in ("diesel", "electric"):
            assert own["in_service"][own["bus_type"] == bus_type].sum() == row[f"{bus_type}_buses"]
        assert row["station_cost"] == 0


def test_format_1_opens_whole(tmp_path):
    results = read_results(STORED / "format_1" / "demo")
    for name in ("scenarios", "trips", "sites", "activities"):
        stored = pd.read_parquet(STORED / "format_1" / "demo" / f"{name}.parquet")
        pd.testing.assert_frame_equal(getattr(results, name)[list(stored)], stored)
    assert results.scenarios["electric_buses"].tolist() == [0, 5, 3]
    assert results.activities["vehicle_type"].equals(results.activities["bus_type"])
    assert_fleet_agrees_with_scenarios(results)
    assert results.scenarios["overnight_feasible"].isna().all()
    assert (len(results.overnight), results.settings.cost.tariff) == (0, None)
    assert "run 5 electric buses" in rebuild_report(STORED / "format_1", to=tmp_path).read_text(
        encoding="utf-8"
    )
    assert len(pd.read_csv(export_plan(results, tmp_path)[0])["block_id"].unique()) == 5


def test_format_2_opens_whole(tmp_path):
    folder = STORED / "format_2" / "demo"
    results = read_results(folder)
    for name in ("scenarios", "trips", "sites", "activities", "overnight", "load", "blocks", "feed_trips"):
        stored = pd.read_parquet(folder / f"{name}.parquet")
        assert len(stored)
        pd.testing.assert_frame_equal(getattr(results, name)[list(stored)], stored)
    assert results.scenarios["total_cost"].round().tolist() == [1715, 1379, 1450]
    assert_fleet_agrees_with_scenarios(results)
    diesel = results.fleet[results.fleet["scenario"] == "diesel_only"]
    assert diesel["fuel_used"].sum() == pytest.approx(results.row("diesel_only")["diesel_gallons"])
    assert results.settings.cost.tariff.demand_per_kw_month > 0
    assert "run 5 electric buses" in rebuild_report(folder, to=tmp_path).read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", ["planning", "transition"])
def test_the_planning_and_transition_tables_of_format_2_open_whole(tmp_path, kind):
    folder = STORED / f"format_2_{kind}" / "demo"
    results = read_results(folder)
    for path in folder.glob("*.parquet"):
        if path.stem not in ("links", "footprint"):
            stored = pd.read_parquet(path)
            pd.testing.assert_frame_equal(getattr(results, path.stem)[list(stored)], stored)
    assert_fleet_agrees_with_scenarios(results)
    assert (results.settings.profile.name, results.settings.fleet.electric.midlife_price) == ("planning", 0)
    assert results.transition_buses["vehicle_type"].equals(results.transition_buses["bus_type"])
    words = {"planning": "From the study's fleet to this one", "transition": "From 2027 to 2030, buy"}
    assert words[kind] in rebuild_report(folder, to=tmp_path).read_text(encoding="utf-8")


def test_format_3_opens_whole(tmp_path):
    folder = STORED / "format_3" / "demo"
    results = read_results(folder)
    for name in ("scenarios", "activities", "fleet"):
        stored = pd.read_parquet(folder / f"{name}.parquet")
        pd.testing.assert_frame_equal(getattr(results, name)[list(stored)], stored)
    assert results.settings.fleet.types["old"].owned == 2
    assert "2 old buses" in rebuild_report(folder, to=tmp_path).read_text(encoding="utf-8")
