"""The tasks that turn one problem's plans into days of its menu."""

import math
from dataclasses import replace
from itertools import islice

from fleetsweep.solver.bounds.cuts import Capacity, ExactCut
from fleetsweep.solver.coordinator.pool import TaskResult
from fleetsweep.solver.coordinator.tasks import flat_rates
from fleetsweep.solver.coordinator.variants import fitter_for, with_fewer_electric
from fleetsweep.solver.master.day import day_of
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.costs import MILES, block_usage
from fleetsweep.solver.model.packing import Packed, unpack
from fleetsweep.solver.model.problem import FleetLimit, Problem
from fleetsweep.solver.model.rates import Rates


def listing_task(problem: Problem, rates: Rates, packed: Packed, fewer_electric: int) -> TaskResult:
    """The plan, and the plan with up to so many of its electric buses turned to combustion."""
    plan, flat = unpack(packed), flat_rates(problem, rates)
    others = with_fewer_electric(problem, flat, plan, fitter_for(problem, flat, plan))
    return TaskResult(list(islice(others, 1 + fewer_electric)))


def refuelling_task(
    problem: Problem, rates: Rates, packed: Packed, most: tuple[tuple[int, ...], ...], unlimited: int
) -> TaskResult:
    """The plan with its blocks that need no battery dealt out afresh, within `most` by garage and type.

    The longest go to the type that is cheapest to run. Those left over go to the unlimited type.
    """
    blocks, left = list(unpack(packed)), [list(by_type) for by_type in most]
    types = sorted(problem.fuelled_types, key=lambda own: rates.by_type[own].per_mile)
    for index in (-block_usage(problem, blocks)[:, MILES]).argsort(kind="stable").tolist():
        block = blocks[index]
        if block.vehicle_type in types:
            vehicle_type = next((own for own in types if left[block.garage][own] > 0), unlimited)
            left[block.garage][vehicle_type] -= 1
            blocks[index] = block._replace(vehicle_type=vehicle_type)
    return TaskResult([day_of(problem, tuple(blocks))])


def exact_day_task(problem: Problem, rates: Rates, most: Capacity, nodes: int) -> TaskResult:
    """The cheapest day to run within the capacity, by the mixed-integer programme."""
    from fleetsweep.solver.exact.programme import solve_programme  # Pyomo takes a second to load.

    limits = []
    for garage, by_type in enumerate(most.buses):
        limits += [FleetLimit(garage, (own,), buses) for own, buses in enumerate(by_type)]
    limited = replace(problem.with_plugs(most.plugs), max_buses=(), limits=tuple(limits))
    outcome = solve_programme(Case.of([limited], rates), None, nodes)
    assert isinstance(outcome, Outcome)
    least = math.inf if outcome.status == "infeasible" else outcome.lower_bound
    cuts = {} if least is None else {rates: ExactCut(most, least)}
    return TaskResult([day_of(problem, plan) for plan in outcome.plans], exact_cuts=cuts)
