"""Column generation, against every division of a few trips among buses and garages."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from more_itertools import set_partitions

from fleetsweep import BusRates, Options, Rates
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.problem import ANY_GARAGE
from fleetsweep.solver.runner import run_in_turn
from fleetsweep.solver.solve import solve_cases

PER_BUS = 500.0


def cheapest_division(problem):
    """Without batteries to mind: a bus pays for its miles, and ends at the garage where it began."""
    trips, miles, seconds = problem.trips, problem.deadheads.miles, problem.deadheads.seconds

    @cache
    def block_cost(block):
        ends, starts = trips.destination[list(block)], trips.origin[list(block)]
        if (
            trips.end_s[list(block[:-1])] + seconds[ends[:-1], starts[1:]] > trips.start_s[list(block[1:])]
        ).any():
            return np.inf
        pulls = min(miles[home, starts[0]] + miles[ends[-1], home] for home in problem.garage_places)
        return PER_BUS + pulls + miles[ends[:-1], starts[1:]].sum()

    divisions = set_partitions(range(len(trips)))
    return trips.miles.sum() + min(sum(block_cost(tuple(block)) for block in one) for one in divisions)


@pytest.mark.parametrize("seed", range(4))
def test_buses_that_may_choose_their_garage_get_the_optimum(random_problem, without_the_programme, seed):
    limits = {"max_layover_s": np.inf, "max_deadhead_s": np.inf, "garage_stays": False}
    problem = random_problem(seed, trips=9, usable_kwh=2000.0, hours=4, **limits)
    problem = replace(
        problem,
        trips=replace(problem.trips, garage=np.full(9, ANY_GARAGE)),
        garage_places=(4, 0, 1),
        chargers=(),
    )
    found = []

    def runner(stage, tasks):
        results = run_in_turn(stage, tasks)
        found.extend(result.days[0] for result, _ in results if stage == "Generating columns")
        return results

    rates = Rates(BusRates(np.inf), BusRates(PER_BUS, per_mile=1.0))
    (outcome,) = solve_cases(
        [Case.of([problem], rates, 1.0)], Options(pricing_rounds=1, target_gap=0.0), runner
    )
    assert [one.cost(rates) for one in found] == pytest.approx([cheapest_division(problem)])
    assert outcome.lower_bound <= outcome.cost == pytest.approx(cheapest_division(problem))
