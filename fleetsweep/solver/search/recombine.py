"""The cheapest plan that can be put together from the blocks of several: set partitioning, with HiGHS."""

from collections.abc import Sequence

import highspy
import numpy as np

from fleetsweep.solver.blocks import Block, Plan
from fleetsweep.solver.highs import add_columns, new_highs
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import Rates
from fleetsweep.solver.usage import block_costs

_MAX_NODES = 50


def recombine(problem: Problem, rates: Rates, plans: Sequence[Plan]) -> list[Block]:
    """Blocks that run each trip once, at no more than the first plan's cost. Their sessions may clash."""
    blocks = [block for plan in plans for block in plan]
    costs = block_costs(problem, rates, blocks)
    cheapest: dict[tuple[int, ...], int] = {}
    for index in np.argsort(costs, kind="stable").tolist():
        if costs[index] < np.inf:
            cheapest.setdefault(blocks[index].trips, index)
    columns, count = list(cheapest.values()), len(problem.trips)
    rows = np.concatenate([blocks[index].trips for index in columns])
    starts = np.cumsum([0, *map(len, cheapest)])[:-1]

    highs = new_highs(mip_max_nodes=_MAX_NODES, mip_rel_gap=1e-6)
    highs.addRows(count, np.ones(count), np.ones(count), 0, [], [], [])
    add_columns(highs, costs[columns], starts, rows, np.ones(len(rows)))
    everything = np.arange(len(columns), dtype=np.int32)
    highs.changeColsIntegrality(
        len(columns), everything, np.full(len(columns), highspy.HighsVarType.kInteger)
    )
    in_first = {block.trips for block in plans[0]}
    highs.setSolution(len(columns), everything, np.array([float(trips in in_first) for trips in cheapest]))
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return list(plans[0])
    return [
        blocks[index]
        for index, value in zip(columns, highs.getSolution().col_value, strict=True)
        if value > 0.5
    ]
