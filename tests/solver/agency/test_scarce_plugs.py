from collections import Counter

import numpy as np
import pytest

from fleetsweep.solver.agency.pricing_step import Pricing, pricing_step, typical_toll_per_kwh
from fleetsweep.solver.blocks import Route
from fleetsweep.solver.bounds.floors import lower_bound
from fleetsweep.solver.deadline import NO_DEADLINE
from fleetsweep.solver.links import timetable_of
from fleetsweep.solver.pricing.annealing import Precision, anneal
from fleetsweep.solver.pricing.cover import Cover
from fleetsweep.solver.pricing.dive import dive
from fleetsweep.solver.pricing.graph import graph_of, without_extra_credit
from fleetsweep.solver.pricing.timelines import tick_length_s
from fleetsweep.solver.search.fitting import empty_fitting, fit_electric
from fleetsweep.solver.search.improve import CROWDED, search_from_routes
from fleetsweep.solver.search.plugs import no_bookings, quietest_start_s

MORNING, NOON = (3600, 7200, 40), (14400, 18000, 40)


@pytest.mark.parametrize(("usable_kwh", "tolled_kwh"), [(70.0, 50.0), (130.0, 0.0)])
def test_a_toll_falls_on_the_energy_beyond_one_battery(shuttle_problem, rates, usable_kwh, tolled_kwh):
    table = timetable_of(shuttle_problem([MORNING, NOON], usable_kwh, max_layover_s=3600), rates)
    work, bookings = empty_fitting(2), no_bookings(table)
    work.route[1:3] = 0, 1
    free, tolled = (
        fit_electric(table, bookings._replace(toll_per_kwh=toll), work, 2, 0, 1e8, True)[0]
        for toll in (0.0, 0.5)
    )
    assert tolled - free == pytest.approx(0.5 * tolled_kwh)


def test_a_late_session_starts_in_the_last_minute_that_fits(shuttle_problem, rates):
    bookings = no_bookings(timetable_of(shuttle_problem([MORNING, NOON]), rates))
    assert quietest_start_s(bookings, 0, 7200.0, 9000.0, 590.0, True) == 8400


def test_a_steep_toll_makes_buses_charge_less(random_problem, rates, replay):
    problem, charging_s = random_problem(0, usable_kwh=70.0), []
    routes = [Route(True, (trip,)) for trip in range(30)]
    for toll in (0.0, 50.0):
        plan = search_from_routes(problem, rates, routes, CROWDED._replace(toll_per_kwh=toll), (0,))
        replay(problem, rates, plan)
        charging_s.append(sum(visit.end_s - visit.start_s for block in plan for visit in block.visits))
    assert charging_s[1] < charging_s[0]


def test_the_typical_toll_leaves_out_the_free_hours(random_problem, rates):
    table = timetable_of(random_problem(0), rates)
    graph, kwh_per_s = graph_of(table, True), 125 / 3600
    prices = np.zeros(len(graph.plugs))
    assert typical_toll_per_kwh(table, graph, prices) == 0
    prices[np.flatnonzero(graph.plugs)[:10]] = -0.4 * kwh_per_s * tick_length_s(table, kwh_per_s)
    assert typical_toll_per_kwh(table, graph, prices) == pytest.approx(0.4)


def test_without_extra_credit_only_a_tick_that_holds_a_plug_charges(random_problem, rates):
    graph = graph_of(timetable_of(random_problem(0), rates), True)
    arcs = without_extra_credit(graph).arcs
    along = arcs["essential"]
    assert ((arcs["kwh_charged"] > 0) == (graph.plugs[arcs["head"]] > 0))[along].all()
    assert (arcs["kwh_charged"] == graph.arcs["kwh_charged"])[~along].all()


@pytest.mark.parametrize("seed", range(3))
def test_a_dive_reserves_whole_minutes_and_no_more_plugs_than_there_are(random_problem, rates, seed):
    problem = random_problem(seed, usable_kwh=70.0, plugs=1, hours=6)
    table, precision = timetable_of(problem, rates.with_surcharges(np.inf, 0.0)), Precision(8, 128)
    graph = graph_of(table, True)
    cover = Cover(graph)
    priced = anneal(table, graph, cover.buses, precision)
    routes = dive(table, graph, cover, priced, precision, np.random.default_rng(0), NO_DEADLINE)
    sessions = [(start_s, end_s) for route in routes for _, start_s, end_s in route.reserved]
    assert not (np.array(sessions) % 60).any()
    assert max(Counter(s for start_s, end_s in sessions for s in np.arange(start_s, end_s, 60)).values()) == 1


def test_rationed_pricing_gives_valid_plans_above_its_bound(random_problem, rates, replay):
    problem = random_problem(1, usable_kwh=70.0, plugs=1, hours=6)
    findings = pricing_step(problem, rates, Pricing(Precision(8, 256), True, CROWDED, (0,)))
    bound = lower_bound(list(findings.floors.values()), rates)
    assert findings.candidates
    for candidate in findings.candidates:
        assert bound <= replay(problem, rates, candidate.plan) == pytest.approx(candidate.cost(rates))
