"""CPU seconds and gaps of cost sweeps over synthetic days of twelve trips, with one plug.

python benchmarks/tiny.py [SEEDS]
"""

import sys
import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from fleetsweep import BusRates, Charger, Deadheads, Options, Problem, Rates, Rules, Trips
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.solve import solve_cases
from fleetsweep.solver.warm_up import compile_kernels

TRIPS, PLACES = 12, 4
DIESEL, ELECTRIC = BusRates(146.0, per_mile=1.88), BusRates(146.0, per_mile=0.64, per_kwh=0.126)


def tiny_problem(seed: int, overnight: bool) -> Problem:
    """Long trips and a small battery, so that buses compete for the plug."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 4, (PLACES, 2))
    miles = 1.3 * np.linalg.norm(points[:, None] - points, axis=2)
    start_s = np.sort(rng.choice(np.arange(5 * 3600, 19 * 3600, 60), TRIPS, replace=False))
    duration_s = 60 * rng.integers(40, 150, TRIPS)
    trip_miles, ends = duration_s / 240, rng.integers(1, PLACES, (2, TRIPS))
    return Problem(
        Trips(start_s, start_s + duration_s, *ends, trip_miles, 2.36 * trip_miles),
        Deadheads(np.ceil(180 * miles), miles, 2.36 * miles),
        (0,),
        (Charger(0, 0, rng.choice([40.0, 80.0, 125.0]), 1),),
        Rules(rng.uniform(110, 200), 180, max_layover_s=3600, max_deadhead_s=1800, overnight=overnight),
    )


def main(seeds: int) -> None:
    compile_kernels()
    print("| Overnight rule | Sweeps | Median seconds | Most | Proven optimal | Largest gap |")
    print("|---|---|---|---|---|---|")
    for overnight in (False, True):
        seconds, gaps = [], []
        for seed in range(seeds):
            problem, started = tiny_problem(seed, overnight), time.process_time()
            buses = (replace(ELECTRIC, per_bus=price) for price in np.linspace(146, 204.4, 11).tolist())
            outcomes = solve_cases(
                [Case.of((problem,), Rates(DIESEL, bus), 0.01) for bus in buses], Options()
            )
            seconds.append(time.process_time() - started)
            gaps.append(max(1 - (one.lower_bound or 0) / (one.cost or 1) for one in outcomes))
        print(
            f"| {'on' if overnight else 'off'} | {seeds} | {np.median(seconds):.1f} | {max(seconds):.1f} "
            f"| {sum(gap < 1e-5 for gap in gaps)} | {max(gaps):.2%} |",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
