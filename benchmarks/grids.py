"""Time, gaps and replacement ratios of the grid presets and the hard cases, each followed by the audit.

python benchmarks/grids.py [NAME ...]

Set FLEETSWEEP_BENCHMARK_KEEP to a folder to keep the results there.
"""

import sys

from command import audit, run_command, working_folder

from fleetsweep.solver.warm_up import compile_kernels

BBB, KANAWHA = "bbb_2020", "kanawha_2023"
PRICED_PLUGS = ("chargers.overnight=true", "chargers.plug_price=150000", "fleet=cold")
RUNS = {
    "chargers": (BBB, "sweep=chargers"),
    "range": (BBB, "sweep=range"),
    "electrification": (BBB, "sweep=electrification"),
    "few_plugs_bbb": (BBB, "chargers.multiplier=0.2"),
    "few_plugs_kanawha": (KANAWHA, "chargers.multiplier=0.2"),
    "mandate_bbb": (BBB, "fleet.min_electric_share=1"),
    "mandate_kanawha": (KANAWHA, "fleet.min_electric_share=1"),
    "overnight": (BBB, "chargers.overnight=true", "chargers.multiplier=0.5"),
    "tariff": (BBB, "cost=time_of_use"),
    "kept_kanawha": (KANAWHA, "sweep=electrification", "solver=keep_blocks"),
    "plugs_kanawha": (
        KANAWHA,
        "fleet.min_electric_share=1",
        "sweep.grid.chargers.power_kw=[50,125]",
        "sweep.grid.fleet=[default,very_cold]",
    ),
    "plug_counts_kanawha": (KANAWHA, *PRICED_PLUGS, "sweep.grid.agency.garages.0.chargers=[8,9,10]"),
    "short_range_bbb": (
        BBB,
        "fleet.min_electric_share=1",
        "fleet.electric.battery_kwh=220",
        "fleet.electric.kwh_per_mile=3.5",
        "chargers.power_kw=50",
        "chargers.multiplier=2",
    ),
}


def main(names: list[str]) -> None:
    compile_kernels()
    print("| Feed | Settings | Seconds | Largest gap | Mean gap | Replacement ratio | Audit |")
    print("|---|---|---|---|---|---|---|")
    for name in names or RUNS:
        agency, *overrides = RUNS[name]
        with working_folder(name) as folder:
            run = run_command(agency, overrides, folder)
            gaps, ratios = run.mixed["gap"], run.mixed["replacement_ratio"]
            span = " to ".join(dict.fromkeys(f"{ratio:.2f}" for ratio in (ratios.min(), ratios.max())))
            print(
                f"| `{agency}` | `{' '.join(overrides)}` | {run.seconds:.0f} | {gaps.max():.2%} "
                f"| {gaps.mean():.2%} | {span} | {audit(run.results)} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
