"""What results from before format 3 lack, worked out from what they have."""

import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from fleetsweep.config.checks import validate
from fleetsweep.config.schema import Settings
from fleetsweep.tables.plan_table import PlanTable, PlanTableWriter
from fleetsweep.validation.fleet import driving_of, fleet_table, groups_of


def stored_settings(stored: Mapping[str, Any], defaults: Mapping[str, Any]) -> Settings:
    """A key that was added since the results were written had its default's effect."""
    return validate(_overlaid(defaults, stored))


def _overlaid(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    nested = {key for key in top if isinstance(top[key], Mapping) and isinstance(base.get(key), Mapping)}
    nested.discard("fuels")  # The run may have taken one out.
    return {**base, **top, **{key: _overlaid(base[key], top[key]) for key in nested}}


def fleet_from(activities: PlanTable, scenarios: pd.DataFrame, defaults: Mapping[str, Any]) -> PlanTable:
    driving = defaultdict(list)
    # Format 1 may split a bus's day between chunks, so a chunk's rows are first cut down, and then joined.
    for row in driving_of(pd.concat(map(_by_bus, activities.chunks())), also_by=["scenario"]).itertuples():
        driving[row.scenario].append(row)
    writer = PlanTableWriter("fleet")
    for scenario, config in zip(scenarios["scenario"], scenarios["config"], strict=True):
        if scenario in driving:
            groups = groups_of(driving[scenario], stored_settings(json.loads(config), defaults))
            writer.add(scenario, pa.Table.from_pandas(fleet_table(groups), preserve_index=False, nthreads=1))
    return writer.finish()


def _by_bus(activities: pd.DataFrame) -> pd.DataFrame:
    """One row for each bus, kind of activity and site, with the same miles and duration in all."""
    keys = ["scenario", "garage", "bus_class", "vehicle_type", "vehicle_id", "activity", "site"]
    groups = activities.groupby(keys, sort=False, dropna=False)
    return groups[["start_s", "end_s", "miles"]].sum().reset_index()
