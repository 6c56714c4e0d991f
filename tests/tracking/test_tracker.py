"""Servers that are absent, unwilling or stopped, and drivers that are killed."""

import os
import shlex
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import psutil
import pyarrow as pa
import pytest
import requests
from mlflow import MlflowClient

from fleetsweep.cli import main
from fleetsweep.config.schema import Tracking
from fleetsweep.storage.files import write_files
from fleetsweep.tables.plan_table import PlanTableWriter
from fleetsweep.tracking.tracker import Tracker

pytestmark = pytest.mark.slow


def wait_for(condition):
    deadline = time.monotonic() + 180  # Only so that a hang fails the test.
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Server:
    def __init__(self, folder):
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            self._port = free.getsockname()[1]
        self._folder, self._process = folder, None
        self.uri, self.database = f"http://127.0.0.1:{self._port}", f"sqlite:///{folder}/server.db"

    def start(self):
        options = f"--host 127.0.0.1 --port {self._port} --workers 1 --backend-store-uri".split()
        self._process = subprocess.Popen(
            [sys.executable, "-m", "mlflow", "server", *options, self.database],
            cwd=self._folder,
            env=os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
            start_new_session=True,
        )
        wait_for(self._answers)

    def kill(self):
        if self._process and self._process.returncode is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def _answers(self):
        assert self._process.poll() is None
        with suppress(requests.ConnectionError):
            return requests.get(f"{self.uri}/health", timeout=60).ok


def with_plans(results, stored):
    """The report needs a plan for each scenario."""
    baseline, mixed = stored.scenarios["scenario"][:2]
    tables = dict(stored.plan_tables)
    for name in ("sites", "activities"):
        writer = PlanTableWriter(name)
        for scenario in results.scenarios["scenario"]:
            rows = tables[name].of(baseline if scenario == baseline else mixed)
            writer.add(scenario, pa.Table.from_pandas(rows.drop(columns="scenario")))
        tables[name] = writer.finish()
    return replace(results, plan_tables=tables)


@pytest.fixture
def server(empty_database, tmp_path):
    with closing(sqlite3.connect(shutil.copy(empty_database, tmp_path / "server.db"))) as db, db:
        db.execute("UPDATE experiments SET artifact_location = 'mlflow-artifacts:/1'")  # As a server sets it.
    server = Server(tmp_path)
    yield server
    server.kill()


def test_a_server_that_comes_late_and_dies_in_mid_upload_loses_nothing(
    server, sweep, stored, runs_of, assert_recorded_once, tmp_path, caplog
):
    (folder := tmp_path / "my results").mkdir()
    results = replace(with_plans(sweep(20), stored), location=str(folder))
    write_files(results, folder)
    with Tracker(Tracking(uri=server.uri)) as tracker, ThreadPoolExecutor() as pool:
        tracker.connect()
        wait_for(lambda: "cannot be reached: Connection refused" in caplog.text)
        server.start()
        recorded = pool.submit(tracker.record, [results], [folder], folder)
        wait_for(lambda: runs_of(server.database, results)[1])
        server.kill()
        assert recorded.result() == [None]
    (half,), _ = runs_of(server.database, results)
    assert half.info.status == "RUNNING"

    server.start()
    program, *arguments = shlex.split(caplog.messages[-1].splitlines()[-1])
    assert (program, main(arguments)) == ("fleetsweep", 0)
    assert assert_recorded_once(server.uri, results).info.run_id == half.info.run_id
    files = {file.path for file in MlflowClient(server.uri).list_artifacts(half.info.run_id)}
    assert files == {
        "report.html",
        "summary.csv",
        "workbook.xlsx",
        "figures",
        *(path.name for path in folder.iterdir()),
    }

    other = sweep(8)
    with Tracker(Tracking(uri=server.uri)) as one, Tracker(Tracking(uri=server.uri)) as two:
        one.wait_until_connected()
        two.wait_until_connected()
        with ThreadPoolExecutor() as pool:
            run_ids = set(pool.map(lambda tracker: tracker.record_one(other, []), (one, two)))
    assert run_ids == {assert_recorded_once(server.uri, other).info.run_id}


def test_a_server_that_never_answers_is_named_at_the_start(caplog):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with Tracker(Tracking(uri=f"http://me:hunter2@{address}")) as tracker:
            tracker.connect()
            wait_for(lambda: caplog.messages)
    assert f"http://***@{address} cannot be reached: no answer in 5 s" in caplog.text


@pytest.mark.parametrize(
    ("status", "page", "advice"),
    [
        (401, "You are not authenticated.", "wants credentials"),
        (403, "Invalid Host header - possible DNS rebinding attack detected", "--allowed-hosts"),
        (400, "Bad header: {}", "Bad header: Bearer ***"),
    ],
)
def test_a_refusal_is_explained_at_the_start_without_the_token(status, page, advice, caplog, monkeypatch):
    class Refuser(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(page.format(self.headers["Authorization"]).encode())

    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", "hunter2")
    with HTTPServer(("127.0.0.1", 0), Refuser) as refuser:
        threading.Thread(target=refuser.serve_forever, daemon=True).start()
        with Tracker(Tracking(uri=f"http://127.0.0.1:{refuser.server_port}")) as tracker:
            tracker.connect()
            wait_for(lambda: caplog.messages)
        refuser.shutdown()
    assert advice in caplog.text
    assert "hunter2" not in caplog.text


def test_the_writer_ends_when_its_driver_is_killed(database):
    script = """
import sys
from fleetsweep.config.schema import Tracking
from fleetsweep.tracking.tracker import Tracker
Tracker(Tracking(uri=sys.argv[1])).wait_until_connected()
input("connected\\n")
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, database], **pipes) as driver:
        driver.stdout.readline()
        (writer,) = psutil.Process(driver.pid).children()
        assert database not in " ".join(writer.cmdline())
        driver.kill()
    with suppress(psutil.NoSuchProcess):
        wait_for(lambda: writer.status() == psutil.STATUS_ZOMBIE)


@pytest.mark.parametrize("scheme", ["http", "postgresql"])
def test_an_upload_that_fails_exits_1_without_the_password(scheme, stored, capsys):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        uri = f"{scheme}://me:hunter2@127.0.0.1:{closed.getsockname()[1]}"
        assert main(["upload", stored.location, f"tracking.uri={uri}"]) == 1
    message = capsys.readouterr().err
    assert "did not record the results: Connection refused" in message
    assert "hunter2" not in message
