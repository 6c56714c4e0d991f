"""One type's network as the smoothed dual sees it: pruned, and with the side rows' prices on its arcs."""

import numpy as np
from numpy.typing import NDArray

from fleetsweep.solver.lagrangian.arc_prices import ArcPrices
from fleetsweep.solver.lagrangian.network import Network
from fleetsweep.solver.lagrangian.pruning import Pruner
from fleetsweep.solver.lagrangian.rounded_network import set_costs
from fleetsweep.solver.lagrangian.side_rows import SideRows
from fleetsweep.solver.lagrangian.softmin import NEVER
from fleetsweep.solver.lagrangian.timelines import COARSE_STEPS
from fleetsweep.solver.lagrangian.weighed_network import WeighedNetwork
from fleetsweep.util.arrays import Floats


class PricedNetwork:
    """`prune` comes before all else."""

    def __init__(self, network: Network, rows: SideRows, links_per_trip: int) -> None:
        self.network, self._rows = network, rows
        self._whole = WeighedNetwork(network, COARSE_STEPS)
        self._whole_prices = ArcPrices.of(network, self._whole.rounded, rows)
        self._pruner = Pruner(network, self._whole.rounded, links_per_trip)
        self._mean_per_kwh = 0.0

    def prune(
        self, trip_duals: Floats, row_prices: Floats, temperature: float, energy_steps: int
    ) -> NDArray[np.bool_]:
        """Choose anew which arcs the passes see. Returns, for each trip, whether any block can run it."""
        set_costs(self._whole.rounded, self.network, self._mean_per_kwh)
        self._whole_prices.set(row_prices)
        self.kept = self._pruner.choose(self._whole.reduced_costs(trip_duals), temperature)
        pruned = self.network._replace(arcs=self.network.arcs.take(self.kept))
        self.pruned = WeighedNetwork(pruned, energy_steps)
        set_costs(self.pruned.rounded, pruned, self._mean_per_kwh)
        self._prices = ArcPrices.of(pruned, self.pruned.rounded, self._rows)
        self._prices.set(row_prices)
        has_block = self.pruned.reduced_costs(trip_duals) < NEVER / 2
        return np.bincount(pruned.arcs["head"], has_block, len(pruned.trip_of))[pruned.trip_nodes] > 0

    def weigh(self, trip_duals: Floats, row_prices: Floats, temperature: float) -> float:
        self._prices.set(row_prices)
        return self.pruned.weigh(trip_duals, temperature)

    def send(self, share: float) -> tuple[Floats, Floats]:
        """What this share of the fleet adds to each trip's coverage and each row's load, for each bus."""
        coverage = self.pruned.send(share)
        self._mean_per_kwh = self._prices.mean_per_kwh(self.pruned.values)
        return coverage, self._prices.loads(self.pruned.values)
