"""Turns the solver's answer into tables, and accepts it only if they pass the replay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from fleetsweep.config.schema import Settings
from fleetsweep.evaluation.activities import activities_table
from fleetsweep.evaluation.overnight import Night, night_of
from fleetsweep.inputs.layout import Layout, with_plugs_of
from fleetsweep.inputs.offer import lack_of_buses
from fleetsweep.inputs.plugs import with_spares_on_top
from fleetsweep.inputs.problems import case_of
from fleetsweep.inputs.range_check import battery_advice
from fleetsweep.solver.bounds.claims import without_rounding
from fleetsweep.solver.model.case import Outcome, PlugPoint, Verdict
from fleetsweep.tables.schema import (
    BLOCK_COLUMNS,
    PLUG_CURVE_COLUMNS,
    PRICE_BOUND_COLUMNS,
    SITE_COLUMNS,
    table_of,
)
from fleetsweep.validation.costs import Totals
from fleetsweep.validation.fleet import fleet_table
from fleetsweep.validation.metering import bill_table, load_table
from fleetsweep.validation.plan import PlanRows, check_plan, claim_faults

_TRIPS_NAMED = 5


@dataclass(frozen=True, eq=False)
class Review:
    """What may be reported of one scenario. Only a solved one has totals."""

    status: Literal["solved", "infeasible", "failed"]
    tables: Mapping[str, pd.DataFrame]
    """Its part of the result tables, by name. Every scenario has `sites`."""
    seconds: float
    reason: str = ""
    totals: Totals | None = None
    lower_bound: float | None = None
    measures: Mapping[str, Any] = field(default_factory=dict)
    """Its numbers on plugs, nights and re-optimising, by their columns in the scenarios table."""


def review(outcome: Outcome, layouts: Sequence[Layout], trips: pd.DataFrame, settings: Settings) -> Review:
    case = case_of(layouts, settings)
    unplanned = with_plugs_of(layouts, case, [()] * len(layouts)) if case.shared else layouts
    tables = {
        "sites": _sites(unplanned, {}, settings),
        "blocks": table_of((_block(layouts[v.problem], v) for v in outcome.verdicts), BLOCK_COLUMNS),
    }
    if outcome.status != "solved":
        if lack := lack_of_buses(settings, layouts):
            return Review("infeasible", tables, outcome.seconds, lack)
        return Review(outcome.status, tables, outcome.seconds, _reason(outcome, layouts, settings))
    plans = list(outcome.plans)
    offered, layouts = layouts, with_plugs_of(layouts, case, plans, outcome.plugs, outcome.spare_plugs)
    activities, sites = activities_table(layouts, plans, settings), _sites(layouts, {}, settings)
    night = night_of(layouts, plans)
    overnight = night.sessions if night.fits else None
    given = layouts[0].deadhead_table
    rows = PlanRows(trips, sites, activities, overnight)
    totals, faults = check_plan(rows, settings, None if given is None else given.pairs)
    # Of plugs that the solver did not choose.
    given_cost = 0.0 if settings.chargers.size else totals.plug_cost
    if faults := faults or list(claim_faults(totals, given_cost, outcome.cost, outcome.lower_bound)):
        return _failed(faults, tables, outcome)
    load = load_table(activities, night.sessions, settings.chargers.efficiency)
    measures = _needs(night, list(night.needs), settings) | dict(
        sites[["plugs", "new_plugs", "spare_plugs"]].sum()
    )
    if settings.chargers.dispensers:
        measures["dispensers"] = sites["dispensers"].sum()
    measures["dropped_plans"] = outcome.dropped_plans
    if outcome.electric_range:
        measures["electric_buses_min"], measures["electric_buses_max"] = outcome.electric_range
    if "overnight_plugs" in measures:  # Otherwise the load lacks a garage's refill.
        measures["peak_kw"] = load.groupby("site")["kw"].max().sum()
        tables["bills"] = bill_table(activities, trips, night.sessions, totals.electricity_kwh, settings)
    if outcome.reoptimised is not None:
        free = review(outcome.reoptimised, offered, trips, settings)
        if free.totals is None:
            return Review("failed", tables, outcome.seconds, free.reason)
        measures |= _reoptimising(totals, free.totals)
    needs = {garage: _needs(night, [garage], settings) for garage in night.needs}
    tables |= {"sites": _sites(layouts, needs, settings), "activities": activities, "load": load}
    tables["fleet"] = fleet_table(totals.fleet)
    if outcome.plug_curve:
        tables["plug_curve"] = table_of(
            (_plug_point(layouts, one) for one in outcome.plug_curve), PLUG_CURVE_COLUMNS
        )
    if settings.chargers.spare_ratio and not settings.chargers.size:
        given_cost = _least_given_cost(offered, settings)
    if outcome.price_bounds:
        bounds = table_of(outcome.price_bounds, PRICE_BOUND_COLUMNS)
        tables["price_bounds"] = bounds.assign(lower_bound=bounds["lower_bound"] + given_cost)
    tables |= {} if overnight is None else {"overnight": overnight}
    bound = outcome.lower_bound
    if bound is not None:
        bound = without_rounding(bound + given_cost, totals.total_cost)
    return Review(
        "solved", tables, outcome.seconds, outcome.reason, totals=totals, lower_bound=bound, measures=measures
    )


def _failed(faults: Sequence[str], tables: Mapping[str, pd.DataFrame], outcome: Outcome) -> Review:
    reason = (
        f"The solver's plan failed its replay: {'; '.join(faults)}. If it came from a checkpoint, "
        "resume=false solves it anew; otherwise this is a bug in fleetsweep."
    )
    return Review("failed", tables, outcome.seconds, reason)


def _least_given_cost(layouts: Sequence[Layout], settings: Settings) -> float:
    """Classes that divide a site's plugs may need more spares than this, and never fewer."""
    rows = {(row.site, row.power_kw): row for layout in layouts for row in layout.sites}
    return sum(with_spares_on_top(row, settings).plug_cost for row in rows.values())


