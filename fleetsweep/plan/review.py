"""Turns the solver's answer into tables, and accepts it only if they pass the replay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from fleetsweep.network.problems import Layout
from fleetsweep.plan.activities import activities_table
from fleetsweep.plan.costs import Totals, totals_of
from fleetsweep.plan.validate import broken_rules
from fleetsweep.settings import Settings
from fleetsweep.solver.cases import Outcome

_COST_TOLERANCE = 1e-6
_TRIPS_NAMED = 5


@dataclass(frozen=True, eq=False)
class Review:
    """What may be reported of one scenario. Only a solved one has activities and totals."""

    status: Literal["solved", "infeasible", "failed"]
    sites: pd.DataFrame
    seconds: float
    reason: str = ""
    activities: pd.DataFrame | None = None
    totals: Totals | None = None
    lower_bound: float | None = None


def review(outcome: Outcome, layouts: Sequence[Layout], trips: pd.DataFrame, settings: Settings) -> Review:
    # A terminal site may serve several problems.
    sites = pd.DataFrame(list(dict.fromkeys(site for layout in layouts for site in layout.sites)))
    if outcome.status != "solved":
        return Review(outcome.status, sites, outcome.seconds, _reason(outcome, layouts))
    activities = activities_table(layouts, outcome.plans, settings.fleet.electric)
    totals = totals_of(activities, sites, settings)
    if faults := broken_rules(activities, trips, sites, settings) or _cost_faults(outcome, totals):
        reason = f"The solver's plan failed its replay, which is a bug in fleetsweep: {'; '.join(faults)}."
        return Review("failed", sites, outcome.seconds, reason)
    bound = outcome.lower_bound
    if bound is not None:
        bound = min(bound + totals.infrastructure_cost, totals.total_cost)  # Rounding may lift it above.
    return Review("solved", sites, outcome.seconds, activities=activities, totals=totals, lower_bound=bound)


def _cost_faults(outcome: Outcome, totals: Totals) -> list[str]:
    cost = totals.capital_cost + totals.operating_cost
    if outcome.cost is None or not math.isclose(outcome.cost, cost, rel_tol=_COST_TOLERANCE):
        return [f"it costs {cost:.2f}, not {outcome.cost}"]
    if outcome.lower_bound is not None and outcome.lower_bound > cost * (1 + _COST_TOLERANCE):
        return [f"it costs {cost:.2f}, less than its lower bound of {outcome.lower_bound:.2f}"]
    return []


def _reason(outcome: Outcome, layouts: Sequence[Layout]) -> str:
    ids = [layouts[problem].trip_ids[trip] for problem, trip in outcome.blocking_trips]
    if not ids:
        return outcome.reason
    more = f" and {len(ids) - _TRIPS_NAMED:,} more" if len(ids) > _TRIPS_NAMED else ""
    return f"{outcome.reason.rstrip('.')}. Trips: {', '.join(ids[:_TRIPS_NAMED])}{more}."
