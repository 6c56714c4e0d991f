"""Solve an agency's cases with today's blocks kept, doing once the work that cases have in common."""

from collections.abc import Sequence
from dataclasses import replace

from fleetsweep.errors import InputError
from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.bounds.infeasibility import proven_infeasible
from fleetsweep.solver.charging.division import trip_energies_kwh, with_divided_plugs
from fleetsweep.solver.charging.sizing import fits_garages, places_taken, uses_of, whole_cost
from fleetsweep.solver.fixed_blocks.feasibility import Fleet
from fleetsweep.solver.fixed_blocks.share import after_splits, most_splits, why_unmet, within_share
from fleetsweep.solver.fixed_blocks.tasks import Today, charging_task, electrify_task, split_task
from fleetsweep.solver.fixed_blocks.verdicts import verdicts_of
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.packing import Packed, PackedPlans, pack_all
from fleetsweep.solver.runner import Result, Runner, Scheduler, Task, task


def refuse_to_size_plugs(cases: Sequence[Case]) -> None:
    if any(problem.is_sized for case in cases for problem in case.problems):
        raise InputError(
            "solver=keep_blocks does not choose plugs. Leave chargers.size off: the result's overnight_plugs "
            "then says how many today's blocks take."
        )


def keep_blocks(cases: Sequence[Case], runner: Runner) -> list[Outcome]:
    """The outcome of each case, with a verdict on each kept block and no lower bound."""
    if not all(problem.is_a_flow for case in cases for problem in case.problems):
        raise ValueError("keeping blocks needs each trip's garage, and garages that buses may stay in")
    scheduler, cases = Scheduler(runner), list(map(_with_plugs_by_energy, cases))

    def run(stage: str, tasks: dict[int, list[Task[Result]]]) -> dict[int, list[Result]]:
        """The results of each case's tasks, for the cases that have not failed."""
        results = scheduler.run(stage, ((k, one) for k, own in tasks.items() for one in own))
        finished = (k for k in tasks if k not in scheduler.failures)
        return {k: [results[one.identity] for one in tasks[k]] for k in finished}

    todays = run("Electrifying today's blocks", dict(enumerate(map(_electrify_tasks, cases))))
    splits = run("Splitting blocks", _split_tasks(cases, todays))
    drafts = {k: _outcome(cases[k], todays[k], splits[k] or [[]] * len(todays[k])) for k in splits}
    timed = run("Timing the charging", {k: _charging_tasks(cases[k], drafts[k]) for k in drafts})

    outcomes = {k: Outcome("failed", reason=failure.reason) for k, failure in scheduler.failures.items()}
    outcomes |= {k: _with_plans(cases[k], drafts[k], PackedPlans(tuple(timed[k]))) for k in timed}
    return [replace(outcomes[k], seconds=scheduler.seconds[k]) for k in range(len(cases))]


def _with_plugs_by_energy(case: Case) -> Case:
    """Classes that share a site each get their part of it."""
    weights = {site: trip_energies_kwh(case, site) for site in case.shared}
    return replace(case, problems=tuple(with_divided_plugs(case, weights))) if weights else case


def _electrify_tasks(case: Case) -> list[Task[Today]]:
    garages = zip(case.priced, case.block_ids or ((),) * len(case.problems), strict=True)
    return [task(electrify_task, problem, running_rates(rates), ids) for (problem, rates), ids in garages]


def _split_tasks(cases: Sequence[Case], todays: dict[int, list[Today]]) -> dict[int, list[Task[list[Fleet]]]]:
    """None for a case that needs no split. A shared problem is split as often as any case asks."""
    needs = {k: most_splits(cases[k], [today.fleet for today in own]) for k, own in todays.items()}
    most = {
        one.identity: needs[k]
        for k in sorted(needs, key=needs.__getitem__)
        for one in _electrify_tasks(cases[k])
    }
    return {
        k: [
            task(split_task, one.problem, running_rates(rates), today, most[one.identity])
            for one, rates, today in zip(_electrify_tasks(cases[k]), cases[k].rates, todays[k], strict=True)
            if needs[k]
        ]
        for k in todays
    }


def _charging_tasks(case: Case, draft: Outcome) -> list[Task[Packed]]:
    return [task(charging_task, *both) for both in zip(case.problems, draft.plans.packed, strict=False)]


def _outcome(case: Case, todays: Sequence[Today], splits: Sequence[Sequence[Fleet]]) -> Outcome:
    """With plans whose charging is valid but not yet at its best times, and no cost."""
    reached = after_splits(case, [[today.fleet, *own] for today, own in zip(todays, splits, strict=True)])
    fleets = within_share(case, reached)
    verdicts = tuple(
        verdict
        for k, (today, fleet) in enumerate(zip(todays, fleets or reached, strict=True))
        for verdict in verdicts_of(k, today, fleet, case.max_electric_share)
    )
    if fleets is None:
        refusal = proven_infeasible(case) or Outcome("failed", reason=why_unmet(case, reached))
        return replace(refusal, verdicts=verdicts)
    plans = [tuple(bus.chosen.block for bus in fleet) for fleet in fleets]
    is_parked = all(places_taken(case, s, uses_of(case, plans, s)) <= s.max_buses for s in case.shared)
    if not (is_parked and all(map(fits_garages, case.problems, plans))):
        reason = (
            "today's blocks take more buses than a garage's max_buses or chargers.max_buses_per_plug allows"
        )
        return Outcome("failed", reason=reason, verdicts=verdicts)
    return Outcome("solved", pack_all(*plans), verdicts=verdicts)


def _with_plans(case: Case, draft: Outcome, plans: PackedPlans) -> Outcome:
    if draft.status != "solved":
        return draft
    return replace(draft, plans=plans, cost=whole_cost(case, list(plans)))
