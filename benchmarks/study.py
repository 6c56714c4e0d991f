"""The study's three measures under one setting: replacement ratio, charging share and electric share.

python benchmarks/study.py AGENCY [KEY=VALUE ...]

It solves cost ratios of 1.0, 1.2 and 1.4, on one core. `docs/study.md` has the settings that were tried.
"""

import math
import sys

import numpy as np
import pandas as pd
from agencies import agency_settings
from threadpoolctl import threadpool_limits

from fleetsweep.evaluation.activities import activities_table
from fleetsweep.inputs.agency import read_agency
from fleetsweep.inputs.sweep import build_sweep, options_of
from fleetsweep.solver.model.vehicles import ELECTRIC
from fleetsweep.solver.solve import solve_cases
from fleetsweep.solver.warm_up import compile_kernels

PRICES = "sweep.grid.fleet.electric.price=[500000,600000,700000]"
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
        is_electric = np.array([block.vehicle_type == ELECTRIC for plan in outcome.plans for block in plan])
        if (displaced := least_buses - np.sum(~is_electric)) > 0:
            ratios.append(is_electric.sum() / displaced)
        shares.append(is_electric.mean())
        days.append(activities_table(layouts, list(outcome.plans), settings))
    rows = pd.concat(days).query("bus_type == 'electric'")
    seconds = rows["end_s"] - rows["start_s"]
    charging = seconds[rows["activity"] == "charging"].sum() / seconds.sum()
    gap = max(1 - (one.lower_bound or math.nan) / (one.cost or 1) for one in outcomes)
    return (
        f"| `{name}` | {np.mean(ratios):.3f} | {charging:.1%} "
        f"| {shares[0]:.0%} to {shares[-1]:.0%} | {'' if math.isnan(gap) else f'{gap:.2%}'} |"
    )


if __name__ == "__main__":
    compile_kernels()
    print(HEADING)
    print(measured(sys.argv[1], sys.argv[2:]))
