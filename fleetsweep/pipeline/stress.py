"""Stress-tests scenarios: those of a run as it ends, or a stored one."""

import logging
import tempfile
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from fleetsweep.errors import InputError, StoreError
from fleetsweep.report.grid import settings_of, slice_along
from fleetsweep.results import MARGIN_AXIS, Results
from fleetsweep.s3 import is_s3
from fleetsweep.storage.files import read_results
from fleetsweep.storage.layout import LOCK
from fleetsweep.storage.store import store_at
from fleetsweep.storage.stored import one_agency_in
from fleetsweep.stress.terms import Terms
from fleetsweep.stress.trials import stress_tables
from fleetsweep.tables.plan_table import PlanTableWriter
from fleetsweep.tables.schema import STRESS_TABLES
from fleetsweep.util.redact import redact

log = logging.getLogger(__name__)


def stress_test(
    results: Results | str | Path,
    scenario: str | None = None,
    *,
    year: int | None = None,
    days: int = Terms.days,
    energy_sd: float = Terms.energy_sd,
    delay_sd: float = Terms.delay_sd,
    seed: int = Terms.seed,
) -> Results:
    """Replay a plan on uncertain days, and return the results with its rows in the three stress tables.

    The plan is that of `scenario`, of a transition's `year`, or else the headline one. Given a folder or an
    s3:// URL in place of `Results`, it also stores the tables there.
    """
    terms = Terms(days, energy_sd, delay_sd, seed)
    if isinstance(results, Results):
        return _with_stress(results, [chosen_scenario(results, scenario, year)], terms)
    location = one_agency_in(results)
    parent, agency = location.rsplit("/", 1) if is_s3(location) else _split(Path(location).resolve())
    # A sweep must not replace the plan between its reading and the tables' arrival beside it.
    is_in_an_output = is_s3(location) or Path(parent, LOCK).exists()
    store = store_at(parent)
    try:
        with (
            store.locked() if is_in_an_output else nullcontext(store) as writable,
            tempfile.TemporaryDirectory(prefix="fleetsweep-") as scratch,
        ):
            stored = read_results(location)
            stressed = _with_stress(stored, [chosen_scenario(stored, scenario, year)], terms)
            for name in STRESS_TABLES:
                stressed.plan_tables[name].save(file := Path(scratch, f"{name}.parquet"))
                writable.add_file(file, agency)
    except OSError as error:
        cause = f"The stress test cannot be stored in {location} ({error.strerror})."
        raise StoreError(redact(f"{cause} Mend that, or test a copy of the folder.")) from None
    return stressed


def _split(folder: Path) -> tuple[str, str]:
    return str(folder.parent), folder.name


def chosen_scenario(results: Results, scenario: str | None, year: int | None) -> str:
    """Raises `InputError` unless it has a plan."""
    if year is not None:
        if scenario is not None:
            raise InputError("Give a scenario or a year, not both. Each year's day is a scenario.")
        years = results.transition_years
        years = years[years["transition_id"] == results.headline_row.get("transition_id")]
        if years.empty:
            raise InputError(f"{results.location} holds no transition with a plan. Leave out the year.")
        if year not in set(years["year"]):
            raise InputError(
                f"Choose a year from {years['year'].min()} to {years['year'].max()}, not {year}."
            )
        return str(years["scenario"][years["year"] == year].iloc[0])
    row = results.row(scenario or results.headline)
    if row["status"] != "solved":
        raise InputError(
            f"The scenario {row['scenario']} is {row['status']}, and has no plan. Choose another."
        )
    return str(row["scenario"])


def stressed(results: Results) -> Results:
    """With the headline scenario tested if `profile.explain` asks for it, and each margin that is swept."""
    scenarios = [results.headline] if settings_of(results, results.headline).profile.explain else []
    if MARGIN_AXIS in results.settings.sweep.grid and not results.transition_tables:
        scenarios = slice_along(results, [MARGIN_AXIS])[0]["scenario"].tolist()
    with_batteries = set(results.fleet["scenario"][results.fleet["fuel"] == "electric"])
    if not (scenarios := [scenario for scenario in scenarios if scenario in with_batteries]):
        return results
    log.info("Running the stress test.")
    return _with_stress(results, scenarios, Terms())


def _with_stress(results: Results, scenarios: Sequence[str], terms: Terms) -> Results:
    """Other scenarios keep the rows that they have."""
    writers = {name: PlanTableWriter(name) for name in STRESS_TABLES}
    earlier = [one for one in results.plan_tables["stress_summary"].scenarios if one not in scenarios]
    for scenario in (*earlier, *scenarios):
        if scenario in earlier:
            tables = {name: results.plan_tables[name].of(scenario) for name in STRESS_TABLES}
        else:
            activities, overnight, sites = (
                results.plan_tables[name].of(scenario) for name in ("activities", "overnight", "sites")
            )
            tables = stress_tables(activities, overnight, sites, settings_of(results, scenario), terms)
        for name, rows in tables.items():
            writers[name].add(scenario, pa.Table.from_pandas(rows, preserve_index=False))
    finished = {name: writer.finish() for name, writer in writers.items()}
    return replace(results, plan_tables={**results.plan_tables, **finished})
