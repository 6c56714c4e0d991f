"""Bring an agency's electric share within its bounds, with as few splits as will do."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fleetsweep.solver.fixed_blocks.choice import MasterOverBuses, options_of
from fleetsweep.solver.fixed_blocks.feasibility import Fleet, cost_with_bus
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.shares import ShareBounds, share_excess
from fleetsweep.solver.model.solution import Plan, electric_buses

_ROUNDING = 1e-10


def buses_in(case: Case, plans: Sequence[Plan]) -> tuple[int, int]:
    """The zero-emission buses, and all buses."""
    return sum(map(electric_buses, case.problems, plans)), sum(map(len, plans))


def booked_plans(fleets: Sequence[Fleet]) -> list[Plan]:
    """With diesel for each bus that has no battery."""
    return [tuple(bus.chosen.block for bus in fleet) for fleet in fleets]


def most_electric(case: Case, buses: int) -> int:
    """Of so many buses, by the maximum share."""
    return math.floor(case.max_electric_share * buses + _ROUNDING)


def _has_a_number(case: Case, electric: int, buses: int) -> bool:
    """Whether the share's bounds allow this number of electric buses, or a smaller one."""
    kept = min(electric, most_electric(case, buses))
    share_bounds = ShareBounds(float(case.min_electric_share), float(case.max_electric_share))
    return not share_excess(share_bounds, buses - kept, kept)


def _only_batteries_count(case: Case) -> bool:
    """Whether every other bus is a combustion bus, and can be bought."""
    return all(
        rates.least_per_bus(problem.combustion_types) < math.inf
        and set(rates.on_offer(problem.electric_types)) <= set(problem.battery_types)
        for problem, rates in case.priced
    )


def _will_do(case: Case, fleets: Sequence[Fleet]) -> bool:
    if _only_batteries_count(case):
        return _has_a_number(case, *buses_in(case, booked_plans(fleets)))
    return MasterOverBuses(case, options_of(case, fleets)).cheapest_plans() is not None


def most_splits(case: Case, fleets: Sequence[Fleet]) -> int:
    """How many splits the case may need. Each one makes up for at least one missing electric bus."""
    if _will_do(case, fleets):
        return 0
    electric, buses = buses_in(case, booked_plans(fleets))
    suits_any_size = (case.max_electric_share - case.min_electric_share) * buses >= 1
    if suits_any_size and _only_batteries_count(case):
        return math.ceil(case.min_electric_share * buses - electric)
    return buses - electric


def after_splits(case: Case, by_problem: Sequence[Sequence[Fleet]]) -> list[Fleet]:
    """From each problem's fleets after 0, 1, 2... splits, take the cheapest next until they will do."""

    def added_cost(k: int) -> float:
        now, then = (sum(cost_with_bus(case.rates[k], bus.chosen) for bus in one) for one in left[k][:2])
        return then - now

    left = [list(fleets) for fleets in by_problem]
    while splittable := [k for k, fleets in enumerate(left) if len(fleets) > 1]:
        if _will_do(case, [fleets[0] for fleets in left]):
            break
        del left[min(splittable, key=added_cost)][0]
    return [fleets[0] for fleets in left]


def nearest_plans(case: Case, fleets: Sequence[Fleet]) -> tuple[list[Plan], str]:
    """For fleets that will not do: their most electric plans, and what is wrong with those."""
    any_share = replace(case, min_electric_share=0.0, max_electric_share=1.0)
    possible = MasterOverBuses(any_share, options_of(case, fleets)).most_electric_plans()
    plans = possible or booked_plans(fleets)
    (electric, buses), low, high = buses_in(case, plans), case.min_electric_share, case.max_electric_share
    take, advice = f"today's blocks take {buses:,} buses", "Raise owned, or put a type of bus up for sale"
    if not possible:
        return plans, f"{take}, and too few of those that are owned or for sale can run them. {advice}"
    if _has_a_number(case, electric, buses):
        too_few = f"too few combustion buses are owned or for sale for an electric share of at most {high:g}"
        return plans, f"{take}, and {too_few}. {advice}"
    if electric >= low * buses:
        return plans, f"{take}, and no number of them is a share from {low:g} to {high:g}"
    reason = (
        f"an electric share of {low:g} was not reached by splitting today's blocks: "
        f"{electric:,} of {buses:,} buses could be made electric"
    )
    if any(rates.by_type[own].per_bus == math.inf for p, rates in case.priced for own in p.electric_types):
        reason += f" with those that are owned or for sale. {advice}"
    return plans, reason
