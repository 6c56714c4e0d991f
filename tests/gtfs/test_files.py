import hashlib

import pytest

from fleetsweep.errors import InputError
from fleetsweep.gtfs import files, read_day


def test_subfolder_upper_case_and_clutter_read_like_a_flat_zip(tables, write_zip, clean):
    entries = {f"My Feed/{name.upper()}.TXT": text for name, text in tables.items()}
    entries |= {"__MACOSX/My Feed/trips.txt": b"\0\5", "My Feed/._trips.txt": b"\0\5", "readme.txt": "hello"}
    path = write_zip(entries)
    day = read_day(path)
    assert day.trips.equals(clean.trips)
    assert day.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_folder_reads_like_a_zip_and_its_digest_follows_its_tables(tables, tmp_path, clean):
    folder = tmp_path / "unzipped" / "inner"
    folder.mkdir(parents=True)
    for name, text in tables.items():
        (folder / f"{name}.txt").write_text(text, encoding="utf-8")
    day = read_day(folder.parent)
    assert day.trips.equals(clean.trips)
    (folder / "readme.txt").write_text("hello")
    assert read_day(folder).sha256 == day.sha256
    (folder / "routes.txt").write_text(tables["routes"].replace("Red", "Blue"))
    assert read_day(folder).sha256 != day.sha256


def test_two_feeds_in_one_zip_are_both_named(tables, write_zip):
    path = write_zip({f"{part}/{name}": text for part in ("bus", "rail") for name, text in tables.items()})
    with pytest.raises(InputError, match="2 feeds, in 'bus', 'rail'"):
        read_day(path)


def test_nested_zips_are_named(write_zip):
    with pytest.raises(InputError, match=r"only other zips: 'bus\.zip', 'rail\.zip'"):
        read_day(write_zip({"bus.zip": b"", "rail.zip": b""}))


@pytest.mark.parametrize("name", ["routes", "trips", "stops", "stop_times", "calendar"])
def test_a_missing_table_is_named(tables, read, name):
    del tables[name]
    with pytest.raises(InputError, match=rf"lacks {name}\.txt"):
        read()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: b"<!DOCTYPE html><h1>Not found</h1>", "web page"),
        (lambda data: data[: len(data) // 2], "cut short"),
        (lambda data: b"", "is empty"),
        (lambda data: data.replace(b"03:30:00", b"03:31:00"), "cannot be read"),
    ],
)
def test_a_damaged_zip_names_the_cause(tables, write_zip, damage, cause):
    path = write_zip(tables)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=cause):
        read_day(path)


def test_a_wrong_path_names_the_key(tmp_path):
    with pytest.raises(InputError, match=r"agency\.feed"):
        read_day(tmp_path / "nothing.zip")


def test_an_oversized_feed_is_refused(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="above the limit"):
        read()
