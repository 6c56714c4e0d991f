"""Solve an agency's cases with today's blocks kept, doing once the work that cases have in common."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fleetsweep.solver.bounds.cuts import running_rates
from fleetsweep.solver.bounds.infeasibility import proven_infeasible
from fleetsweep.solver.charging.division import trip_energies_kwh, with_divided_plugs
from fleetsweep.solver.charging.sizing import places_taken, uses_of, whole_cost
from fleetsweep.solver.fixed_blocks.feasibility import Fleet, plan_of
from fleetsweep.solver.fixed_blocks.plug_search import (
    Electrification,
    buys_plugs,
    electrifications_task,
    electrified_task,
    with_ample_plugs,
)
from fleetsweep.solver.fixed_blocks.share import (
    after_splits,
    bus_counts,
    cheapest_counts,
    most_splits,
    why_unmet,
    within_share,
)
from fleetsweep.solver.fixed_blocks.tasks import Today, charging_task, electrify_task, split_task
from fleetsweep.solver.fixed_blocks.verdicts import verdicts_of, why_left_diesel
from fleetsweep.solver.model.case import Case, Outcome
from fleetsweep.solver.model.limits import keeps_fleet_limits
from fleetsweep.solver.model.packing import Packed, PackedPlans, pack_all
from fleetsweep.solver.runner import Result, Runner, Scheduler, Task, task

_Key = tuple[int, ...]
"""The index of a case, of its division of the shared sites, and perhaps of a fleet that is tried for it."""
_COUNTS_TRIED = 3
"""Where plugs are bought, this many of the most promising electric fleets get their real plugs and bill."""


def keep_blocks(cases: Sequence[Case], runner: Runner) -> list[Outcome]:
    """The outcome of each case, with a verdict on each kept block and no lower bound."""
    if not all(problem.is_a_flow for case in cases for problem in case.problems):
        raise ValueError("keeping blocks needs each trip's garage, and garages that buses may stay in")
    scheduler = Scheduler(runner)
    divided: dict[_Key, Case] = {
        (k, d): one for k, case in enumerate(cases) for d, one in enumerate(_divisions(case))
    }

    def run(stage: str, tasks: Mapping[_Key, list[Task[Result]]]) -> dict[_Key, list[Result]]:
        """The results of each key's tasks, for the cases that have not failed."""
        results = scheduler.run(stage, ((key[0], one) for key, own in tasks.items() for one in own))
        finished = (key for key in tasks if key[0] not in scheduler.failures)
        return {key: [results[one.identity] for one in tasks[key]] for key in finished}

    todays = run("Electrifying today's blocks", {key: _electrify_tasks(one) for key, one in divided.items()})
    splits = run("Splitting blocks", _split_tasks(divided, todays))
    reached = {key: _after_splits(divided[key], todays[key], splits[key]) for key in splits}

    sized = [key for key in reached if buys_plugs(divided[key])]
    menus = run("Trying numbers of plugs", {key: _menu_tasks(divided[key], reached[key]) for key in sized})
    picks: dict[_Key, list[Task[Fleet]]] = {}
    for key, own in menus.items():
        picks |= {
            (*key, k): tasks for k, tasks in enumerate(_picks(divided[key], todays[key], reached[key], own))
        }
    fleets = run("Fitting the buses to their plugs", picks)
    picked = {key[:2] for key in picks}
    fleets |= {
        key: within_share(divided[key], own) or own for key, own in reached.items() if key not in picked
    }

    drafts = {key: _outcome(cases[key[0]], todays[key[:2]], own) for key, own in fleets.items()}
    timed = run(
        "Timing the charging", {key: _charging_tasks(divided[key[:2]], drafts[key]) for key in drafts}
    )
    outcomes = {k: Outcome("failed", reason=failure.reason) for k, failure in scheduler.failures.items()}
    for key, plans in timed.items():
        found = _with_plans(cases[key[0]], drafts[key], PackedPlans(tuple(plans)))
        outcomes[key[0]] = min(outcomes.get(key[0], found), found, key=_cost_of)
    return [replace(outcomes[k], seconds=scheduler.seconds[k]) for k in range(len(cases))]


def _cost_of(outcome: Outcome) -> float:
    return math.inf if outcome.cost is None else outcome.cost


