"""The two trials of a plan, uncertain days and a plug's fault, and the tables that they give."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Settings
from fleetsweep.stress.charging import NO_FAULT, lowest_kwh
from fleetsweep.stress.delays import timing_of
from fleetsweep.stress.plan import Plan, plan_of
from fleetsweep.stress.terms import Terms
from fleetsweep.tables.schema import PLUG_FAULT_COLUMNS, STRESS_COLUMNS, STRESS_SUMMARY_COLUMNS, table_of

_ROUNDING_KWH = 0.001


def stress_tables(
    activities: pd.DataFrame, overnight: pd.DataFrame, sites: pd.DataFrame, settings: Settings, terms: Terms
) -> dict[str, pd.DataFrame]:
    """From one scenario's rows of these tables, its rows of `stress`, `stress_summary` and `plug_faults`."""
    activities = activities.reset_index(drop=True)
    delay_rng, energy_rng = np.random.default_rng(terms.seed).spawn(2)
    plan = (
        plan_of(activities, overnight, sites, settings) if activities["battery_kwh"].notna().any() else None
    )
    timing = timing_of(activities, plan.arrival_rows if plan else [], terms.days, terms.delay_sd, delay_rng)
    summary: dict[str, Any] = vars(terms) | {"late_share": timing.late_share, "battery_buses": 0}
    buses, faults = table_of((), STRESS_COLUMNS), table_of((), PLUG_FAULT_COLUMNS)
    if plan:
        factors = np.maximum(0.0, energy_rng.normal(1.0, terms.energy_sd, (terms.days, len(plan.buses))))
        buses = _risks(plan, lowest_kwh(plan, timing.arrivals_s, factors))
        faults = table_of(_plug_faults(plan, activities), PLUG_FAULT_COLUMNS)
        summary |= {
            "battery_buses": len(buses),
            "below_reserve_share": buses["below_reserve_share"].mean(),
            "flat_share": buses["flat_share"].mean(),
            "fault_flat_buses": faults["flat_buses"].to_numpy().max(initial=0),
            "starts_full": plan.starts_full,
        }
    return {
        "stress": buses,
        "stress_summary": table_of([summary], STRESS_SUMMARY_COLUMNS),
        "plug_faults": faults,
    }


def _risks(plan: Plan, lowest: np.ndarray) -> pd.DataFrame:
    below_reserve = lowest < plan.buses["empty_kwh"].to_numpy() - _ROUNDING_KWH
    # A bus that has no reserve may be planned to end the day empty, so only a shortfall is flat.
    is_flat = lowest < -_ROUNDING_KWH
    lowest_p05 = np.quantile(np.maximum(lowest, 0.0), 0.05, axis=0)
    rows = zip(plan.buses.index, below_reserve.mean(axis=0), is_flat.mean(axis=0), lowest_p05, strict=True)
    return table_of(rows, STRESS_COLUMNS)


def _plug_faults(plan: Plan, activities: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Each site's busiest plug is out for a day and its night. The replay goes on for another day."""
    on_time_s = np.tile(activities["end_s"].to_numpy(float)[plan.arrival_rows], (2, 1))
    as_planned, reserve_kwh = np.ones((2, len(plan.buses))), plan.buses["empty_kwh"].to_numpy()
    pools = plan.pool_names.assign(kwh_a_plug=plan.pool_names["kwh"] / plan.pools["plugs"])
    for pool in pools.groupby("site")["kwh_a_plug"].idxmax():
        busiest = pools.iloc[pool].to_dict()
        today, tomorrow = lowest_kwh(plan, on_time_s, as_planned, NO_FAULT if busiest["has_spare"] else pool)
        lowest = np.minimum(today, tomorrow[plan.buses["tomorrow"]])
        yield busiest | {
            "below_reserve_buses": np.count_nonzero(lowest < reserve_kwh - _ROUNDING_KWH),
            "flat_buses": np.count_nonzero(lowest < -_ROUNDING_KWH),
        }
