"""The tasks that workers run. Each takes one problem and returns `Findings`."""

import numpy as np

from fleetsweep.solver.agency.pool import candidate_of
from fleetsweep.solver.agency.workbench import Findings
from fleetsweep.solver.blocks import Plan, Route, route_of
from fleetsweep.solver.bounds.energy import tariff_price, with_surcharge
from fleetsweep.solver.charging.refill import with_refill
from fleetsweep.solver.charging.retime import cheapest_charging
from fleetsweep.solver.charging.sessions import is_refilled
from fleetsweep.solver.diesel import diesel_optimum
from fleetsweep.solver.packing import Packed, PackedPlans, unpack
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import Rates
from fleetsweep.solver.search.improve import Cooling, search, search_from_routes
from fleetsweep.solver.search.recombine import recombine
from fleetsweep.solver.search.variants import variants
from fleetsweep.solver.shares import Quota


def _found(problem: Problem, plan: Plan | None) -> Findings:
    if not plan or (problem.rules.overnight and not is_refilled(problem, plan)):
        return Findings()
    return Findings([candidate_of(problem, cheapest_charging(problem, plan) if problem.tariff else plan)])


def _guiding(problem: Problem, rates: Rates) -> Rates:
    """The search prices all energy alike, and leaves the timing of the bill to `cheapest_charging`."""
    return with_surcharge(rates, tariff_price(problem))


def diesel_step(problem: Problem, rates: Rates) -> Findings:
    return _found(problem, diesel_optimum(problem, rates))


def search_step(
    problem: Problem,
    rates: Rates,
    start: Packed,
    cooling: Cooling,
    seed: tuple[int, ...],
    quota: Quota | None,
) -> Findings:
    """With an empty `start`, the search begins from one bus per trip."""
    if start and not problem.rules.overnight:
        return _found(problem, search(problem, rates, unpack(start), cooling, seed, quota))
    # Overnight, the search has each bus run its own block again, which the start's buses need not do.
    lone = [Route(rates.diesel.per_bus == np.inf, (trip,)) for trip in range(len(problem.trips))]
    routes = [route_of(block) for block in unpack(start)] or lone
    return _found(
        problem, search_from_routes(problem, _guiding(problem, rates), routes, cooling, seed, quota)
    )


def refill_step(problem: Problem, plan: Packed) -> Findings:
    """A relaxation's plan as it stands, if the plugs can serve it by day and night."""
    return _found(problem, with_refill(problem, unpack(plan)))


def refit_step(
    problem: Problem, rates: Rates, plan: Packed, cooling: Cooling, seed: tuple[int, ...]
) -> Findings:
    """Search from blocks whose sessions may clash."""
    return _refitted(problem, rates, unpack(plan), cooling, seed)


def _refitted(
    problem: Problem, rates: Rates, plan: Plan, cooling: Cooling, seed: tuple[int, ...]
) -> Findings:
    routes = [route_of(block) for block in plan]
    return _found(problem, search_from_routes(problem, _guiding(problem, rates), routes, cooling, seed))


def variants_step(problem: Problem, rates: Rates, plan: Packed, extra_buses: int) -> Findings:
    found = variants(problem, _guiding(problem, rates), unpack(plan), extra_buses)
    if problem.rules.overnight:  # A bus that turns diesel may have been due to run another's block.
        found = [candidate_of(problem, one.plan) for one in found if is_refilled(problem, one.plan)]
    return Findings(found)


def recombine_step(
    problem: Problem, rates: Rates, plans: PackedPlans, cooling: Cooling, seed: tuple[int, ...]
) -> Findings:
    if cooling.deadline.passed:
        return Findings()
    blocks = recombine(problem, _guiding(problem, rates), list(plans))
    return _refitted(problem, rates, tuple(blocks), cooling, seed)
