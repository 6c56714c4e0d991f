import shutil
from pathlib import Path

import pandas as pd
import requests

from fleetsweep import read_results, stress_test
from fleetsweep.cli import main


def test_an_output_folder_on_s3_is_uploaded(
    stored, bucket, s3_server, database, assert_recorded_once, capsys
):
    folder = f"{s3_server.url}/{bucket.removeprefix('s3://')}/study/demo"
    for file in Path(stored.location).iterdir():
        headers = {"x-amz-acl": "public-read", "Content-Type": "application/octet-stream"}
        requests.put(
            f"{folder}/{file.name}", file.read_bytes(), headers=headers, timeout=60
        ).raise_for_status()
    assert main(["upload", f"{bucket}/study", f"tracking.uri={database}"]) == 0
    parent = assert_recorded_once(database, stored)
    assert f"{bucket}/study/demo is run {parent.info.run_id}." in capsys.readouterr().out


def test_a_later_stress_test_joins_the_runs_that_are_recorded(tmp_path, database, runs_of):
    from mlflow import MlflowClient

    folder = shutil.copytree(Path(__file__).parents[1] / "storage/stored/format_2/demo", tmp_path / "demo")
    source = folder / "provenance.json"
    source.write_text(source.read_text().replace('"agency": "demo"', '"agency": "stressed"'))
    for days in (None, 10, 20):
        results = stress_test(folder, days=days) if days else read_results(folder)
        assert main(["upload", str(folder), f"tracking.uri={database}"]) == 0
        (parent,), children = runs_of(database, results)
        assert parent.data.metrics.get("stress_days") == days
        assert sorted(child.data.metrics.get("stress_days", 0) for child in children) == [0, 0, days or 0]
    table = MlflowClient(database).download_artifacts(parent.info.run_id, "stress.parquet", str(tmp_path))
    assert len(pd.read_parquet(table)) == 5
