"""What a run does before it solves: it checks all input, and says how much work there is."""

import logging
from collections.abc import Sequence

from fleetsweep.errors import InputError
from fleetsweep.intake import Intake, take_in
from fleetsweep.progress import OnProgress, no_progress
from fleetsweep.reading import read_agency
from fleetsweep.settings import Settings, Solver
from fleetsweep.solver.cases import Case
from fleetsweep.solving import expected_tasks
from fleetsweep.storage.store import refuse_unusable_output
from fleetsweep.wording import counted
from fleetsweep.workers.job import refuse_what_a_job_would_lose

log = logging.getLogger(__name__)


def dry_run(settings: Settings, on_progress: OnProgress = no_progress) -> str:
    """Check the input as `run` does, and say how large the run would be."""
    intakes, _ = take_in_all(settings, on_progress)
    return size_sentence(intakes)


def take_in_all(settings: Settings, on_progress: OnProgress) -> tuple[list[Intake], dict[str, str]]:
    """The agencies that can be run and, by name, why each of a study's others cannot."""
    refuse_what_a_job_would_lose(settings)
    if not settings.sweep.agencies:
        return [_take_in(settings, on_progress)], {}
    intakes, missing = [], {}
    for member in settings.members:
        try:
            intakes.append(_take_in(member, on_progress))
        except InputError as error:
            missing[member.agency.name] = str(error)
            log.warning("%s is left out. %s", member.agency.name, error)
    if not intakes:
        raise InputError("None of sweep.agencies can be run; the notes above say how to mend each.")
    return intakes, missing


def _take_in(settings: Settings, on_progress: OnProgress) -> Intake:
    refuse_unusable_output(settings.output, settings.agency.name)
    intake = take_in(read_agency(settings, on_progress))
    intake.reading.log(intake.notes)
    return intake


def size_sentence(intakes: Sequence[Intake]) -> str:
    cases, solvers = cases_and_solvers(intakes)
    baselines = sum(scenario.kind == "diesel_only" for intake in intakes for scenario in intake.scenarios)
    replays = len(cases)
    return (
        f"{counted(len(cases), 'scenario')} ({counted(baselines, 'baseline')} included) in about "
        f"{counted(expected_tasks(cases, solvers) + replays, 'task')}; open gaps and binding shares add more."
    )


def cases_and_solvers(intakes: Sequence[Intake]) -> tuple[list[Case], list[Solver]]:
    cases = [case for intake in intakes for case in intake.cases]
    return cases, [scenario.settings.solver for intake in intakes for scenario in intake.scenarios]
