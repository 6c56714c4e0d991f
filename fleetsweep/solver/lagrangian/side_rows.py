"""The constraints that tie blocks together, besides the cover of the trips. Each is a row of the form

    load <= room + sum(coefficient x capacity)

The capacities are the plugs of each charger and, under a demand charge, the peak of each site. A row's dual
puts a price on the energy of a charger in an interval, on the time of a pull-out or a refill, or on a bus.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fleetsweep.solver.model.problem import ANY_GARAGE, METER_INTERVAL_S, PRICE_INTERVAL_S, Problem
from fleetsweep.util.arrays import Floats
from fleetsweep.util.units import DAY_S

WINDOW_S = 900
"""The buses that are ready for a pull-out are counted on average over windows of this length."""
_HOURS = PRICE_INTERVAL_S / 3600


class Rows(NamedTuple):
    """One family of rows. Those coefficients that are left out are zero."""

    room: Floats
    per_kwh: sparse.csr_array | None = None
    """For each charger and interval."""
    per_capacity: Floats | None = None
    per_bus: Floats | None = None
    """Diesel and electric."""


class SideRows(NamedTuple):
    """The rows on energy, then those on full buses, and last those on the numbers of buses."""

    room: Floats
    per_kwh: sparse.csr_array
    per_price: sparse.csc_array
    """Its transpose. SciPy takes longer to make one than to multiply by it."""
    per_capacity: Floats
    per_bus: Floats
    energy_rows: int
    window_starts_s: Floats
    """One for each row on full buses."""
    kwh_per_s: Floats
    """By charger."""
    tariff_rates: Floats
    """By charger and interval. Intervals are numbered from midnight, and come round again."""
    demand_charges: Floats
    """A day, for each capacity after the plugs."""

    @property
    def window_rows(self) -> slice:
        return slice(self.energy_rows, self.energy_rows + len(self.window_starts_s))

    @property
    def count_rows(self) -> slice:
        return slice(self.window_rows.stop, len(self.room))

    def per_kwh_at(self, prices: Floats) -> Floats:
        """What energy costs at each charger and interval, if each row has such a price."""
        return np.asarray(self.tariff_rates + (self.per_price @ prices).reshape(self.tariff_rates.shape))

    def windows_before(self, times_s: Floats) -> Floats:
        """For each window and time, the share of the window that has passed by then."""
        return np.clip((times_s - self.window_starts_s[:, None]) / WINDOW_S, 0.0, 1.0)


def side_rows_of(problem: Problem, metered: bool, shares: tuple[float, float] = (0.0, 1.0)) -> SideRows:
    """The last two rows hold the electric buses to at least and at most a number, which is theirs to set."""
    trips, rules, tariff = problem.trips, problem.rules, problem.tariff
    intervals = DAY_S // PRICE_INTERVAL_S
    if not rules.overnight:
        intervals = math.ceil((trips.end_s.max() - trips.start_s.min()) / PRICE_INTERVAL_S) + 1
    sites = list(problem.chargers_by_site.values()) if metered and tariff and tariff.per_peak_kw else []
    capacities = len(problem.chargers) + len(sites)
    on_energy = list(_energy_rows(problem, intervals, sites) if metered else ())
    window_starts_s = np.zeros(0)
    if rules.overnight and metered:
        first_s = trips.start_s.min() - problem.deadheads.seconds[list(problem.garage_places)].max()
        window_starts_s = np.arange(first_s // WINDOW_S, trips.start_s.max() // WINDOW_S + 1) * WINDOW_S
    families = [*on_energy, Rows(np.zeros(len(window_starts_s))), *_count_rows(problem, capacities, shares)]

    def stacked(name: str, width: int) -> sparse.csr_array:
        parts = ((len(rows.room), getattr(rows, name)) for rows in families)
        blocks = [sparse.csr_array((count, width) if part is None else part) for count, part in parts]
        return sparse.csr_array(sparse.vstack(blocks))

    rates = np.zeros(intervals)
    if tariff:
        rates = np.repeat(problem.least_energy_rates, METER_INTERVAL_S // PRICE_INTERVAL_S)
    per_kwh = stacked("per_kwh", len(problem.chargers) * intervals)
    return SideRows(
        room=np.concatenate([rows.room for rows in families]),
        per_kwh=per_kwh,
        per_price=per_kwh.T,
        per_capacity=stacked("per_capacity", capacities).toarray(),
        per_bus=stacked("per_bus", 2).toarray(),
        energy_rows=sum(len(rows.room) for rows in on_energy),
        window_starts_s=window_starts_s,
        kwh_per_s=np.array([charger.power_kw / 3600 for charger in problem.chargers]),
        tariff_rates=np.tile(rates, (len(problem.chargers), 1)),
        demand_charges=np.array([_demand_charge(problem, site) for site in sites]),
    )


def _demand_charge(problem: Problem, site: Sequence[int]) -> float:
    """A site's peak is measured in plugs of its first charger, so that all capacities are of a size."""
    return problem.tariff.per_peak_kw * problem.chargers[site[0]].power_kw if problem.tariff else 0.0


