import errno
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from fleetsweep import InputError, export_plan, read_results
from fleetsweep.storage.files import write_files


def read(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


@pytest.fixture
def results(feed, tmp_path):
    """One bus's day. The supplement adds a trip and a pull-out, and moves, deletes and rewrites others."""
    feed.bus("t", "8:00", 5, block="7")
    feed.trip("pull", "7:00", "7:30", block="7")
    *feed.rows["trips"], added, pull = feed.rows["trips"]
    for row in (
        {"trip_id": "t1", "block_id": "main-1"},
        {"trip_id": "t0", "TODS_delete": 1},
        {"trip_id": "t3", "TODS_delete": 1},
        feed.rows["trips"][3],
        added,
        pull | {"TODS_trip_type": "pull-out"},
    ):
        feed.add("trips_supplement", **row)
    write_files(feed.results("solver=exact"), tmp_path / "stored")
    return read_results(tmp_path / "stored")


def test_both_trip_files_have_the_blocks_of_the_plan(results, tmp_path, caplog):
    blocks, trips, supplement = map(read, export_plan(results, tmp_path / "plan"))
    (ours,) = set(blocks["block_id"])
    assert ours == "main-1"  # The pull-out keeps the id 7, and the bus has taken on a trip of another block.
    assert trips["block_id"].tolist() == ["7", ours, ours, ours]
    assert supplement["block_id"].tolist() == [ours, "", "", ours, ours, "7"]
    for name, table in (("trips.txt", trips), ("trips_supplement.txt", supplement)):
        published = read(tmp_path / name).drop(columns="block_id")
        assert table.drop(columns="block_id").to_dict() == published.to_dict()
    assert "blocks of 1 trip that it does not include" in caplog.text
    assert "'pull'" in caplog.text

    without_supplement = replace(results, feed_trips=read(tmp_path / "trips.txt"))
    assert len(export_plan(without_supplement, tmp_path / "earlier")) == 2
    assert "stored without the feed's trips_supplement.txt" in caplog.text


@pytest.mark.parametrize("column", ["activity", "service_id"])
def test_a_disk_that_fills_up_leaves_no_file(tmp_path, monkeypatch, column):
    results = read_results(Path(__file__).parents[2] / "storage" / "stored" / "format_2" / "demo")
    to_csv = pd.DataFrame.to_csv

    def until_full(table, path, **options):
        to_csv(table, path, **options)
        if column in table:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(pd.DataFrame, "to_csv", until_full)
    with pytest.raises(InputError, match=r"plan cannot be written to: the disk is full. Free some space"):
        export_plan(results, tmp_path / "plan")
    assert not list((tmp_path / "plan").iterdir())
