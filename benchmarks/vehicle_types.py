"""Two batteries and gas for sale, beside each battery alone, by the whole command.

python benchmarks/vehicle_types.py [AGENCY ...] [KEY=VALUE ...]

The further types are assumptions. Set FLEETSWEEP_BENCHMARK_KEEP to a folder to keep the results there.
"""

import sys

import pandas as pd
from command import run_command, working_folder

from fleetsweep.solver.warm_up import compile_kernels

AGENCIES = ("kanawha_2023", "chattanooga_2026", "bbb_2020")
LARGE = "battery_kwh:700,price:720000"
FLEETS = {
    "The usual battery": [],
    "A large battery": [f"fleet.electric={{{LARGE}}}"],
    "Both, and gas": [
        f"fleet.types.large={{fuel:electric,{LARGE}}}",
        "fleet.types.cng={fuel:cng,price:520000,mpg:3.5}",
    ],
}


def main(arguments: list[str]) -> None:
    overrides = [argument for argument in arguments if "=" in argument]
    compile_kernels()
    print("| Feed | For sale beside diesel | Cost | Gap | Seconds | Buses in service |")
    print("|---|---|---|---|---|---|")
    for agency in [argument for argument in arguments if argument not in overrides] or AGENCIES:
        for number, (name, types) in enumerate(FLEETS.items()):
            with working_folder(f"{agency}_types_{number}") as folder:
                run = run_command(agency, [*types, *overrides], folder)
                row, fleet = run.mixed.iloc[0], pd.read_parquet(run.results / "fleet.parquet")
            buses = fleet[fleet["scenario"] == row["scenario"]].groupby("vehicle_type")["in_service"].sum()
            counts = ", ".join(f"{count} {vehicle_type}" for vehicle_type, count in buses.items())
            print(
                f"| `{agency}` | {name} | {row.total_cost:,.0f} | {row.gap:.2%} | {run.seconds:.0f} "
                f"| {counts} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
