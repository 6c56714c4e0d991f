"""The demo sweep, run once on two workers and then again on one."""

import json
import os
import shlex
import sys

import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml

import fleetsweep
from fleetsweep.config.keys import flatten

TABLES = ("scenarios", "trips", "sites", "activities")
COLUMNS = {
    "scenarios": "scenario kind status reason baseline config fleet.electric.price cost_ratio diesel_buses "
    "electric_buses electric_share replacement_ratio capital_cost operating_cost infrastructure_cost "
    "total_cost cost_change saving lower_bound gap seconds",
    "trips": "trip_id route_id garage start_s end_s from_lat from_lon to_lat to_lon miles",
    "sites": "scenario site kind lat lon power_kw plugs",
    "activities": "scenario garage vehicle_id bus_type activity start_s end_s miles trip_id site "
    "kwh_charged power_kw battery_kwh",
}


def read_tables(folder):
    return {name: pd.read_parquet(folder / f"{name}.parquet") for name in TABLES}


@pytest.fixture(scope="module")
def folder(command):
    return command.folder / "results" / "demo"


@pytest.fixture(scope="module")
def first_run(command):
    return command.run("agency=demo", "sweep=cost", "ray.cpus=2")


@pytest.fixture(scope="module")
def tables(first_run, folder):
    return read_tables(folder)


@pytest.fixture(scope="module")
def second_run(tables, command):
    return command.run("agency=demo", "sweep=cost", "ray.cpus=1", "resume=false")


@pytest.fixture(scope="module")
def tracked(first_run, command):
    """MLflow's client, the first run's parent and its children."""
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{command.folder}/mlflow.db")
    experiment = [client.get_experiment_by_name("fleetsweep").experiment_id]
    # Other tests record demo sweeps in this database too.
    (parent,) = client.search_runs(
        experiment, "tags.agency = 'demo' and tags.kind = 'sweep' and params.`ray.cpus` = '2'"
    )
    return client, parent, client.search_runs(experiment, f"tags.mlflow.parentRunId = '{parent.info.run_id}'")


@pytest.mark.parametrize("name", TABLES)
def test_each_table_has_its_columns_and_a_format_version(first_run, folder, name):
    schema = pq.read_schema(folder / f"{name}.parquet")
    assert set(COLUMNS[name].split()) <= set(schema.names)
    assert schema.metadata[b"fleetsweep.format_version"] == b"3"


def test_every_scenario_runs_every_trip_from_two_garages(tables):
    scenarios, activities = tables["scenarios"], tables["activities"]
    assert scenarios["kind"].tolist() == ["diesel_only"] + ["mixed"] * 11
    assert set(scenarios["status"]) == {"solved"}
    for row in scenarios.itertuples():
        own = activities[activities["scenario"] == row.scenario]
        assert sorted(own["trip_id"].dropna()) == sorted(tables["trips"]["trip_id"])
        assert own["vehicle_id"].nunique() == row.diesel_buses + row.electric_buses
    assert tables["sites"]["site"].tolist() == ["east", "west"] * 12


def test_dearer_electric_buses_never_cost_less_or_are_bought_more(tables):
    mixed = tables["scenarios"].iloc[1:]
    assert mixed["fleet.electric.price"].is_monotonic_increasing
    assert mixed["total_cost"].is_monotonic_increasing
    assert mixed["electric_buses"].is_monotonic_decreasing
    assert mixed["saving"].iloc[0] > 0


def test_every_scenario_has_a_bound_below_its_cost(tables):
    mixed = tables["scenarios"].iloc[1:]
    assert mixed["gap"].tolist() == pytest.approx((1 - mixed["lower_bound"] / mixed["total_cost"]).tolist())
    assert mixed["gap"].between(0, 0.05, inclusive="neither").all()


def test_the_csv_and_the_config_agree_with_the_tables(tables, folder):
    csv = pd.read_csv(folder / "scenarios.csv")
    assert list(csv) == list(tables["scenarios"])
    assert csv["total_cost"].tolist() == pytest.approx(tables["scenarios"]["total_cost"].tolist())
    config = yaml.safe_load((folder / "config.yaml").read_text())
    assert config["agency"] == json.loads(csv["config"][0])["agency"]
    assert config["agency"]["date"] is not None


