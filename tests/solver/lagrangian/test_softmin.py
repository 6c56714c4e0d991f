import numpy as np
import pytest
from scipy.special import expit

from fleetsweep.solver.backend.jit import kernel
from fleetsweep.solver.backend.lanes import LANES, lane_min, lane_numbers, lane_sum, load, store, where_below
from fleetsweep.solver.lagrangian.softmin import NEVER, Single, chance, soft_min, soft_min_of, weight_of


@pytest.mark.parametrize("temperature", [0.01, 1.0, 40.0])
def test_soft_min_is_close_to_logaddexp_in_either_order(temperature):
    for gap in np.linspace(0, 30, 301) * temperature:
        exact = -temperature * np.logaddexp(0, -gap / temperature)
        for pair in ((0, gap), (gap, 0)):
            found = soft_min(*map(Single, pair), Single(temperature))
            assert found == pytest.approx(exact, rel=0.01, abs=1e-6 * temperature)


def test_soft_min_is_the_minimum_when_cold_or_beside_never():
    assert soft_min(Single(3), Single(2), Single(0)) == 2
    assert soft_min(Single(NEVER), Single(2), Single(1)) == pytest.approx(2, abs=1e-6)
    assert soft_min(Single(NEVER), Single(NEVER), Single(1)) == Single(NEVER)


def test_weights_logarithms_and_chances_are_close_to_the_exact_ones():
    for excess in np.linspace(0, 40, 401, dtype=Single):
        assert weight_of(excess, Single(2)) == pytest.approx(np.exp(-excess / 2), rel=2e-4)
        assert chance(excess, Single(20), Single(2)) == pytest.approx(expit((20 - excess) / 2), rel=2e-4)
    for total in np.geomspace(1, 5000, 200, dtype=Single):
        assert soft_min_of(Single(1), total, Single(2)) == pytest.approx(1 - 2 * np.log(total), abs=2e-4)


@kernel
def _on_lanes(row, found):
    first, second = load(row, 1), load(row, 3)
    store(found[0], 0, soft_min(first, second, Single(2)))
    store(found[1], 0, where_below(lane_numbers(), 5, 2 * first - second / 4, 7))
    return lane_sum(first), lane_min(second)


def test_lanes_give_what_their_numbers_give_one_by_one():
    row, found = (
        np.random.default_rng(0).uniform(-9, 9, LANES + 3).astype(Single),
        np.zeros((2, LANES), Single),
    )
    first, second = row[1:-2], row[3:]
    assert _on_lanes(row, found) == pytest.approx((first.sum(), second.min()), abs=1e-4)
    assert found[0] == pytest.approx(-2 * np.logaddexp(-first / 2, -second / 2), abs=0.01)
    assert found[1] == pytest.approx([*(2 * first - second / 4)[:5], *[7] * (LANES - 5)], abs=1e-5)
