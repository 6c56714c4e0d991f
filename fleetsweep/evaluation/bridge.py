"""From the study's fleet to a planner's, one rule at a time."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from fleetsweep.config.checks import with_values
from fleetsweep.config.consumption import on_an_ordinary_day
from fleetsweep.config.schema import Settings
from fleetsweep.inputs.baseline import baseline_of
from fleetsweep.tables.schema import BRIDGE_COLUMNS, table_of
from fleetsweep.validation.costs import Totals

_NO_RECOVERY = {
    "schedule.min_layover_minutes": 0,
    "schedule.layover_share": 0,
    "schedule.trust_published_blocks": False,
}


def earlier_steps(
    settings: Settings, row: Mapping[str, Any], baseline: Mapping[str, Any]
) -> dict[str, Settings]:
    """What else must be solved, by the step that it ends. `row` and `baseline` are of the scenarios table."""
    drawn_afresh = _NO_RECOVERY | {"solver.name": "default"}
    steps = {"study": baseline_of(with_values(settings, drawn_afresh | {"fleet.classes": {}}))}
    if settings.fleet.classes:
        steps["classes"] = baseline_of(with_values(settings, drawn_afresh))
    if settings.solver.name == "keep_blocks":
        steps["blocks"] = baseline_of(settings)
    if _in_service(row) != _in_service(baseline) and settings.has_design_day:
        steps["range"] = on_an_ordinary_day(settings)
    return steps


def bridge_table(
    steps: Mapping[str, Totals], row: Mapping[str, Any], baseline: Mapping[str, Any]
) -> pd.DataFrame:
    """Winter is taken to add buses or none, since its blocks can also be run on an ordinary day."""
    buses = {step: totals.diesel_buses + totals.electric_buses for step, totals in steps.items()}
    ordinary = min(buses.pop("range", _in_service(row)), _in_service(row))
    kept = {"blocks": buses.pop("blocks")} if "blocks" in buses else {}
    buses |= {"recovery": _in_service(baseline), **kept, "range": ordinary, "winter": _in_service(row)}
    buses["spares"] = row["diesel_to_own"] + row["electric_to_own"]
    before = [0, *buses.values()]
    rows = (
        (step, count - earlier, count) for (step, count), earlier in zip(buses.items(), before, strict=False)
    )
    return table_of(rows, BRIDGE_COLUMNS)


def _in_service(row: Mapping[str, Any]) -> int:
    return int(row["diesel_buses"] + row["electric_buses"])
