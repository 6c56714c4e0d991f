"""Pass each stated limit with the real command, under caps on memory and CPU time (Linux).

python benchmarks/limits.py [part of a case's name ...]
"""

import os
import struct
import subprocess
import sys
import tempfile
import threading
import time
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

MEMORY_CAP_BYTES, CPU_CAP_S = 2**30, 60
REFUSED = 2
SYNTHETIC_FEED = {
    "routes.txt": "route_id,route_type\nr,3\n",
    "stops.txt": "stop_id,stop_lat,stop_lon\nA,10,20\nB,10.02,20\n",
    "calendar_dates.txt": "service_id,date,exception_type\ns,20260304,1\n",
    "trips.txt": "trip_id,route_id,service_id\nt,r,s\n",
    "stop_times.txt": "trip_id,arrival_time,stop_id,stop_sequence\nt,6:00:00,A,1\nt,6:30:00,B,2\n",
}
WINDOWS = "trip_id,start_time,end_time,headway_secs\n"


class EndlessFeed(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200)
        if self.path == "/declared":
            self.send_header("Content-Length", str(2**31))
        self.end_headers()
        with suppress(ConnectionError):
            while True:
                self.wfile.write(bytes(2**20))

    def log_message(self, *_: object) -> None:
        """Keeps the table clean."""


def zipped(folder: Path, extra: dict[str, str]) -> list[str]:
    with zipfile.ZipFile(folder / "feed.zip", "w") as archive:
        for name, text in (SYNTHETIC_FEED | extra).items():
            archive.writestr(name, text)
    return ["agency.feed=feed.zip"]


def huge_zip(folder: Path, declared_bytes: int | None = None) -> list[str]:
    """A shapes.txt of 4.5 GiB, which the zip may declare to be smaller."""
    arguments, path = zipped(folder, {}), folder / "feed.zip"
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open("shapes.txt", "w", force_zip64=True) as entry:
            for _ in range(4608):
                entry.write(b"0" * 2**20)
        if declared_bytes is not None:
            archive.getinfo("shapes.txt").file_size = declared_bytes
    return arguments


def huge_folder(folder: Path) -> list[str]:
    for name, text in SYNTHETIC_FEED.items():
        (folder / name).write_text(text)
    os.truncate(folder / "stop_times.txt", 5 * 2**30)
    return ["agency.feed=."]


def crowded_zip(folder: Path) -> list[str]:
    """Two million entries, by repeating the zip's list of them."""
    arguments, path = zipped(folder, {}), folder / "feed.zip"
    data = path.read_bytes()
    (start,) = struct.unpack("<I", data[-6:-2])
    listing, copies = data[start:-22], 400_000
    with path.open("wb") as file:  # In pieces, since a child inherits this process's peak memory.
        file.write(data[:start])
        file.writelines([listing] * copies)
        file.write(data[-22:-10] + struct.pack("<I", len(listing) * copies) + data[-6:])
    return arguments


def cases(url: str) -> dict[str, Callable[[Path], list[str]]]:
    windows = "".join(f"t,0:00:00,{24 + n // 60}:{n % 60}:00,1\n" for n in range(10_000))
    garage = "agency.garages=[{name:only,lat:10,lon:20}]"
    grid = ["sweep.grid.solver.seed=range(0,1000)", "sweep.grid.fleet.electric.battery_kwh=range(300,600)"]
    return {
        "zip of 4.5 GiB": huge_zip,
        "zip of 4.5 GiB that declares 1 kB": partial(huge_zip, declared_bytes=1000),
        "folder of 5 GiB": huge_folder,
        "zip of 2 million entries": crowded_zip,
        "download that declares 2 GiB": lambda _: [f"agency.feed={url}/declared"],
        "download without end": lambda _: [f"agency.feed={url}/undeclared"],
        "10,000 windows at a 1 s headway": partial(zipped, extra={"frequencies.txt": WINDOWS + windows}),
        "garage of 14,400 trips": lambda folder: [
            *zipped(folder, {"frequencies.txt": WINDOWS + "t,4:00:00,24:00:00,5\n"}),
            garage,
        ],
        "grid of 300,000 scenarios": lambda folder: [*zipped(folder, {}), *grid],
    }


def run_capped(arguments: list[str], folder: Path) -> tuple[float, float, int, str]:
    """Seconds, peak MB, exit status and the last line of output."""
    # RLIMIT_DATA, since RLIMIT_AS would count the libraries' mappings.
    caps = ["prlimit", f"--data={MEMORY_CAP_BYTES}", f"--cpu={CPU_CAP_S}"]
    command = [*caps, sys.executable, "-m", "fleetsweep", "agency=custom", *arguments]
    environment = os.environ | {"no_proxy": "127.0.0.1", "COLUMNS": "1000"}
    started = time.perf_counter()
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        lines = process.stdout.read().strip().splitlines() or [""]
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    return time.perf_counter() - started, usage.ru_maxrss / 1024, process.returncode, lines[-1]


def main() -> None:
    print("| Case | Seconds | Peak MB | Exit status | Message |\n|---|---|---|---|---|")
    statuses = set()
    with HTTPServer(("127.0.0.1", 0), EndlessFeed) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        for name, prepare in cases(f"http://127.0.0.1:{server.server_port}").items():
            if any(part in name for part in sys.argv[1:] or [""]):
                with tempfile.TemporaryDirectory() as scratch:
                    seconds, peak_mb, status, message = run_capped(prepare(Path(scratch)), Path(scratch))
                statuses.add(status)
                print(f"| {name} | {seconds:.1f} | {peak_mb:.0f} | {status} | {message} |", flush=True)
        server.shutdown()
    sys.exit(statuses != {REFUSED})


if __name__ == "__main__":
    main()
