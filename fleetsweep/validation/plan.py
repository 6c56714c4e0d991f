"""The whole check of one scenario's plan."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from fleetsweep.config.schema import Settings
from fleetsweep.tables.schema import OVERNIGHT_COLUMNS, table_of
from fleetsweep.validation.costs import Totals, totals_of
from fleetsweep.validation.fleet import purchase_faults
from fleetsweep.validation.rules import broken_rules
from fleetsweep.validation.sites import garage_faults, site_faults

COST_TOLERANCE = 1e-6


class PlanRows(NamedTuple):
    """One scenario's rows of the stored tables."""

    trips: pd.DataFrame
    sites: pd.DataFrame
    activities: pd.DataFrame
    overnight: pd.DataFrame | None
    """None if the garages' plugs cannot refill the fleet."""


def check_plan(
    rows: PlanRows, settings: Settings, deadheads: pd.DataFrame | None = None
) -> tuple[Totals, list[str]]:
    """The plan's fleet and cost, and a sentence for each fault. `deadheads` is as for `broken_rules`."""
    by_night = table_of((), OVERNIGHT_COLUMNS) if rows.overnight is None else rows.overnight
    totals = totals_of(rows.activities, rows.trips, rows.sites, settings, by_night)
    faults = list(site_faults(rows.sites, settings))
    faults += garage_faults(totals.fleet, rows.sites, settings)
    faults += purchase_faults(totals.fleet)
    faults += broken_rules(rows.activities, rows.trips, rows.sites, settings, rows.overnight, deadheads)
    if not math.isclose(listed := rows.sites["plug_cost"].sum(), totals.plug_cost, rel_tol=COST_TOLERANCE):
        faults.append(f"its plugs cost {totals.plug_cost:.2f}, not {listed:.2f}")
    return totals, faults


def claim_faults(
    totals: Totals, unclaimed_cost: float, claimed_cost: float | None, claimed_bound: float | None
) -> Iterator[str]:
    """Hold the solver's own cost and bound, which leave out `unclaimed_cost`, to the totals."""
    cost = totals.total_cost - unclaimed_cost
    if claimed_cost is None or not math.isclose(claimed_cost, cost, rel_tol=COST_TOLERANCE):
        yield f"it costs {cost:.2f}, not {claimed_cost}"
    elif claimed_bound is not None and claimed_bound > cost * (1 + COST_TOLERANCE):
        yield f"it costs {cost:.2f}, less than its lower bound of {claimed_bound:.2f}"
