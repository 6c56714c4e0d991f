from dataclasses import replace

import numpy as np
import pytest

from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.problem import Deadheads, Problem, Rules, Trips
from fleetsweep.solver.solve import solve_cases


def instant_trips(*ends):
    """Trips of no duration, all at noon, among three places and a garage that are ten minutes apart."""
    origin, destination = np.array(ends).T
    noon, miles, apart = np.full(len(ends), 43200.0), np.ones(len(ends)), 1 - np.eye(4)
    trips = Trips(noon, noon, origin, destination, miles, miles, np.zeros(len(ends), np.int64))
    return Problem(trips, Deadheads(600 * apart, apart, apart), (3,), (), Rules(usable_kwh=100.0))


@pytest.mark.parametrize(
    ("ends", "bounded"), [([(0, 1), (1, 2)], True), ([(1, 1), (1, 1)], True), ([(1, 2), (0, 1)], False)]
)
def test_no_bound_is_given_where_trips_could_run_against_their_order(rates, solver_options, ends, bounded):
    cases = [Case.of((instant_trips(*ends),), rates, 0.0, most) for most in (0.0, 1.0)]
    for outcome in solve_cases(cases, replace(solver_options, pricing_rounds=1, pricing_sweeps=8)):
        assert outcome.status == "solved"
        assert (outcome.lower_bound is not None) == bounded
