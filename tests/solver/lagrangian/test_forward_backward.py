"""The passes, against a list of every path through a small rounded network."""

from dataclasses import replace

import numpy as np
import pytest

from fleetsweep.solver.lagrangian.forward_backward import (
    PassParams,
    backward_pass,
    empty_values,
    forward_pass,
)
from fleetsweep.solver.lagrangian.network import NO_TRIP, SOURCE, build_network
from fleetsweep.solver.lagrangian.reduced_costs import reduced_costs
from fleetsweep.solver.lagrangian.rounded_network import round_network
from fleetsweep.solver.lagrangian.softmin import NEVER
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


@pytest.mark.parametrize("narrowed", [False, True])
@pytest.mark.parametrize("temperature", [0.02, 0.5, 10.0])
def test_the_passes_weigh_all_paths_and_those_over_each_arc_and_node(priced_grid, temperature, narrowed):
    rounded, duals = priced_grid
    if rounded.arcs["offered"].any():  # Buying has a temperature of its own.
        temperature = 0.02
    paths, values, params = (
        all_paths(rounded, duals),
        empty_values(rounded),
        PassParams(*BUS_COSTS, temperature),
    )
    if narrowed:
        reduced_costs(rounded, values, np.zeros_like(duals), params)
    least = soft_minimum([cost for _, cost, _, _ in paths], temperature)
    assert backward_pass(rounded, values, duals, params._replace(temperature=0.0)) == pytest.approx(
        min(cost for _, cost, _, _ in paths), abs=1e-3
    )
    assert backward_pass(rounded, values, duals, params) == pytest.approx(
        least, abs=1e-3 + 0.02 * temperature
    )

    on_arc, coverage = np.zeros((2, len(rounded.arcs))), np.zeros(len(duals))
    for electric, cost, indices, nodes in paths:
        on_arc[electric, list(indices)] += np.exp((least - cost) / temperature)
        coverage[list(nodes)] += np.exp((least - cost) / temperature)
    forward_pass(rounded, values, duals, params)
    assert values.on_arc == pytest.approx(on_arc, rel=0.02, abs=1e-6)
    assert values.coverage[1:-1] == pytest.approx(coverage[1:-1], rel=0.02, abs=1e-6)


def test_an_arc_is_evaluated_by_the_cheapest_path_over_it(priced_grid):
    rounded, duals = priced_grid
    expected = np.full((2, len(rounded.arcs)), NEVER)
    for electric, cost, indices, _ in all_paths(rounded, duals):
        np.minimum.at(expected[electric], list(indices), cost)
    found = reduced_costs(rounded, empty_values(rounded), duals, PassParams(*BUS_COSTS, 1.0))
    assert np.minimum(found, 1e6) == pytest.approx(np.minimum(expected, 1e6), abs=1e-3)
