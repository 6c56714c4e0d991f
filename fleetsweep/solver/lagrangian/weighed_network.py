"""One type's rounded network, with the weights that its last pass gave the blocks."""

import numpy as np

from fleetsweep.solver.lagrangian.forward_backward import backward_pass, empty_values, forward_pass
from fleetsweep.solver.lagrangian.network import SOURCE, Network
from fleetsweep.solver.lagrangian.paths import draw_blocks
from fleetsweep.solver.lagrangian.reduced_costs import reduced_costs
from fleetsweep.solver.lagrangian.rounded_network import round_network
from fleetsweep.solver.lagrangian.softmin import Row
from fleetsweep.util.arrays import Floats, Ints


class WeighedNetwork:
    """`weigh` comes before `send` and `draw`. Duals are by trip."""

    def __init__(self, network: Network, energy_steps: int) -> None:
        self.network, self.rounded = network, round_network(network, network.steps_for(energy_steps))
        self.values = empty_values(self.rounded)
        self._trip_nodes, self._node_duals = network.trip_nodes, np.zeros(len(network.trip_of))
        self._temperature = 0.0

    def weigh(self, trip_duals: Floats, temperature: float) -> float:
        """The soft minimum of the blocks' reduced costs, without the price of the bus."""
        self._node_duals[self._trip_nodes], self._temperature = trip_duals, float(temperature)
        backward_pass(self.rounded, self.values, self._node_duals, self._temperature)
        return float(self.values.remaining[SOURCE])

    def send(self, share: float) -> Floats:
        """Divide this share of the fleet among the blocks by weight, and return each trip's part of it."""
        forward_pass(self.rounded, self.values, self._node_duals, self._temperature, float(share))
        return self.values.coverage[self._trip_nodes]

    def draw(self, blocks: int, most_links: int, rng: np.random.Generator) -> Ints:
        """Blocks at random by weight, as `draw_blocks` writes them."""
        links = np.zeros((most_links, 2), np.int64)
        used = draw_blocks(self.rounded, self.values, self._node_duals, self._temperature, blocks, rng, links)
        return links[:used]

    def reduced_costs(self, trip_duals: Floats) -> Row:
        """For each arc, the least of any block that takes it."""
        self.weigh(trip_duals, 0.0)
        return reduced_costs(self.rounded, self.values, self._node_duals)
