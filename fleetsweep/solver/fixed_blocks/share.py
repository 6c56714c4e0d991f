"""Bring an agency's electric share within its bounds, with as few splits as will do."""

import math
from collections.abc import Mapping, Sequence
from itertools import product

from fleetsweep.solver.fixed_blocks.feasibility import Bus, Fleet
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.shares import ShareBounds, share_excess

_NOT_ON_OFFER = 1e9
"""In place of the infinite price of such a bus."""


def bus_counts(fleets: Sequence[Fleet]) -> tuple[int, int]:
    """The electric buses, and all buses."""
    return sum(bus.electric is not None for fleet in fleets for bus in fleet), sum(map(len, fleets))


def _electric_to_keep(case: Case, fleets: Sequence[Fleet]) -> int | None:
    """The most of the fleets' electric buses that the bounds allow; None if they allow no such number."""
    electric, buses = bus_counts(fleets)
    share_bounds = ShareBounds(float(case.min_electric_share), float(case.max_electric_share))
    kept = min(electric, math.floor(share_bounds.max_share * buses + 1e-10))
    return None if share_excess(share_bounds, buses - kept, kept) else kept


def most_splits(case: Case, fleets: Sequence[Fleet]) -> int:
    """How many splits the case may need. Each one makes up for at least one missing electric bus."""
    if _electric_to_keep(case, fleets) is not None:
        return 0
    electric, buses = bus_counts(fleets)
    if (case.max_electric_share - case.min_electric_share) * buses < 1:  # Only some sizes of fleet will do.
        return buses - electric
    return math.ceil(case.min_electric_share * buses - electric)


def after_splits(case: Case, by_problem: Sequence[Sequence[Fleet]]) -> list[Fleet]:
    """From each problem's fleets after 0, 1, 2... splits, take the cheapest next until the share will do."""

    def cost(fleet: Fleet, k: int) -> float:
        return sum(
            bus.chosen.cost + case.rates[k].by_type[bus.chosen.block.vehicle_type].per_bus for bus in fleet
        )

    splits, fleets = [0] * len(by_problem), [by_splits[0] for by_splits in by_problem]
    while _electric_to_keep(case, fleets) is None:
        added_costs = [
            (cost(by_splits[splits[k] + 1], k) - cost(fleets[k], k), k)
            for k, by_splits in enumerate(by_problem)
            if splits[k] + 1 < len(by_splits)
        ]
        if not added_costs:
            break
        _, k = min(added_costs)
        splits[k] += 1
        fleets[k] = by_problem[k][splits[k]]
    return fleets


def within_share(case: Case, fleets: Sequence[Fleet]) -> list[Fleet] | None:
    """The fleets, with the electric buses that save least turned diesel if there are too many."""
    if (kept := _electric_to_keep(case, fleets)) is None:
        return None
    by_saving = sorted(
        (bus.electric.cost - bus.diesel.cost, problem, k)
        for problem, fleet in enumerate(fleets)
        for k, bus in enumerate(fleet)
        if bus.electric
    )
    turned = {(problem, k) for _, problem, k in by_saving[kept:]}
    return [
        tuple(Bus(bus.diesel) if (problem, k) in turned else bus for k, bus in enumerate(fleet))
        for problem, fleet in enumerate(fleets)
    ]


def cheapest_counts(
    case: Case, added_costs: Sequence[Mapping[int, float]], buses: int
) -> list[tuple[int, ...]]:
    """For each total of electric buses that the bounds allow, its best division among the problems.

    `added_costs` are by problem and count, without the buses' prices. The cheapest total comes first.
    """
    best: dict[int, tuple[float, tuple[int, ...]]] = {0: (0.0, ())}
    for own, rates in zip(added_costs, case.rates, strict=True):
        premium = min(rates.electric.per_bus, _NOT_ON_OFFER) - min(rates.diesel.per_bus, _NOT_ON_OFFER)
        before, best = best, {}
        for (total, (cost, counts)), (count, added_cost) in product(before.items(), own.items()):
            found = cost + added_cost + premium * count, (*counts, count)
            best[total + count] = min(found, best.get(total + count, found))
    share_bounds = ShareBounds(float(case.min_electric_share), float(case.max_electric_share))
    allowed = (one for total, one in best.items() if not share_excess(share_bounds, buses - total, total))
    return [counts for _, counts in sorted(allowed)]


def why_unmet(case: Case, fleets: Sequence[Fleet]) -> str:
    electric, buses = bus_counts(fleets)
    low, high = case.min_electric_share, case.max_electric_share
    if electric >= low * buses:
        return (
            f"today's blocks take {buses:,} buses, and no number of them is a share from {low:g} to {high:g}"
        )
    return (
        f"an electric share of {low:g} was not reached by splitting today's blocks: "
        f"{electric:,} of {buses:,} buses could be made electric"
    )
