"""The public functions take a path as text, or as any object that stands for one."""

from pathlib import Path

import pytest

from fleetsweep import export_plan, load_settings, read_results, rebuild_report
from fleetsweep.demo import write_demo_feed
from fleetsweep.gtfs import read_day

STORED = Path(__file__).parent / "storage" / "stored" / "format_2" / "demo"


class OtherPath:
    def __init__(self, path):
        self.path = path

    def __fspath__(self):
        return str(self.path)


@pytest.fixture(params=[str, OtherPath])
def given(request):
    return request.param


def test_a_feed(given, tmp_path):
    write_demo_feed(given(tmp_path / "feeds" / "demo.zip"))
    assert str(read_day(given(tmp_path / "feeds" / "demo.zip")).date) == "2026-01-07"


def test_a_config_folder(given, tmp_path):
    (tmp_path / "agency").mkdir()
    (tmp_path / "agency" / "mine.yaml").write_text("name: mine\nfeed: demo\n")
    assert load_settings(["agency=mine"], given(tmp_path)).agency.name == "mine"


def test_an_export(given, tmp_path):
    paths = export_plan(read_results(given(STORED)), given(tmp_path))
    assert paths == [tmp_path / "blocks.csv", tmp_path / "trips.txt"]


def test_a_report(given, tmp_path):
    assert rebuild_report(given(STORED), to=given(tmp_path)) == tmp_path / "report.html"