def _sites(
    layouts: Sequence[Layout], needs: Mapping[tuple[str, str], dict[str, Any]], settings: Settings
) -> pd.DataFrame:
    rows, per_plug = [], settings.chargers.dispensers
    for site in (with_spares_on_top(row, settings) for layout in layouts for row in layout.sites):
        dispensers = site.plugs * per_plug if per_plug and site.kind == "garage" else None
        rows.append(site._asdict() | {"dispensers": dispensers} | needs.get((site.site, site.bus_class), {}))
    return table_of(rows, SITE_COLUMNS)


def _needs(night: Night, garages: Sequence[tuple[str, str]], settings: Settings) -> dict[str, Any]:
    """What the garages need together; nothing, if no number of plugs would do at one of them."""
    needs = [night.needs[garage] for garage in garages]
    if any(need.plugs is None for need in needs):
        return {"overnight_feasible": False}
    return {
        "overnight_feasible": all(need.fits for need in needs),
        "overnight_plugs": sum(need.plugs or 0 for need in needs),
        "overnight_peak_kw": sum(need.peak_kw or 0 for need in needs) / settings.chargers.efficiency,
    }


def _reoptimising(kept: Totals, free: Totals) -> dict[str, Any]:
    return {
        "reoptimised_diesel_buses": free.diesel_buses,
        "reoptimised_electric_buses": free.electric_buses,
        "reoptimised_cost": free.total_cost,
        "reoptimised_saving": 1 - free.total_cost / kept.total_cost,
    }


def _plug_point(layouts: Sequence[Layout], point: PlugPoint) -> dict[str, Any]:
    site = layouts[point.problem].charger_sites[point.charger]
    return point._asdict() | {
        "site": site,
        "total_cost": point.cost,
        "bus_class": layouts[point.problem].bus_class,
    }


def _block(layout: Layout, verdict: Verdict) -> dict[str, Any]:
    trips, own = layout.problem.trips, list(verdict.trips)
    return verdict._asdict() | {
        "garage": layout.garage_names[trips.garage[own[0]]],
        "first_trip_id": layout.trip_ids[own[0]],
        "trips": sum(len(layout.legs(trip)) for trip in own),
        "start_s": trips.start_s[own].min(),
        "end_s": trips.end_s[own].max(),
        "miles": trips.miles[own].sum(),
    }


def _reason(outcome: Outcome, layouts: Sequence[Layout], settings: Settings) -> str:
    ids = [layouts[problem].trip_ids[trip] for problem, trip in outcome.blocking_trips]
    if not ids:
        return outcome.reason
    more = f" and {len(ids) - _TRIPS_NAMED:,} more" if len(ids) > _TRIPS_NAMED else ""
    trips = f"Trips: {', '.join(ids[:_TRIPS_NAMED])}{more}."
    return f"{outcome.reason.rstrip('.')}. {trips} {battery_advice(layouts, settings)}".rstrip()
