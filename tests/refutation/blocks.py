"""One planted block against the cut that made-up duals prove. Any duals must give a true cut."""

from typing import NamedTuple

import numpy as np

from .adapter import cut_from
from .itineraries import DAY_S, HOUR_S
from .ledger import CUT, PATH
from .planting import QUARTER_S, plant

_INTERVAL_S = 300
_TRIP_DUAL = 50_000.0
"""So high that the shortest path runs every trip if it can, and shows at once if it cannot."""


class Duals(NamedTuple):
    """As docs/bounds.md defines them."""

    per_trip: float
    per_kwh: np.ndarray
    """By charger, and five minutes from midnight."""
    per_missing_bus: dict[int, float]
    """By the start of a quarter hour: on a bus that is not full a day later, less one that is not out."""


def try_blocks(ledger, seed, _folder):
    rng = np.random.default_rng(seed)
    planted = plant(rng, buses=1, trips_per_bus=2 + seed % 4)
    kwh = planted.kwh_by_charger(_INTERVAL_S)
    duals = Duals(_TRIP_DUAL, np.zeros_like(kwh), {})
    if planted.problem.rules.overnight:
        duals = Duals(_TRIP_DUAL, _draw_energy_prices(rng, planted, kwh), _draw_night_prices(rng, planted))
    cut, where = cut_from(planted.problem, planted.rates, duals), f"blocks {seed}"

    path_cost = cut.per_bus + _TRIP_DUAL * len(planted.problem.trips)
    at_the_duals = planted.running_cost + (duals.per_kwh * kwh).sum() + _night_charge(planted, duals)
    ledger.hold(PATH, path_cost, {"the planted block": at_the_duals}, where)

    bound = cut.fixed + cut.per_bus + np.dot(cut.per_plug, planted.plugs)
    ledger.hold(CUT, bound, {"the planted block": planted.running_cost + planted.demand_cost}, where)


def _draw_energy_prices(rng, planted, kwh):
    """Prices on idle plugs keep the block the shortest path. On its full plugs, they keep a cut tight."""
    most_kwh = np.array([[charger.power_kw * _INTERVAL_S / HOUR_S] for charger in planted.problem.chargers])
    is_idle, is_full = kwh == 0, np.isclose(kwh, most_kwh)
    is_priced = [is_idle, is_idle, is_full, True, False][rng.integers(5)]
    return is_priced * rng.random(kwh.shape) * rng.choice([0.05, 4])


def _draw_night_prices(rng, planted):
    first_s = planted.itineraries[0][0].start_s // QUARTER_S * QUARTER_S
    starts_s = range(first_s, int(planted.problem.trips.start_s.max()) + 1, QUARTER_S)
    most = rng.choice([0, 30])
    return {start_s: most * rng.random() for start_s in starts_s}


def _night_charge(planted, duals):
    charge = 0.0
    for start_s, price in duals.per_missing_bus.items():
        seconds = np.arange(start_s, start_s + QUARTER_S)
        is_not_full = seconds + DAY_S < planted.sessions[-1].end_s
        is_not_out = seconds < planted.itineraries[0][0].start_s
        charge += price * (is_not_full.mean() - is_not_out.mean())
    return charge
