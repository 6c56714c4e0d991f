"""The prices of energy that steer a search. A tariff's bill itself is worked out afterwards."""

import math
from collections.abc import Sequence

import numpy as np

from fleetsweep.solver.charging.sessions import site_loads_kwh
from fleetsweep.solver.lns.bookings import PlugPrices
from fleetsweep.solver.model.problem import ANY_GARAGE, METER_INTERVAL_S, PRICE_INTERVAL_S, Problem
from fleetsweep.solver.model.solution import Plan
from fleetsweep.util.arrays import Floats

_BUSY_HOURS = 10
"""About how long a site draws its peak in a day."""
_REFILL_QUANTILE = 0.3
"""Of a garage's prices: about the dearest at which its buses have to refill."""


def plug_prices(
    problem: Problem, per_kwh: Floats | None, peaks_kw: Sequence[float] = ()
) -> PlugPrices | None:
    """From the duals, by charger and interval; without any, from the tariff. `peaks_kw` are by site.

    A garage's peak can be levelled out after the search. A terminal's cannot, so the search keeps to it.
    """
    if not (tariff := problem.tariff) or not problem.chargers:
        return None if per_kwh is None else PlugPrices(per_kwh)
    rates = np.repeat(tariff.per_kwh, METER_INTERVAL_S // PRICE_INTERVAL_S)
    if per_kwh is None:
        per_kwh = np.tile(rates + tariff.per_peak_kw / _BUSY_HOURS, (len(problem.chargers), 1))
    elif problem.rules.heating_kw:  # The duals knew only `Problem.least_energy_rates`.
        per_kwh = (per_kwh + rates).astype(per_kwh.dtype)
    in_garage = np.array([charger.garage != ANY_GARAGE for charger in problem.chargers])
    most_kw = np.full(len(in_garage), math.inf)
    for site, peak_kw in zip(
        problem.chargers_by_site.values(), peaks_kw if tariff.per_peak_kw else (), strict=False
    ):
        most_kw[site] = np.where(in_garage[site], math.inf, peak_kw)
    usual_per_kwh = np.quantile(per_kwh[in_garage].min(axis=0), _REFILL_QUANTILE) if in_garage.any() else 0.0
    return PlugPrices(per_kwh, float(usual_per_kwh), most_kw)


def peaks_of(problem: Problem, plan: Plan) -> list[float]:
    """In kW, by site."""
    loads = dict(site_loads_kwh(problem, plan))
    return [
        loads[site].max() * 3600 / METER_INTERVAL_S if site in loads else 0.0
        for site in problem.chargers_by_site
    ]
