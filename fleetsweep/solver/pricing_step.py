"""The task that prices one garage: floors under its cost, and the plans that the prices lead to."""

from typing import NamedTuple

import numpy as np

from fleetsweep.solver.bounds import running_rates
from fleetsweep.solver.links import timetable_of
from fleetsweep.solver.pool import candidate_of
from fleetsweep.solver.pricing.annealing import Precision, anneal
from fleetsweep.solver.pricing.columns import promising_blocks, suits_columns
from fleetsweep.solver.pricing.cover import Cover
from fleetsweep.solver.pricing.dive import dive
from fleetsweep.solver.pricing.graph import graph_of
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import Rates
from fleetsweep.solver.search import Cooling, search_from_routes
from fleetsweep.solver.steps import recombine_step
from fleetsweep.solver.workbench import Findings


class Pricing(NamedTuple):
    """How to price one garage, and how to polish the plan that the prices lead to."""

    precision: Precision
    ration_plugs: bool
    polish: Cooling
    seed: tuple[int, ...]


def pricing_step(problem: Problem, rates: Rates, pricing: Pricing) -> Findings:
    """Prove floors under the running cost, then dive to a plan and polish it."""
    deadline = pricing.polish.deadline
    if deadline.passed:
        return Findings()
    table = timetable_of(problem, rates)
    graph = graph_of(table, pricing.ration_plugs)
    cover = Cover(graph)
    priced = anneal(table, graph, cover.buses, pricing.precision, deadline)
    cover.add_buses(priced.buses - cover.buses)
    rng = np.random.default_rng(pricing.seed)
    routes = dive(table, graph, cover, priced, pricing.precision, rng, deadline)
    plan = search_from_routes(problem, rates, routes, pricing.polish, pricing.seed) if routes else None
    candidates = [candidate_of(problem, plan)] if plan else []
    if plan and suits_columns(table.trip_count, priced.buses) and not deadline.passed:
        blocks = tuple(promising_blocks(table, graph, priced, pricing.precision, rng))
        candidates += recombine_step(problem, rates, (plan, blocks), pricing.polish, pricing.seed).candidates
    return Findings(candidates, {running_rates(rates): priced.floors})
