"""A fault after solving costs no more than it must."""

from pathlib import Path

import pytest

from fleetsweep import StoreError, read_results
from fleetsweep.pipeline.publish import publish_results
from fleetsweep.report import build, figures
from fleetsweep.storage.store import store_at


class Notebook(list):
    """Stands in for MLflow, whose start takes seconds."""

    def record(self, agencies, folders, report):
        self.extend(path.name for folder in (*folders, report) for path in folder.rglob("*"))
        self.locations = [results.location for results in agencies]
        return ["run id"]


def raising(fault):
    def fail(*_):
        raise fault

    return fail


@pytest.fixture(scope="module")
def results():
    return read_results(Path(__file__).parents[1] / "storage" / "stored" / "format_1" / "demo")


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def test_figures_that_fail_are_left_out_of_the_report(results, monkeypatch, caplog):
    for plot in ("network", "footprint", "cost_ratio", "activity_shares"):
        monkeypatch.setattr(figures, f"plot_{plot}", raising(ValueError("no ink")))
    assert publish_results([results], {}, store_at("out"), recorded := Notebook()) == ["run id"]
    assert {"report.html", "replacement_ratio.png"} <= set(recorded)
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert (page.count("could not be drawn"), page.count("<figure>")) == (4, 1)
    assert caplog.text.count("no ink") == 4


@pytest.mark.parametrize(("fault", "is_recorded"), [(ValueError, True), (KeyboardInterrupt, False)])
def test_the_tables_outlive_the_report(results, monkeypatch, fault, is_recorded):
    monkeypatch.setattr(build, "agency_pictures", raising(fault()))
    with pytest.raises(fault, match=r"The tables are saved in .*out"):
        publish_results([results], {}, store_at("out"), recorded := Notebook())
    assert read_results("out/demo").activities.equals(results.activities)
    assert ("scenarios.parquet" in recorded) == is_recorded


def test_a_fault_in_the_report_does_not_hide_where_unstored_results_are(results, monkeypatch):
    monkeypatch.setattr(build, "agency_pictures", raising(ValueError()))
    Path("out").write_text("a file, where a folder should be")
    with pytest.raises(StoreError, match=r"kept in .*fleetsweep-unsent"):
        publish_results([results], {}, store_at("out"), recorded := Notebook())
    assert "scenarios.parquet" in recorded
    assert read_results(*recorded.locations).scenarios.equals(results.scenarios)
