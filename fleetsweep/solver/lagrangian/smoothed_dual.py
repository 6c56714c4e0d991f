"""The smoothed Lagrangian dual of the set-partitioning LP, and its maximisation without a master LP.

With v the soft minimum of all blocks' reduced costs, and a price >= 0 on each side row,

    g(duals) = sum(trip duals) - sum(room x price) + fleet term(v) + capacity term(prices)

The gradient is 1 less each trip's expected coverage, and each row's expected load less its right side.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from fleetsweep.solver.lagrangian.arc_prices import ArcPrices
from fleetsweep.solver.lagrangian.counts import (
    ALL_BUSES,
    Capacities,
    CountLimits,
    FleetLimits,
    with_electric_limits,
    with_spare,
)
from fleetsweep.solver.lagrangian.forward_backward import (
    PassParams,
    backward_pass,
    empty_values,
    forward_pass,
)
from fleetsweep.solver.lagrangian.lbfgs import Lbfgs
from fleetsweep.solver.lagrangian.network import NO_TRIP, SOURCE, Network, build_network
from fleetsweep.solver.lagrangian.pruning import Pruner
from fleetsweep.solver.lagrangian.reduced_costs import reduced_costs
from fleetsweep.solver.lagrangian.rounded_network import round_network, set_costs
from fleetsweep.solver.lagrangian.side_rows import SideRows, side_rows_of
from fleetsweep.solver.lagrangian.softmin import NEVER
from fleetsweep.solver.lagrangian.timelines import COARSE_STEPS
from fleetsweep.solver.lagrangian.ways import SHARPNESS
from fleetsweep.solver.model.kernel_data import KernelData, kernel_data_of
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.util.arrays import Floats

_EXTRA_BUS_PENALTY = 3.0
"""In buses, for each beyond the most. It keeps the duals finite where so few cannot do the work."""
_MAX_STEP = 5.0
"""Of a dual, in temperatures."""
_NOISE_PER_NODE = 0.01
"""The error of a pass, in temperatures. It adds up as a random walk."""
_ENERGY_UNIT = 0.25
"""Of a battery. L-BFGS sees the price of so much energy, which moves about as far as a trip's dual."""

_WINDOW_SCALE = 0.3
"""The rows on full buses move less than their variance suggests, since a bus is in many of them."""


class Relaxation(NamedTuple):
    """A problem as the Lagrangian method sees it."""

    problem: Problem
    data: KernelData
    network: Network
    rows: SideRows
    links_per_trip: int
    """That pruning keeps, in and out and for each type of bus."""

    @classmethod
    def of(
        cls, problem: Problem, rates: Rates, metered: bool, shares: tuple[float, float], links: int
    ) -> Self:
        """Unless it is metered, it has no night, and a plug is always free."""
        data = kernel_data_of(problem if metered else problem.by_day(), rates).relaxed()
        return cls(problem, data, build_network(data, metered), side_rows_of(problem, metered, shares), links)


