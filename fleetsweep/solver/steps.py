"""The tasks that workers run. Each takes one problem and returns `Findings`."""

from fleetsweep.solver.blocks import Plan
from fleetsweep.solver.diesel import diesel_optimum
from fleetsweep.solver.pool import candidate_of
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import Rates
from fleetsweep.solver.search import Cooling, search
from fleetsweep.solver.shares import Quota
from fleetsweep.solver.variants import variants
from fleetsweep.solver.workbench import Findings


def diesel_step(problem: Problem, rates: Rates) -> Findings:
    return Findings([candidate_of(problem, diesel_optimum(problem, rates))])


def search_step(
    problem: Problem, rates: Rates, start: Plan, cooling: Cooling, seed: tuple[int, ...], quota: Quota | None
) -> Findings:
    plan = search(problem, rates, start, cooling, seed, quota)
    return Findings([candidate_of(problem, plan)] if plan else [])


def variants_step(problem: Problem, rates: Rates, plan: Plan, extra_buses: int) -> Findings:
    return Findings(variants(problem, rates, plan, extra_buses))
