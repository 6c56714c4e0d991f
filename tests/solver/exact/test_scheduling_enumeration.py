"""Tiny days with published blocks and the three scheduling prices, against trying every plan.

There are plugs for all, so the blocks do not depend on each other, and the enumeration finds the optimum.
"""

import math
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from more_itertools import set_partitions

from fleetsweep import Options, SchedulingRates, solve

SAME = 1e-6
TRIPS = 6


@pytest.fixture(scope="module")
def tiny_day(random_problem, with_blocks, rates, cheapest_block_cost):
    """The problem, its rates, its limits on the electric share, and its optimum."""

    @cache
    def build(seed, shares):
        rng = np.random.default_rng(seed)
        terminal_plugs = TRIPS * (seed % 3 == 0)
        problem = random_problem(seed, TRIPS, rng.uniform(60, 110), TRIPS, terminal_plugs, hours=8)
        problem = with_blocks(problem, seed, blocks=1 + seed % 2)
        prices = SchedulingRates(*rng.choice([0, 5, 15, 60], 3).tolist())
        priced = replace(rates, operator_per_hour=20.0 * (seed % 4 > 1), scheduling=prices)
        types = [electric for electric in (False, True) if shares[0] <= electric <= shares[1]]

        @cache
        def block_cost(trips):
            if any(problem.trips.end_s[one] > problem.trips.start_s[other] for one, other in pairwise(trips)):
                return math.inf
            return min(cheapest_block_cost(problem, priced, trips, electric) for electric in types)

        plans = set_partitions(range(TRIPS))
        return problem, priced, min(sum(block_cost(tuple(block)) for block in plan) for plan in plans)

    return build


def shares_of(seed):
    return (1.0, 1.0) if seed % 5 < 3 else (0.0, 1.0)


@pytest.mark.slow
@pytest.mark.usefixtures("without_the_programme")
def test_the_lagrangian_bound_is_below_the_optimum_and_the_search_above_it(tiny_day, replay, short_pricing):
    gaps, charging_links = [], 0
    for seed in range(110):
        problem, rates, optimum = tiny_day(seed, shares_of(seed))
        if optimum == math.inf:
            continue
        solution = solve(problem, rates, *shares_of(seed), short_pricing)
        assert solution.cost == pytest.approx(replay(problem, rates, solution.plan)), seed
        assert solution.lower_bound * (1 - SAME) <= optimum <= solution.cost * (1 + SAME), seed
        gaps.append(1 - solution.lower_bound / optimum)
        for block in solution.plan:
            links = (block.trips[one.before - 1 : one.before + 1] for one in block.visits if one.charger >= 0)
            charging_links += sum(problem.published_next[first] == second for first, second in links)
    assert len(gaps) >= 100
    assert charging_links >= 30
    assert np.median(gaps) < 0.01


@pytest.mark.parametrize("seed", range(30))
def test_the_diesel_flow_finds_the_optimum(tiny_day, replay, seed):
    problem, rates, optimum = tiny_day(seed, (0.0, 0.0))
    solution = solve(problem, rates, max_electric_share=0.0)
    assert replay(problem, rates, solution.plan) == pytest.approx(optimum)
    assert (solution.cost, solution.lower_bound) == pytest.approx((optimum, optimum))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_programme_finds_the_optimum(tiny_day, replay, seed):
    problem, rates, optimum = tiny_day(seed, shares_of(seed))
    solution = solve(problem, rates, *shares_of(seed), Options(name="exact"))
    assert replay(problem, rates, solution.plan) == pytest.approx(optimum, rel=1e-4)
