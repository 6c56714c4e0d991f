"""Seeded properties of the reader, on a feed that uses every table."""

import random
import re

import pytest

from fleetsweep.errors import InputError

MEASURES = ["start_s", "end_s", "from_lat", "from_lon", "to_lat", "to_lon", "miles"]
# Worked out by hand: four plain trips and two departures of t5, each from A to C.
TRIPS = [(hour * 3600, hour * 3600 + 1800, 10, 20, 10.02, 20, 1.381868) for hour in (1, 2, 3, 4, 6, 7)]
IDS = ["t1", "t2", "t3", "t4", "t5", "A", "B", "C", "D", "r", "s", "b", "wk"]
NAMES = ["NA", "null", "007", "7", "1e5", "1.10", "é", "a b", "x,y", 'q"q', "#1", "-0", "True", "a;b", "nan"]
JUNK = ["", "x", "-1", "0", "1e99", "9" * 30, "NaN", "#N/A", "99:99", "1.5", "٣", "\0", '"', "00010101"]


@pytest.fixture(autouse=True)
def every_table(tables):
    tables["calendar_dates"] = "service_id,date,exception_type\nwk,20260304,2\nwk,20260307,1\n"
    tables["frequencies"] = "trip_id,start_time,end_time,headway_secs\nt5,6:00,7:00,3600\nt5,7:00,8:00,3600\n"


def cells(text):
    return [line.split(",") for line in text.splitlines()]


def trips_of(day):
    return [tuple(row) for row in day.trips[MEASURES].round(6).to_numpy().tolist()]


@pytest.mark.parametrize("seed", range(12))
def test_reordering_renaming_and_reencoding_change_no_trip(tables, read, seed):
    rng = random.Random(seed)
    renamed = dict(zip(IDS, rng.sample(NAMES, len(IDS)), strict=True))
    for name, text in tables.items():
        header, *rows = cells(text)
        rng.shuffle(rows)
        order, delimiter = rng.sample(range(len(header)), len(header)), rng.choice(",;\t")
        written = [[renamed.get(row[index], row[index]) for index in order] for row in [header, *rows]]
        lines = (
            delimiter.join('"' + c.replace('"', '""') + '"' if re.search('[,;"]', c) else c for c in row)
            for row in written
        )
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        tables[name] = rng.choice(["\n", "\r\n", "\r"]).join(lines).encode(encoding)
    day = read()
    assert (str(day.date), trips_of(day)) == ("2026-03-11", TRIPS)


def damaged(text, kind, rng):
    data, rows = bytearray(text.encode()), cells(text)
    column = rng.randrange(len(rows[0]))
    if kind == "cut":
        return bytes(data[: rng.randrange(len(data))])
    if kind == "flipped":
        for _ in range(rng.randint(1, 3)):
            data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        return bytes(data)
    if kind == "junk":
        rng.choice(rows[1:])[column] = rng.choice(JUNK)
    else:
        rows = [row[:column] + row[column + 1 :] for row in rows]
    return "\n".join(map(",".join, rows))


@pytest.mark.parametrize("seed", range(18))
@pytest.mark.parametrize("kind", ["cut", "flipped", "junk", "no column"])
def test_a_damaged_table_is_refused_or_read_with_a_note(tables, read, kind, seed):
    name = sorted(tables)[seed % len(tables)]
    tables[name] = damaged(tables[name], kind, random.Random(f"{kind} {seed}"))
    try:
        day = read()
    except InputError:
        return
    assert day.trips[MEASURES].notna().all(axis=None)
    assert (day.trips["end_s"] >= day.trips["start_s"]).all()
    # Damage may leave another valid timetable, but no trip of trips.txt goes missing unremarked.
    if set(day.feed_trips["trip_id"]) != set(day.trips["feed_trip_id"]):
        assert any(re.match("Dropped|Left out|Ignored", note) or "no trips" in note for note in day.notes)