def _divisions(case: Case) -> list[Case]:
    """Classes that share a site each get a part of it, by their energy.

    Where plugs are bought, some classes may stay diesel. So each is also tried with all of the site.
    """
    by_energy = {site: trip_energies_kwh(case, site) for site in case.shared}
    divisions = [by_energy]
    for favoured in range(max((len(site.users) for site in case.shared), default=0) * buys_plugs(case)):
        divisions.append(
            {
                site: [float(user == favoured % len(site.users)) for user in range(len(site.users))]
                for site in case.shared
            }
        )
    parts = (tuple(with_divided_plugs(case, weights)) for weights in divisions)
    distinct = {tuple(problem.key for problem in problems): problems for problems in parts}
    return [replace(case, problems=problems) for problems in distinct.values()]


def _electrify_tasks(case: Case) -> list[Task[Today]]:
    garages = zip(case.priced, case.block_ids or ((),) * len(case.problems), strict=True)
    return [
        task(electrify_task, with_ample_plugs(problem), running_rates(rates), ids)
        for (problem, rates), ids in garages
    ]


def _split_tasks(
    cases: Mapping[_Key, Case], todays: Mapping[_Key, list[Today]]
) -> dict[_Key, list[Task[list[Fleet]]]]:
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


def _after_splits(case: Case, todays: Sequence[Today], splits: Sequence[Sequence[Fleet]]) -> list[Fleet]:
    by_problem = zip(todays, splits or [[]] * len(todays), strict=True)
    return after_splits(case, [[today.fleet, *own] for today, own in by_problem])


def _menu_tasks(case: Case, fleets: Sequence[Fleet]) -> list[Task[dict[int, Electrification]]]:
    return [
        task(electrifications_task, problem, running_rates(rates), fleet)
        for (problem, rates), fleet in zip(case.priced, fleets, strict=True)
    ]


def _picks(
    case: Case,
    todays: Sequence[Today],
    fleets: Sequence[Fleet],
    menus: Sequence[Mapping[int, Electrification]],
) -> Iterator[list[Task[Fleet]]]:
    """The tasks that make each of the most promising fleets, and the least and the most electric one.

    Those two may be the only ones that can be parked, since spares are rounded up for each type of bus.
    """
    added_costs = [{count: one.added_cost for count, one in menu.items()} for menu in menus]
    by_cost = cheapest_counts(case, added_costs, bus_counts(fleets)[1])
    by_total = sorted(by_cost, key=sum)
    for counts in dict.fromkeys([*by_cost[:_COUNTS_TRIED], *by_total[:1], *by_total[-1:]]):
        tasks = []
        for k, (problem, rates) in enumerate(case.priced):
            starts, plugs = tuple(block.trips[0] for block in todays[k].blocks), menus[k][counts[k]].plugs
            tasks.append(
                task(electrified_task, problem, running_rates(rates), fleets[k], starts, plugs, counts[k])
            )
        yield tasks


def _charging_tasks(case: Case, draft: Outcome) -> list[Task[Packed]]:
    return [task(charging_task, *both) for both in zip(case.problems, draft.plans.packed, strict=False)]


def _outcome(case: Case, todays: Sequence[Today], fleets: Sequence[Fleet]) -> Outcome:
    """With plans whose charging is valid but not yet at its best times, and no cost."""
    left_diesel = why_left_diesel(case, fleets)
    verdicts = tuple(
        verdict
        for k, (today, fleet) in enumerate(zip(todays, fleets, strict=True))
        for verdict in verdicts_of(k, today, fleet, left_diesel)
    )
    if within_share(case, fleets) is None:
        refusal = proven_infeasible(case) or Outcome("failed", reason=why_unmet(case, fleets))
        return replace(refusal, verdicts=verdicts)
    plans = list(map(plan_of, fleets))
    is_parked = all(places_taken(case, s, uses_of(case, plans, s)) <= s.max_buses for s in case.shared)
    if not (is_parked and all(map(keeps_fleet_limits, case.problems, plans))):
        reason = "today's blocks take more buses than a garage's max_buses allows"
        return Outcome("failed", reason=reason, verdicts=verdicts)
    return Outcome("solved", pack_all(*plans), verdicts=verdicts)


def _with_plans(case: Case, draft: Outcome, plans: PackedPlans) -> Outcome:
    if draft.status != "solved":
        return draft
    return replace(draft, plans=plans, cost=whole_cost(case, list(plans)))
