"""Time, cost and gap of the cases with scarce plugs, short nights, tariffs and sized plugs, each audited.

python benchmarks/hard.py [NAME ...]

It fails if the audit does. Set FLEETSWEEP_BENCHMARK_KEEP to a folder to keep the results there.
"""

import sys

from agencies import DATA
from command import FAILED, audit, run_command, working_folder

from fleetsweep.solver.warm_up import compile_kernels

BBB, KANAWHA, CHATTANOOGA = "bbb_2020", "kanawha_2023", "chattanooga_2026"
HOURLY = ("fleet=hourly", "fleet.electric.price=500000")
SIZED = ("chargers.size=true", "chargers.plug_price=150000", "fleet=cold")
COLD_NIGHT = ("fleet=cold", "chargers.overnight=true")
CASES = {
    "marta_extract": ("marta", f"agency.feed={DATA / 'feeds' / 'marta_2021_route_856.zip'}", "sweep=cost"),
    "kanawha_short_night": (KANAWHA, "chargers.overnight=true", "chargers.multiplier=0.5"),
    "kanawha_two_plugs": (KANAWHA, "chargers.multiplier=0.2"),
    "chattanooga_tariff": (
        CHATTANOOGA,
        "fleet=cold",
        "cost=time_of_use",
        "chargers=terminal",
        "fleet.min_electric_share=1",
    ),
    "chattanooga_hourly": (CHATTANOOGA, *HOURLY, "chargers.power_kw=450"),
    "bbb_short_night": (BBB, "fleet=cold", "chargers.overnight=true", "chargers.multiplier=0.4"),
    "bbb_hourly": (BBB, *HOURLY),
    "kanawha_sized": (KANAWHA, *SIZED),
    "chattanooga_sized": (CHATTANOOGA, *SIZED),
    "bbb_sized": (BBB, *SIZED),
    "manhattan_sized": ("manhattan_2016", *SIZED),
    "gainesville_part": (
        "gainesville_2021",
        *COLD_NIGHT,
        "agency.routes=[1,5,8,9,12,13,15,20,35]",
        "agency.garages.0.chargers=6",
    ),
    "bbb_part": (BBB, *COLD_NIGHT, "agency.routes=[1,2,3,7,8,14,18]", "agency.garages.0.chargers=10"),
}


def main(names: list[str]) -> None:
    compile_kernels()
    print("| Case | Seconds | Cost | Bound | Gap | Electric buses | Proven range | Plugs | Audit |")
    print("|---|---|---|---|---|---|---|---|---|")
    verdicts = []
    for name in names or CASES:
        agency, *overrides = CASES[name]
        with working_folder(name) as folder:
            run = run_command(agency, overrides, folder)
            row = run.mixed.sort_values("gap").iloc[-1]
            verdicts.append(audit(run.results))
        print(
            f"| `{name}` | {run.seconds:.0f} | {row.total_cost:,.0f} | {row.lower_bound:,.0f} "
            f"| {row.gap:.2%} | {row.electric_buses} | {row.electric_buses_min} to {row.electric_buses_max} "
            f"| {row.plugs} | {verdicts[-1]} |",
            flush=True,
        )
    sys.exit("A case failed the audit." if FAILED in verdicts else None)


if __name__ == "__main__":
    main(sys.argv[1:])
