"""Where range only just allows the smallest fleet, a pruned network can send the duals far astray."""

import math

import pytest

from fleetsweep import load_settings
from fleetsweep.inputs.agency import read_agency
from fleetsweep.inputs.problems import ProblemBuilder
from fleetsweep.solver.lagrangian.continuation import Continuation, Precision
from fleetsweep.solver.lagrangian.counts import ALL_BUSES, FIRST_PLUGS, CountLimits
from fleetsweep.solver.lagrangian.scope import Scope
from fleetsweep.solver.lagrangian.smoothed_dual import Relaxation
from fleetsweep.solver.model.ample_plugs import ample_chargers
from fleetsweep.solver.model.options import NO_DEADLINE, Options

pytestmark = pytest.mark.slow


def test_the_hottest_fleet_comes_back_to_near_the_hundred_buses_that_gainesville_needs(shared):
    feed = f"agency.feed={shared / 'feeds' / 'gainesville_2021.zip'}"
    inputs = read_agency(
        load_settings(["agency=gainesville_2021", feed, "profile=planning"], shared / "conf")
    )
    ((problem, rates),) = ProblemBuilder(inputs.network).case(inputs.settings).priced
    scope = Scope(True, ample_chargers(problem))
    relaxation = Relaxation.of(problem, rates.plus_per_bus(math.inf, 0), scope, (1.0, 1.0), 10)
    limits = CountLimits.of(problem, 100).narrowed(FIRST_PLUGS + 1, least=1)
    continuation = Continuation(relaxation, limits, Precision(Options().pricing_sweeps, 256), NO_DEADLINE)
    continuation.extend([], 1, limits)
    assert 100 < continuation.smoothed.counts[ALL_BUSES] < 140
