from pathlib import Path

import requests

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
