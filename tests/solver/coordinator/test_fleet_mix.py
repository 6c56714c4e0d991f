from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from fleetsweep.solver.coordinator.fleet_mix import best_pick, share_multiplier, share_rates
from fleetsweep.solver.coordinator.pool import Pool
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.problem import Deadheads, Problem, Rules, Trips
from fleetsweep.solver.model.rates import BusRates, Rates

RATES = Rates(BusRates(100.0, per_mile=2.0), BusRates(130.0, per_mile=1.0))
ROOMY = Problem(Trips([0] * 100, 60, 0, 0, 1, 1), Deadheads([[0]], 0, 0), [0], [], Rules(100.0))
"""A problem with trips enough for any of the fleets."""


def pool_of(options):
    """Each option is (diesel buses, electric buses, miles per bus), and stands in for its own plan."""
    days = []
    for diesel, electric, miles in options:
        usage = np.array([[buses * miles, 0, 0, 0, 0, 0, 0] for buses in (diesel, electric)], float)
        days.append(
            Day((diesel, electric, miles), usage, ((diesel, electric),), electric, (), (), 0.0, (), 0.0)
        )
    return Pool(days)


def cost_of(options):
    return sum(diesel * (100 + 2 * miles) + electric * (130 + miles) for diesel, electric, miles in options)


def share_of(options):
    return Fraction(sum(option[1] for option in options), sum(option[0] + option[1] for option in options))


@pytest.mark.parametrize(
    ("low", "high"), [("0", "1"), ("0.7", "1"), ("0", "0.3"), ("0.5", "0.5"), ("0.6", "0.62"), ("1", "1")]
)
@pytest.mark.parametrize("seed", range(5))
def test_the_pick_is_the_cheapest_combination_within_the_shares(seed, low, high):
    rng = np.random.default_rng(seed)
    garages = [
        [(size - (e := int(rng.integers(size + 1))), e, rng.uniform(20, 40)) for size in sizes]
        for sizes in rng.integers(4, 7, (3, 7)).tolist()
    ]
    allowed = [pick for pick in product(*garages) if Fraction(low) <= share_of(pick) <= Fraction(high)]
    pick = best_pick(
        Case.of([ROOMY] * 3, RATES, float(low), float(high)), [pool_of(options) for options in garages]
    )
    found = pick and tuple(day.packed for day in pick)
    assert found == min(allowed, key=cost_of, default=None)


def test_a_share_met_exactly_is_not_lost_to_rounding():
    # 0.07 * 100 is a little over 7.
    (chosen,) = best_pick(
        Case.of([ROOMY], RATES, 0.07, 1.0), [pool_of([(100, 0, 0), (93, 7, 0), (92, 8, 0)])]
    )
    assert chosen.electric_buses == 7


@pytest.mark.parametrize(
    ("miles", "low", "high", "multiplier"), [(10, 0.5, 1.0, -20), (45, 0.0, 0.5, 15), (10, 0.0, 1.0, 0)]
)
def test_the_multiplier_cancels_the_cost_gap_only_when_a_bound_binds(miles, low, high, multiplier):
    pools = [pool_of([(2, 0, miles), (0, 2, miles)])]
    assert share_multiplier(Case.of([ROOMY], RATES, low, high), pools) == pytest.approx(multiplier)


@pytest.mark.parametrize(("multiplier", "diesel", "electric"), [(-10, 102, 122), (10, 93, 133)])
def test_the_sign_of_the_multiplier_picks_the_bound_to_price(multiplier, diesel, electric):
    (rates,) = share_rates(Case.of([ROOMY], RATES, 0.2, 0.7), multiplier)
    assert (rates.diesel.per_bus, rates.electric.per_bus) == pytest.approx((diesel, electric))