def test_the_run_prints_its_table_and_ends_with_the_ui_command(first_run, tables, command):
    assert "SYNTHETIC" in first_run.stdout
    assert all(f"${cost:,.0f}" in first_run.stdout for cost in tables["scenarios"]["total_cost"])
    ui = [
        sys.executable,
        "-m",
        "mlflow",
        "ui",
        "--backend-store-uri",
        f"sqlite:///{command.folder}/mlflow.db",
    ]
    assert first_run.stdout.endswith(f"MLflow: MLFLOW_DISABLE_TELEMETRY=true {shlex.join(ui)}\n")
    assert not {"\x1b", "\r"} & set(first_run.stdout + first_run.stderr)


def test_the_parent_run_holds_the_provenance_and_the_tables(tracked, folder):
    client, parent, _ = tracked
    source = json.loads((folder / "provenance.json").read_text())
    assert parent.info.status == "FINISHED"
    assert parent.data.tags["code_version"] == fleetsweep.__version__
    assert [parent.data.tags[key] for key in ("feed_sha256", "date")] == [
        source["feed_sha256"],
        source["date"],
    ]
    stored = {artifact.path for artifact in client.list_artifacts(parent.info.run_id)}
    assert stored == {
        "report.html",
        "summary.csv",
        "workbook.xlsx",
        *(path.name for path in folder.iterdir()),
    }
    assert len(client.list_artifacts(parent.info.run_id, "figures")) == 6 * len(["png", "pdf"])
    assert parent.info.run_name == "demo (synthetic): sweep of electric bus price"


def test_each_scenario_is_a_child_run_with_its_config_and_numbers(tracked, tables):
    scenarios, children = tables["scenarios"], tracked[2]
    assert sorted(child.data.tags["scenario"] for child in children) == sorted(scenarios["scenario"])
    assert "$520,000 electric bus price - demo (synthetic)" in [child.info.run_name for child in children]
    for child in children:
        row = scenarios.set_index("scenario").loc[child.data.tags["scenario"]]
        config = flatten(json.loads(row["config"]))
        assert child.info.status == "FINISHED"
        assert (child.data.tags["agency"], child.data.tags["kind"]) == ("demo", row["kind"])
        assert child.data.params.keys() == config.keys()
        assert float(child.data.params["fleet.electric.price"]) == config["fleet.electric.price"]
        numbers, metrics = row["fleet.electric.price":].dropna().astype(float).to_dict(), child.data.metrics
        assert {name: metrics[name] for name in numbers} == pytest.approx(numbers)
        assert {name.rpartition("_")[2] for name in metrics.keys() - numbers} == {"diesel", "electric"}
        assert metrics["in_service_electric"] == row["electric_buses"]


def test_one_worker_gives_the_same_result_as_two(tables, second_run, folder):
    for name, table in read_tables(folder).items():
        varying = ["seconds", "config"] if name == "scenarios" else []
        pd.testing.assert_frame_equal(
            table.drop(columns=varying), tables[name].drop(columns=varying), check_exact=True
        )


def test_a_repeat_makes_no_new_mlflow_runs(tracked, second_run):
    client, parent, children = tracked
    experiment, same_inputs = [parent.info.experiment_id], parent.data.tags["fleetsweep.inputs_key"]
    (only,) = client.search_runs(experiment, f"tags.fleetsweep.inputs_key = '{same_inputs}'")
    assert only.info.run_id == parent.info.run_id
    assert len(client.search_runs(experiment, f"tags.mlflow.parentRunId = '{only.info.run_id}'")) == len(
        children
    )
    assert client.search_runs(experiment, "tags.agency = 'demo' and params.resume = 'false'") == []
    assert "MLflow: " in second_run.stdout


def test_a_later_run_keeps_the_earlier_results(tables, second_run, folder):
    (earlier,) = (folder.parent / "_earlier" / "demo").iterdir()
    pd.testing.assert_frame_equal(read_tables(earlier)["scenarios"], tables["scenarios"])
    assert yaml.safe_load((folder / "config.yaml").read_text())["ray"]["cpus"] == 1
    assert str(earlier) in second_run.stderr
    (reports,) = (folder.parent / "_earlier" / "_reports").glob("*/summary.csv")
    assert pd.read_csv(reports)["agency"].tolist() == ["demo"]
