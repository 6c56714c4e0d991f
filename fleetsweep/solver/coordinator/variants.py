"""Plans with other fleet mixes, made from a given one by swapping and adding buses."""

from collections.abc import Iterator
from itertools import filterfalse

import numpy as np

from fleetsweep.solver.charging.sessions import bus_day, tomorrows_blocks
from fleetsweep.solver.coordinator.pool import Candidate
from fleetsweep.solver.lns.fitter import Fitter
from fleetsweep.solver.model.costs import block_costs, plan_usage
from fleetsweep.solver.model.kernel_data import kernel_data_of
from fleetsweep.solver.model.packing import pack
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import Plan


def with_fewer_electric(problem: Problem, rates: Rates, plan: Plan, fitter: Fitter) -> Iterator[Candidate]:
    """The plan, and then the plan with its electric buses turned diesel one by one, least loss first."""
    swaps = [
        (k, fitter.fit(block.trips, block.garage, False)) for k, block in enumerate(plan) if block.electric
    ]
    diesels = {k: diesel for k, diesel in swaps if diesel}
    loss = block_costs(problem, rates, [*diesels.values()]) - block_costs(
        problem, rates, [plan[k] for k in diesels]
    )
    blocks, usage = list(plan), plan_usage(problem, plan)
    yield Candidate(pack(plan), usage)
    for k in _keeping_the_night(
        problem, plan, np.array([*diesels], int)[np.argsort(loss, kind="stable")].tolist()
    ):
        usage = usage + plan_usage(problem, (diesels[k],)) - plan_usage(problem, (plan[k],))
        blocks[k] = diesels[k]
        yield Candidate(pack(tuple(blocks)), usage)


def _keeping_the_night(problem: Problem, plan: Plan, order: list[int]) -> Iterator[int]:
    """The blocks in that order, except that a bus waits its turn while another block needs it tomorrow."""
    days = {
        k: bus_day(problem, block)
        for k, block in enumerate(plan)
        if block.electric and problem.rules.overnight
    }

    def is_needed(bus: int) -> bool:
        others = [day for k, day in days.items() if k != bus and plan[k].garage == plan[bus].garage]
        return tomorrows_blocks(others) is None

    while (bus := next(filterfalse(is_needed, order), None)) is not None:
        order.remove(bus)
        days.pop(bus, None)
        yield bus


def _with_one_more_bus(plan: Plan, fitter: Fitter) -> Plan | None:
    """The plan with a first or last trip given a bus of its own, electric if it can be."""
    for want_electric in (True, False):
        for k, block in sorted(enumerate(plan), key=lambda entry: len(entry[1].trips)):
            if len(block.trips) == 1:
                continue
            fitter.book(block, -1)
            for lone, rest in ((block.trips[-1:], block.trips[:-1]), (block.trips[:1], block.trips[1:])):
                if kept := fitter.fit(rest, block.garage, block.electric):
                    if added := fitter.fit(lone, block.garage, want_electric):
                        return (*plan[:k], kept, added, *plan[k + 1 :])
                    fitter.book(kept, -1)
            fitter.book(block, 1)
    return None


def fitter_for(problem: Problem, rates: Rates, plan: Plan) -> Fitter:
    """With the plan's sessions booked."""
    fitter = Fitter(kernel_data_of(problem, rates))
    for block in plan:
        fitter.book(block, 1)
    return fitter


def variants(problem: Problem, rates: Rates, plan: Plan, extra_buses: int) -> list[Candidate]:
    """The plan with every lower number of electric buses, and the same with up to `extra_buses` more buses.

    Turning a bus diesel only frees plugs, so these plans are valid. Extra buses are for share bounds that no
    plan of the usual size meets, such as exactly one half of an odd fleet.
    """
    fitter = fitter_for(problem, rates, plan)
    found = list(with_fewer_electric(problem, rates, plan, fitter))
    for _ in range(extra_buses):
        if (larger := _with_one_more_bus(plan, fitter)) is None:
            break
        found += with_fewer_electric(problem, rates, plan := larger, fitter)
    return found
