"""Branch on the numbers of plugs and buses, and prove a cut on each side."""

import math
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.bounds.count_model import CountModel
from fleetsweep.solver.bounds.cuts import LagrangianCut
from fleetsweep.solver.lagrangian.arcs import UNMETERED
from fleetsweep.solver.lagrangian.continuation import Continuation, Precision, affordable_steps
from fleetsweep.solver.lagrangian.counts import (
    ALL_BUSES,
    ELECTRIC_BUSES,
    FIRST_PLUGS,
    Capacities,
    CountLimits,
    without_spare,
)
from fleetsweep.solver.lagrangian.min_fleet import fewest_buses
from fleetsweep.solver.lagrangian.proof import prove
from fleetsweep.solver.lagrangian.smoothed_dual import Relaxation
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import NO_DEADLINE, Deadline
from fleetsweep.solver.model.rates import Rates
from fleetsweep.util.arrays import Floats

# Counted from the coldest temperature: where a dive starts, and where a branch sets out.
_DIVE_STAGE = -3
_BRANCH_STAGES = 6
_NEGLIGIBLE = 0.05
"""Of a bus or a plug."""
_WORTH_BRANCHING = 0.002
"""The least share of the cost that one more of a count must come to."""
_ELECTRIC_WEIGHT = 0.1
"""About what the type of one bus matters, as a share of its price."""


class DiveStart(NamedTuple):
    """Whole numbers of buses and plugs that are worth a dive, with duals to start from."""

    limits: CountLimits
    lower_bound: float
    temperature: float
    duals: bytes
    """Single-precision numbers. As bytes they can be part of a task's identity."""
    per_kwh: bytes
    """Likewise, the prices that they stand for, by charger and interval; empty unless arcs are metered."""


class _Branch(NamedTuple):
    limits: CountLimits
    counts: Floats
    path: list[Floats]


def branch_and_prove(
    relaxation: Relaxation,
    rates: Rates,
    shares: tuple[float, float],
    precision: Precision,
    most_branchings: int,
    deadline: Deadline = NO_DEADLINE,
) -> tuple[list[LagrangianCut], list[DiveStart]]:
    """Split the branch with the lowest bound, while it has a fractional count that matters.

    Every cut holds in every branch, so the order of the search affects only how strong they are together.
    """
    problem, data, network, rows, _ = relaxation
    least_buses = fewest_buses(network)
    root = CountLimits.of(problem, least_buses)
    if 0 < shares[0] < 1 and most_branchings > 1:
        root = root.narrowed(ELECTRIC_BUSES, least=math.ceil(shares[0] * least_buses - 1e-9))
    continuation = Continuation(relaxation, root, precision, deadline)
    stages, cuts = (
        len(continuation.temperatures),
        [LagrangianCut(continuation.trip_costs.sum(), 0, 0, least_buses)],
    )
    # Every branch starts from these hot duals: they have far to go, and move slowly when cold.
    hot = continuation.extend([], stages - _BRANCH_STAGES, root)

    def solved(limits: CountLimits) -> _Branch:
        path, capacities = continuation.extend(hot, stages, limits), Capacities.of(problem, rows, limits)
        most_per_plug = np.where(capacities.most < math.inf, math.inf, capacities.price)[
            : len(problem.chargers)
        ]
        cuts.append(
            prove(network, rows, path[-1], affordable_steps(network, precision.proof_steps), most_per_plug)
        )
        counts = continuation.smoothed.counts.copy()
        counts[:FIRST_PLUGS] = np.minimum(without_spare(counts[:FIRST_PLUGS]), data.trip_count)
        return _Branch(limits, np.clip(counts, limits.least, limits.most), path)

    def bound_of(branch: _Branch) -> float:
        model = CountModel(Case.of([problem], rates, *shares), [cuts])
        diesel, electric, plugs, _ = model.counts[0]
        for terms, least, most in zip(
            [[diesel, electric], [electric], *([p] for p in plugs)], *branch.limits, strict=True
        ):
            if most > least or len(terms) > 1 or terms[0] is electric or problem.is_sized:
                model.require(terms, least, most)
        return model.lower_bound() or 0.0

    branches = [solved(root)]
    for _ in range(most_branchings):
        lowest = min(branches, key=bound_of)
        count = _count_to_split(relaxation, lowest, bound_of(lowest), most_branchings > 1)
        if count is None or deadline.passed:
            break
        below = math.floor(lowest.counts[count])
        branches = [branch for branch in branches if branch is not lowest]
        branches += map(
            solved, (lowest.limits.narrowed(count, most=below), lowest.limits.narrowed(count, below + 1))
        )

    def start_of(branch: _Branch) -> DiveStart:
        limits, buses = branch.limits, math.ceil(branch.counts[ALL_BUSES] - _NEGLIGIBLE)
        limits = limits.fixed(ALL_BUSES, buses)
        for count, charger in enumerate(problem.chargers, FIRST_PLUGS):
            if charger.is_priced:
                plugs = math.floor(branch.counts[count] + 0.6)
                limits = limits.fixed(count, plugs)
        duals, temperature = branch.path[_DIVE_STAGE].astype("<f4"), continuation.temperatures[_DIVE_STAGE]
        per_kwh = continuation.smoothed.per_kwh(branch.path[-1]).astype("<f4").tobytes()
        is_metered = (network.arcs["charger"] != UNMETERED).any()
        return DiveStart(
            limits,
            bound_of(branch),
            temperature,
            duals.tobytes(),
            per_kwh * bool(is_metered),
        )

    return cuts, sorted(map(start_of, branches), key=lambda start: start.lower_bound)


def _count_to_split(relaxation: Relaxation, branch: _Branch, cost: float, by_type: bool) -> int | None:
    """The fractional count with the highest price, unless that is too small a part of the cost."""
    bus_cost = min(relaxation.data.diesel_bus_cost, relaxation.data.electric_bus_cost)
    by_type &= max(relaxation.data.diesel_bus_cost, relaxation.data.electric_bus_cost) < math.inf
    plug_costs = (c.is_sized and c.new_plug_cost + c.site_cost for c in relaxation.problem.chargers)
    prices = np.array([bus_cost, _ELECTRIC_WEIGHT * bus_cost * by_type, *plug_costs])
    counts, is_fractional = branch.counts, np.abs(branch.counts - branch.counts.round()) > _NEGLIGIBLE
    if round(counts[ELECTRIC_BUSES]) and counts[FIRST_PLUGS:].sum() <= _NEGLIGIBLE:
        # A few buses need only a sliver of a plug, but they do need one.
        is_fractional[FIRST_PLUGS:] = np.greater(branch.limits.most[FIRST_PLUGS:], 0)
    prices *= is_fractional
    return int(prices.argmax()) if prices.max() > _WORTH_BRANCHING * cost else None
