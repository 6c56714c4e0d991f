"""Speed and cost beside an earlier release, which is installed apart and run in turn with this code.

python benchmarks/release.py [NAME ...] [--commit e9cb19e] [--python PATH] [--seeds 5]

The names are those of `CASES`. `--python` is the interpreter of a release that is installed already.
Figures are medians over the seeds. It fails if a scenario is more than 0.2% dearer than in that release, if a
case's largest gap is more than 0.1 points wider, or if the audit fails.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import hard
import numpy as np
from agencies import AGENCIES, ROOT
from command import FAILED, Measured, audit, run_command

FIRST_RUN = "first_demo"
CASES = {
    FIRST_RUN: ("demo", ["sweep=cost"]),
    "kanawha_single": ("kanawha_2023", []),
    **{agency: (agency, ["sweep=cost"]) for agency in AGENCIES},
    **{name: (agency, overrides) for name, (agency, *overrides) in hard.CASES.items()},
}
MOST_DEARER, MOST_WIDER = 0.002, 0.001


class Medians(NamedTuple):
    seconds: float
    gap: float
    """The largest of a run's."""
    costs: np.ndarray
    """By scenario."""


def installed(commit: str, folder: Path) -> str:
    """The interpreter of a new environment with that commit."""
    python = str(folder / "bin" / "python")
    subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, folder], check=True)
    source = f"fleetsweep @ git+{ROOT.as_uri()}@{commit}"
    subprocess.run(["uv", "pip", "install", "-q", "--compile-bytecode", "-p", python, source], check=True)
    return python


def measure(name: str, python: str, scratch: Path, seed: int = 0) -> Measured:
    """In a new folder, and for the first run with an empty home too."""
    folder, environment = Path(tempfile.mkdtemp(dir=scratch)), dict(os.environ)
    if python != sys.executable:
        environment.pop("PYTHONPATH", None)
    if name == FIRST_RUN:
        environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(folder))
    agency, overrides = CASES[name]
    return run_command(agency, [*overrides, f"solver.seed={seed}"], folder, python, environment)


def medians(runs: Sequence[Measured]) -> Medians:
    return Medians(
        seconds=statistics.median(run.seconds for run in runs),
        gap=statistics.median(run.mixed["gap"].max() for run in runs),
        costs=np.median([run.mixed["total_cost"] for run in runs], axis=0),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--commit", default="e9cb19e")
    parser.add_argument("--python")
    parser.add_argument("--seeds", type=int, default=5)
    given, faults = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        pythons = given.python or installed(given.commit, Path(scratch, "release")), sys.executable
        for python in pythons:  # Fills its caches.
            measure("kanawha_single", python, Path(scratch))
        print("| Case | Then, s | Now, s | Times | GiB | Gap then | Gap now | Dearest change | Audit |")
        print("|---|---|---|---|---|---|---|---|---|")
        for name in given.names or CASES:
            seeds = range(given.seeds)
            pairs = [[measure(name, python, Path(scratch), seed) for python in pythons] for seed in seeds]
            then, now = map(medians, zip(*pairs, strict=True))
            dearer, verdict = (now.costs / then.costs - 1).max(), audit(pairs[0][1].results)
            print(
                f"| `{name}` | {then.seconds:.1f} | {now.seconds:.1f} | {then.seconds / now.seconds:.2f} "
                f"| {pairs[0][1].total_gib:.1f} | {then.gap:.2%} | {now.gap:.2%} "
                f"| {dearer:+.3%} | {verdict} |",
                flush=True,
            )
            if dearer > MOST_DEARER or now.gap > then.gap + MOST_WIDER or verdict == FAILED:
                faults.append(name)
    sys.exit(f"Dearer, looser, or failed the audit: {', '.join(faults)}" if faults else None)


if __name__ == "__main__":
    main()
