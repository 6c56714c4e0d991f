from dataclasses import replace

import numpy as np
import pytest

from fleetsweep.solver.charging.scheduler import schedule_charging
from fleetsweep.solver.charging.sizing import plugs_are_scarce
from fleetsweep.solver.lns.fitter import Fitter
from fleetsweep.solver.model.kernel_data import fleet_data_of
from fleetsweep.solver.model.problem import Charger, Deadheads, Problem, Rules, Trips
from fleetsweep.solver.model.solution import Block, TripChain, Visit


@pytest.mark.parametrize(("plugs", "starts_s"), [(1, [1460, 1160]), (2, [1160, 1160])])
def test_a_bus_waits_only_while_every_plug_is_taken(plugs, starts_s):
    """Two buses end a trip at 1,000 s, drive 100 s to the garage and take 60 s to plug in."""
    start_s, ones, apart = np.array([0.0, 0.0, 9000.0, 9000.0]), np.ones(4), 1 - np.eye(2)
    stop = np.zeros(4, np.int64)
    problem = Problem(
        Trips(start_s, start_s + 1000, stop, stop, ones, 20 * ones, stop),
        Deadheads(100 * apart, apart, apart),
        garage_places=(1,),
        chargers=(Charger(1, 0, 100.0, plugs),),
        rules=Rules(usable_kwh=50.0, connect_s=60.0),
    )
    plan = (
        Block(0, True, (0, 2), (Visit(1, 0, 5000.0, 5500.0),)),
        Block(0, True, (1, 3), (Visit(1, 0, 3000.0, 3300.0),)),
    )
    visits = [block.visits[0] for block in schedule_charging(problem, plan)]
    assert [visit.start_s for visit in visits] == starts_s
    assert [visit.end_s - visit.start_s for visit in visits] == [500, 300]


def test_an_earlier_route_keeps_off_the_session_that_a_later_one_has_reserved(rates):
    """Each bus needs 30 minutes on the one plug. The second can have only the first half hour."""
    start_s, end_s = np.array([0.0, 0.0, 2400.0, 9000.0]), np.array([600.0, 600.0, 3000.0, 9600.0])
    stop, kwh, nowhere = np.zeros(4, np.int64), np.full(4, 50.0), np.zeros((1, 1))
    trips, deadheads = Trips(start_s, end_s, stop, stop, kwh, kwh, stop), Deadheads(nowhere, nowhere, nowhere)
    data = fleet_data_of(Problem(trips, deadheads, (0,), (Charger(0, 0, 100.0, 1),), Rules(50.0)), rates)

    def violations_kwh(*reserved):
        chains = [TripChain(True, (0, 3)), TripChain(True, (1, 2), reserved)]
        return [draft.violation_kwh for draft in Fitter(data).place_all(chains)]

    assert violations_kwh() == [0, 50]
    assert violations_kwh((0, 600.0, 2400.0)) == [0, 0]


def two_buses(shuttle_problem, first, second, **rules):
    """Both can plug in from 1,780 s, and again from 10,780 s."""
    problem = shuttle_problem([(0, 1000, 20), (0, 1000, 20), (9000, 10000, 20), (9000, 10000, 20)], **rules)
    return problem, (Block(0, True, (0, 2), (first,)), Block(0, True, (1, 3), (second,)))


@pytest.mark.parametrize(("limit_kw", "start_s", "scarce"), [(225.0, 1780, False), (224.0, 2780, True)])
def test_a_site_limit_makes_a_queue_at_free_plugs(shuttle_problem, limit_kw, start_s, scarce):
    problem, plan = two_buses(shuttle_problem, Visit(1, 0, 3000, 4000), Visit(1, 0, 5000, 6000), plugs=3)
    problem = replace(problem, chargers=(replace(problem.chargers[0], limit_kw=limit_kw),))
    assert [block.visits[0].start_s for block in schedule_charging(problem, plan)] == [1780, start_s]
    assert plugs_are_scarce(problem, plan) == scarce


def test_sessions_move_clear_of_those_a_day_later(depot):
    """The second bus is back at 25:00, and holds the plug until 3:00."""
    problem, plan = depot([[(1, 2, 100), (8, 9, 0)], [(20, 25, 200)]], [(100, 1)])
    sessions = Visit(1, 0, 5 * 3600, 6 * 3600), Visit(1, 0, 25 * 3600, 27 * 3600)
    plan = tuple(block._replace(visits=(visit,)) for block, visit in zip(plan, sessions, strict=True))
    assert [block.visits[0].start_s / 3600 for block in schedule_charging(problem, plan)] == [3, 25]


def test_a_bus_that_is_back_first_takes_a_free_plug_first(shuttle_problem):
    problem = shuttle_problem([(0, 1000, 20), (0, 2000, 20), (9000, 9900, 20), (9000, 9900, 20)], plugs=2)
    plan = (
        Block(0, True, (0, 2), (Visit(1, 0, 5000, 6000),)),
        Block(0, True, (1, 3), (Visit(1, 0, 3000, 4000),)),
    )
    assert [block.visits[0].start_s for block in schedule_charging(problem, plan)] == [1780, 2780]