class SmoothedDual:
    """Duals on a network's nodes and then on the side rows, where they are the prices' negatives."""

    def __init__(
        self, relaxation: Relaxation, limits: CountLimits, duals: Floats, temperature: float
    ) -> None:
        self._relaxation, self.duals, self.temperature = relaxation, duals.copy(), float(temperature)
        _, data, network, rows, links_per_trip = relaxation
        self._nodes, self._is_trip = len(network.trip_of), network.trip_of != NO_TRIP
        self._mean_per_kwh = 0.0
        self.coverage_error = math.inf
        """The root mean square over the trips, at the last duals tried."""
        self.set_limits(limits)
        self.counts = np.zeros(len(limits.least))
        """The fractional counts, as in `CountLimits`, at the last duals tried."""
        self.peaks = np.zeros(0)
        """Likewise the capacities after the plugs."""
        whole = round_network(network, COARSE_STEPS)
        self._whole_prices = ArcPrices.of(network, whole, rows)
        self._pruner = Pruner(network, whole, links_per_trip)
        self._units = np.ones(len(duals))
        self._units[self._nodes :][: rows.energy_rows] = _ENERGY_UNIT * data.usable_kwh
        scale = np.append(np.ones(self._nodes), self._row_scales(limits.least[ALL_BUSES]))
        self._lbfgs = Lbfgs(scale, np.arange(len(duals)) >= self._nodes)

    def _row_scales(self, buses: float) -> Floats:
        """About the inverse of each row's variance. A trip's coverage has a variance near 1."""
        rows, usable_kwh = self._relaxation.rows, self._relaxation.data.usable_kwh
        typical = np.minimum(self._capacities.most, max(1.0, buses / 4))
        load_kwh = rows.room + rows.per_capacity @ np.maximum(typical, 1.0)
        scales = np.full(len(rows.room), 1 / (1 + buses / 4))
        scales[rows.window_rows] *= _WINDOW_SCALE
        variance = load_kwh[: rows.energy_rows] * usable_kwh / COARSE_STEPS * SHARPNESS
        scales[: rows.energy_rows] = (_ENERGY_UNIT * usable_kwh) ** 2 / variance
        return scales

    def set_limits(self, limits: CountLimits) -> None:
        problem, data, _, rows, _ = self._relaxation
        least, most = (with_spare(buses[ALL_BUSES]) for buses in limits)
        self._fleet = FleetLimits.between(
            min(least, data.trip_count), most, _EXTRA_BUS_PENALTY * data.dearest_bus_cost
        )
        self._capacities = Capacities.of(problem, rows, limits)
        self._room = with_electric_limits(rows.room, limits)

    def prune(self, energy_steps: int) -> None:
        """Choose anew which links the passes see. Must come before the first of them."""
        network, rows = self._relaxation.network, self._relaxation.rows
        self._prices = self._whole_prices
        set_costs(self._prices.rounded, network, self._mean_per_kwh)
        self.kept, pruned = self._pruner.prune(*self.priced())
        self.rounded = round_network(pruned, energy_steps)
        set_costs(self.rounded, pruned, self._mean_per_kwh)
        self._prices, self.values = ArcPrices.of(pruned, self.rounded, rows), empty_values(self.rounded)
        # The dual of a trip that no block can run would rise without end.
        has_block = reduced_costs(self.rounded, self.values, *self.priced()).min(axis=0) < NEVER / 2
        self._is_covered = self._is_trip & (np.bincount(pruned.arcs["head"], has_block, self._nodes) > 0)

    def priced(self, duals: Floats | None = None) -> tuple[Floats, PassParams]:
        """Put the rows' prices on the arcs, and return the rest of what a pass needs."""
        duals, (_, data, _, rows, _) = self.duals if duals is None else duals, self._relaxation
        prices = -duals[self._nodes :]
        self._prices.set(rows, prices)
        per_bus = np.minimum((data.diesel_bus_cost, data.electric_bus_cost) + prices @ rows.per_bus, NEVER)
        return duals[: self._nodes], PassParams(float(per_bus[0]), float(per_bus[1]), self.temperature)

    def per_kwh(self, duals: Floats) -> Floats:
        """The price of energy that the duals stand for, by charger and interval."""
        return self._relaxation.rows.per_kwh_at(-duals[self._nodes :])

    def maximise(self, passes: int) -> None:
        """Improve the duals by L-BFGS, in the variables x = -duals x units / temperature."""
        if passes > 1:
            start, noise = (
                -self.duals * self._units / self.temperature,
                _NOISE_PER_NODE * math.sqrt(self._nodes),
            )
            self.duals = self._duals_at(self._lbfgs.maximise(self._evaluate, start, passes, _MAX_STEP, noise))

    def _duals_at(self, x: Floats) -> Floats:
        return -x * self.temperature / self._units

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        """g / temperature, and its gradient in x."""
        rows, values, temperature = self._relaxation.rows, self.values, self.temperature
        all_duals = self._duals_at(x)
        (duals, params), prices = self.priced(all_duals), -all_duals[self._nodes :]
        all_blocks = backward_pass(self.rounded, values, duals, params)
        forward_pass(self.rounded, values, duals, params)

        buses, fleet_term = self._fleet.size_and_term(all_blocks, temperature)
        electric = buses * float(values.electric.buses[SOURCE])
        sizes, capacity_term = self._capacities.sizes_and_term(prices @ rows.per_capacity, temperature)
        self.counts = np.append([buses, electric], sizes[: len(rows.kwh_per_s)])
        self.peaks = sizes[len(rows.kwh_per_s) :]

        coverage, is_covered = buses * values.coverage * self._is_covered, self._is_covered
        loads = buses * self._prices.loads(rows, values) + rows.per_bus @ (buses - electric, electric)
        value = (fleet_term + capacity_term - prices @ self._room) / temperature - x[
            : self._nodes
        ] @ is_covered
        self._mean_per_kwh = self._prices.mean_per_kwh(values)
        excess = np.append(coverage - is_covered, loads - self._room - rows.per_capacity @ sizes)
        self.coverage_error = math.sqrt(np.mean(excess[: self._nodes][self._is_trip] ** 2))
        return float(value), excess / self._units
