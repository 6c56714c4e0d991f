"""Today's blocks, and the fewest diesel buses that run them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.diesel import diesel_optimum
from fleetsweep.solver.fixed_blocks.feasibility import FeasibilityCheck, TripIndices
from fleetsweep.solver.model.problem import Problem, Trips
from fleetsweep.solver.model.rates import Rates

# Far above what a bus can save in running costs, so that the fewest buses come first at any real price.
_BUS_COST = 1e5


class KeptBlock(NamedTuple):
    """A feed's block, a part of one that had to be split, or (with no id) a block of the diesel optimum."""

    block_id: str
    trips: TripIndices


def published_blocks(problem: Problem, block_ids: Sequence[str]) -> list[KeptBlock]:
    """The trips of each block id and garage, unsplit. A blank id is unknown, and in no block."""
    groups = defaultdict(list)
    for trip, block_id in enumerate(block_ids):
        if block_id.strip():
            groups[block_id, problem.trips.garage[trip]].append(trip)
    return [KeptBlock(block_id, tuple(trips)) for (block_id, _), trips in groups.items()]


def kept_blocks(
    problem: Problem, rates: Rates, block_ids: Sequence[str], check: FeasibilityCheck
) -> list[KeptBlock]:
    """Blocks that keep the rules and hold every trip once, in order of their first trips."""
    blocks = [
        KeptBlock(block_id, chain)
        for block_id, trips in published_blocks(problem, block_ids)
        for chain in check.linked_chains(trips)
    ]
    known = {trip for block in blocks for trip in block.trips}
    unknown = [(trip,) for trip in range(len(problem.trips)) if trip not in known]
    blocks += [KeptBlock("", day) for day in chained(problem, rates, unknown, check)]
    return sorted(blocks, key=lambda block: block.trips)


def chained(
    problem: Problem, rates: Rates, chains: Sequence[TripIndices], check: FeasibilityCheck
) -> list[TripIndices]:
    """The days of the fewest, cheapest diesel buses that keep each chain whole.

    Each chain stands in as one long trip. What happens inside it costs the same on any bus, and is left out.
    """
    if not chains:
        return []
    trips = problem.trips
    chains = sorted(chains, key=lambda chain: (trips.start_s[chain[0]], trips.end_s[chain[-1]], chain))
    first, last = np.array([(chain[0], chain[-1]) for chain in chains]).T
    nothing = np.zeros(len(chains))
    whole = Trips(
        start_s=trips.start_s[first],
        end_s=trips.end_s[last],
        origin=trips.origin[first],
        destination=trips.destination[last],
        miles=nothing,
        kwh=nothing,
        garage=trips.garage[first],
        recovery_s=trips.recovery_s[last],
        route_at_start=trips.route_at_start[first],
        route_at_end=trips.route_at_end[last],
        link_before=trips.link_before[first],
        link_after=trips.link_after[last],
    )
    diesel = replace(rates.diesel, per_bus=_BUS_COST)
    priced = Rates(diesel, diesel, rates.operator_per_hour, scheduling=rates.scheduling)
    plan = diesel_optimum(replace(problem, trips=whole, max_buses=()).without_batteries(), priced)
    days = (tuple(trip for k in bus.trips for trip in chains[k]) for bus in plan)
    # Chains that meet in trips of no duration can be chained against the order of the trips.
    return [chain for day in days for chain in check.linked_chains(day)]
