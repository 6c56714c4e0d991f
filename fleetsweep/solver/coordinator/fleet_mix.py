"""Picks of plans from the pools, and the multiplier that brings their electric share within its bounds."""

import math
from collections.abc import Sequence

import numpy as np

from fleetsweep.solver.charging.sizing import fits_shared_sites
from fleetsweep.solver.coordinator.pool import Pick, Pool, costs_of
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.master.over_days import MasterOverDays
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.shares import ShareBounds, share_excess

_MAX_MULTIPLIER_BUSES = 100
_MAX_DISCOUNT = 0.99
"""Of a bus's price. A search would buy any number of free ones."""
_BISECTIONS = 40


def share_bounds_of(case: Case, others: Sequence[Day]) -> ShareBounds:
    """The case's share bounds, given the plans of other garages."""
    combustion, electric = sum(c.combustion_buses for c in others), sum(c.electric_buses for c in others)
    return ShareBounds(float(case.min_electric_share), float(case.max_electric_share), combustion, electric)


def meets_shares(case: Case, pick: Pick) -> bool:
    return share_excess(share_bounds_of(case, pick), 0, 0) == 0


def free_pick(case: Case, pools: Sequence[Pool]) -> Pick:
    """The cheapest plans, whatever their share."""
    return tuple(map(Pool.best, pools, case.rates))


def best_pick(case: Case, pools: Sequence[Pool]) -> Pick | None:
    """The cheapest plans that are valid together, if the pools hold any."""
    pick = free_pick(case, pools)
    shares_new_plugs = any(kind.is_sized for site in case.shared for kind in case.kinds_at(site))
    is_free = not (shares_new_plugs or case.shares_fleet) and meets_shares(case, pick)
    is_free = is_free and all(day.cost(rates) < math.inf for day, rates in zip(pick, case.rates, strict=True))
    if is_free and (not case.shared or fits_shared_sites(case, [day.plan for day in pick])):
        return pick
    options = list(map(Pool.by_cost if case.shared else Pool.ranked, pools, case.rates))
    selection = MasterOverDays(case, options).cheapest()
    return selection.days if selection else None


def lacks_electric(case: Case, pick: Pick) -> bool:
    share_bounds = share_bounds_of(case, pick)
    return share_bounds.other_electric < share_bounds.min_share * (
        share_bounds.other_electric + share_bounds.other_diesel
    )


def share_rates(case: Case, multiplier: float) -> tuple[Rates, ...]:
    """Rates with a share multiplier added: for the minimum if it is negative, else for the maximum.

    The term added to the cost, multiplier x (electric - share x fleet), is never positive within the bounds.
    """
    share = case.max_electric_share if multiplier > 0 else case.min_electric_share
    return case.plus_per_bus(-multiplier * share, multiplier * (1 - share)).rates


def multiplier_limit(case: Case, raising: bool) -> float:
    """The multiplier that pushes the share furthest up (or down) while no bus becomes free."""
    diesel, electric = case.least_bus_prices()
    most = _MAX_MULTIPLIER_BUSES * (1 + sum(price for price in (diesel, electric) if price < math.inf))
    price, discount = (
        (electric, 1 - case.min_electric_share) if raising else (diesel, case.max_electric_share)
    )
    return (-1 if raising else 1) * min(most, _MAX_DISCOUNT * price / discount if discount else most)


def share_multiplier(case: Case, pools: Sequence[Pool]) -> float:
    """The multiplier at which the pools' cheapest plans cross the broken share bound, or zero."""
    if meets_shares(case, pick := free_pick(case, pools)):
        return 0.0
    raising = lacks_electric(case, pick)
    share = case.min_electric_share if raising else case.max_electric_share
    ranked = list(map(Pool.ranked, pools, case.rates))
    fleets = [np.array([(day.combustion_buses, day.electric_buses) for day in own]) for own in ranked]
    costs = list(map(costs_of, ranked, case.rates))
    weak, strong = 0.0, multiplier_limit(case, raising)
    for _ in range(_BISECTIONS):
        middle = (weak + strong) / 2
        per_bus = middle * np.array([-share, 1 - share])
        cheapest = [own[(cost + own @ per_bus).argmin()] for own, cost in zip(fleets, costs, strict=True)]
        diesel, electric = np.sum(cheapest, axis=0)
        surplus = electric - share * (diesel + electric)
        weak, strong = (middle, strong) if (surplus < 0 if raising else surplus > 0) else (weak, middle)
    return strong
