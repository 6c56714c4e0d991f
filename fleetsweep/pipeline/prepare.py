"""What a run does before it solves: it checks all input, and says how much work there is."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fleetsweep.config.schema import Settings
from fleetsweep.errors import InputError
from fleetsweep.execution.job import job_runtime_env
from fleetsweep.inputs.agency import read_agency
from fleetsweep.inputs.scenarios import Scenario
from fleetsweep.inputs.sweep import AgencySweep, build_sweep, options_of
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.solve import expected_tasks
from fleetsweep.storage.store import refuse_unusable_output
from fleetsweep.tracking.address import sqlite_file, tracking_uri
from fleetsweep.util.progress import OnProgress, no_progress
from fleetsweep.util.wording import counted

log = logging.getLogger(__name__)

_TASKS_PER_MENU = 100


def dry_run(settings: Settings, on_progress: OnProgress = no_progress) -> str:
    """Check the input as `run` does, and say how large the run would be."""
    sweeps, _ = prepare_sweeps(settings, on_progress)
    return size_sentence(sweeps)


def prepare_sweeps(settings: Settings, on_progress: OnProgress) -> tuple[list[AgencySweep], dict[str, str]]:
    """The agencies that can be run and, by name, why each of a study's others cannot."""
    refuse_what_a_job_would_lose(settings)
    if not settings.sweep.agencies:
        return [_prepare(settings, on_progress)], {}
    sweeps, missing = [], {}
    for member in settings.members:
        try:
            sweeps.append(_prepare(member, on_progress))
        except InputError as error:
            missing[member.agency.name] = str(error)
            log.warning("%s is left out. %s", member.agency.name, error)
    if not sweeps:
        raise InputError("None of sweep.agencies can be run; the notes above say how to mend each.")
    return sweeps, missing


def _prepare(settings: Settings, on_progress: OnProgress) -> AgencySweep:
    refuse_unusable_output(settings.output, settings.agency.name)
    sweep = build_sweep(read_agency(settings, on_progress))
    sweep.inputs.log(sweep.notes)
    return sweep


def size_sentence(sweeps: Sequence[AgencySweep]) -> str:
    if all(sweep.is_transition for sweep in sweeps):
        points = [one for sweep in sweeps for one in sweep.scenarios if one.kind == "mixed"]
        days = {
            (p.key, r.diesel)
            for sweep in sweeps
            for scenario, case in zip(sweep.scenarios, sweep.cases, strict=True)
            if scenario.kind == "mixed"
            for p, r in case.priced
        }
        return (
            f"{counted(len(points), 'transition')} over {counted(len(days), 'menu')} of day plans, at about "
            f"{_TASKS_PER_MENU} tasks a menu; open gaps add more."
        )
    cases, options = cases_and_options(sweeps)
    baselines = sum(scenario.kind == "diesel_only" for sweep in sweeps for scenario in sweep.scenarios)
    replays = len(cases)
    return (
        f"{counted(len(cases), 'scenario')} ({counted(baselines, 'baseline')} included) in about "
        f"{counted(expected_tasks(cases, options) + replays, 'task')}; open gaps and binding shares add more."
    )


def cases_and_options(sweeps: Sequence[AgencySweep]) -> tuple[list[Case], list[Options]]:
    cases = [case for sweep in sweeps for case in sweep.cases]
    return cases, [_options(scenario) for sweep in sweeps for scenario in sweep.scenarios]


def _options(scenario: Scenario) -> Options:
    """A baseline's blocks are always drawn afresh."""
    options = options_of(scenario.settings.solver)
    if scenario.kind == "diesel_only" and options.name == "keep_blocks":
        return replace(options, name="default")
    return options


def refuse_what_a_job_would_lose(settings: Settings) -> None:
    """A job that brings a working folder runs in a copy of it, which Ray deletes."""
    if not (job_runtime_env() or {}).get("working_dir"):
        return
    if _is_in_working_folder(settings.output.removeprefix("file://")):
        raise InputError(
            f"output={settings.output} is in this Ray job's temporary folder, and would be lost. "
            "Give s3://bucket/folder, or an absolute path on the head node."
        )
    uri = tracking_uri(settings.tracking)
    if _is_in_working_folder(str(sqlite_file(uri) or uri)):
        raise InputError(
            "MLflow's database would be in this Ray job's temporary folder, and be lost. "
            "Set tracking.uri to a server, or to sqlite:////an/absolute/path.db on the head node."
        )


def _is_in_working_folder(place: str) -> bool:
    return "://" not in place and Path(place).expanduser().resolve().is_relative_to(Path.cwd().resolve())
