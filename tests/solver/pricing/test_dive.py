from dataclasses import replace

import numpy as np
import pytest

from fleetsweep.solver.deadline import NO_DEADLINE, Deadline
from fleetsweep.solver.links import timetable_of
from fleetsweep.solver.pricing.annealing import Precision, anneal
from fleetsweep.solver.pricing.cover import Cover
from fleetsweep.solver.pricing.dive import dive
from fleetsweep.solver.pricing.graph import graph_of


def routes_of(problem, rates, ration=False, deadline=NO_DEADLINE):
    table, precision = timetable_of(problem, rates), Precision(8, 128)
    graph = graph_of(table, ration)
    cover = Cover(graph)
    priced = anneal(table, graph, cover.buses, precision)
    cover.add_buses(priced.buses - cover.buses)
    return dive(table, graph, cover, priced, precision, np.random.default_rng(0), deadline)


@pytest.mark.parametrize(
    ("options", "ration"),
    [({"min_layover_s": 300}, False), ({"terminal_plugs": 1}, False), ({"plugs": 1}, True)],
)
@pytest.mark.parametrize("diesel_surcharge", [0.0, np.inf])
def test_a_dive_runs_each_trip_once_in_order_on_buses_that_are_on_offer(
    random_problem, rates, options, ration, diesel_surcharge
):
    problem = random_problem(0, trips=16, usable_kwh=70.0, hours=5, **options)
    routes = routes_of(problem, rates.with_surcharges(diesel_surcharge, 0.0), ration)
    assert sorted(trip for route in routes for trip in route.trips) == list(range(16))
    assert len(routes) < 12
    for electric, trips, _ in routes:
        assert electric or diesel_surcharge == 0
        assert (problem.trips.end_s[list(trips[:-1])] <= problem.trips.start_s[list(trips[1:])]).all()


@pytest.mark.parametrize("seed", range(3))
def test_with_range_to_spare_and_dear_buses_a_dive_uses_the_fewest(random_problem, rates, seed):
    problem = random_problem(seed, usable_kwh=1000.0)
    rates = replace(rates.with_surcharges(500.0, 500.0), operator_per_hour=1.0)
    assert len(routes_of(problem, rates)) == Cover(graph_of(timetable_of(problem, rates))).buses


def test_a_dive_after_its_deadline_gives_no_routes(random_problem, rates):
    assert routes_of(random_problem(0), rates, deadline=Deadline(0.0)) == []
