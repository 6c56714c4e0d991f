"""From a relaxation's plans to the case's own: fewer plugs, or sites that garages share."""

import math
from collections.abc import Iterator, Sequence

from fleetsweep.solver.bounds.relaxation import joined, parts_of
from fleetsweep.solver.charging.sizing import plugs_are_scarce
from fleetsweep.solver.coordinator.fleet_mix import free_pick
from fleetsweep.solver.coordinator.points import points_with_share_multiplier
from fleetsweep.solver.coordinator.state import SeedStream, SolverState
from fleetsweep.solver.coordinator.tasks import search_task
from fleetsweep.solver.model.packing import Packed, pack, unpack
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.runner import task


def fit_to_fewer_plugs(state: SolverState, cases: Sequence[int]) -> None:
    requests = []
    for k in cases:
        loose = points_with_share_multiplier(state, state.with_most_plugs[k])
        for point, problem in zip(loose, state.cases[k].problems, strict=True):
            if problem.key != point.problem.key:
                start = state.best_plan(point.problem, point.rates)
                params, seed = state.polishing(0.5)._replace(refits=True), state.seed(SeedStream.FEWER_PLUGS)
                requests.append((k, task(search_task, problem, point.rates, start, params, seed)))
    state.run("Fitting the plans to fewer plugs", requests)


def fit_to_shared_sites(state: SolverState, cases: Sequence[int]) -> None:
    """Join the garages' plans, and search until their sessions no longer clash."""
    replicas, requests = math.ceil(state.options.min_searches / max(1, len(cases))), []
    for k in cases:
        for problem, rates, plan in _picked_by_garage(state, k):
            params = state.polishing(1.0, plugs_are_scarce(problem, unpack(plan)))._replace(refits=True)
            for replica in range(replicas):
                seed = state.seed(SeedStream.SHARED_SITES, replica)
                requests.append((k, task(search_task, problem, rates, plan, params, seed)))
    state.run("Fitting the plans to shared sites", requests)


def _picked_by_garage(state: SolverState, k: int) -> Iterator[tuple[Problem, Rates, Packed]]:
    """Each problem, with its garages' rates and their plans joined."""
    relaxed = state.by_garage[k]
    pick = state.best_pick(relaxed) or free_pick(state.cases[relaxed], state.pools(relaxed))
    picked = zip(points_with_share_multiplier(state, relaxed), pick, strict=True)
    for problem in state.cases[k].problems:
        own = [next(picked) for _ in parts_of(problem)]
        yield (
            problem,
            own[0][0].rates,
            pack(joined(parts_of(problem), [day.plan for _, day in own])),
        )
