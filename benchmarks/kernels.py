"""Speed of the forward-backward pass on one garage, beside the machine's memory bandwidth.

python benchmarks/kernels.py [AGENCY]
"""

import statistics
import sys
import timeit
from collections.abc import Callable

import numpy as np
from agencies import agency_settings, garage_case

from fleetsweep.solver.backend.lanes import LANES
from fleetsweep.solver.coordinator.pricing_task import Pricing
from fleetsweep.solver.lagrangian.continuation import Continuation, Precision
from fleetsweep.solver.lagrangian.counts import CountLimits
from fleetsweep.solver.lagrangian.forward_backward import backward_pass, forward_pass
from fleetsweep.solver.lagrangian.min_fleet import fewest_buses
from fleetsweep.solver.model.options import NO_DEADLINE

PRECISION, STAGES = Precision(passes=20, energy_steps=128), 5
BYTES_PER_LEVEL = {backward_pass: 12, forward_pass: 12}
"""Backwards a way is read, kept and read again. Forwards it is read, and buses are read and written."""


def median_seconds(work: Callable[[], object]) -> float:
    return statistics.median(timeit.repeat(work, number=1, repeat=100))


def copy_gb_per_s(megabytes: float) -> float:
    """Bytes read and written."""
    source, target = np.ones((2, int(megabytes * 1e6 / 2)), np.uint8)
    return megabytes / 1e3 / median_seconds(lambda: np.copyto(target, source))


if __name__ == "__main__":
    ((problem, rates),) = garage_case(agency_settings(*sys.argv[1:] or ["bbb_2020"])).priced
    relaxation = Pricing(PRECISION, metered=False).relaxation(problem, rates)
    limits = CountLimits.of(problem, fewest_buses(relaxation.network))
    continuation = Continuation(relaxation, limits, PRECISION, NO_DEADLINE)
    continuation.extend([], STAGES, limits)
    smoothed = continuation.smoothed
    arguments = smoothed.rounded, smoothed.values, *smoothed.priced()
    widths = LANES * np.ceil(np.diff(smoothed.values.windows).ravel() / LANES)
    levels = np.repeat(widths, np.diff(smoothed.rounded.first_arc)) @ (smoothed.rounded.arcs["levels"] > 0)
    state_mb = sum(row.nbytes for row in smoothed.values.electric) / 1e6
    print(f"{len(smoothed.rounded.arcs):,} arcs, {levels:,.0f} levels on them, {state_mb:.1f} MB of states")
    for one_pass, level_bytes in BYTES_PER_LEVEL.items():
        seconds = median_seconds(lambda one_pass=one_pass: one_pass(*arguments))
        speed = f"{1e9 * seconds / levels:.2f} ns a level, {level_bytes * levels / seconds / 1e9:.0f} GB/s"
        print(f"{one_pass.__name__}: {1e3 * seconds:.2f} ms, {speed}")
    print(f"A copy within the states' size: {copy_gb_per_s(state_mb):.0f} GB/s")
    print(f"A copy within 500 MB: {copy_gb_per_s(500):.0f} GB/s")
