"""Bounds at bus prices that were not solved. The cuts hold at every bus price, so no search is needed."""

import math
from collections.abc import Hashable, Iterable, Iterator

from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.model.case import PriceBound

_FACTORS = (
    *((1.0, electric) for electric in (0.0, 0.4, 0.65, 0.8, 0.9, 1.1, 1.25, 1.5, 2.5)),
    *((both, both) for both in (0.0, 0.4, 8.0)),
)
"""On the prices of a diesel and of an electric bus."""
_MAX_CASES = 8


def cases_to_bound(state: SolverState, solved: Iterable[int]) -> list[int]:
    """One of each set of cases that differ only in bus prices. A large grid's first few will do."""
    first: dict[Hashable, int] = {}
    for k in solved:
        case = state.cases[k]
        rules = tuple((problem.key, running_rates(rates)) for problem, rates in case.priced)
        first.setdefault((rules, case.min_electric_share, case.max_electric_share, case.shared), k)
    return list(first.values())[:_MAX_CASES]


def price_bounds(state: SolverState, k: int) -> Iterator[PriceBound]:
    if (master := state.over_cuts(k)) is None:
        return
    cheapest = state.cases[k].least_bus_prices()
    diesel_price, electric_price = (price if price < math.inf else 0.0 for price in cheapest)
    for diesel_factor, electric_factor in _FACTORS:
        extras = diesel_price * (diesel_factor - 1), electric_price * (electric_factor - 1)
        if (bound := master.lower_bound(*extras)) is not None and bound < math.inf:
            yield PriceBound(*extras, bound)
