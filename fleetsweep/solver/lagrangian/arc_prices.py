"""Between the side rows and a rounded network: their duals as prices on its arcs, and its flows as loads."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from fleetsweep.solver.lagrangian.arcs import pairs_between
from fleetsweep.solver.lagrangian.forward_backward import Values
from fleetsweep.solver.lagrangian.network import SOURCE, Network
from fleetsweep.solver.lagrangian.rounded_network import RoundedNetwork
from fleetsweep.solver.lagrangian.side_rows import SideRows
from fleetsweep.solver.model.problem import PRICE_INTERVAL_S
from fleetsweep.util.arrays import Floats, Ints, Records
from fleetsweep.util.units import DAY_S


class ArcPrices(NamedTuple):
    """For the metered arcs, and then the arcs that begin or end a day that repeats."""

    rounded: RoundedNetwork
    level_kwh: float
    metered: Ints
    kwh_by_interval: sparse.csr_array
    """What one level bought on each metered arc adds to each charger's intervals."""
    kwh_by_arc: sparse.csc_array
    """Its transpose."""
    pulls: Ints
    by_window: Floats
    """What an electric bus on each of `pulls` adds to each row on full buses."""

    @classmethod
    def of(cls, network: Network, rounded: RoundedNetwork, rows: SideRows) -> Self:
        arcs, is_open = network.arcs, rounded.arcs["levels"] > 0
        metered = np.flatnonzero((rounded.arcs["offered"] > 0) & is_open)
        is_pull = (arcs["tail"] == SOURCE) | (arcs["head"] == len(network.trip_of) - 1)
        pulls = np.flatnonzero(is_pull & is_open & (len(rows.window_starts_s) > 0))
        is_out, times_s = arcs["tail"][pulls] == SOURCE, arcs["time_s"][pulls]
        by_window = np.where(is_out, -rows.windows_before(times_s), rows.windows_before(times_s - DAY_S))
        level_kwh = network.usable_kwh / (rounded.levels - 1)
        kwh_by_interval = level_kwh * _shares_by_interval(arcs[metered], rows)
        return cls(rounded, level_kwh, metered, kwh_by_interval, kwh_by_interval.T, pulls, by_window)

    def set(self, rows: SideRows, prices: Floats) -> None:
        """From the price of each row."""
        if len(self.metered):
            self.rounded.arcs["price"][self.metered] = self.kwh_by_interval @ rows.per_kwh_at(prices).ravel()
        self.rounded.arcs["price"][self.pulls] = prices[rows.window_rows] @ self.by_window

    def mean_per_kwh(self, values: Values) -> float:
        """What is paid for the energy that is bought."""
        bought = values.bought[self.metered]
        kwh = bought.sum() * self.level_kwh
        return float(bought @ self.rounded.arcs["price"][self.metered] / kwh) if kwh > 0 else 0.0

    def loads(self, rows: SideRows, values: Values) -> Floats:
        """On each row, for each bus of the fleet."""
        loads = np.zeros(len(rows.room))
        if len(self.metered):
            loads += rows.per_kwh @ (self.kwh_by_arc @ values.bought[self.metered])
        loads[rows.window_rows] = self.by_window @ values.on_arc[1, self.pulls]
        return loads


def _shares_by_interval(arcs: Records, rows: SideRows) -> sparse.csr_array:
    """The share of each arc's plug time that falls in each interval of each charger."""
    start = arcs["time_s"] / PRICE_INTERVAL_S
    end = start + arcs["kwh_charged"] / rows.kwh_per_s[arcs["charger"]] / PRICE_INTERVAL_S
    pairs = pairs_between(np.floor(start).astype(np.int64), np.ceil(end).astype(np.int64))
    arc, interval = map(np.concatenate, zip(*pairs, strict=True))
    share = (np.minimum(end[arc], interval + 1) - np.maximum(start[arc], interval)) / (end - start)[arc]
    intervals = rows.tariff_rates.shape[1]
    column = arcs["charger"][arc] * intervals + interval % intervals
    return sparse.csr_array((share, (arc, column)), shape=(len(arcs), rows.tariff_rates.size))
