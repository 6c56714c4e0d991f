"""Time and memory to read one day of a synthetic feed of CTA's size: python benchmarks/large_feed.py"""

import argparse
import io
import multiprocessing
import resource
import tempfile
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from fleetsweep.gtfs import read_day
from fleetsweep.gtfs.tables import WEEKDAYS
from fleetsweep.gtfs.values import clock

ROUTES, STOPS_PER_ROUTE, PATTERNS_PER_ROUTE = 130, 85, 8
TRIPS, STOPS_PER_TRIP, POINTS_PER_LINK = 100_000, 60, 16
# Service -> (weekdays, first date, last date, percent of the trips).
SERVICES = {
    "spring": ("1111100", 20260302, 20260612, 19),
    "spring_saturday": ("0000010", 20260302, 20260612, 17),
    "spring_sunday": ("0000001", 20260302, 20260612, 15),
    "summer": ("1111100", 20260613, 20260815, 18),
    "summer_saturday": ("0000010", 20260613, 20260815, 16),
    "summer_sunday": ("0000001", 20260613, 20260815, 15),
}
CASES = ("six-services", "one-day", "one-short-row", "all-rows-short")


def write_feed(path: Path, case: str) -> None:
    tables = _tables(one_day=case == "one-day")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, columns in tables.items():
            header, body = ",".join(columns), io.BytesIO()
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(pa.table(columns), body, options)
            rows = body.getvalue()
            if name == "stop_times" and case == "one-short-row":
                middle = rows.index(b"\n", len(rows) // 2)
                rows = rows[: rows.rindex(b",", 0, middle)] + rows[middle:]
            if name == "stop_times" and case == "all-rows-short":
                header += ",timepoint"
            archive.writestr(f"{name}.txt", f"{header}\r\n".encode() + rows.replace(b"\n", b"\r\n"))


def _tables(one_day: bool) -> dict[str, dict]:
    rng = np.random.default_rng(0)
    # Each route is a gently winding street, with a stop at every 16th point.
    street_points = STOPS_PER_ROUTE * POINTS_PER_LINK
    heading = rng.uniform(0, 2 * np.pi, (ROUTES, 1)) + rng.normal(0, 0.02, (ROUTES, street_points)).cumsum(1)
    lat = (rng.uniform(41.7, 42.0, (ROUTES, 1)) + 1.1e-4 * np.sin(heading).cumsum(1)).round(6)
    lon = (rng.uniform(-87.85, -87.6, (ROUTES, 1)) + 1.5e-4 * np.cos(heading).cumsum(1)).round(6)

    # A pattern is a stretch of its route's street, in one direction.
    route, variant = np.divmod(np.arange(ROUTES * PATTERNS_PER_ROUTE), PATTERNS_PER_ROUTE)
    steps = np.arange((STOPS_PER_TRIP - 1) * POINTS_PER_LINK + 1)
    points = (variant // 2 * 8 * POINTS_PER_LINK)[:, None] + np.where(
        variant[:, None] % 2, steps[::-1], steps
    )
    pattern_stops = route[:, None] * STOPS_PER_ROUTE + points[:, ::POINTS_PER_LINK] // POINTS_PER_LINK

    pattern, trip_ids = rng.integers(len(route), size=TRIPS), 6_500_000_000_000 + np.arange(TRIPS)
    shares = [share for *_, share in SERVICES.values()]
    services = ["spring"] * TRIPS if one_day else np.repeat(list(SERVICES), np.multiply(shares, TRIPS // 100))
    sequence = np.tile(np.arange(STOPS_PER_TRIP), TRIPS)
    time_s = rng.integers(4 * 3600, 25 * 3600, TRIPS).repeat(STOPS_PER_TRIP) + 50 * sequence
    times = pa.array([clock(second) for second in range(26 * 3600)]).take(time_s)
    headsigns = pa.array([f"Terminal {index} via Main" for index in range(len(route))])
    stop_ids = np.arange(ROUTES * STOPS_PER_ROUTE)
    return {
        "routes": {"route_id": np.arange(ROUTES), "route_type": np.full(ROUTES, 3)},
        "calendar": {
            "service_id": list(SERVICES),
            **{day: [days[index] for days, *_ in SERVICES.values()] for index, day in enumerate(WEEKDAYS)},
            "start_date": [service[1] for service in SERVICES.values()],
            "end_date": [service[2] for service in SERVICES.values()],
        },
        "stops": {
            "stop_id": stop_ids,
            "stop_name": [f"Synthetic stop {stop_id}" for stop_id in stop_ids],
            "stop_lat": lat[:, ::POINTS_PER_LINK].ravel(),
            "stop_lon": lon[:, ::POINTS_PER_LINK].ravel(),
        },
        "trips": {
            "route_id": route[pattern],
            "service_id": services,
            "trip_id": trip_ids,
            "block_id": np.arange(TRIPS) // 10,
            "shape_id": pattern,
        },
        "stop_times": {
            "trip_id": trip_ids.repeat(STOPS_PER_TRIP),
            "arrival_time": times,
            "departure_time": times,
            "stop_id": pattern_stops[pattern].ravel(),
            "stop_sequence": sequence + 1,
            "stop_headsign": headsigns.take(pattern.repeat(STOPS_PER_TRIP)),
            "pickup_type": np.zeros_like(sequence),
            "shape_dist_traveled": sequence * 40 * POINTS_PER_LINK,
        },
        "shapes": {
            "shape_id": np.arange(len(route)).repeat(len(steps)),
            "shape_pt_lat": lat[route[:, None], points].ravel(),
            "shape_pt_lon": lon[route[:, None], points].ravel(),
            "shape_pt_sequence": np.tile(steps + 1, len(route)),
            "shape_dist_traveled": np.tile(steps * 40, len(route)),
        },
    }


def measure(path: Path) -> str:
    started, started_cpu = time.perf_counter(), time.process_time()
    day = read_day(path)
    seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - started_cpu
    peak_gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # Linux counts KiB.
    return f"{len(day.trips):,} | {seconds:.1f} | {cpu_seconds:.1f} | {peak_gib:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    cases = parser.parse_args().cases
    print("| Feed | Trips on the day | Seconds | CPU seconds | Peak GiB |\n|---|---|---|---|---|")
    # A fresh process for each step, so that the peak is the reader's alone.
    processes = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with processes, tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "synthetic.zip"
        for case in cases:
            processes.submit(write_feed, path, case).result()
            print(f"| {case} | {processes.submit(measure, path).result()} |", flush=True)


if __name__ == "__main__":
    main()
