"""Sweeps on the Compose stack, with faults. The tests share it, and the last one ends it."""

import json
import re
import shlex
import shutil
from contextlib import closing, contextmanager, suppress

import boto3
import pandas as pd
import psutil
import pytest
import requests
import yaml

BUSY = "ray::_run_task"


@contextmanager
def bucket(stack):
    keys = stack.secrets["S3_ACCESS_KEY"], stack.secrets["S3_SECRET_KEY"]
    session = boto3.Session(*keys, region_name="us-east-1")
    with stack["s3"].entered(), closing(session.client("s3", endpoint_url="http://127.0.0.1:7070")) as client:
        yield client


def stored(stack, prefix):
    """Each key, with the time when it was written."""
    with bucket(stack) as client:
        listing = client.list_objects_v2(Bucket="fleetsweep", Prefix=prefix)
    return {entry["Key"]: entry["LastModified"] for entry in listing.get("Contents", [])}


def ask(container, port, path, **options):
    with container.entered():
        reply = requests.request(
            "POST" if "json" in options else "GET", f"http://127.0.0.1:{port}/{path}", timeout=120, **options
        )
    reply.raise_for_status()
    return reply.json()


def ask_ray(stack, path):
    return ask(
        stack["ray-head"], 8265, path, headers={"Authorization": f"Bearer {stack.secrets['RAY_AUTH_TOKEN']}"}
    )


def task_attempts(stack):
    listed = ask_ray(stack, "api/v0/tasks?limit=10000")["data"]["result"]["result"]
    return [attempt for attempt in listed if attempt["name"].endswith("_run_task")]


def frozen_in_a_task(*containers):
    """A worker process, stopped in the middle of a task, so that the sweep cannot end without it."""
    for process in (found for container in containers for found in container.processes(BUSY)):
        with suppress(psutil.NoSuchProcess):
            process.suspend()
            while process.status() != psutil.STATUS_STOPPED:
                pass
            if BUSY in process.cmdline()[0]:
                return process
            process.resume()
    return None


def task_counts(log):
    return tuple(map(int, re.search(r"Ran (\d+) tasks?, and took (\d+) from", log).groups()))


def assert_same_answer(stack, output, local_run, tmp_path):
    tables = sorted((local_run / "results/demo").glob("*.parquet"))
    assert {"scenarios", "activities", "sites", "trips"} <= {table.stem for table in tables}
    for table in tables:
        with bucket(stack) as client:
            body = client.get_object(Bucket="fleetsweep", Key=f"{output}/demo/{table.name}")["Body"].read()
        (tmp_path / table.name).write_bytes(body)
        ours, local = (
            pd.read_parquet(path).drop(columns=["seconds", "config"], errors="ignore")
            for path in (tmp_path / table.name, table)
        )
        pd.testing.assert_frame_equal(ours, local, check_exact=True, obj=table.name)
    assert list(pd.read_parquet(tmp_path / "scenarios.parquet")["status"]) == ["solved"] * 4


def tracked_runs(stack):
    api = "api/2.0/mlflow"
    experiment = ask(stack["mlflow"], 5000, f"{api}/experiments/get-by-name?experiment_name=fleetsweep")
    wanted = {"experiment_ids": [experiment["experiment"]["experiment_id"]]}
    return ask(stack["mlflow"], 5000, f"{api}/runs/search", json=wanted)["runs"]


def test_a_job_without_the_token_is_refused(stack, root):
    before = ask_ray(stack, "api/jobs/")
    stack["laptop"].run("env", "-u", "RAY_AUTH_TOKEN", root / "jobs/submit.sh", "--version", status=1)
    with pytest.raises(requests.HTTPError, match="401"):
        ask(stack["ray-head"], 8265, "api/jobs/", json={"entrypoint": "true"})
    assert ask_ray(stack, "api/jobs/") == before


