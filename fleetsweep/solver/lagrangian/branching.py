"""Branch on the numbers of plugs and buses, and prove a cut on each side."""

import math
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.bounds.cuts import LagrangianCut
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
from fleetsweep.solver.master.over_cuts import MasterOverCuts
from fleetsweep.solver.model.ample_plugs import optional_chargers
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import NO_DEADLINE, Deadline
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.vehicles import ELECTRIC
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
    closed: tuple[int, ...] = ()
    """As in the `Scope` of the duals."""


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
    problem, _, networks, rows, _, scope = relaxation
    least_buses = fewest_buses(networks[ELECTRIC])
    root = CountLimits.of(problem, least_buses)
    for charger in scope.closed:
        root = root.narrowed(FIRST_PLUGS + charger, most=0)
    if len(optional := optional_chargers(problem)) == 1 and scope.ample and not scope.closed:
        root = root.narrowed(FIRST_PLUGS + optional[0], least=1)  # The scope without it covers the rest.
    if 0 < shares[0] < 1 and most_branchings > 1:
        root = root.narrowed(ELECTRIC_BUSES, least=math.ceil(shares[0] * least_buses - 1e-9))
    continuation = Continuation(relaxation, root, precision, deadline)
    stages = len(continuation.temperatures)
    # By way of a terminal site that is closed here, fewer buses might do.
    cuts = [
        LagrangianCut(continuation.trip_costs.sum(), (0.0,) * len(networks), least_buses * (not scope.closed))
    ]
    # Every branch starts from these hot duals: they have far to go, and move slowly when cold.
    hot = continuation.extend([], stages - _BRANCH_STAGES, root)

    def solved(limits: CountLimits) -> _Branch:
        path, capacities = continuation.extend(hot, stages, limits), Capacities.of(problem, rows, limits)
        most_per_plug = np.where(capacities.most < math.inf, math.inf, capacities.price)[
            : len(problem.chargers)
        ]
        steps = affordable_steps(networks, precision.proof_steps)
        cut = prove(networks, rows, path[-1], steps, most_per_plug)
        cuts.append(cut.only_without(scope.closed, len(problem.trips)))
        counts = continuation.counts(limits)
        counts[:FIRST_PLUGS] = np.minimum(without_spare(counts[:FIRST_PLUGS]), len(problem.trips))
        plugs = counts[FIRST_PLUGS : FIRST_PLUGS + len(problem.chargers)]
        if problem.needs_a_garage_plug and counts[ELECTRIC_BUSES] > 0.5 and plugs.sum() <= _NEGLIGIBLE:
            plugs += 2 * _NEGLIGIBLE  # However little the first plug is used, it must be bought.
        return _Branch(limits, np.clip(counts, limits.least, limits.most), path)

    def bound_of(branch: _Branch) -> float:
        master = MasterOverCuts(Case.of([problem], rates, *shares), [cuts])
        counts = [master.buses, master.electric_buses]
        counts += [master.added_plugs[0, c] + charger.plugs for c, charger in enumerate(problem.chargers)]
        for count, least, most in zip(counts, *branch.limits, strict=True):
            master.require(count, least, most)
        return master.lower_bound() or 0.0

    branches = [solved(root)]
    for _ in range(most_branchings):
        lowest = min(branches, key=bound_of)
        count = _count_to_split(relaxation, lowest.counts, bound_of(lowest), most_branchings > 1)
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
            if charger.is_priced and count - FIRST_PLUGS not in scope.ample:
                plugs = math.floor(branch.counts[count] + 0.6)
                limits = limits.fixed(count, plugs)
        duals, temperature = branch.path[_DIVE_STAGE].astype("<f4"), continuation.temperatures[_DIVE_STAGE]
        per_kwh = continuation.smoothed.per_kwh(branch.path[-1]).astype("<f4").tobytes()
        is_metered = networks[ELECTRIC].is_metered
        return DiveStart(
            limits,
            bound_of(branch),
            temperature,
            duals.tobytes(),
            per_kwh * is_metered,
            scope.closed,
        )

    return cuts, sorted(map(start_of, branches), key=lambda start: start.lower_bound)


def _count_to_split(relaxation: Relaxation, counts: Floats, cost: float, by_type: bool) -> int | None:
    """The fractional count with the highest price, unless that is too small a part of the cost."""
    types, bus_cost = relaxation.fleet.types, relaxation.fleet.cheapest_bus_cost
    by_type &= len(set(types["is_electric"][relaxation.fleet.on_offer])) > 1
    plug_costs = (c.is_sized and c.new_plug_cost + c.site_cost for c in relaxation.problem.chargers)
    prices = np.array([bus_cost, _ELECTRIC_WEIGHT * bus_cost * by_type, *plug_costs])
    prices[[FIRST_PLUGS + charger for charger in relaxation.scope.ample]] = 0.0
    prices *= np.abs(counts - counts.round()) > _NEGLIGIBLE
    return int(prices.argmax()) if prices.max() > _WORTH_BRANCHING * cost else None