def _energy_rows(problem: Problem, intervals: int, billed_sites: Sequence[Sequence[int]]) -> Iterator[Rows]:
    """In each interval, and in each quarter of an hour,

    a charger's kWh <= plugs x power x hours
    a site's kWh <= limit x hours,    a site's kWh <= peak x hours
    """
    chargers, capacities = problem.chargers, np.eye(len(problem.chargers) + len(billed_sites))

    def rows(among: Sequence[int], length: int, limit_kw: float, capacity_kw: Floats) -> Rows:
        count, chosen = intervals // length, np.isin(np.arange(len(chargers)), among)[None, :]
        per_kwh = sparse.kron(chosen, sparse.kron(sparse.eye(count), np.ones((1, length))))
        hours = np.full(count, length * _HOURS)
        return Rows(limit_kw * hours, sparse.csr_array(per_kwh), np.outer(hours, capacity_kw))

    for index, charger in enumerate(chargers):
        if charger.is_priced:
            yield rows([index], 1, 0.0, charger.power_kw * capacities[index])
    for site in problem.chargers_by_site.values():
        if (limit_kw := chargers[site[0]].limit_kw) < math.inf:
            yield rows(site, 1, limit_kw, 0 * capacities[0])
    for index, billed in enumerate(billed_sites, len(chargers)):
        peak_kw = chargers[billed[0]].power_kw * capacities[index]
        yield rows(billed, METER_INTERVAL_S // PRICE_INTERVAL_S, 0.0, peak_kw)


def _count_rows(problem: Problem, capacities: int, shares: tuple[float, float]) -> Iterator[Rows]:
    """They only steer the duals: `count_model` holds the bound to the same rules."""
    everyone = float(len(problem.trips))

    def row(diesel: float, electric: float, room: float = 0.0) -> Rows:
        return Rows(np.array([room]), per_bus=np.array([[diesel, electric]]))

    if (per_plug := problem.rules.max_buses_per_plug) < math.inf:
        in_garages = np.zeros((1, capacities))
        in_garages[0, : len(problem.chargers)] = [c.garage != ANY_GARAGE for c in problem.chargers]
        yield row(0.0, 1.0)._replace(per_capacity=per_plug * in_garages)
    if sum(problem.max_buses or [math.inf]) < everyone:
        yield row(1.0, 1.0, 1.003 * sum(problem.max_buses) + 0.1)
    if 0 < shares[0] < 1:
        yield row(shares[0], shares[0] - 1)
    if 0 < shares[1] < 1:
        yield row(-shares[1], 1 - shares[1])
    yield row(0.0, -1.0)
    yield row(0.0, 1.0, 2 * everyone)
