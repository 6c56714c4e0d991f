"""Time and size of the report for stored results.

python benchmarks/report.py FOLDER [FOLDER ...]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as target:
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "fleetsweep", "report", *sys.argv[1:], "--to", target], check=True
        )
        seconds, size_mb = time.perf_counter() - started, Path(target, "report.html").stat().st_size / 1e6
    print(f"{seconds:.0f} s, {size_mb:.1f} MB")
