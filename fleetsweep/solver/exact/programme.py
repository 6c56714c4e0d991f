"""Run HiGHS on a case's programme, and say what came of it."""

import math
from functools import partial
from typing import Any

from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from fleetsweep.solver.backend.highs import solve_model
from fleetsweep.solver.bounds.infeasibility import proven_infeasible
from fleetsweep.solver.charging.retime import cheapest_charging
from fleetsweep.solver.charging.sizing import whole_cost
from fleetsweep.solver.exact.arcs import Graph, graph_of
from fleetsweep.solver.exact.model import build_model
from fleetsweep.solver.exact.plans import plan_of
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.packing import pack_all
from fleetsweep.solver.model.solution import Plan
from fleetsweep.solver.runner import Failure

_OPTIONS = {
    "mip_rel_gap": 0.0,
    # An arc that is almost not taken must not carry energy away. At 1e-8, HiGHS cuts off optimal plans.
    "mip_feasibility_tolerance": 1e-7,
    "presolve": "off",  # On real routes it costs more time than it saves.
}


def solve_programme(
    case: Case, time_limit_s: float | None, most_nodes: int | None = None
) -> Outcome | Failure:
    """Running out of time is a `Failure`, so that it is not checkpointed and the next run tries again."""
    graphs = [graph_of(problem, case.rates) for problem in case.problems]
    if not all(all(graph.entering) for graph in graphs):
        return Outcome("infeasible", reason="no bus on offer can reach every trip")
    model = build_model(case, graphs)
    limit_s = math.inf if time_limit_s is None else float(time_limit_s)
    try:
        results = solve_model(
            model, time_limit=limit_s, **_OPTIONS, **({"mip_max_nodes": most_nodes} if most_nodes else {})
        )
    except TimeoutError:
        if most_nodes:
            return Outcome("failed", reason="no plan was found within the limits")
        return proven_infeasible(case) or Failure(f"no plan was found within the time limit of {limit_s:g} s")
    if results is None:
        reason = f"no plan with these buses, batteries and plugs has {case.share_text}"
        return proven_infeasible(case) or Outcome("infeasible", reason=reason)
    plans = [_timed(part, graph) for part, graph in zip(model.parts.values(), graphs, strict=True)]
    cost = sum(map(partial(whole_cost, rates=case.rates), case.problems, plans))
    bound = results.objective_bound
    if bound is None or bound == -math.inf:  # Until HiGHS has solved the first relaxation.
        return Outcome("solved", pack_all(*plans), cost)
    return Outcome("solved", pack_all(*plans), cost, min(bound - _most_tie_break(model), cost))


def _timed(part: Any, graph: Graph) -> Plan:
    problem, plan = graph.problem, plan_of(part, graph)
    if not problem.tariff:
        return plan
    return cheapest_charging(
        problem.with_plugs(
            [round(part.plugs[c].value or 0) or charger.plugs for c, charger in enumerate(problem.chargers)]
        ),
        plan,
    )


def _most_tie_break(model: Any) -> float:
    """What the optimum may owe to preferring fewer free plugs."""
    return float(sum(compute_bounds_on_expr(part.tie_break.expr)[1] for part in model.parts.values()))