def test_a_job_that_loses_a_worker_and_a_node_gives_the_local_answer(
    stack, root, sweep, local_run, tmp_path, wait_for
):
    job = stack["laptop"].start(root / "jobs/submit.sh", *sweep, "output=s3://fleetsweep/submitted")
    worker = job.until(lambda: frozen_in_a_task(stack["worker1"]), "a task ran on the first node")
    assert [name for name in worker.environ() if name.startswith(("AWS", "S3", "PG"))] == []

    def nodes_that_finished_tasks():
        return {attempt["node_id"] for attempt in task_attempts(stack) if attempt["state"] == "FINISHED"}

    job.until(nodes_that_finished_tasks, "the other node had finished a task")
    worker.kill()
    job.until(lambda: frozen_in_a_task(stack["worker2"]), "another began there")
    stack.containers.pop("worker2").kill()
    log = job.finish()

    assert_same_answer(stack, "submitted", local_run, tmp_path)
    assert task_counts(log) == task_counts((local_run / "log").read_text())
    wait_for(
        lambda: sum(attempt["attempt_number"] > 0 for attempt in task_attempts(stack)) >= 2, "two retries"
    )
    wait_for(lambda: len(nodes_that_finished_tasks()) == 2, "both nodes' tasks")
    shown = log + json.dumps(ask_ray(stack, "api/jobs/")) + json.dumps(runs := tracked_runs(stack))
    assert [name for name, secret in stack.secrets.items() if secret in shown] == []

    assert [run["info"]["status"] for run in runs] == ["FINISHED"] * 5
    (parent,) = (run for run in runs if {"key": "kind", "value": "sweep"} in run["data"]["tags"])
    costs = [
        m["value"]
        for run in runs
        if run is not parent
        for m in run["data"]["metrics"]
        if m["key"] == "total_cost"
    ]
    assert sorted(costs) == sorted(
        pd.read_parquet(local_run / "results/demo/scenarios.parquet")["total_cost"]
    )
    artifacts = {
        key.rpartition("/")[2] for key in stored(stack, "mlflow/") if parent["info"]["run_id"] in key
    }
    assert {"report.html", "scenarios.parquet", "activities.parquet"} <= artifacts


def test_after_the_driver_is_killed_the_same_job_does_only_what_is_missing(
    stack, root, sweep, local_run, tmp_path
):
    """The job is KubeRay's, and a node joins by the cluster launcher's command."""
    join = yaml.safe_load((root / "jobs/cluster.yaml").read_text())["worker_start_ray_commands"][-1]
    stack.start("ray-worker", "worker3", ["env", "RAY_HEAD_IP=ray-head", "bash", "-c", join]).finish()
    entrypoint = shlex.split(yaml.safe_load((root / "jobs/rayjob.yaml").read_text())["spec"]["entrypoint"])
    submit = ["ray", "job", "submit", "--", *(word for word in entrypoint if word != "sweep=cost"), *sweep]

    job = stack["laptop"].start(*submit)
    job.until(lambda: len(stored(stack, "study/_checkpoints/")) >= 3, "three tasks were stored")
    worker = job.until(lambda: frozen_in_a_task(stack["worker1"], stack["worker3"]), "another began")
    for process in stack["ray-head"].processes("-m fleetsweep agency"):
        with suppress(psutil.NoSuchProcess):
            process.kill()
    with suppress(psutil.NoSuchProcess):
        worker.resume()
    job.finish(status=1)
    kept = stored(stack, "study/_checkpoints/")
    assert stored(stack, "study/demo/") == {}

    ran, reused = task_counts(stack["laptop"].run(*submit))
    assert (ran > 0, reused) == (True, len(kept))
    assert ran + reused == task_counts((local_run / "log").read_text())[0]
    assert kept.items() < stored(stack, "study/_checkpoints/").items()
    assert_same_answer(stack, "study", local_run, tmp_path)
    assert {run["info"]["status"] for run in tracked_runs(stack)} == {"FINISHED"}


def test_a_driver_outside_the_cluster_joins_as_a_client_though_its_first_server_dies(stack, driver):
    running = stack["laptop"].start(*driver, "ray://ray-head:10001", "'on ' + os.uname().nodename")
    for server in running.until(lambda: stack["ray-head"].processes("specific-server"), "its server began"):
        server.kill()
    output = running.finish()
    assert "Trying again" in output
    assert "on worker" in output


def test_a_driver_outside_the_cluster_is_told_to_be_a_client(stack, driver):
    assert "ray://host:10001" in stack["laptop"].run(*driver, "ray-head:6379", "1", status=2)


def test_a_worker_with_another_version_is_named_as_the_fault(stack, root, driver, tmp_path):
    shutil.copytree(root / "fleetsweep", tmp_path / "fleetsweep")
    (tmp_path / "fleetsweep/solver/added.py").touch()
    message = stack["ray-head"].run(*driver, "ray-head:6379", "1", status=2, PYTHONPATH=str(tmp_path))
    assert "its fleetsweep is another version). Install this version on every node." in message


def test_when_the_head_dies_the_driver_ends_with_a_message(stack, driver):
    impatient = {"RAY_gcs_rpc_server_reconnect_timeout_s": "5"}
    running = stack["worker1"].start(*driver, "ray-head:6379", "forever()", **impatient)
    workers = [container for name, container in stack.containers.items() if name.startswith("worker")]
    running.until(lambda: any(worker.processes(BUSY) for worker in workers), "the task began")
    stack["ray-head"].kill()
    assert "GCS" in running.finish(status=1)
