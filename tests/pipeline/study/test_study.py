import shutil
from dataclasses import replace

import geopandas as gpd
import pandas as pd
import pyarrow.parquet as pq
import pytest

from fleetsweep import InputError, load_settings, read_results
from fleetsweep.cli import main
from fleetsweep.evaluation.metrics import summary_table

FIGURES = (
    "network_map",
    "cost_ratio",
    "replacement_ratio",
    "footprint_map",
    "link_density",
    "activity_shares",
    "load_curve",
)


def test_a_missing_feed_is_named_and_loses_no_other_agency(study_run, output):
    assert "gone was not run" in study_run.stderr.splitlines()[-1]
    stored = sorted(path.name for path in output.glob("[!.]*"))
    assert stored == ["_checkpoints", "dale", "hill", "report.html", "summary.csv", "workbook.xlsx"]
    assert "gone is not in this report" in (output / "report.html").read_text()


def test_the_summary_has_the_values_worked_out_by_hand(output):
    """The stops form a right triangle, with sides of 13.8 and 0.68 miles that are driven both ways."""
    summary = pd.read_csv(output / "summary.csv", index_col="agency")
    assert summary[["trips", "baseline_buses"]].to_dict("index") == {
        "hill": {"trips": 7, "baseline_buses": 2},
        "dale": {"trips": 8, "baseline_buses": 3},
    }
    hill = summary.loc["hill"]
    assert hill["mean_replacement_ratio"] == 1
    assert hill["link_density"] == pytest.approx(2 * (13.8 + 0.68) / (13.8 * 0.68 / 2), rel=0.01)
    assert hill["revenue_share_diesel"] == 1


def test_the_shares_of_the_one_best_plan_are_those_worked_out_by_hand(output):
    """The long route takes 12 of 15 hours. Its 182.4 miles take 78.5 kWh more than the battery gives."""
    results = read_results(output / "hill")
    dear = results.scenarios[results.scenarios["fleet.electric.price"] != 500_000]
    (row,) = summary_table([replace(results, scenarios=dear)]).to_dict("records")
    assert row["revenue_share_electric"] == pytest.approx(12 / 15)
    assert row["charging_share"] == pytest.approx(78.5 / 125 / 15, rel=0.01)


def test_each_agency_has_its_figures_and_its_maps_as_geoparquet(output):
    for name in FIGURES:
        assert (output / "dale" / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (output / "dale" / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    for name, kind in (("links", "LineString"), ("footprint", "Polygon")):
        path = output / "dale" / f"{name}.parquet"
        assert set(gpd.read_parquet(path).geom_type) == {kind}
        assert pq.read_schema(path).metadata[b"fleetsweep.format_version"] == b"3"


def test_the_report_is_rebuilt_alike_from_stored_results(output, tmp_path):
    assert main(["report", str(output / "hill"), str(output / "dale"), "--to", str(tmp_path)]) == 0
    assert (tmp_path / "summary.csv").read_bytes() == (output / "summary.csv").read_bytes()
    first = [line for line in (output / "report.html").read_text().split("\n") if "gone is not" not in line]
    rebuilt = (tmp_path / "report.html").read_text().split("\n")
    assert [line.strip() for line in rebuilt] == [line.strip() for line in first]


def test_damaged_or_absent_results_get_one_message(output, tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    copy = shutil.copytree(output / "hill", tmp_path / "hill")
    (copy / "trips.parquet").write_bytes(b"not parquet")
    assert main(["report", str(tmp_path)]) == 2
    absent, damaged = capsys.readouterr().err.splitlines()
    assert "holds no results" in absent
    assert "cannot be read" in damaged


def test_results_open_without_a_key_that_was_added_later(output, tmp_path):
    copy = shutil.copytree(output / "hill", tmp_path / "hill")
    config = (copy / "config.yaml").read_text()
    assert "  target_gap: 0.005\n" in config
    (copy / "config.yaml").write_text(config.replace("  target_gap: 0.005\n", ""))
    assert read_results(copy).settings == read_results(output / "hill").settings


def test_the_paper_sweeps_five_agencies_under_the_same_overrides():
    members = load_settings(["sweep=paper", "chargers.power_kw=60"]).members
    assert [member.agency.name for member in members] == ["bbb", "cta", "kat", "marta", "mta"]
    assert [len(member.agency.garages) for member in members] == [1, 7, 1, 3, 4]
    assert {(one.chargers.power_kw, len(one.sweep.grid["fleet.electric.price"])) for one in members} == {
        (60, 11)
    }


@pytest.mark.parametrize(
    ("override", "named"),
    [("agency.feed=my.zip", "agency.feed is for one"), ("sweep.agencies=[bbb,mrta]", "Did you mean marta")],
)
def test_a_study_refuses_what_cannot_apply(override, named):
    with pytest.raises(InputError, match=named):
        load_settings(["sweep=paper", override])
