"""The tasks that workers run. Each takes one problem and returns `Findings`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.blocks import Plan, Route, route_of
from fleetsweep.solver.bounds import running_rates
from fleetsweep.solver.diesel import diesel_optimum
from fleetsweep.solver.links import timetable_of
from fleetsweep.solver.pool import candidate_of
from fleetsweep.solver.pricing.annealing import Precision, anneal
from fleetsweep.solver.pricing.columns import promising_blocks, suits_columns
from fleetsweep.solver.pricing.cover import Cover
from fleetsweep.solver.pricing.dive import dive
from fleetsweep.solver.pricing.graph import graph_of
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import Rates
from fleetsweep.solver.recombine import recombine
from fleetsweep.solver.search import Cooling, search, search_from_routes
from fleetsweep.solver.shares import Quota
from fleetsweep.solver.variants import variants
from fleetsweep.solver.workbench import Findings


class Pricing(NamedTuple):
    """How to price one garage, and how to polish the plan that the prices lead to."""

    precision: Precision
    ration_plugs: bool
    polish: Cooling
    seed: tuple[int, ...]


def _found(problem: Problem, plan: Plan | None) -> Findings:
    return Findings([candidate_of(problem, plan)] if plan else [])


def diesel_step(problem: Problem, rates: Rates) -> Findings:
    return _found(problem, diesel_optimum(problem, rates))


def search_step(
    problem: Problem, rates: Rates, start: Plan, cooling: Cooling, seed: tuple[int, ...], quota: Quota | None
) -> Findings:
    """With an empty `start`, the search begins from one bus per trip."""
    if start:
        return _found(problem, search(problem, rates, start, cooling, seed, quota))
    electric = rates.diesel.per_bus == np.inf
    routes = [Route(electric, (trip,)) for trip in range(len(problem.trips))]
    return _found(problem, search_from_routes(problem, rates, routes, cooling, seed))


def variants_step(problem: Problem, rates: Rates, plan: Plan, extra_buses: int) -> Findings:
    return Findings(variants(problem, rates, plan, extra_buses))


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
    candidates = list(_found(problem, plan).candidates)
    if plan and suits_columns(table.trip_count, priced.buses) and not deadline.passed:
        blocks = tuple(promising_blocks(table, graph, priced, pricing.precision, rng))
        candidates += recombine_step(problem, rates, (plan, blocks), pricing.polish, pricing.seed).candidates
    return Findings(candidates, {running_rates(rates): priced.floors})


def recombine_step(
    problem: Problem, rates: Rates, plans: Sequence[Plan], cooling: Cooling, seed: tuple[int, ...]
) -> Findings:
    if cooling.deadline.passed:
        return Findings()
    routes = [route_of(block) for block in recombine(problem, rates, plans)]
    return _found(problem, search_from_routes(problem, rates, routes, cooling, seed))
