"""A run of the product on a town, and its claims about single days."""

import math
from typing import NamedTuple

import pandas as pd

from fleetsweep import Results, load_settings

from .adapter import exact_solver, run_in_process
from .ledger import BOUND, OTHER_PRICES, PLUG_CURVE, ROUNDING
from .town import as_overrides
from .witnesses import daily_cost, daily_costs, site_names, with_plugs_at, witness_of

GRID = "sweep.grid."
WITHOUT_PROOFS = {"solver.pricing_rounds": 0}
"""For a run that is only asked for its plans."""


class Run(NamedTuple):
    name: str
    terms: dict
    may_be_exact: bool
    results: Results

    def terms_of(self, row):
        """Those of one scenario or transition."""
        terms = dict(self.terms)
        for key in (key.removeprefix(GRID) for key in self.terms if key.startswith(GRID)):
            if key in row and pd.notna(row[key]):
                terms[key] = row[key]
        if row.get("kind") == "diesel_only":
            terms |= {"fleet.min_electric_share": 0, "fleet.max_electric_share": 0}
        return terms

    def witnesses(self):
        rows = records(self.results.scenarios)
        return [self.witness(row) for row in rows if row["status"] == "solved"]

    def witness(self, row):
        return witness_of(self.results, row, self.terms, f"the plan of [{self.name}, {row['scenario']}]")


def records(table):
    """Its rows, with None for an empty cell."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def run(ledger, name, terms, may_be_exact=False):
    with exact_solver(may_be_exact):
        results = run_in_process(load_settings(as_overrides(terms)))
    for row in records(results.scenarios) + records(results.transition_summary):
        # Such as a plan that the validator turned down, which would otherwise be just one witness fewer.
        if "bug in fleetsweep" in (row["reason"] or ""):
            ledger.refute(name, row["reason"])
    return Run(name, terms, may_be_exact, results)


def hold_day_claims(ledger, claimant, witnesses):
    """Every claim of every scenario of the run."""
    for row in records(claimant.results.scenarios):
        terms, where = claimant.terms_of(row), f"{claimant.name}, {row['scenario']}"
        costs = daily_costs(witnesses, terms)
        if row["status"] != "solved":
            trips = len(claimant.results.trips)
            ledger.hold_no_plan(row["status"], costs, where, trips, claimant.may_be_exact)
            continue
        _check_our_prices(ledger, daily_cost(claimant.witness(row), terms), row["total_cost"], where)
        ledger.hold(BOUND, row["lower_bound"], costs, where)
        if row["kind"] == "mixed":
            electric_range = row["electric_buses_min"], row["electric_buses_max"]
            electric_buses = {witness.name: witness.count("electric") for witness in witnesses}
            ledger.hold_range(electric_range, row["total_cost"], costs, electric_buses, where)
            _hold_price_bounds(ledger, claimant, row, witnesses, where)
            _hold_plug_curve(ledger, claimant, row, witnesses, where)


def _rows_of(table, row):
    return records(table[table.scenario == row["scenario"]])


def _check_our_prices(ledger, ours, reported, where):
    """If we priced witnesses too high, no claim could fall."""
    if ours is None or not math.isclose(ours, reported, rel_tol=ROUNDING):
        ledger.refute(where, f"its own plan is reported at {reported}, but costs {ours}")


def _hold_price_bounds(ledger, claimant, row, witnesses, where):
    """One scenario of a sweep of prices has them, unless the exact solver has left no cuts."""
    if claimant.results.price_bounds.empty and not claimant.may_be_exact:
        ledger.refute(where, f"every {OTHER_PRICES} is missing")
    costs = daily_costs(witnesses, claimant.terms_of(row))
    allowed = [witness for witness in witnesses if witness.name in costs]
    for point in _rows_of(claimant.results.price_bounds, row):
        extras = {bus_type: point[f"{bus_type}_extra"] for bus_type in ("diesel", "electric")}
        moved = {}
        for witness in allowed:
            extra = sum(each * witness.count(bus_type) for bus_type, each in extras.items())
            moved[witness.name] = costs[witness.name] + extra
        ledger.hold(OTHER_PRICES, point["lower_bound"], moved, f"{where}, with {extras} more a bus")


def _hold_plug_curve(ledger, claimant, row, witnesses, where):
    """Sized plugs have one, except at a site that classes share."""
    terms, points = claimant.terms_of(row), _rows_of(claimant.results.plug_curve, row)
    if not points and terms["chargers.size"] and "fleet.classes" not in terms:
        ledger.refute(where, f"the {PLUG_CURVE} is missing")
    names = site_names(claimant.results)
    for point in points:
        site, plugs = names[point["site"]], point["plugs"]
        alike = daily_costs(with_plugs_at(witnesses, terms, site, plugs), terms)
        ledger.hold(PLUG_CURVE, point["lower_bound"], alike, f"{where}, {plugs} plugs at {site}")
