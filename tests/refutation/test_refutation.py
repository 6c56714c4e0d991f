"""A few seeds of each kind. `benchmarks/refute.py` runs many."""

import logging
import math

import pytest

from .adapter import SOLVER_LOGGER
from .kinds import KINDS, try_kind
from .ledger import BOUND, Ledger


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_no_witness_refutes_a_claim(kind):
    assert try_kind(kind, KINDS[kind].quick_seeds).refutations == []


@pytest.mark.parametrize(
    ("bound", "falls"), [(99.0, False), (100.0001, False), (100.01, True), (None, True), (math.nan, True)]
)
def test_a_bound_falls_if_it_is_missing_or_above_the_cheapest_witness(bound, falls):
    ledger = Ledger()
    ledger.hold(BOUND, bound, {"dear": 200.0, "cheap": 100.0}, "here")
    assert bool(ledger.refutations) == falls


@pytest.mark.parametrize(("electric_range", "falls"), [((2, 2), False), ((3, 4), True), (None, True)])
def test_a_range_falls_if_it_leaves_out_a_plan_that_is_as_cheap(electric_range, falls):
    ledger = Ledger()
    ledger.hold_range(electric_range, 100.0, {"tied": 100.0, "dear": 101.0}, {"tied": 2, "dear": 3}, "here")
    assert bool(ledger.refutations) == falls


@pytest.mark.parametrize(
    ("status", "trips", "may_be_exact", "falls"),
    [
        ("infeasible", 90, False, True),
        ("failed", 24, True, True),
        ("failed", 25, True, False),
        ("failed", 24, False, False),
    ],
)
def test_a_run_without_a_plan_is_refuted_or_counted(status, trips, may_be_exact, falls):
    ledger = Ledger()
    ledger.hold_no_plan(status, {"valid": 100.0}, "here", trips, may_be_exact)
    assert (len(ledger.refutations), len(ledger.missed_plans)) == (falls, not falls)


def test_a_warning_of_the_solver_is_a_refutation():
    ledger = Ledger()
    with ledger.hearing_warnings("here"):
        logging.getLogger(f"{SOLVER_LOGGER}.part").warning("%s is amiss", "something")
    assert ledger.refutations == ["here: something is amiss"]
