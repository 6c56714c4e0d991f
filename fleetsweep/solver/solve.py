"""The solver's entry points, and the stages of its method. `docs/search.md` explains each stage."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from fleetsweep.errors import InputError
from fleetsweep.solver.bounds.claims import with_checked_claims
from fleetsweep.solver.charging.sizing import plugs_for
from fleetsweep.solver.coordinator.baselines import solve_diesel_baselines
from fleetsweep.solver.coordinator.local_search import polish, search_from_baselines
from fleetsweep.solver.coordinator.outcomes import best_plans_and_bounds, settle_infeasible_cases
from fleetsweep.solver.coordinator.plug_counts import search_plug_counts
from fleetsweep.solver.coordinator.pricing_rounds import price_and_dive
from fleetsweep.solver.coordinator.repair import fit_to_fewer_plugs, fit_to_shared_sites
from fleetsweep.solver.coordinator.share_bounds import polish_within_shares, search_within_shares
from fleetsweep.solver.coordinator.shared_sites import divide_shared_sites
from fleetsweep.solver.coordinator.state import SolverState
from fleetsweep.solver.coordinator.task_count import count_tasks
from fleetsweep.solver.coordinator.tiny_cases import rescue_small_cases, solve_tiny_cases
from fleetsweep.solver.exact.solve import refuse_if_out_of_scope, solve_exactly
from fleetsweep.solver.fixed_blocks.solve import keep_blocks
from fleetsweep.solver.model.answer import PlannedBlock, Solution
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.checks import refuse_if_malformed
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.runner import Runner, run_in_turn


def solve(
    problem: Problem,
    rates: Rates,
    min_electric_share: float = 0.0,
    max_electric_share: float = 1.0,
    options: Options | None = None,
) -> Solution:
    """The cheapest plan found for one problem, with its cost and a lower bound, on this core alone.

    Raises `InputError` if the arguments make no sense.
    """
    case, options = Case.of([problem], rates, min_electric_share, max_electric_share), options or Options()
    refuse_if_malformed(case, options)
    refuse_if_out_of_scope([case] if options.name == "exact" else [])
    if options.name == "keep_blocks" and problem.other_types:
        raise InputError("keep_blocks plans only diesel and electric buses. Leave out Problem.other_types.")
    (outcome,) = dispatch([case], [options], run_in_turn)
    plan = next(iter(outcome.plans), ())
    types = [problem.types[block.vehicle_type] for block in plan]
    return Solution(
        status=outcome.status,
        plan=tuple(
            PlannedBlock(block.garage, own.is_electric, block.trips, block.visits)
            for block, own in zip(plan, types, strict=True)
        ),
        cost=outcome.cost,
        lower_bound=outcome.lower_bound,
        reason=outcome.reason,
        electric_range=outcome.electric_range,
        plugs=plugs_for(problem, plan),
        vehicle_types=tuple(own.name for own in types),
    )


def solve_cases(cases: Sequence[Case], options: Options, runner: Runner = run_in_turn) -> list[Outcome]:
    """Search and bound the cases together, from their loosest relaxations inwards.

    Most cases are their own relaxation, and so skip the later stages. No outcome depends on the runner.
    """
    state = SolverState(cases, options, runner)
    solve_diesel_baselines(state)
    settle_infeasible_cases(state)
    solve_tiny_cases(state)

    loosest = state.loosest_relaxations()
    search_from_baselines(state, loosest)
    search_within_shares(state, loosest)
    price_and_dive(state, loosest)
    polish(state, loosest)
    polish_within_shares(state, loosest)

    fewer_plugs = state.relaxations_with_fewer_plugs()
    fit_to_fewer_plugs(state, fewer_plugs)
    search_within_shares(state, fewer_plugs)
    price_and_dive(state, fewer_plugs, only_if_scarce=True)
    polish(state, fewer_plugs)
    polish_within_shares(state, fewer_plugs)

    sharing = state.cases_with_shared_sites()
    fit_to_shared_sites(state, sharing)
    search_within_shares(state, sharing)
    polish(state, sharing)
    polish_within_shares(state, sharing)

    search_plug_counts(state, state.unsettled_cases())
    divide_shared_sites(state)
    rescue_small_cases(state)
    return best_plans_and_bounds(state, len(cases))


def dispatch(cases: Sequence[Case], options: Sequence[Options], runner: Runner) -> list[Outcome]:
    """Solve each case by the method that its options name."""
    outcomes: dict[int, Outcome] = {}
    for shared, members in _groups(options).items():
        method = solve_exactly if shared.name == "exact" else solve_cases
        outcomes |= zip(members, method([cases[k] for k in members], shared, runner), strict=True)
    keeping = _keeping_blocks(cases, options)
    for k, kept in zip(keeping, keep_blocks([cases[k] for k in keeping], runner), strict=True):
        outcomes[k] = _beside_reoptimised(cases[k], kept, outcomes[k])
    return [outcomes[k] for k in range(len(cases))]


def expected_tasks(cases: Sequence[Case], options: Sequence[Options]) -> int:
    """About how many tasks `dispatch` starts with. Open gaps and binding shares add more."""
    searched = sum(
        len(members) if shared.name == "exact" else count_tasks([cases[k] for k in members], shared)
        for shared, members in _groups(options).items()
    )
    kept = {problem.key for k in _keeping_blocks(cases, options) for problem in cases[k].problems}
    return searched + 2 * len(kept)


def _groups(options: Sequence[Options]) -> dict[Options, list[int]]:
    """Cases that are searched with the same effort are solved together, and share their work."""
    groups = defaultdict(list)
    for k, own in enumerate(options):
        groups[own if own.name == "exact" else replace(own, name="default")].append(k)
    return groups


def _keeping_blocks(cases: Sequence[Case], options: Sequence[Options]) -> list[int]:
    return [k for k, own in enumerate(options) if own.name == "keep_blocks" and not cases[k].is_baseline]


def _beside_reoptimised(case: Case, kept: Outcome, free: Outcome) -> Outcome:
    """The kept plan also solves the free problem: that bound holds for it, and it may be the best known."""
    kept = replace(kept, seconds=kept.seconds + free.seconds)
    if kept.cost is None:
        return kept
    better = free if free.cost is not None and free.cost <= kept.cost else kept
    proven = replace(
        kept,
        lower_bound=free.lower_bound,
        # The range covers only plans that are as cheap as the free one.
        electric_range=free.electric_range if free.cost is not None and kept.cost <= free.cost else None,
        reason=free.reason,
        dropped_plans=free.dropped_plans,
    )
    return with_checked_claims(case, replace(proven if free.cost is not None else kept, reoptimised=better))
