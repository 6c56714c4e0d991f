"""Turns the solver's transitions into tables, and accepts one only if it passes the check."""

import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.config.axes import value_text
from fleetsweep.evaluation.failing_rules import failure_cells
from fleetsweep.evaluation.scenario_table import swept_cells
from fleetsweep.evaluation.transition_tables import roster_table, transition_rows
from fleetsweep.inputs.layout import Layout
from fleetsweep.inputs.scenarios import Scenario
from fleetsweep.results import Results
from fleetsweep.solver.bounds.claims import without_rounding
from fleetsweep.solver.transition.model import Transition, TransitionOutcome
from fleetsweep.tables.schema import (
    TRANSITION_MEASURES,
    TRANSITION_SUMMARY,
    TRANSITION_TABLES,
    empty_transition_table,
)
from fleetsweep.util.redact import redact
from fleetsweep.validation.plan import COST_TOLERANCE
from fleetsweep.validation.transition_costs import day_figures, priced_years
from fleetsweep.validation.transition_rules import Day, broken_transition_rules

_LABELS = ["transition_id", "status", "reason", "failing_rule", "baseline", "config"]
_FAULTS_NAMED = 5


class Answered(NamedTuple):
    """One point of the grid."""

    scenario: Scenario
    layouts: Sequence[Layout]
    transition: Transition
    outcome: TransitionOutcome
    day_ids: Sequence[str]
    """By year, the scenario of its day plan."""


def transition_tables(answered: Sequence[Answered], days: Results) -> dict[str, pd.DataFrame]:
    """The summary and each of `TRANSITION_TABLES`. `days` has the day plans' tables."""
    figures: dict[str, pd.DataFrame] = {}
    summary, parts = [], {name: [empty_transition_table(name)] for name in TRANSITION_TABLES}
    for one in answered:
        cells, tables = _reviewed(one, days, figures)
        summary.append(_labels(one) | cells)
        tables["transition_roster"] = roster_table(one.transition, one.layouts)
        for name, table in tables.items():
            parts[name].append(table.assign(transition_id=pd.Series(one.scenario.id, table.index, "string")))
    tables = {name: pd.concat(own, ignore_index=True) for name, own in parts.items()}
    return tables | {TRANSITION_SUMMARY: _summary_table(summary, days.settings.sweep.varied_keys)}


def _summary_table(rows: Sequence[dict[str, Any]], swept_keys: Sequence[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=[*_LABELS, *swept_keys, *TRANSITION_MEASURES])
    for key in (key for key in swept_keys if table[key].dtype.kind == "O"):
        # A budget may be a number at one point and a path at another.
        table[key] = table[key].map(lambda value: redact(value_text(value)), na_action="ignore")
    return table.astype(TRANSITION_MEASURES)


def _labels(one: Answered) -> dict[str, Any]:
    scenario, outcome, years = one.scenario, one.outcome, one.scenario.settings.transition.years
    return {
        "transition_id": scenario.id,
        "status": outcome.status,
        "reason": redact(outcome.reason),
        "failing_rule": "",
        "baseline": scenario.baseline,
        "config": json.dumps(scenario.settings.public(), ensure_ascii=False),
        **swept_cells(scenario),
        "first_year": years[0],
        "last_year": years[-1],
        "diesel_only_present_cost": outcome.diesel_cost,
        "free_present_cost": outcome.free_cost,
    }


def _reviewed(
    one: Answered, results: Results, figures: dict[str, pd.DataFrame]
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Its cells of the summary, and its tables. `figures` keeps each day plan's, for the next transition."""
    settings, outcome = one.scenario.settings, one.outcome
    if outcome.assets is None or outcome.cost is None:
        return failure_cells(outcome, one.layouts, settings), {}
    for row in map(results.row, one.day_ids):
        if row["status"] != "solved":
            reason = f"The day plan {row['scenario']} failed. {row['reason']}"
            return {"status": "failed", "reason": reason}, {}
    days = {
        name: Day(*(results.plan_tables[table].of(name) for table in Day._fields))
        for name in dict.fromkeys(one.day_ids)
    }
    figures |= {
        name: day_figures(day, results.trips, settings) for name, day in days.items() if name not in figures
    }
    rows = transition_rows(one.transition, outcome.assets, one.layouts, one.day_ids)
    years, present = priced_years(rows, days, {name: figures[name] for name in days}, settings)
    faults = list(broken_transition_rules(rows._replace(years=years), days, settings))
    if not math.isclose(present.cost, outcome.cost, rel_tol=COST_TOLERANCE):
        faults.append(f"it costs {present.cost:.0f}, not {outcome.cost:.0f}")
    if (bound := outcome.lower_bound) is not None and bound > present.cost * (1 + COST_TOLERANCE):
        faults.append(f"it costs {present.cost:.0f}, less than its lower bound of {bound:.0f}")
    if faults:
        named = "; ".join(faults[:_FAULTS_NAMED])
        reason = f"The solver's transition failed its check: {named}. This is a bug in fleetsweep."
        return {"status": "failed", "reason": reason}, {}
    cells = {"present_cost": present.cost, "residual_value": present.residual_value}
    if bound is not None:
        bound = without_rounding(bound, present.cost)
        cells |= {"lower_bound": bound, "gap": 1 - bound / present.cost}
    return cells, {"transition_years": years, "transition_buses": rows.buses, "transition_plugs": rows.plugs}
