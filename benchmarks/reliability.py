"""How often the buses of all-electric plans run short, and how long the stress test takes.

python benchmarks/reliability.py [AGENCY[:VARIANT,...] ...] [KEY=VALUE ...]
"""

import subprocess
import sys
import time

from agencies import AGENCIES
from blocks import NO_PRICES
from command import names_and_overrides, run_command, working_folder

from fleetsweep import read_results
from fleetsweep.solver.warm_up import compile_kernels

VARIANTS = {
    "planning": ("profile=planning",),
    "no_fast_margin": ("profile=planning", "chargers.fast_margin=0", *NO_PRICES),
    "ideal": ("profile=ideal",),
}
USUAL = [
    *(f"{agency}:planning,ideal" for agency in AGENCIES[:3]),
    "chattanooga_2026:no_fast_margin",
    *(f"{agency}:planning" for agency in AGENCIES[3:6]),
]


def print_run(agency: str, variant: str, overrides: list[str]) -> None:
    settings = [*VARIANTS[variant], "fleet.min_electric_share=1", "profile.explain=false", *overrides]
    with working_folder(f"{agency}_{variant}") as folder:
        run = run_command(agency, settings, folder)
        (stored,) = (marker.parent for marker in folder.glob("*/*/config.yaml"))
        start_s = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "fleetsweep", "stress", stored], check=True, capture_output=True
        )
        stress_s = time.perf_counter() - start_s
        row, test = run.mixed.iloc[0], read_results(stored).stress_summary.iloc[0]
    print(
        f"| `{agency}` | {variant} | {run.seconds:.0f} | {row.gap:.2%} | {row.total_cost:,.0f} "
        f"| {row.electric_buses} | {row.plugs} | {test.below_reserve_share:.1%} | {test.flat_share:.2%} "
        f"| {test.fault_flat_buses} | {test.late_share:.1%} | {stress_s:.1f} |",
        flush=True,
    )


if __name__ == "__main__":
    compile_kernels()
    names, overrides = names_and_overrides(sys.argv[1:])
    print(
        "| Feed | Variant | Seconds | Gap | Cost | Buses | Plugs | Below reserve | Flat | Stopped by a fault "
        "| Late | Test's seconds |"
    )
    print("|---" * 12 + "|")
    for agency, _, chosen in (name.partition(":") for name in names or USUAL):
        for variant in chosen.split(",") if chosen else VARIANTS:
            print_run(agency, variant, overrides)
