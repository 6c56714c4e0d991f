"""A planted plan of one or more buses against all that `fleetsweep.solve` claims."""

import numpy as np

from fleetsweep import Options, solve

from .adapter import exact_solver
from .ledger import BOUND
from .planting import plant

_SIZES = [(1, 4), (2, 3), (3, 2), (2, 2), (3, 3), (6, 3)]
"""Buses, and the trips of each. The last goes to the exact solver only if the search finds no plan."""
_SLOW_TO_SOLVE_EXACTLY = range(7, 17)
_OPTIONS = Options(pricing_rounds=1, pricing_sweeps=15)


def try_planted(ledger, seed, _folder):
    rng = np.random.default_rng(seed)
    buses, trips_per_bus = _SIZES[seed % len(_SIZES)]
    planted, trips = plant(rng, buses, trips_per_bus), buses * trips_per_bus
    min_electric_share = float(rng.choice([0, 0.5, 1, 1]))
    name = "the planted plan"
    witnesses = {name: planted.cost}

    for may_be_exact in (False,) if trips in _SLOW_TO_SOLVE_EXACTLY else (False, True):
        where = f"planted {seed}, {'with' if may_be_exact else 'without'} the exact solver"
        with exact_solver(may_be_exact):
            solution = solve(planted.problem, planted.rates, min_electric_share, options=_OPTIONS)
        if solution.status == "solved":
            ledger.hold(BOUND, solution.lower_bound, witnesses, where)
            ledger.hold_range(solution.electric_range, solution.cost, witnesses, {name: buses}, where)
        else:
            ledger.hold_no_plan(solution.status, witnesses, where, trips, may_be_exact)
