"""Find plans that meet the agency's share bounds, where the cheapest plans break them."""

from collections.abc import Iterator, Sequence

from fleetsweep.solver.agency.fleet_mix import (
    best_pick,
    free_pick,
    lacks_electric,
    meets_shares,
    multiplier_limit,
    quota_of,
    share_multiplier,
    share_rates,
)
from fleetsweep.solver.agency.steps import search_step, variants_step
from fleetsweep.solver.agency.workbench import Request, Stream, Workbench

_MULTIPLIER_ROUNDS = 3
_EXTRA_BUSES = (2, 20)
"""How many buses a variant may add: a few, and if no plan then meets the share, many."""
_JUST_SHORT = 0.98
"""Of the multiplier at which the cheapest plans fall below a greatest share."""


def binding(bench: Workbench, cases: Sequence[int]) -> list[int]:
    """The cases whose cheapest plans break a share bound."""
    return [k for k in cases if not meets_shares(bench.cases[k], free_pick(bench.cases[k], bench.pools(k)))]


def search_within_shares(bench: Workbench, cases: Sequence[int]) -> None:
    """Price the broken bound into the buses and search again, then fill in the fleet mixes in between."""
    cases = binding(bench, cases)
    bench.run("Raising the electric share", _most_electric(bench, cases))
    for turn in range(_MULTIPLIER_ROUNDS):
        bench.run("Listing fleet mixes", _mixes(bench, cases, 0))
        bench.run("Pricing the share bounds", _at_multiplier(bench, cases, turn))
    list_fleet_mixes(bench, cases)


def list_fleet_mixes(bench: Workbench, cases: Sequence[int]) -> None:
    """Add the variants of the best plans that the share bounds may call for."""
    cases = binding(bench, cases)
    bench.run("Listing fleet mixes", _mixes(bench, cases, 0))
    for extra_buses in _EXTRA_BUSES:
        unmet = [k for k in cases if best_pick(bench.cases[k], bench.pools(k)) is None]
        bench.run("Adding buses to meet the share", _mixes(bench, unmet, extra_buses))


def polish_within_shares(bench: Workbench, cases: Sequence[int]) -> None:
    list_fleet_mixes(bench, cases)
    bench.run("Polishing within the share", _within_quota(bench, binding(bench, cases)))


def _most_electric(bench: Workbench, cases: Sequence[int]) -> Iterator[Request]:
    for k in cases:
        case = bench.cases[k]
        if lacks_electric(case, free_pick(case, bench.pools(k))):
            rates = case.rates.with_surcharges(diesel=-multiplier_limit(case, raising=True), electric=0.0)
            for problem in case.problems:
                start, cooling = bench.pool(problem).best(case.rates).packed, bench.cooling()
                arguments = (rates, start, cooling, bench.seed(Stream.MOST_ELECTRIC), None)
                yield Request(k, search_step, problem, arguments)


def _at_multiplier(bench: Workbench, cases: Sequence[int], turn: int) -> Iterator[Request]:
    for k in cases:
        case = bench.cases[k]
        rates = share_rates(case, share_multiplier(case, bench.pools(k)))
        for problem in case.problems:
            start, cooling = bench.pool(problem).best(rates).packed, bench.cooling(0.5)
            arguments = (rates, start, cooling, bench.seed(Stream.AT_MULTIPLIER, turn), None)
            yield Request(k, search_step, problem, arguments)


def _mixes(bench: Workbench, cases: Sequence[int], extra_buses: int) -> Iterator[Request]:
    """Variants of the plans just on the electric side of the bound, since variants only lower the share."""
    for k in cases:
        case = bench.cases[k]
        multiplier = share_multiplier(case, bench.pools(k))
        rates = share_rates(case, multiplier if multiplier < 0 else _JUST_SHORT * multiplier)
        for problem in case.problems:
            plan = bench.pool(problem).best(rates).packed
            yield Request(k, variants_step, problem, (case.rates, plan, extra_buses))


def _within_quota(bench: Workbench, cases: Sequence[int]) -> Iterator[Request]:
    for k in cases:
        case = bench.cases[k]
        pick = best_pick(case, bench.pools(k)) or ()
        for garage, candidate in enumerate(pick):
            quota = quota_of(case, pick[:garage] + pick[garage + 1 :])
            seed = bench.seed(Stream.WITHIN_QUOTA)
            arguments = (case.rates, candidate.packed, bench.polishing(), seed, quota)
            yield Request(k, search_step, case.problems[garage], arguments)
