from dataclasses import replace

import pytest

from fleetsweep.solver.lagrangian.network import build_network
from fleetsweep.solver.lagrangian.rounded_network import round_network
from fleetsweep.solver.model.kernel_data import fleet_data_of
from fleetsweep.solver.model.rates import SchedulingRates
from fleetsweep.solver.model.vehicles import ELECTRIC


@pytest.mark.parametrize(("block_change", "levels"), [(0.0, 40), (10.0, 48)])
def test_roundings_do_not_add_up_along_a_published_block(
    shuttle_problem, with_blocks, rates, block_change, levels
):
    # A level is 1 kWh, and the 20 links after the first trip take 2.4 kWh each.
    trips = [(600 * k, 600 * k + 600, 2.4) for k in range(21)]
    problem = with_blocks(shuttle_problem(trips, usable_kwh=128.0, max_layover_s=0), blocks=1)
    rates = replace(rates, scheduling=SchedulingRates(block_change=block_change))
    network = build_network(fleet_data_of(problem, rates), ELECTRIC)
    tails, heads = (network.trip_of[network.arcs[end]] for end in ("tail", "head"))
    is_link = (tails >= 0) & (heads == tails + 1)
    assert round_network(network, 128).arcs["shift"][is_link].sum() == levels
