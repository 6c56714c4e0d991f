"""The record of the claims that were tried, and of those that fell."""

import logging
import math
from collections import defaultdict
from contextlib import contextmanager

from .adapter import SOLVER_LOGGER

BOUND = "lower bound"
RANGE = "electric range"
PLUG_CURVE = "plug curve"
OTHER_PRICES = "bound at other prices"
INFEASIBLE = "proof of infeasibility"
TRANSITION = "transition's bound"
PATH = "shortest path"
CUT = "cut"

ROUNDING = 2e-6
"""The share of a witness's cost by which floating point and HiGHS's tolerances may lift a bound above it."""
_SAME_COST = 1e-9
_MOST_TRIPS_ALWAYS_SOLVED = 24


class Ledger:
    """Witnesses come as a mapping from a name to a cost. `where` names the run that made the claim."""

    def __init__(self):
        self.margins = defaultdict(list)
        """By claim, the share of its own cost by which the cheapest witness lay above each bound."""
        self.refutations = []
        self.missed_plans = []
        """The runs that found no plan although a witness exists, and that do not promise to find one."""

    def refute(self, where, why):
        self.refutations.append(f"{where}: {why}")

    def hold(self, claim, bound, witnesses, where, tolerance=ROUNDING):
        """A claim that no witness is covered by is not counted as tried."""
        if _is_missing(bound):
            self.refute(where, f"the {claim} is missing")
        elif witnesses:
            name = min(witnesses, key=witnesses.get)
            cost = witnesses[name]
            margin = (cost - bound) / max(abs(cost), 1.0)
            self.margins[claim].append(margin)
            if margin < -tolerance:
                self.refute(
                    where, f"the {claim} allows nothing below {bound:.4f}, but {name} costs {cost:.4f}"
                )

    def hold_range(self, electric_range, cost, witnesses, electric_buses, where):
        """Every plan outside the range must be dearer than the plan that was found. A tie refutes it."""
        if electric_range is None or any(map(_is_missing, electric_range)):
            self.refute(where, f"the {RANGE} is missing")
            return
        fewest, most = electric_range
        outside = {name: own for name, own in witnesses.items() if not fewest <= electric_buses[name] <= most}
        self.hold(RANGE, cost, outside, f"{where}, {fewest} to {most} buses", tolerance=-_SAME_COST)

    def hold_no_plan(self, status, witnesses, where, trips, may_be_exact):
        """For a run that ended `infeasible`, which is a claim, or `failed`, which is none."""
        if status == "infeasible":
            self.hold(INFEASIBLE, math.inf, witnesses, where)
            if not witnesses:
                self.margins[INFEASIBLE].append(math.inf)
        elif witnesses and may_be_exact and trips <= _MOST_TRIPS_ALWAYS_SOLVED:
            self.refute(where, f"a day of {trips} trips failed, but {next(iter(witnesses))} is valid")
        elif witnesses:
            self.missed_plans.append(where)

    @contextmanager
    def hearing_warnings(self, where):
        """The solver only warns if it withholds a bound that its own plan refutes, or drops a plan."""
        handler = logging.Handler(logging.WARNING)
        handler.emit = lambda record: self.refute(where, record.getMessage())
        logger = logging.getLogger(SOLVER_LOGGER)
        logger.addHandler(handler)
        try:
            yield
        finally:
            logger.removeHandler(handler)


def _is_missing(number):
    return number is None or math.isnan(number)
