"""From what is known of each case to its outcome."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

from fleetsweep.solver.bounds.claims import with_checked_claims
from fleetsweep.solver.bounds.infeasibility import proven_infeasible
from fleetsweep.solver.charging.scheduler import schedule_charging
from fleetsweep.solver.charging.sizing import fits_shared_sites, plugs_by_problem
from fleetsweep.solver.coordinator.dominance import final_picks
from fleetsweep.solver.coordinator.plug_curve import plug_curve
from fleetsweep.solver.coordinator.pool import Pick
from fleetsweep.solver.coordinator.price_bounds import cases_to_bound, price_bounds
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.master.day import total_cost
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.packing import pack_all
from fleetsweep.solver.model.solution import Plan

log = logging.getLogger(__name__)


def settle_infeasible_cases(state: SolverState) -> None:
    state.outcomes |= {k: found for k in state.open_cases() if (found := proven_infeasible(state.cases[k]))}


def best_plans_and_bounds(state: SolverState, count: int) -> list[Outcome]:
    """The outcomes of the first `count` cases, which are the given ones."""
    picks, outcomes = final_picks(state, state.unsettled_cases()), []
    for k, seconds in enumerate(state.seconds()[:count]):
        if failure := state.failure(k):
            outcome = Outcome("failed", reason=failure.reason)
        else:
            outcome = state.outcomes.get(k) or _outcome(state, k, picks[k])
        outcomes.append(replace(outcome, seconds=seconds, dropped_plans=state.dropped_plans(k)))
    bounded = (k for k, own in enumerate(outcomes) if own.lower_bound and not state.cases[k].is_baseline)
    for k in cases_to_bound(state, bounded):
        outcomes[k] = replace(outcomes[k], price_bounds=tuple(price_bounds(state, k)))
    return list(map(with_checked_claims, state.cases, outcomes))


def _outcome(state: SolverState, k: int, pick: Pick | None) -> Outcome:
    case, master = state.cases[k], state.over_cuts(k)
    if pick is None and master and case.can_be_bounded and master.lower_bound() == math.inf:
        return Outcome(
            "infeasible", reason=f"no fleet that the garages and plugs allow has {case.share_text}"
        )
    if pick is None:
        return Outcome("failed", reason=f"no plan was found with {case.share_text}")
    picked = [day.plan for day in pick]
    plans = pack_all(*as_reported(case, picked, plugs_by_problem(case, picked)))
    cost, bound = total_cost(case, pick), master.lower_bound() if master else None
    if master and bound is None:
        log.warning("HiGHS could not work out a scenario's lower bound. Its plan has no proven gap.")
        master = None
    counts = master.electric_range(cost) if master else None
    if proof := state.proofs.get(k):
        fewest, most = zip(proof.electric_range, counts or proof.electric_range, strict=True)
        bound, counts = max(bound or 0.0, proof.lower_bound), (max(fewest), min(most))
    curve = tuple(plug_curve(case, state.pools(k), pick, master, bound))
    return Outcome("solved", plans, cost, bound, electric_range=counts, plug_curve=curve)


def as_reported(case: Case, plans: Sequence[Plan], plugs: Sequence[Sequence[int]]) -> Sequence[Plan]:
    """Where classes share a site, a session that moves may take a plug or the power that another needs."""
    early = [
        plan if problem.tariff else schedule_charging(problem.with_plugs(own), plan) or plan
        for problem, own, plan in zip(case.problems, plugs, plans, strict=True)
    ]
    return early if fits_shared_sites(case, early) else plans
