"""Find plans that meet the agency's share bounds, where the cheapest plans break them."""

from collections.abc import Iterator, Sequence

from fleetsweep.solver.coordinator.fleet_mix import (
    free_pick,
    lacks_electric,
    meets_shares,
    multiplier_limit,
    share_bounds_of,
    share_multiplier,
    share_rates,
)
from fleetsweep.solver.coordinator.state import Request, SeedStream, SolverState
from fleetsweep.solver.coordinator.tasks import Terms, search_task, variants_task
from fleetsweep.solver.runner import task

_MULTIPLIER_ROUNDS = 3
_EXTRA_BUSES = (2, 20)
"""How many buses a variant may add: a few, and if no plan then meets the share, many."""
_JUST_SHORT = 0.98
"""Of the multiplier at which the cheapest plans fall below a greatest share."""


def binding(state: SolverState, cases: Sequence[int]) -> list[int]:
    """The cases whose cheapest plans break a share bound."""
    cases = state.with_plans(cases)
    return [k for k in cases if not meets_shares(state.cases[k], free_pick(state.cases[k], state.pools(k)))]


def search_within_shares(state: SolverState, cases: Sequence[int]) -> None:
    """Search again with a multiplier on the broken bound, then fill in the fleet mixes in between."""
    cases = binding(state, cases)
    state.run("Raising the electric share", _most_electric(state, cases))
    for turn in range(_MULTIPLIER_ROUNDS):
        state.run("Listing fleet mixes", _mixes(state, cases, 0))
        state.run("Pricing the share bounds", _at_multiplier(state, cases, turn))
    list_fleet_mixes(state, cases)


def list_fleet_mixes(state: SolverState, cases: Sequence[int]) -> None:
    """Add the variants of the best plans that the share bounds may call for."""
    cases = binding(state, cases)
    state.run("Listing fleet mixes", _mixes(state, cases, 0))
    for extra_buses in _EXTRA_BUSES:
        unmet = [k for k in cases if state.best_pick(k) is None]
        state.run("Adding buses to meet the share", _mixes(state, unmet, extra_buses))


def polish_within_shares(state: SolverState, cases: Sequence[int]) -> None:
    list_fleet_mixes(state, cases)
    state.run("Polishing within the share", _within_shares(state, binding(state, cases)))


def _most_electric(state: SolverState, cases: Sequence[int]) -> Iterator[Request]:
    params, seed = state.searching(), state.seed(SeedStream.MOST_ELECTRIC)
    for k in cases:
        case = state.cases[k]
        if lacks_electric(case, free_pick(case, state.pools(k))):
            shunning = case.plus_per_bus(combustion=-multiplier_limit(case, raising=True), electric=0.0)
            for (problem, own), rates in zip(case.priced, shunning.rates, strict=True):
                yield k, task(search_task, problem, rates, state.best_plan(problem, own), params, seed)


def _at_multiplier(state: SolverState, cases: Sequence[int], turn: int) -> Iterator[Request]:
    params, seed = state.searching(0.5), state.seed(SeedStream.AT_MULTIPLIER, turn)
    for k in cases:
        case = state.cases[k]
        multiplied = share_rates(case, share_multiplier(case, state.pools(k)))
        for problem, rates in zip(case.problems, multiplied, strict=True):
            yield k, task(search_task, problem, rates, state.best_plan(problem, rates), params, seed)


def _mixes(state: SolverState, cases: Sequence[int], extra_buses: int) -> Iterator[Request]:
    """Variants of the plans just on the electric side of the bound, since variants only lower the share."""
    for k in cases:
        case = state.cases[k]
        multiplier = share_multiplier(case, state.pools(k))
        multiplied = share_rates(case, multiplier if multiplier < 0 else _JUST_SHORT * multiplier)
        for (problem, own), rates in zip(case.priced, multiplied, strict=True):
            yield k, task(variants_task, problem, own, state.best_plan(problem, rates), extra_buses)


def _within_shares(state: SolverState, cases: Sequence[int]) -> Iterator[Request]:
    """Polish each garage's part of the best pick, with the other garages' fleets held fixed."""
    params, seed = state.polishing(), state.seed(SeedStream.WITHIN_SHARES)
    for k in cases:
        case, pick = state.cases[k], state.best_pick(k) or ()
        for garage, ((problem, rates), day) in enumerate(zip(case.priced, pick, strict=False)):
            terms = Terms(share_bounds=share_bounds_of(case, pick[:garage] + pick[garage + 1 :]))
            yield k, task(search_task, problem, rates, day.packed, params, seed, terms)
