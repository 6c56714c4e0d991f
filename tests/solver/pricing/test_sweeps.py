"""The sweeps, against a list of every path through a small grid."""

from dataclasses import replace

import numpy as np
import pytest

from fleetsweep.solver.links import timetable_of
from fleetsweep.solver.pricing.graph import NO_TRIP, SOURCE, graph_of
from fleetsweep.solver.pricing.grid import NEVER, grid_of
from fleetsweep.solver.pricing.sweeps import (
    CLOSED,
    Terms,
    empty_values,
    rate_steps,
    sweep_backwards,
    sweep_forwards,
)
from fleetsweep.solver.problem import Charger

BUS_COSTS = (20.0, 50.0)


def all_paths(grid, prices):
    """For each path: its type of bus, its reduced cost, its steps and its nodes."""

    def extend(electric, node, level, cost, indices, taken):
        if node == len(prices) - 1:
            yield electric, cost, indices, taken
        for index in range(grid.first_step[node], grid.first_step[node + 1]):
            head, levels, shift, least, *costs = grid.steps[index].tolist()
            if prices[head] == CLOSED or (level >= levels if electric else costs[0] > NEVER / 2):
                continue
            paid, nodes = cost + costs[electric] - prices[head], (*taken, head)
            yield from extend(electric, head, max(level + shift, least), paid, (*indices, index), nodes)

    return [path for electric in (0, 1) for path in extend(electric, SOURCE, 0, BUS_COSTS[electric], (), ())]


def soft_minimum(costs, temperature):
    if not costs or not temperature:
        return min(costs, default=NEVER)
    return -temperature * np.logaddexp.reduce(-np.array(costs) / temperature)


@pytest.fixture(params=["unlimited plugs", "closed trip", "rationed plugs"])
def priced_grid(request, random_problem, shuttle_problem, rates):
    if request.param == "rationed plugs":
        # A slow plug has long ticks, and so few paths.
        trips = [(0, 600, 1), (0, 650, 38), (2800, 3000, 1), (2850, 3100, 31), (5000, 5500, 3)]
        problem = shuttle_problem(trips, max_layover_s=2000)
        deadheads = replace(problem.deadheads, kwh=problem.deadheads.kwh / 20)
        problem = replace(problem, deadheads=deadheads, chargers=(Charger(1, 0, 7.0, 1),))
    else:
        problem = random_problem(1, trips=7, usable_kwh=70.0, terminal_plugs=1, hours=7)
    grid = grid_of(graph_of(timetable_of(problem, rates), request.param == "rationed plugs"), 128)
    prices = np.random.default_rng(0).uniform(0, 1, len(grid.trip_of))
    prices *= np.where(grid.trip_of != NO_TRIP, 60, -3 * grid.plugs)
    if request.param == "closed trip":
        prices[grid.trip_of == 3] = CLOSED
    return grid, prices


def swept(grid, prices, temperature):
    values, terms = empty_values(grid), Terms(*BUS_COSTS, temperature)
    least = sweep_backwards(grid, values, prices, terms)
    sweep_forwards(grid, values, prices, terms, NEVER)
    return least, values


@pytest.mark.parametrize("temperature", [0.0, 0.5, 10.0])
def test_the_sweeps_weigh_all_paths_and_those_through_each_node(priced_grid, temperature):
    grid, prices = priced_grid
    paths, close = all_paths(grid, prices), 1e-3 + 0.02 * temperature
    least, values = swept(grid, prices, temperature)
    assert least == pytest.approx(soft_minimum([cost for _, cost, _, _ in paths], temperature), abs=close)
    for node in np.flatnonzero((grid.trip_of != NO_TRIP) | (grid.plugs > 0)):
        through = values.through[node]
        if costs := [cost for _, cost, _, taken in paths if node in taken]:
            assert through == pytest.approx(soft_minimum(costs, temperature), abs=close)
        else:
            assert through > NEVER / 2
    assert (values.through[grid.plugs > 0] < NEVER / 2).any() == grid.plugs.any()


def test_a_step_is_rated_by_the_cheapest_path_over_it(priced_grid):
    grid, prices = priced_grid
    expected, found = np.full((2, len(grid.steps)), NEVER), np.zeros((2, len(grid.steps)), np.float32)
    for electric, cost, indices, _ in all_paths(grid, prices):
        np.minimum.at(expected[electric], list(indices), cost)
    rate_steps(grid, swept(grid, prices, 0.0)[1], prices, found[0], found[1])
    assert np.minimum(found, 1e6) == pytest.approx(np.minimum(expected, 1e6), abs=1e-3)
