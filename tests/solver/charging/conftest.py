"""Plans that are easy to work out by hand."""

import math

import numpy as np
import pytest

from fleetsweep.solver.model.problem import Charger, Deadheads, Problem, Rules, Trips
from fleetsweep.solver.model.solution import Block, Visit


@pytest.fixture(scope="session")
def depot():
    """Electric buses, each a list of trips (start hour, end hour, kWh) with garage stays between them.

    Chargers are (kW, plugs). Every trip starts and ends at the garage's door.
    """

    def build(buses, chargers, limit_kw=math.inf, tariff=None, usable_kwh=400.0, connect_s=0.0):
        rows = sorted((*trip, bus) for bus, trips in enumerate(buses) for trip in trips)
        start_h, end_h, kwh, owner = np.array(rows, float).T.copy()
        zeros, nowhere = np.zeros(len(rows), np.int64), np.zeros((1, 1))
        problem = Problem(
            Trips(np.round(3600 * start_h), np.round(3600 * end_h), zeros, zeros, kwh, kwh, zeros),
            Deadheads(nowhere, nowhere, nowhere),
            (0,),
            tuple(Charger(0, 0, float(power_kw), plugs, limit_kw) for power_kw, plugs in chargers),
            Rules(usable_kwh, connect_s, overnight=True),
            tariff,
        )
        return problem, tuple(
            Block(
                0, True, tuple(np.flatnonzero(owner == bus).tolist()), tuple(map(Visit, range(1, len(trips))))
            )
            for bus, trips in enumerate(buses)
        )

    return build
