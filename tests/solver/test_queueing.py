import numpy as np
import pytest

from fleetsweep.solver.blocks import Block, Visit
from fleetsweep.solver.problem import Charger, Deadheads, Problem, Rules, Trips
from fleetsweep.solver.queueing import without_needless_waiting


@pytest.mark.parametrize(("plugs", "starts_s"), [(1, [1460, 1160]), (2, [1160, 1160])])
def test_a_bus_waits_only_while_every_plug_is_taken(plugs, starts_s):
    """Two buses end a trip at 1,000 s, drive 100 s to the garage and take 60 s to plug in."""
    start_s, ones, apart = np.array([0.0, 0.0, 9000.0, 9000.0]), np.ones(4), 1 - np.eye(2)
    stop = np.zeros(4, np.int64)
    problem = Problem(
        Trips(start_s, start_s + 1000, stop, stop, ones, ones, stop),
        Deadheads(100 * apart, apart, apart),
        garage_places=(1,),
        chargers=(Charger(1, 0, 100.0, plugs),),
        rules=Rules(usable_kwh=50.0, connect_s=60.0),
    )
    plan = (
        Block(0, True, (0, 2), (Visit(1, 0, 5000.0, 5500.0),)),
        Block(0, True, (1, 3), (Visit(1, 0, 3000.0, 3300.0),)),
    )
    visits = [block.visits[0] for block in without_needless_waiting(problem, plan)]
    assert [visit.start_s for visit in visits] == starts_s
    assert [visit.end_s - visit.start_s for visit in visits] == [500, 300]
