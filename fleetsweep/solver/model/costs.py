"""What a plan uses up. Its running cost at any rates is then one dot product."""

from collections.abc import Sequence

import numpy as np

from fleetsweep.solver.model.fleet_cost import bus_counts, fleet_cost
from fleetsweep.solver.model.problem import ANY_GARAGE, NO_LINK, Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import NO_CHARGER, Block, Plan
from fleetsweep.util.arrays import Flags, Floats, Ints

MILES, DRIVING_HOURS, KWH, PAID_HOURS, ROUTE_CHANGES, BLOCK_CHANGES, PULL_OUTS = _COLUMNS = range(7)


def block_usage(problem: Problem, blocks: Sequence[Block]) -> Floats:
    """A row per block: what `unit_costs` prices. Its paid hours are those out of the garage."""
    return np.array([_usage_of(problem, block) for block in blocks]).reshape(-1, len(_COLUMNS))


def _usage_of(problem: Problem, block: Block) -> list[float]:
    trips, deadheads = problem.trips, problem.deadheads
    energy = problem.ordinary_energy[block.vehicle_type]
    own, garage = np.array(block.trips), problem.garage_places[block.garage]
    # One entry per link, from the pull-out to the pull-in.
    leaves, reaches = np.append(garage, trips.destination[own]), np.append(trips.origin[own], garage)
    gap_s = np.concatenate([[0.0], trips.start_s[own[1:]] - trips.end_s[own[:-1]], [0.0]])
    paid_standing = np.ones(len(gap_s), bool)
    paid_standing[[0, -1]] = False
    stop = reaches.copy()
    for visit in block.visits:
        charger = None if visit.charger == NO_CHARGER else problem.chargers[visit.charger]
        stop[visit.before] = charger.place if charger else garage
        paid_standing[visit.before] &= charger is not None and charger.garage == ANY_GARAGE
    visited = np.isin(np.arange(len(stop)), [visit.before for visit in block.visits])
    link_miles, link_s, link_kwh = (
        matrix[leaves, stop] + visited * matrix[stop, reaches]
        for matrix in (deadheads.miles, deadheads.seconds, energy.deadhead_kwh)
    )
    miles, kwh = link_miles.sum() + trips.miles[own].sum(), link_kwh.sum() + energy.trip_kwh[own].sum()
    standing_s = trips.standing_s[own]
    driving_s = link_s.sum() + (trips.end_s[own] - trips.start_s[own] - standing_s).sum()
    between_s = (gap_s - link_s)[paid_standing].sum()
    kwh += problem.auxiliary_kw(block.vehicle_type) * between_s / 3600
    paid_s = driving_s + standing_s.sum() + between_s
    return [miles, driving_s / 3600, kwh, paid_s / 3600, *_changes_of(problem, own, paid_standing[1:-1])]


def _changes_of(problem: Problem, own: Ints, stays_out: Flags) -> tuple[int, int, int]:
    """As `SchedulingRates`. `stays_out` tells whether each link between two trips avoids the garage."""
    trips, published_next = problem.trips, problem.published_next[own]
    is_kept = published_next[:-1] == own[1:]
    changes_route = trips.route_at_end[own[:-1]] != trips.route_at_start[own[1:]]
    route_changes = np.count_nonzero(changes_route & stays_out & ~is_kept)
    block_changes = np.count_nonzero(published_next != NO_LINK) - np.count_nonzero(is_kept)
    return (
        int(route_changes + trips.inner_route_changes[own].sum()),
        int(block_changes + trips.inner_block_changes[own].sum()),
        1 + int((~stays_out).sum()),
    )


def unit_costs(rates: Rates) -> Floats:
    """The prices of the columns of `block_usage`: a row for each type of bus."""
    scheduling = rates.scheduling.route_change, rates.scheduling.block_change, rates.scheduling.pull_out
    return np.array(
        [
            [bus.per_mile, bus.per_driving_hour, bus.per_kwh, rates.per_hour_out(own), *scheduling]
            for own, bus in enumerate(rates.by_type)
        ]
    )


def block_costs(problem: Problem, rates: Rates, blocks: Sequence[Block]) -> Floats:
    """Of running them, without the buses."""
    prices = unit_costs(rates)[[block.vehicle_type for block in blocks]]
    return np.asarray((block_usage(problem, blocks) * prices).sum(axis=1))


def plan_usage(problem: Problem, plan: Plan) -> Floats:
    """`block_usage` summed by type of bus, in the shape of `unit_costs`."""
    usage, types = block_usage(problem, plan), np.array([block.vehicle_type for block in plan], np.int64)
    return np.stack([usage[types == own].sum(axis=0) for own in range(len(problem.types))])


def usage_cost(usage: Floats, rates: Rates) -> Floats:
    """The running cost of one `plan_usage`, or of each in a stack."""
    return np.asarray((usage * unit_costs(rates)).sum(axis=(-2, -1)))


def plans_cost(problems: Sequence[Problem], all_rates: Sequence[Rates], plans: Sequence[Plan]) -> float:
    """Buses, stations and running, of one plan for each problem."""
    running = sum(map(usage_cost, map(plan_usage, problems, plans), all_rates))
    return float(running) + fleet_cost(all_rates, list(map(bus_counts, problems, plans)))


def plan_cost(problem: Problem, rates: Rates, plan: Plan) -> float:
    return plans_cost([problem], [rates], [plan])
