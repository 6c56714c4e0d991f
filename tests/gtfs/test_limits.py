import os
import stat
import tracemalloc
import zipfile

import pytest

from fleetsweep.errors import InputError
from fleetsweep.gtfs import files, frequencies, read_day


def test_a_zip_that_declares_over_4_gib_is_refused(tables, write_zip):
    path = write_zip(tables)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("frequencies.txt", "")
        archive.getinfo("frequencies.txt").file_size = archive.getinfo("shapes.txt").file_size = 9 * 2**28
    with pytest.raises(InputError, match=r"4\.5 GiB, above the limit of 4 GiB"):
        read_day(path)


@pytest.fixture
def folder(tables, tmp_path):
    for name, text in tables.items():
        (tmp_path / f"{name}.txt").write_text(text, encoding="utf-8")
    return tmp_path


def test_a_folder_of_over_4_gib_is_refused(folder):
    os.truncate(folder / "shapes.txt", 5 * 2**30)
    with pytest.raises(InputError, match=r"5\.0 GiB, above the limit"):
        read_day(folder)
    os.truncate(folder / "shapes.txt", 0)


def test_an_entry_that_understates_its_size_is_refused_without_being_unpacked(tables, write_zip):
    path = write_zip(tables)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("frequencies.txt", bytes(2**25))
        archive.getinfo("frequencies.txt").file_size = 1000
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="cannot be read"):
            files.FeedFiles(path).read("frequencies")
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_other_compression_methods_are_read(tables, tmp_path, clean, method):
    with zipfile.ZipFile(tmp_path / "packed.zip", "w", method) as archive:
        for name, text in tables.items():
            archive.writestr(f"{name}.txt", text)
    assert read_day(tmp_path / "packed.zip").trips.equals(clean.trips)


def test_too_many_files_are_refused(folder, read, monkeypatch):
    monkeypatch.setattr(files, "MAX_ENTRIES", 6)
    for attempt in (lambda: read_day(folder), read):
        with pytest.raises(InputError, match="more files than the limit of 6"):
            attempt()


def test_a_huge_list_of_entries_is_not_loaded(tables, write_zip):
    path = write_zip(tables | {f"{index}{'x' * 60_000}": "" for index in range(150)})
    with pytest.raises(InputError, match="more files than the limit"):
        read_day(path)


@pytest.mark.parametrize("rows_before", [0, 30])
def test_an_endless_line_is_refused(tables, read, rows_before):
    tables["shapes"] += "s,10,20,3\n" * rows_before + "0," * 2**21
    with pytest.raises(InputError, match=r"shapes\.txt has a line of over 1 MiB"):
        read()


def test_too_many_departures_are_refused_before_any_is_made(tables, read, monkeypatch):
    monkeypatch.delattr(frequencies, "expand")
    tables["frequencies"] = "trip_id,start_time,end_time,headway_secs\n"
    tables["frequencies"] += "".join(f"t1,{hour}:00,{hour + 1}:00,1\n" for hour in range(56))
    with pytest.raises(InputError, match="201,604 trips, above the limit of 200,000"):
        read()


@pytest.mark.parametrize("prefix", ["../", "{root}/", "link/", "..\\"])
def test_no_name_in_a_zip_leads_to_a_write(tables, write_zip, tmp_path, monkeypatch, clean, prefix):
    (tmp_path / "inner").mkdir()
    monkeypatch.chdir(tmp_path / "inner")
    path = write_zip({prefix.format(root=tmp_path) + f"{name}.txt": text for name, text in tables.items()})
    link = zipfile.ZipInfo("link")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(link, str(tmp_path))
    before = set(tmp_path.rglob("*"))
    assert read_day(path).trips.equals(clean.trips)
    assert set(tmp_path.rglob("*")) == before
