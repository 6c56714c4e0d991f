from pathlib import Path

import pytest
from fsspec.implementations.local import LocalFileSystem

from fleetsweep import InputError
from fleetsweep.sweep.store import EARLIER, BucketStore, open_store


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("with_renames", [True, False])
def test_each_run_replaces_the_last_whole_and_keeps_it(tmp_path, with_renames):
    output = tmp_path / "out"
    bucket = BucketStore(LocalFileSystem(auto_mkdir=True), output.as_posix(), "town")
    store = open_store(str(output), "town") if with_renames else bucket
    runs = [{"config.yaml": name, f"{name}.csv": name} for name in ("first", "second", "third")]
    for number, run in enumerate(runs):
        (files := tmp_path / str(number)).mkdir()
        for name, text in run.items():
            (files / name).write_text(text)
        store.publish(files)
    assert contents(output / "town") == runs[2]
    assert [contents(folder) for folder in sorted((output / EARLIER / "town").iterdir())] == runs[:2]


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "town").mkdir()
    (tmp_path / "town" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not results"):
        open_store(str(tmp_path), "town")
    assert contents(tmp_path / "town") == {"notes.txt": "mine"}


def test_an_output_that_cannot_be_written_is_refused():
    with pytest.raises(InputError, match="cannot be written"):
        open_store(str(Path(__file__) / "results"), "town")


def test_an_unknown_scheme_is_refused_without_its_password():
    with pytest.raises(InputError, match=r"ftp://\*\*\*@127.0.0.1/x should be a folder or s3"):
        open_store("ftp://me:secret@127.0.0.1/x", "town")
