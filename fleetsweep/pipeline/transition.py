"""Solves an agency's transitions, and has their day plans replayed like any other scenario."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

from fleetsweep.config.axes import value_text
from fleetsweep.evaluation.transition_review import Answered, transition_tables
from fleetsweep.execution.checkpoints import Finisher
from fleetsweep.inputs.scenarios import Scenario
from fleetsweep.inputs.sweep import AgencySweep, options_of
from fleetsweep.inputs.todays_buses import estimated_roster
from fleetsweep.inputs.transition import transition_of, with_every_type_for_sale
from fleetsweep.pipeline.evaluate import results_of
from fleetsweep.results import Results
from fleetsweep.solver.model.case import Outcome
from fleetsweep.solver.runner import Runner
from fleetsweep.solver.solve import dispatch
from fleetsweep.solver.transition.model import Transition, TransitionOutcome
from fleetsweep.solver.transition.solve import solve_transitions


def transition_results(sweep: AgencySweep, runner: Runner, finish: Finisher, location: str) -> Results:
    baselines = [one for one in sweep.scenarios if one.kind == "diesel_only"]
    options = [options_of(one.settings.solver) for one in baselines]
    diesel = dict(
        zip(
            (one.id for one in baselines),
            dispatch(sweep.cases[: len(baselines)], options, runner),
            strict=True,
        )
    )

    points = sweep.scenarios[len(baselines) :]
    transitions = [_transition_of(sweep, one, diesel[one.baseline]) for one in points]
    outcomes = _solve(points, transitions, diesel, runner)

    days: dict[Hashable, tuple[Scenario, Outcome]] = {}
    answered = [
        Answered(one, sweep.builder.layouts(one.settings), transition, outcome, _day_ids(one, outcome, days))
        for one, transition, outcome in zip(points, transitions, outcomes, strict=True)
    ]
    listed = replace(sweep, scenarios=[*baselines, *(scenario for scenario, _ in days.values())])
    results = results_of(listed, [*diesel.values(), *(day for _, day in days.values())], finish, location)
    return replace(results, transition_tables=transition_tables(answered, results))


def _transition_of(sweep: AgencySweep, point: Scenario, diesel: Outcome) -> Transition:
    layouts = sweep.builder.layouts(point.settings)
    transition = transition_of(point.settings, layouts, sweep.rosters.get(point.id, ()))
    if point.id in sweep.rosters or diesel.status != "solved":
        return transition
    return replace(
        transition, roster=tuple(estimated_roster(point.settings, layouts, transition.case, [*diesel.plans]))
    )


def _solve(
    points: Sequence[Scenario], transitions: Sequence[Transition], diesel: dict[str, Outcome], runner: Runner
) -> list[TransitionOutcome]:
    """Those with the same solver options are solved together, and share their day plans."""
    outcomes, groups = {}, defaultdict(list)
    for k, point in enumerate(points):
        if (baseline := diesel[point.baseline]).status == "failed":
            outcomes[k] = TransitionOutcome("failed", reason=baseline.reason)
        else:
            groups[options_of(point.settings.solver)].append(k)
    for options, members in groups.items():
        outcomes |= zip(
            members, solve_transitions([transitions[k] for k in members], options, runner), strict=True
        )
    return [outcomes[k] for k in range(len(points))]


def _day_ids(
    point: Scenario, outcome: TransitionOutcome, days: dict[Hashable, tuple[Scenario, Outcome]]
) -> list[str]:
    """By year. A day plan is added to `days` once, under the name of the first year that runs it."""
    swept = {key: value for key, value in point.swept.items() if not key.startswith("transition")}
    ids, settings = [], with_every_type_for_sale(point.settings)
    for year, day in zip(point.settings.transition.years, outcome.days, strict=False):
        name = f"{point.id},year={year}" if point.swept else f"year={year}"
        key = value_text(swept), day.plans, day.plugs
        ids.append(days.setdefault(key, (replace(point, id=name, swept=swept, settings=settings), day))[0].id)
    return ids
