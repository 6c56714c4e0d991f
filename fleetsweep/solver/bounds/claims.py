"""Holds what the solver claims to have proven against the plans that it found.

A valid plan that undercuts a bound shows a fault in the proof. Every claim that rests on it is then withheld.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace

from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.fleet_cost import bus_counts, fleet_cost
from fleetsweep.solver.model.solution import electric_buses

log = logging.getLogger(__name__)

ROUNDING = 1e-6
"""The share of a plan's cost by which floating point and HiGHS's tolerances may lift a bound above it."""


def is_refuted(bound: float, cost: float) -> bool:
    """Whether a plan of this cost is cheaper than the bound, by more than rounding."""
    return bound > cost + ROUNDING * max(abs(cost), 1.0)


def withhold(refutation: str) -> str:
    """Warn that a proof has failed, and return the warning."""
    warning = (
        f"A lower bound is withheld, because {refutation}. The plan itself is valid. "
        "This is a bug in fleetsweep."
    )
    log.warning("%s", warning)
    return warning


def undercut(bound: float, cost: float) -> str:
    if bound == math.inf:
        return f"a plan that costs {cost:,.2f} exists where the proof allows none"
    return f"a plan that costs {cost:,.2f} undercuts a bound of {bound:,.2f}"


def with_checked_claims(case: Case, outcome: Outcome) -> Outcome:
    """The outcome without any proof, if none holds for the case or one of its own plans refutes a claim."""
    if not case.can_be_bounded:
        return outcome.without_proofs()
    if outcome.cost is None:
        return outcome
    if refutation := next(_refutations(case, outcome, outcome.cost), None):
        return replace(outcome.without_proofs(), reason=withhold(refutation))
    curve = []
    for point in outcome.plug_curve:
        if point.lower_bound is not None and point.cost is not None:
            point = point._replace(lower_bound=without_rounding(point.lower_bound, point.cost))
        curve.append(point)
    bound = None if outcome.lower_bound is None else without_rounding(outcome.lower_bound, outcome.cost)
    return replace(outcome, lower_bound=bound, plug_curve=tuple(curve))


def without_rounding(bound: float, cost: float) -> float:
    """A bound that only rounding lifts above the cost proves the plan optimal. Any other stays as it is."""
    return bound if is_refuted(bound, cost) else min(bound, cost)


def _refutations(case: Case, outcome: Outcome, cost: float) -> Iterator[str]:
    plans = list(outcome.plans)
    electric = sum(map(electric_buses, case.problems, plans))
    claims = [(outcome.lower_bound, cost), *((point.lower_bound, point.cost) for point in outcome.plug_curve)]
    buses = list(map(bus_counts, case.problems, plans))
    for moved in outcome.price_bounds:
        dearer = case.plus_per_new_bus(moved.diesel_extra, moved.electric_extra)
        change = fleet_cost(dearer.rates, buses) - fleet_cost(case.rates, buses)
        claims.append((moved.lower_bound, cost + change))
    for bound, own_cost in claims:
        if bound is not None and own_cost is not None and is_refuted(bound, own_cost):
            yield undercut(bound, own_cost)
    # The range covers every plan that is as cheap as this one, and so this one too.
    if outcome.electric_range:
        fewest, most = outcome.electric_range
        if not fewest <= electric <= most:
            yield f"a plan has {electric} electric buses where the proof allows {fewest} to {most}"
