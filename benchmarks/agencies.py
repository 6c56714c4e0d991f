"""The published feeds that the benchmarks run on, read from a folder beside the checkout."""

import os
from dataclasses import replace
from pathlib import Path

from fleetsweep import Settings, load_settings
from fleetsweep.inputs.agency import read_agency
from fleetsweep.inputs.problems import ProblemBuilder
from fleetsweep.solver.model.case import Case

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


def agency_overrides(agency: str) -> list[str]:
    feed = Path(load_settings([f"agency={agency}"], DATA / "conf").agency.feed).name
    return [f"agency={agency}", f"agency.feed={DATA / 'feeds' / feed}"]


def agency_settings(agency: str, *overrides: str) -> Settings:
    return load_settings([*agency_overrides(agency), *overrides], DATA / "conf")


def garage_case(settings: Settings) -> Case:
    """The case of the first garage, with no bounds on its electric share."""
    case = ProblemBuilder(read_agency(settings).network).case(settings)
    return replace(case, problems=case.problems[:1], rates=case.rates[:1], min_electric_share=0.0)
