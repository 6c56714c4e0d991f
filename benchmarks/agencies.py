"""The published feeds that the benchmarks run on, read from a folder beside the checkout."""

import os
from dataclasses import replace
from pathlib import Path

from fleetsweep import Settings, load_settings
from fleetsweep.evaluation.review import Review, review
from fleetsweep.inputs.agency import read_agency
from fleetsweep.inputs.problems import ProblemBuilder
from fleetsweep.inputs.sweep import build_sweep, options_of
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.runner import run_in_turn
from fleetsweep.solver.solve import dispatch

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("FLEETSWEEP_BENCHMARK_DATA", ROOT.parent / "shared")).resolve()
AGENCIES = (
    "kanawha_2023",
    "chattanooga_2026",
    "bbb_2020",
    "gainesville_2021",
    "charlotte_2017",
    "manhattan_2016",
    "busco_2016",
)
NTD_IDS = {
    "kanawha_2023": 30001,
    "chattanooga_2026": 40001,
    "charlotte_2017": 40008,
    "gainesville_2021": 40030,
    "bbb_2020": 90008,
    "busco_2016": 20188,
    "manhattan_2016": 20008,
}
"""In the National Transit Database."""


def agency_overrides(agency: str) -> list[str]:
    feed = Path(load_settings([f"agency={agency}"], DATA / "conf").agency.feed).name
    return [f"agency={agency}", f"agency.feed={DATA / 'feeds' / feed}"]


def agency_settings(agency: str, *overrides: str) -> Settings:
    return load_settings([*agency_overrides(agency), *overrides], DATA / "conf")


def diesel_plan(agency: str, *overrides: str) -> tuple[Review, Settings]:
    """The validated baseline, and its settings."""
    sweep = build_sweep(read_agency(agency_settings(agency, *overrides)))
    settings, trips = sweep.scenarios[0].settings, sweep.inputs.network.trips
    (outcome,) = dispatch(sweep.cases[:1], [options_of(settings.solver)], run_in_turn)
    return review(outcome, sweep.builder.layouts(settings), trips, settings), settings


def garage_case(settings: Settings) -> Case:
    """The case of the first garage, with no bounds on its electric share."""
    case = ProblemBuilder(read_agency(settings).network).case(settings)
    return replace(case, problems=case.problems[:1], rates=case.rates[:1], min_electric_share=0.0)
