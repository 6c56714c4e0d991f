"""Files that are in use, and full disks. Windows' errors are imitated: it will not move an open file."""

import errno
import os
import shutil
import tempfile
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import fleetsweep
from fleetsweep import InputError, StoreError, read_results, rebuild_report
from fleetsweep.cli import main
from fleetsweep.pipeline.publish import publish_results
from fleetsweep.report import build
from fleetsweep.sheets.workbook import read_file
from fleetsweep.storage.store import publish_or_keep, store_at
from fleetsweep.util.writing import WriteError, written_new, written_whole

STORED = Path(__file__).parents[1] / "storage" / "stored" / "format_1" / "demo"
NAMES = ("report.html", "summary.csv", "workbook.xlsx", "town/config.yaml", "town/scenarios.csv")
NO_MLFLOW = SimpleNamespace(record=lambda *_: [None])


@pytest.fixture(autouse=True)
def in_an_empty_folder_without_figures(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("agency_pictures", "comparison_pictures"):
        monkeypatch.setattr(build, name, lambda _: {})


def written(run):
    Path(run, "town").mkdir(parents=True)
    for name in NAMES:
        Path(run, name).write_text(run)
    return Path(run)


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def windows_error(code):
    error = PermissionError(errno.EACCES, "Access is denied")
    error.winerror = code
    return error


def open_in_excel(monkeypatch, name):
    held, rename, open_file = Path(name).absolute(), os.replace, Path.open

    def move(source, target):
        if Path(source).absolute() == held:
            raise windows_error(32)
        if Path(source).absolute() in held.parents or Path(target).absolute() == held:
            raise windows_error(5)
        rename(source, target)

    def opened(path, mode="r", *arguments, **options):
        if path.absolute() == held and mode not in ("r", "rb"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return open_file(path, mode, *arguments, **options)

    monkeypatch.setattr(os, "rename", move)
    monkeypatch.setattr(os, "replace", move)
    monkeypatch.setattr(Path, "open", opened)


def disk_full(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("name", NAMES[:3])
def test_an_open_file_of_the_report_is_named_and_the_rest_is_stored(monkeypatch, name):
    publish_or_keep(store_at("out"), written("old"))
    open_in_excel(monkeypatch, f"out/{name}")
    message = f"{name} cannot be written to: it is open in another program, such as Excel. Close it"
    with pytest.raises(StoreError, match=f"{message}.*beside an earlier run's {name}") as caught:
        publish_or_keep(store_at("out"), written("new"))
    assert {own: Path("out", own).read_text() for own in NAMES} == dict.fromkeys(NAMES, "new") | {name: "old"}
    assert contents(caught.value.kept_in) == dict.fromkeys(NAMES, "new")


def test_an_open_table_is_named_and_the_output_stays_one_runs(monkeypatch):
    publish_or_keep(store_at("out"), written("old"))
    open_in_excel(monkeypatch, "out/town/scenarios.csv")
    (written("new") / "another").mkdir()
    Path("new/another/config.yaml").write_text("new")
    with pytest.raises(StoreError, match=r"scenarios.csv cannot be written to: it is open") as caught:
        publish_or_keep(store_at("out"), Path("new"))
    assert contents("out") == contents("old")
    assert contents(caught.value.kept_in) == contents("new")


def test_a_full_output_is_left_as_it_was(monkeypatch):
    publish_or_keep(store_at("out"), written("old"))
    copy = shutil.copyfile

    def copy_until_full(source, target):
        copy(source, target)
        if target.name == "summary.csv" and Path("out").absolute() in target.parents:
            disk_full()

    monkeypatch.setattr(shutil, "copyfile", copy_until_full)
    with pytest.raises(StoreError, match=r"out.summary.csv cannot be written to: the disk is full. Free"):
        publish_or_keep(store_at("out"), written("new"))
    assert contents("out") == contents("old")


def test_the_report_command_names_an_open_file_and_writes_the_others(monkeypatch):
    open_in_excel(monkeypatch, written("old") / "summary.csv")
    with pytest.raises(InputError, match=r"summary.csv cannot be written to: it is open.*Close it"):
        rebuild_report(STORED, to="old")
    assert [Path("old", name).read_bytes() == b"old" for name in NAMES[:3]] == [False, True, False]
    assert not list(Path("old").glob(".*"))


def test_a_workbook_cut_short_is_not_stored_and_the_rest_is(monkeypatch):
    monkeypatch.setattr(zipfile.ZipFile, "write", disk_full)
    with pytest.raises(StoreError, match=r"workbook.xlsx .* disk is full.*TMPDIR.*tables are saved"):
        publish_results([read_results(STORED)], {}, store_at("out"), NO_MLFLOW)
    assert sorted(path.name for path in Path("out").glob("[!.]*")) == ["demo", "report.html", "summary.csv"]


def test_tables_that_cannot_be_written_replace_nothing(monkeypatch):
    monkeypatch.setattr(pd.DataFrame, "to_csv", disk_full)
    with pytest.raises(StoreError, match=r"scenarios.csv .* disk is full.*from the checkpoints"):
        publish_results([read_results(STORED)], {}, store_at("out"), NO_MLFLOW)
    assert not Path("out").exists()


def test_a_full_temporary_folder_is_not_taken_for_damaged_results(monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", disk_full)
    with pytest.raises(InputError, match=r"the disk is full.*TMPDIR"):
        read_results(STORED)


def test_a_full_temporary_folder_is_named_while_the_settings_are_copied_there(monkeypatch):
    monkeypatch.setattr(
        build, "read_results", lambda folder: shutil.copytree(folder, "copy", copy_function=disk_full)
    )
    with pytest.raises(InputError, match=r"the disk is full.*TMPDIR"):
        rebuild_report(STORED, to="out")


def test_a_full_disk_in_any_other_step_gets_one_line(monkeypatch, capsys):
    monkeypatch.setitem(vars(fleetsweep), "rebuild_report", disk_full)
    assert main(["report", "out"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "the disk is full. Free some space" in line


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (errno.EDQUOT, "quota"),
        (errno.EROFS, "read-only"),
        (errno.EBUSY, "open in"),
        (errno.EIO, "its own words"),
    ],
)
def test_a_write_that_fails_leaves_the_earlier_file(code, cause):
    def write_half():
        with written_whole(Path("file")) as draft:
            draft.write_text("half")
            raise OSError(code, "its own words")

    Path("file").write_text("whole")
    with pytest.raises(WriteError, match=f"^file cannot be written to: .*{cause}"):
        write_half()
    assert contents(".") == {"file": "whole"}


def test_a_file_that_appears_meanwhile_is_not_replaced_and_none_is_added():
    def write_both():
        with written_new(Path("plan"), ["first", "second"]) as drafts:
            for draft in drafts:
                draft.write_text("ours")
            Path("plan/second").write_text("theirs")

    with pytest.raises(WriteError, match="second exists already"):
        write_both()
    assert contents("plan") == {"second": "theirs"}


def test_an_input_that_another_program_holds_is_named(monkeypatch):
    def refuse(*_, **__):
        raise windows_error(32)

    Path("buses.xlsx").write_text("held")
    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(InputError, match=r"^The roster cannot be read.*open in another program.*Close it"):
        read_file("buses.xlsx", "The roster")
