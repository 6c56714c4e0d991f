"""The manual's pages, and a small, offline world for their examples to run in."""

import csv
import io
import ipaddress
import socket
import zipfile
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from matplotlib.figure import Figure

from fleetsweep import load_settings
from fleetsweep.config.schema import Ray
from fleetsweep.execution.ray_session import ray_session
from fleetsweep.tracking import tracker

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# A route's name, its trips' prefix and where it starts: beside the garages of docs/own-agency.md.
_RIVERTOWN = [("1", "N-", 44.07, -92.48), ("4", "N-", 44.06, -92.48), ("22X", "N-", 44.05, -92.48)]
_RIVERTOWN += [("7", "S-", 43.98, -92.46)]


def pytest_generate_tests(metafunc):
    if "page" in metafunc.fixturenames:
        metafunc.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def tokens_of():
    parser = MarkdownIt("commonmark").enable("table")
    return lambda page: parser.parse(page.read_text(encoding="utf-8"))


def _synthetic_feed(routes):
    """A zip's bytes: twenty trips a day in 2026, which is too many for the slow exact solver to take."""
    days = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
    tables = {
        "calendar": [
            ["service_id", *days, "start_date", "end_date"],
            ["daily", *"1" * 7, 20260101, 20261231],
        ],
        "routes": [["route_id", "route_short_name", "route_type"]],
        "stops": [["stop_id", "stop_name", "stop_lat", "stop_lon"]],
        "trips": [["route_id", "service_id", "trip_id"]],
        "stop_times": [["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"]],
    }
    for route, prefix, lat, lon in routes:
        stops = [f"{route}{letter}" for letter in "abc"]
        tables["routes"].append([route, route, 3])
        tables["stops"] += [[stop, stop, lat + 0.01 * k, lon + 0.01 * k * k] for k, stop in enumerate(stops)]
        for hour in range(7, 7 + max(2, 20 // len(routes))):
            trip = f"{prefix}{route}-{hour}"
            tables["trips"].append([route, "daily", trip])
            for k, stop in enumerate(stops if hour % 2 else stops[::-1]):
                clock = f"{hour}:{15 * k:02}:00"
                tables["stop_times"].append([trip, clock, clock, stop, k])
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, rows in tables.items():
            csv.writer(text := io.StringIO()).writerows(rows)
            archive.writestr(f"{name}.txt", text.getvalue())
    return packed.getvalue()


@pytest.fixture(scope="session")
def readers_files():
    """What the pages take their reader to have, by path. A zip in `feeds/` stands in for its download."""
    town = _synthetic_feed(_RIVERTOWN)
    files = {"my.zip": town, "rivertown.zip": town}
    roster = pd.DataFrame({"count": [6], "model_year": [2020], "fuel": ["Diesel"]})
    roster.to_excel(workbook := io.BytesIO(), index=False)
    files["buses.xlsx"] = workbook.getvalue()
    files["my_conf/agency/mine.yaml"] = b"name: mine\nfeed: my.zip\n"
    for member in load_settings(["sweep=paper"]).members:
        routes = [
            (garage.name, (garage.trip_id_pattern or "").removeprefix("^"), garage.lat, garage.lon)
            for garage in member.agency.garages
        ]
        files[f"feeds/{member.agency.name}.zip"] = _synthetic_feed(routes)
    return files


def _is_loopback(host):
    try:
        return host in (None, "localhost") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@pytest.fixture
def loopback_only(monkeypatch):
    """Stops any look-up or connection beyond loopback in this process, which does all the downloading.

    The test fails even if the product copes with the refusal.
    """
    refused = []

    def guard(owner, name, host_of):
        real = getattr(owner, name)

        def guarded(*arguments, **options):
            if not _is_loopback(host := host_of(*arguments, **options)):
                refused.append(host)
                raise PermissionError(f"{host} is not on loopback")
            return real(*arguments, **options)

        monkeypatch.setattr(owner, name, guarded)

    guard(socket, "getaddrinfo", lambda host, *_, **__: host)
    for name in ("connect", "connect_ex"):
        guard(socket.socket, name, lambda _, address: address[0] if isinstance(address, tuple) else None)
    monkeypatch.setenv("no_proxy", "*")  # A proxy on loopback would lead outside.
    yield
    assert refused == []


@pytest.fixture(scope="module")
def shared_ray():
    with ray_session(Ray(address="local", cpus=2)):
        yield


@pytest.fixture(scope="module")
def shared_mlflow(tmp_path_factory):
    """The URI of one MLflow file. One writer serves all runs, since each would take seconds to start."""
    uri = f"sqlite:///{tmp_path_factory.mktemp('mlflow')}/mlflow.db"
    writer = tracker._Writer(uri, warn=True)

    def shared_writer(wanted, warn):
        assert wanted == uri, "an example's tracking.uri has no stand-in"
        return writer

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", uri)
        patch.setattr(tracker, "_Writer", shared_writer)
        patch.setattr(writer, "stop", lambda: None)
        yield uri
    writer.stop()


@pytest.fixture(scope="module")
def small_pictures():
    """Figures are drawn without the layout, resolution and font subsets that take most of a small run."""
    save = Figure.savefig

    def save_small(figure, file, **options):
        with matplotlib.rc_context({"pdf.fonttype": 3}):
            figure.set_layout_engine(None)
            save(figure, file, **options | {"dpi": 20})

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", save_small)
        yield
