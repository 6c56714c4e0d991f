"""Between the side rows and a rounded network: their duals as prices on its arcs, and its flows as loads."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from fleetsweep.solver.lagrangian.arcs import pairs_between
from fleetsweep.solver.lagrangian.forward_backward import Values
from fleetsweep.solver.lagrangian.network import Network
from fleetsweep.solver.lagrangian.rounded_network import RoundedNetwork
from fleetsweep.solver.lagrangian.side_rows import SideRows, TypeRows
from fleetsweep.solver.model.problem import PRICE_INTERVAL_S
from fleetsweep.util.arrays import Floats, Ints, Records


class ArcPrices(NamedTuple):
    """For the metered arcs, and then the arcs that begin or end a day that repeats."""

    rounded: RoundedNetwork
    rows: TypeRows
    level_kwh: float
    metered: Ints
    kwh_by_interval: sparse.csr_array
    """What one level bought on each metered arc adds to each charger's intervals."""
    kwh_by_arc: sparse.csc_array
    """Its transpose."""
    pulls: Ints
    by_window: Floats
    """What a bus on each of `pulls` adds to each row on full buses."""

    @classmethod
    def of(cls, network: Network, rounded: RoundedNetwork, all_rows: SideRows) -> Self:
        rows, is_open = all_rows.by_type[network.vehicle_type], rounded.arcs["levels"] > 0
        metered = np.flatnonzero((rounded.arcs["offered"] > 0) & is_open)
        level_kwh = network.usable_kwh / (rounded.levels - 1)
        kwh = level_kwh * _shares_by_interval(network.arcs[metered], rows)
        pulls, by_window = rows.window_loads(network)
        return cls(rounded, rows, level_kwh, metered, kwh, kwh.T, pulls, by_window)

    def set(self, prices: Floats) -> None:
        """From the price of each row."""
        on_arcs = self.rounded.arcs["price"]
        if len(self.metered):
            on_arcs[self.metered] = self.kwh_by_interval @ self.rows.per_kwh_at(prices).ravel()
        if len(self.pulls):
            on_arcs[self.pulls] = prices[self.rows.window_rows] @ self.by_window

    def mean_per_kwh(self, values: Values) -> float:
        """What is paid for the energy that is bought."""
        bought = values.bought[self.metered]
        kwh = bought.sum() * self.level_kwh
        return float(bought @ self.rounded.arcs["price"][self.metered] / kwh) if kwh > 0 else 0.0

    def loads(self, values: Values) -> Floats:
        """On each row, for each bus of the fleet."""
        loads = np.zeros(self.rows.per_kwh.shape[0])
        if len(self.metered):
            loads += self.rows.per_kwh @ (self.kwh_by_arc @ values.bought[self.metered])
        if len(self.pulls):
            loads[self.rows.window_rows] = self.by_window @ values.on_arc[self.pulls]
        return loads


def _shares_by_interval(arcs: Records, rows: TypeRows) -> sparse.csr_array:
    """The share of each arc's plug time that falls in each interval of each charger."""
    start = arcs["time_s"] / PRICE_INTERVAL_S
    end = start + arcs["kwh_charged"] / rows.kwh_per_s[arcs["charger"]] / PRICE_INTERVAL_S
    pairs = pairs_between(np.floor(start).astype(np.int64), np.ceil(end).astype(np.int64))
    arc, interval = map(np.concatenate, zip(*pairs, strict=True))
    share = (np.minimum(end[arc], interval + 1) - np.maximum(start[arc], interval)) / (end - start)[arc]
    intervals = rows.tariff_rates.shape[1]
    column = arcs["charger"][arc] * intervals + interval % intervals
    return sparse.csr_array((share, (arc, column)), shape=(len(arcs), rows.tariff_rates.size))
