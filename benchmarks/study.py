"""Look for one setting that gives the study's replacement ratio, charging share and electric share.

python benchmarks/study.py screen [DRAWS]            seeded draws from the range, with solver=quick
python benchmarks/study.py AGENCY [KEY=VALUE ...]    one setting, with a proof of how large its ratio can be

Each setting is solved at cost ratios of 1.0, 1.2 and 1.4.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from agencies import agency_settings
from threadpoolctl import threadpool_limits

from fleetsweep.evaluation.activities import activities_table
from fleetsweep.inputs.agency import read_agency
from fleetsweep.inputs.sweep import build_sweep, options_of
from fleetsweep.solver.solve import solve_cases
from fleetsweep.solver.warm_up import compile_kernels

PRICES = "sweep.grid.fleet.electric.price=[500000,600000,700000]"
RANGE = {
    "fleet.electric.battery_kwh": (150, 220, 330, 440),
    "fleet.electric.kwh_per_mile": (0, 1.8, 2.36, 3.5),
    "fleet.electric.kwh_per_hour": (0, 10, 25, 70),
    "chargers.power_kw": (125, 250, 450, 600),
    "chargers.connect_minutes": (3, 10, 20, 40),
    "fleet.min_electric_share": (0.01, 0.6, 0.9, 1),
}
HEADING = "| Settings | Ratio | Charging | Electric share | Largest gap |\n|---|---|---|---|---|"


def measured(agency: str, overrides: list[str]) -> str:
    """A row of the table."""
    threadpool_limits(1)
    settings, name = agency_settings(agency, PRICES, *overrides), " ".join(overrides)
    sweep = build_sweep(read_agency(settings))
    baseline, *outcomes = solve_cases(sweep.cases, options_of(settings.solver))
    if any(outcome.status != "solved" for outcome in outcomes):
        return f"| `{name}` | no plan | | | |"
    layouts, least_buses = sweep.builder.layouts(settings), sum(map(len, baseline.plans))
    ratios, shares, days = [], [], []
    for outcome in outcomes:
        is_electric = np.array([block.electric for plan in outcome.plans for block in plan])
        if (displaced := least_buses - np.sum(~is_electric)) > 0:
            ratios.append(is_electric.sum() / displaced)
        shares.append(is_electric.mean())
        days.append(activities_table(layouts, list(outcome.plans), settings.fleet.electric))
    rows = pd.concat(days).query("bus_type == 'electric'")
    seconds = rows["end_s"] - rows["start_s"]
    charging = seconds[rows["activity"] == "charging"].sum() / seconds.sum()
    gap = max(1 - (one.lower_bound or math.nan) / (one.cost or 1) for one in outcomes)
    return (
        f"| `{name}` | {np.mean(ratios):.3f} | {charging:.1%} "
        f"| {shares[0]:.0%} to {shares[-1]:.0%} | {'' if math.isnan(gap) else f'{gap:.2%}'} |"
    )


def drawn(seed: int) -> list[str]:
    rng = np.random.default_rng(seed)
    return ["solver=quick", *(f"{key}={rng.choice(values):g}" for key, values in RANGE.items())]


if __name__ == "__main__":
    compile_kernels()
    print(HEADING)
    if sys.argv[1] == "screen":
        draws = [drawn(seed) for seed in range(int(sys.argv[2]) if sys.argv[2:] else 24)]
        with ProcessPoolExecutor() as workers:
            for row in workers.map(measured, ["bbb_2020"] * len(draws), draws):
                print(row, flush=True)
    else:
        print(measured(sys.argv[1], sys.argv[2:]))
