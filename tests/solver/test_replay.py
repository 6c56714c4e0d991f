"""The other tests rest on `replay`, so it must refuse what breaks a rule."""

import pytest

from fleetsweep.solver.model.solution import Block, Visit
from fleetsweep.solver.model.vehicles import DIESEL, ELECTRIC

TRIPS = [(3600, 7200, 40), (14400, 18000, 40)]
CHARGED = Block(0, ELECTRIC, (0, 1), (Visit(1, 0, 7980, 9580),))
DIRECT = Block(0, DIESEL, (0, 1))


@pytest.mark.parametrize(
    ("block", "rules", "complaint"),
    [
        (Block(0, DIESEL, (0,)), {}, "each trip once"),
        (Block(0, DIESEL, (1, 0)), {}, "layover too short"),
        (DIRECT, {"min_layover_s": 7201}, "layover too short"),
        (DIRECT, {"max_layover_s": 7199}, "layover too long"),
        (DIRECT._replace(visits=(Visit(1),)), {"garage_stays": False}, "garage stays are off"),
        (CHARGED._replace(vehicle_type=DIESEL), {}, "no battery to charge"),
        (CHARGED._replace(visits=(Visit(1, 0, 7980, 9579),)), {}, "flat battery"),
        (CHARGED._replace(visits=(Visit(1, 0, 7979, 9580),)), {}, "starts too early"),
        (CHARGED._replace(visits=(Visit(1, 0, 7980, 13801),)), {}, "ends too late"),
        (CHARGED._replace(visits=(Visit(0, 1, 1000, 2000),)), {"terminal_plugs": 1}, "charging on a pull"),
        (CHARGED, {"plugs": 0}, "too few plugs"),
    ],
)
def test_a_broken_rule_is_refused(shuttle_problem, rates, replay, block, rules, complaint):
    with pytest.raises(AssertionError, match=complaint):
        replay(shuttle_problem(TRIPS, **rules), rates, (block,))
