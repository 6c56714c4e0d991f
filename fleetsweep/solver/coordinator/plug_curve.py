"""The cost of a case with a few more and fewer plugs at each site."""

from collections.abc import Iterator, Sequence

from fleetsweep.solver.charging.sizing import new_plug_cost
from fleetsweep.solver.coordinator.picks import is_valid
from fleetsweep.solver.coordinator.plug_counts import CHANGES, with_change
from fleetsweep.solver.coordinator.pool import Candidate, Pick, total_cost
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.model.case import PlugPoint
from fleetsweep.solver.model.problem import Problem


def plug_curve(state: SolverState, k: int, pick: Pick, least_cost: float | None) -> Iterator[PlugPoint]:
    """For each number of plugs near the pick's: the cheapest plans found, and a bound on any.

    It covers the sites that are not shared.
    """
    case = state.cases[k]
    for site in case.sites[len(case.shared) :]:
        ((index, _),), (chargers,) = site.users, case.chargers_at(site)
        problem, chosen = case.problems[index], pick[index].plugs
        for change in CHANGES if problem.is_sized and chargers else ():
            if with_change(problem, chosen, chargers, change) is None:
                continue
            plugs = sum(chosen[c] for c in chargers) + change
            cost, electric = _cheapest_with(state, k, pick, (index, chargers, plugs))
            bound = least_cost
            if least_cost is not None and (model := state.count_model(k)) and len(model.counts) == len(pick):
                new = plugs - sum(problem.chargers[c].plugs for c in chargers)
                model.require([model.counts[index].new_plugs[c] for c in chargers], new, new)
                bound = max(least_cost, model.lower_bound() or 0.0)
            yield PlugPoint(index, chargers[0], plugs, cost, bound, electric)


def _cheapest_with(
    state: SolverState, k: int, pick: Pick, wanted: tuple[int, Sequence[int], int]
) -> tuple[float, int] | tuple[None, None]:
    """The cost and electric buses of the pick, if one problem has so many plugs at a site."""
    case, (index, site, plugs) = state.cases[k], wanted
    problem, rates = case.priced[index]
    options = [
        (candidate, idle_cost)
        for candidate in state.pool(problem).by_cost(rates)
        if (idle_cost := _idle_plug_cost(problem, candidate, site, plugs)) is not None
    ]
    for candidate, idle_cost in sorted(options, key=lambda option: option[0].cost(rates) + option[1]):
        if is_valid(case, other := (*pick[:index], candidate, *pick[index + 1 :])):
            return total_cost(case, other) + idle_cost, sum(one.electric_buses for one in other)
    return None, None


def _idle_plug_cost(problem: Problem, candidate: Candidate, site: Sequence[int], plugs: int) -> float | None:
    """Of adding plugs until the site has so many; None if the plan needs more."""
    missing = plugs - sum(candidate.plugs[c] for c in site)
    if missing < 0 or (counts := with_change(problem, candidate.plugs, site, missing)) is None:
        return None
    return new_plug_cost(problem.chargers, counts) - new_plug_cost(problem.chargers, candidate.plugs)
