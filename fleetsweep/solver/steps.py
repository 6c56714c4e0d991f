"""The tasks that workers run. Each takes one problem and returns `Findings`."""

from collections.abc import Sequence

import numpy as np

from fleetsweep.solver.blocks import Plan, Route, route_of
from fleetsweep.solver.diesel import diesel_optimum
from fleetsweep.solver.pool import candidate_of
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import Rates
from fleetsweep.solver.recombine import recombine
from fleetsweep.solver.search import Cooling, search, search_from_routes
from fleetsweep.solver.shares import Quota
from fleetsweep.solver.variants import variants
from fleetsweep.solver.workbench import Findings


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


def recombine_step(
    problem: Problem, rates: Rates, plans: Sequence[Plan], cooling: Cooling, seed: tuple[int, ...]
) -> Findings:
    if cooling.deadline.passed:
        return Findings()
    routes = [route_of(block) for block in recombine(problem, rates, plans)]
    return _found(problem, search_from_routes(problem, rates, routes, cooling, seed))
