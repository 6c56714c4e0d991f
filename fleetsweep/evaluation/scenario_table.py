"""The result tables of a sweep, with the metrics that compare scenarios."""

import json
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from fleetsweep.config.axes import value_text
from fleetsweep.evaluation.review import Review
from fleetsweep.inputs.scenarios import Scenario
from fleetsweep.tables.plan_table import PlanTable, PlanTableWriter
from fleetsweep.tables.schema import MEASURES, PLAN_TABLES
from fleetsweep.util.redact import redact_values
from fleetsweep.validation.costs import Totals

_LABELS = ["scenario", "kind", "status", "reason", "baseline", "config"]

Reviewed = Sequence[tuple[Scenario, Review]]


def _scenarios_table(reviewed: Reviewed) -> pd.DataFrame:
    """One row per scenario; `docs/results.md` defines the columns."""
    totals = {scenario.id: review.totals for scenario, review in reviewed}
    at_parity = {
        _all_else(s): review.totals
        for s, review in reviewed
        if _cost_ratio(s) == 1 and not s.settings.transition.enabled
    }
    rows = [
        _labels(scenario, review)
        | _measures(review, totals[scenario.baseline], at_parity.get(_all_else(scenario)))
        for scenario, review in reviewed
    ]
    swept_keys = reviewed[0][0].settings.sweep.varied_keys
    table = pd.DataFrame(rows, columns=[*_LABELS, *swept_keys, *MEASURES]).astype(MEASURES)
    for column in ("reason", *swept_keys):
        if table[column].dtype.kind == "O":
            table[column] = redact_values(_of_one_kind(table[column].tolist()))
    return table


def _of_one_kind(cells: list[Any]) -> list[Any]:
    """A key may be a number in one scenario and a mapping in the next, but a column has one type."""
    if not any(isinstance(cell, str) for cell in cells):
        return cells
    return [cell if pd.isna(cell) else value_text(cell) for cell in cells]


def tabulate(reviewed: Iterable[tuple[Scenario, Review]]) -> tuple[pd.DataFrame, dict[str, PlanTable]]:
    """The scenarios table and each of `PLAN_TABLES`. A review's rows go to disk as soon as it arrives."""
    writers, summaries = {name: PlanTableWriter(name) for name in PLAN_TABLES}, []
    for scenario, review in reviewed:
        for name, rows in review.tables.items():
            writers[name].add(scenario.id, pa.Table.from_pandas(rows, preserve_index=False, nthreads=1))
        totals = review.totals and replace(review.totals, fleet=())
        summaries.append((scenario, replace(review, tables={}, totals=totals)))
    return _scenarios_table(summaries), {name: writer.finish() for name, writer in writers.items()}


def _labels(scenario: Scenario, review: Review) -> dict[str, Any]:
    return {
        "scenario": scenario.id,
        "kind": scenario.kind,
        "status": review.status,
        "reason": review.reason,
        "baseline": scenario.baseline,
        "config": json.dumps(scenario.settings.public(), ensure_ascii=False),
        **swept_cells(scenario),
        "cost_ratio": _cost_ratio(scenario),
        "days_per_year": scenario.settings.cost.days,
        "seconds": review.seconds,
    }


def swept_cells(scenario: Scenario) -> dict[str, object]:
    days = {"cost.days_per_year": scenario.settings.cost.days}
    return {key: days.get(key, _cell(value)) for key, value in scenario.swept.items()}


def _cell(value: object) -> object:
    return value if value is None or isinstance(value, int | float) else value_text(value)


def _measures(review: Review, baseline: Totals | None, at_parity: Totals | None) -> dict[str, Any]:
    if (totals := review.totals) is None:
        return {}
    cost, scheduling = totals.total_cost, totals.scheduling
    row = {**vars(totals), **review.measures, "total_cost": cost}
    row |= {"electric_share": totals.electric_share, "infrastructure_cost": totals.infrastructure_cost}
    row |= {"route_changes": scheduling.route_changes, "pull_outs": scheduling.pull_outs}
    if scheduling.published_links:
        row["links_changed"] = scheduling.links_changed
        row["links_kept_share"] = 1 - scheduling.links_changed / scheduling.published_links
    if review.lower_bound is not None:
        row |= {"lower_bound": review.lower_bound, "gap": 1 - review.lower_bound / cost}
    if at_parity is not None:
        row["cost_change"] = cost / at_parity.total_cost - 1
    if baseline is not None:
        row["saving"] = 1 - cost / baseline.total_cost
        if (displaced := baseline.diesel_buses - totals.diesel_buses) > 0:
            row["replacement_ratio"] = (totals.electric_buses - baseline.electric_buses) / displaced
    return row


def _cost_ratio(scenario: Scenario) -> float:
    fleet = scenario.settings.fleet
    return fleet.electric.price / fleet.diesel.price if scenario.kind == "mixed" else math.nan


def _all_else(scenario: Scenario) -> Hashable:
    """What scenarios have in common if they differ only in the price that moves the cost ratio."""
    price = "fleet.electric.price" if "fleet.electric.price" in scenario.swept else "fleet.diesel.price"
    return scenario.kind, tuple(
        (key, value_text(value)) for key, value in scenario.swept.items() if key != price
    )
