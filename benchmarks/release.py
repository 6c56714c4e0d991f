"""Speed and cost beside an earlier release, which is installed apart and run in turn with this code.

python benchmarks/release.py [NAME ...] [--commit 9262925] [--python PATH] [--pairs 1]

The names are those of `CASES`. `--python` is the interpreter of a release that is installed already.
It fails if a scenario is more than 0.05% dearer than in that release, or if the audit fails.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from agencies import AGENCIES, ROOT
from command import FAILED, Measured, audit, run_command

FIRST_RUN = "first_demo"
CASES = {
    FIRST_RUN: ("demo", ["sweep=cost"]),
    "kanawha_single": ("kanawha_2023", []),
    **{agency: (agency, ["sweep=cost"]) for agency in AGENCIES},
}
MOST_DEARER = 0.0005


def installed(commit: str, folder: Path) -> str:
    """The interpreter of a new environment with that commit."""
    python = str(folder / "bin" / "python")
    subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, folder], check=True)
    source = f"fleetsweep @ git+{ROOT.as_uri()}@{commit}"
    subprocess.run(["uv", "pip", "install", "-q", "--compile-bytecode", "-p", python, source], check=True)
    return python


def measure(name: str, python: str, scratch: Path) -> Measured:
    """In a new folder, and for the first run with an empty home too."""
    folder, environment = Path(tempfile.mkdtemp(dir=scratch)), dict(os.environ)
    if python != sys.executable:
        environment.pop("PYTHONPATH", None)
    if name == FIRST_RUN:
        environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(folder))
    return run_command(*CASES[name], folder, python, environment)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--commit", default="9262925")
    parser.add_argument("--python")
    parser.add_argument("--pairs", type=int, default=1)
    given, faults = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        pythons = given.python or installed(given.commit, Path(scratch, "release")), sys.executable
        for python in pythons:  # Fills its caches.
            measure("kanawha_single", python, Path(scratch))
        print("| Case | Then, s | Now, s | Times | GiB | Gap then | Gap now | Dearest change | Audit |")
        print("|---|---|---|---|---|---|---|---|---|")
        for name in given.names or CASES:
            pairs = [[measure(name, python, Path(scratch)) for python in pythons] for _ in range(given.pairs)]
            then_s, now_s = (
                statistics.median(run.seconds for run in own) for own in zip(*pairs, strict=True)
            )
            (then, now), verdict = (run.mixed for run in pairs[0]), audit(pairs[0][1].results)
            dearer = (now["total_cost"] / then["total_cost"] - 1).max()
            print(
                f"| `{name}` | {then_s:.1f} | {now_s:.1f} | {then_s / now_s:.2f} "
                f"| {pairs[0][1].total_gib:.1f} "
                f"| {then['gap'].max():.2%} | {now['gap'].max():.2%} | {dearer:+.3%} | {verdict} |",
                flush=True,
            )
            faults += [name] * bool(dearer > MOST_DEARER or verdict == FAILED)
    sys.exit(f"Dearer, or failed the audit: {', '.join(faults)}" if faults else None)


if __name__ == "__main__":
    main()
