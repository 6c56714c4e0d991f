"""Two batteries and gas for sale, beside each battery alone: cost, gap and seconds on one core.

python benchmarks/vehicle_types.py [AGENCY ...] [--seed 0]

The agency's usual diesel and electric buses are for sale too. The other two types are assumptions.
"""

import argparse
import time
from collections import Counter
from dataclasses import replace

from agencies import agency_settings, garage_case

from fleetsweep import Battery, Options, Problem, Rates, VehicleType, solve
from fleetsweep.solver.warm_up import compile_kernels

AGENCIES = ("kanawha_2023", "chattanooga_2026", "bbb_2020")
LARGER_BATTERY, LARGER_PRICE = 1.5, 1.1
"""Times the usual electric bus's."""
GAS_PRICE, GAS_PER_MILE = 1.08, 0.8
"""Times a diesel bus's."""


def fleets(problem: Problem, rates: Rates) -> dict[str, tuple[Problem, Rates]]:
    large_kwh = LARGER_BATTERY * problem.rules.usable_kwh
    large = replace(rates.electric, per_bus=LARGER_PRICE * rates.electric.per_bus)
    diesel = rates.diesel
    gas = replace(diesel, per_bus=GAS_PRICE * diesel.per_bus, per_mile=GAS_PER_MILE * diesel.per_mile)
    with_large = replace(problem, rules=replace(problem.rules, usable_kwh=large_kwh))
    types = [VehicleType("large", Battery(large_kwh)), VehicleType("gas")]
    return {
        "The usual battery": (problem, rates),
        "The large battery": (with_large, replace(rates, electric=large)),
        "Both, and gas": (replace(problem, other_types=types), replace(rates, other_types=[large, gas])),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("agencies", nargs="*", metavar="AGENCY")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    compile_kernels()
    print("| Feed | For sale beside diesel | Cost | Gap | Seconds | Buses |\n|---|---|---|---|---|---|")
    for agency in given.agencies or AGENCIES:
        ((problem, rates),) = garage_case(agency_settings(agency)).priced
        for name, arguments in fleets(problem, rates).items():
            started = time.process_time()
            solution = solve(*arguments, options=Options(seed=given.seed))
            seconds, buses = time.process_time() - started, Counter(solution.vehicle_types)
            fleet = ", ".join(f"{count} {vehicle_type}" for vehicle_type, count in buses.most_common())
            print(
                f"| `{agency}` | {name} | {solution.cost:,.0f} | {solution.gap:.2%} "
                f"| {seconds:.0f} | {fleet} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
