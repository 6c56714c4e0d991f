"""The passes, against a list of every path through a small rounded network."""

from dataclasses import replace

import numpy as np
import pytest

from fleetsweep.solver.lagrangian.forward_backward import (
    PassParams,
    backward_pass,
    empty_values,
    evaluate_arcs,
    forward_pass,
)
from fleetsweep.solver.lagrangian.network import NO_TRIP, SOURCE, build_network
from fleetsweep.solver.lagrangian.rounded_network import NEVER, round_network
from fleetsweep.solver.model.kernel_data import kernel_data_of
from fleetsweep.solver.model.problem import Charger

BUS_COSTS = (20.0, 50.0)


def all_paths(rounded, duals):
    """For each path: its type of bus, its reduced cost, its arcs and its nodes."""

    def extend(electric, node, level, cost, indices, taken):
        if node == len(duals) - 1:
            yield electric, cost, indices, taken
        for index in range(rounded.first_arc[node], rounded.first_arc[node + 1]):
            head, levels, shift, least, offered, far, _, *costs, price, _ = rounded.arcs[index].tolist()
            if level >= levels if electric else costs[0] > NEVER / 2:
                continue
            paid, nodes = cost + costs[electric] - duals[head], (*taken, head)
            for bought in {0, min(level + shift, offered)} if electric and offered else {0}:
                if (reached := electric * (max(level + shift, least) - bought + far)) < rounded.levels:
                    yield from extend(
                        electric, head, reached, paid + bought * price, (*indices, index), nodes
                    )

    return [path for electric in (0, 1) for path in extend(electric, SOURCE, 0, BUS_COSTS[electric], (), ())]


def soft_minimum(costs, temperature):
    if not costs or not temperature:
        return min(costs, default=NEVER)
    return -temperature * np.logaddexp.reduce(-np.array(costs) / temperature)


@pytest.fixture(params=["free plugs", "metered"])
def priced_grid(request, random_problem, shuttle_problem, rates):
    if request.param == "metered":
        # A slow plug has long ticks, and so few paths.
        trips = [(0, 600, 1), (0, 650, 38), (2800, 3000, 1), (2850, 3100, 31)]
        problem = shuttle_problem(trips, max_layover_s=2000)
        deadheads = replace(problem.deadheads, kwh=problem.deadheads.kwh / 20)
        problem = replace(problem, deadheads=deadheads, chargers=(Charger(1, 0, 7.0, 1),))
    else:
        problem = random_problem(1, trips=7, usable_kwh=70.0, terminal_plugs=1, hours=7)
    rounded = round_network(build_network(kernel_data_of(problem, rates), request.param == "metered"), 128)
    rng = np.random.default_rng(0)
    duals = rng.uniform(0, 60, len(rounded.trip_of)) * (rounded.trip_of != NO_TRIP)
    rounded.arcs["price"] = rng.uniform(0, 2, len(rounded.arcs)) * (rounded.arcs["offered"] > 0)
    return rounded, duals


def swept(rounded, duals, temperature):
    values, params = empty_values(rounded), PassParams(*BUS_COSTS, temperature)
    least = backward_pass(rounded, values, duals, params)
    forward_pass(rounded, values, duals, params, NEVER)
    return least, values


@pytest.mark.parametrize("temperature", [0.0, 0.5, 10.0])
def test_the_passes_weigh_all_paths_and_those_through_each_node(priced_grid, temperature):
    rounded, duals = priced_grid
    temperature *= not rounded.arcs["offered"].any()  # Buying has a temperature of its own.
    paths, close = all_paths(rounded, duals), 1e-3 + 0.02 * temperature
    least, values = swept(rounded, duals, temperature)
    assert least == pytest.approx(soft_minimum([cost for _, cost, _, _ in paths], temperature), abs=close)
    for node in np.flatnonzero(rounded.trip_of != NO_TRIP):
        through = values.through[node]
        if costs := [cost for _, cost, _, taken in paths if node in taken]:
            assert through == pytest.approx(soft_minimum(costs, temperature), abs=close)
        else:
            assert through > NEVER / 2


def test_an_arc_is_evaluated_by_the_cheapest_path_over_it(priced_grid):
    rounded, duals = priced_grid
    expected, found = np.full((2, len(rounded.arcs)), NEVER), np.zeros((2, len(rounded.arcs)), np.float32)
    for electric, cost, indices, _ in all_paths(rounded, duals):
        np.minimum.at(expected[electric], list(indices), cost)
    evaluate_arcs(rounded, swept(rounded, duals, 0.0)[1], duals, found[0], found[1])
    assert np.minimum(found, 1e6) == pytest.approx(np.minimum(expected, 1e6), abs=1e-3)
