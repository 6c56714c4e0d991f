"""Find plans that meet the agency's share bounds, where the cheapest plans break them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fleetsweep.solver.coordinator.allotment import allotted_by_plan
from fleetsweep.solver.coordinator.findings import Findings
from fleetsweep.solver.coordinator.fleet_mix import (
    free_pick,
    lacks_electric,
    meets_shares,
    multiplier_limit,
    share_bounds_of,
    share_multiplier,
    share_rates,
)
from fleetsweep.solver.coordinator.points import points_of
from fleetsweep.solver.coordinator.subproblems import Subproblem, with_plans
from fleetsweep.solver.coordinator.tasks import Terms, search_task, variants_task
from fleetsweep.solver.coordinator.workers import Request, SeedStream, Workers
from fleetsweep.solver.model.case import Case

_MULTIPLIER_ROUNDS = 3
_EXTRA_BUSES = (2, 20)
"""How many buses a variant may add: a few, and if no plan then meets the share, many."""
_JUST_SHORT = 0.98
"""Of the multiplier at which the cheapest plans fall below a greatest share."""

Binding = Mapping[Subproblem, Case]
"""The subproblems whose cheapest plans break a share bound, each with its allotted case."""


def _binding(workers: Workers, subproblems: Sequence[Subproblem], found: Findings) -> Binding:
    cases = {one: allotted_by_plan(one.case, found) for one in with_plans(workers, subproblems, found)}
    return {one: own for one, own in cases.items() if not meets_shares(own, free_pick(own, found.pools(own)))}


def search_within_shares(workers: Workers, subproblems: Sequence[Subproblem], found: Findings) -> Findings:
    """Search again with a multiplier on the broken bound, then fill in the fleet mixes in between."""
    binding = _binding(workers, subproblems, found)
    found = workers.run("Raising the electric share", _most_electric(workers, binding, found), found)
    for turn in range(_MULTIPLIER_ROUNDS):
        found = workers.run("Listing fleet mixes", _mixes(binding, found, 0), found)
        found = workers.run("Pricing the share bounds", _at_multiplier(workers, binding, found, turn), found)
    return list_fleet_mixes(workers, list(binding), found)


def list_fleet_mixes(workers: Workers, subproblems: Sequence[Subproblem], found: Findings) -> Findings:
    """Add the variants of the best plans that the share bounds may call for."""
    binding = _binding(workers, subproblems, found)
    found = workers.run("Listing fleet mixes", _mixes(binding, found, 0), found)
    for extra_buses in _EXTRA_BUSES:
        unmet = {one: case for one, case in binding.items() if found.best_pick(one.case) is None}
        found = workers.run("Adding buses to meet the share", _mixes(unmet, found, extra_buses), found)
    return found


def polish_within_shares(workers: Workers, subproblems: Sequence[Subproblem], found: Findings) -> Findings:
    found = list_fleet_mixes(workers, subproblems, found)
    requests = _within_shares(workers, _binding(workers, subproblems, found), found)
    return workers.run("Polishing within the share", requests, found)


def _most_electric(workers: Workers, binding: Binding, found: Findings) -> Iterator[Request]:
    params, draws = workers.searching(), workers.seed(SeedStream.MOST_ELECTRIC)
    for one, case in binding.items():
        if lacks_electric(case, free_pick(case, found.pools(case))):
            shunning = case.plus_per_bus(combustion=-multiplier_limit(case, raising=True), electric=0.0)
            for point, own_rates in zip(points_of(one, shunning), case.rates, strict=True):
                yield point.request(search_task, found.best_plan(point.problem, own_rates), params, draws)


def _at_multiplier(workers: Workers, binding: Binding, found: Findings, turn: int) -> Iterator[Request]:
    params, draws = workers.searching(0.5), workers.seed(SeedStream.AT_MULTIPLIER, turn)
    for one, case in binding.items():
        multiplied = share_rates(case, share_multiplier(case, found.pools(case)))
        for point in points_of(one, replace(case, rates=multiplied)):
            yield point.request(search_task, found.best_plan(point.problem, point.rates), params, draws)


def _mixes(binding: Binding, found: Findings, extra_buses: int) -> Iterator[Request]:
    """Variants of the plans just on the electric side of the bound, since variants only lower the share."""
    for one, case in binding.items():
        multiplier = share_multiplier(case, found.pools(case))
        multiplied = share_rates(case, multiplier if multiplier < 0 else _JUST_SHORT * multiplier)
        for point, rates in zip(points_of(one, case), multiplied, strict=True):
            yield point.request(variants_task, found.best_plan(point.problem, rates), extra_buses)


def _within_shares(workers: Workers, binding: Binding, found: Findings) -> Iterator[Request]:
    """Polish each garage's part of the best pick, with the other garages' fleets held fixed."""
    params, draws = workers.polishing(), workers.seed(SeedStream.WITHIN_SHARES)
    for one, case in binding.items():
        pick = found.best_pick(one.case) or ()
        for k, (point, day) in enumerate(zip(points_of(one, case), pick, strict=False)):
            terms = Terms(share_bounds=share_bounds_of(case, pick[:k] + pick[k + 1 :]))
            yield point.request(search_task, day.packed, params, draws, terms)
