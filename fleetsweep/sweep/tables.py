"""The result tables of a sweep, with the metrics that compare scenarios."""

import json
import math
from collections.abc import Hashable, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from fleetsweep.plan.costs import Totals
from fleetsweep.plan.review import Review
from fleetsweep.plan.vocabulary import ACTIVITY_COLUMNS
from fleetsweep.sweep.grid import Scenario, value_text

TRIP_COLUMNS = [
    "trip_id",
    "route_id",
    "garage",
    "start_s",
    "end_s",
    "from_lat",
    "from_lon",
    "to_lat",
    "to_lon",
    "miles",
    "route_short_name",
    "feed_trip_id",
    "from_stop_id",
    "to_stop_id",
]
_LABELS = ["scenario", "kind", "status", "reason", "baseline", "config"]
_MEASURES = {
    "cost_ratio": "float64",
    "diesel_buses": "Int64",
    "electric_buses": "Int64",
    "electric_share": "float64",
    "replacement_ratio": "float64",
    "capital_cost": "float64",
    "operating_cost": "float64",
    "infrastructure_cost": "float64",
    "total_cost": "float64",
    "cost_change": "float64",
    "saving": "float64",
    "lower_bound": "float64",
    "gap": "float64",
    "seconds": "float64",
}

Reviewed = Sequence[tuple[Scenario, Review]]


def scenarios_table(reviewed: Reviewed) -> pd.DataFrame:
    """One row per scenario; `docs/results.md` defines the columns."""
    totals = {scenario.id: review.totals for scenario, review in reviewed}
    at_parity = {_all_else(s): review.totals for s, review in reviewed if _cost_ratio(s) == 1}
    rows = [
        _labels(scenario, review)
        | _measures(review, totals[scenario.baseline], at_parity.get(_all_else(scenario)))
        for scenario, review in reviewed
    ]
    swept_keys = reviewed[0][0].settings.sweep.grid
    return pd.DataFrame(rows, columns=[*_LABELS, *swept_keys, *_MEASURES]).astype(_MEASURES)


def sites_table(reviewed: Reviewed) -> pd.DataFrame:
    return _stack({scenario.id: review.sites for scenario, review in reviewed})


def all_activities(reviewed: Reviewed) -> pd.DataFrame:
    solved = {s.id: review.activities for s, review in reviewed if review.activities is not None}
    return _stack(solved or {"": pd.DataFrame(columns=list(ACTIVITY_COLUMNS)).astype(ACTIVITY_COLUMNS)})


def _stack(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    stacked = pd.concat(tables, names=["scenario", None])
    return stacked.reset_index("scenario").reset_index(drop=True)


def _labels(scenario: Scenario, review: Review) -> dict[str, Any]:
    return {
        "scenario": scenario.id,
        "kind": scenario.kind,
        "status": review.status,
        "reason": review.reason,
        "baseline": scenario.baseline,
        "config": json.dumps(scenario.settings.public(), ensure_ascii=False),
        **{key: value_text(v) if isinstance(v, tuple) else v for key, v in scenario.swept.items()},
        "cost_ratio": _cost_ratio(scenario),
        "seconds": review.seconds,
    }


def _measures(review: Review, baseline: Totals | None, at_parity: Totals | None) -> dict[str, Any]:
    if (totals := review.totals) is None:
        return {}
    cost = totals.total_cost
    row = asdict(totals) | {"electric_share": totals.electric_share, "total_cost": cost}
    if review.lower_bound is not None:
        row |= {"lower_bound": review.lower_bound, "gap": 1 - review.lower_bound / cost}
    if at_parity is not None:
        row["cost_change"] = cost / at_parity.total_cost - 1
    if baseline is not None:
        row["saving"] = 1 - cost / baseline.total_cost
        if (displaced := baseline.diesel_buses - totals.diesel_buses) > 0:
            row["replacement_ratio"] = totals.electric_buses / displaced
    return row


def _cost_ratio(scenario: Scenario) -> float:
    fleet = scenario.settings.fleet
    return fleet.electric.price / fleet.diesel.price if scenario.kind == "mixed" else math.nan


def _all_else(scenario: Scenario) -> Hashable:
    """What scenarios have in common if they differ only in the price that moves the cost ratio."""
    price = "fleet.electric.price" if "fleet.electric.price" in scenario.swept else "fleet.diesel.price"
    return scenario.kind, tuple(value for key, value in scenario.swept.items() if key != price)
