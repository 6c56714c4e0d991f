"""Solves the side cases behind the bridge and the break-even prices of the headline scenario."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import pandas as pd
import pyarrow as pa

from fleetsweep.config.schema import Settings
from fleetsweep.evaluation.break_even import (
    BreakEven,
    break_even_of,
    break_even_table,
    paid_share_for,
    paying,
    without_diesel,
)
from fleetsweep.evaluation.bridge import bridge_table, earlier_steps
from fleetsweep.evaluation.review import Review
from fleetsweep.execution.checkpoints import Finisher
from fleetsweep.inputs.baseline import buying_no_zero_emission_bus, owns_zero_emission_buses
from fleetsweep.inputs.sweep import AgencySweep, options_of
from fleetsweep.pipeline.evaluate import reviews
from fleetsweep.results import Results
from fleetsweep.solver.fixed_blocks.solve import keep_blocks
from fleetsweep.solver.model.case import Outcome
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.runner import Runner
from fleetsweep.solver.solve import solve_cases
from fleetsweep.tables.plan_table import PlanTableWriter

log = logging.getLogger(__name__)

_SHORTEST, _LONGEST, _TRIPS_AT_FULL_LENGTH = 0.5, 2.0, 1200
"""Of a search, beside that of the scenarios."""
_PRICE_ROUNDS = 3
_LOOK_AHEAD = 0.7
"""Of the last rise in price. The plans' prices close about half of their distance to the best in a round."""
_SETTLED = 0.002
"""Of an electric bus's price."""


def explained(results: Results, sweep: AgencySweep, runner: Runner, finish: Finisher) -> Results:
    """With the tables `bridge` and `break_even`, if `profile.explain` asks for them."""
    row = results.row(results.headline)
    baseline = results.row(row["baseline"])
    settings = next(one.settings for one in sweep.scenarios if one.id == results.headline)
    if not settings.profile.explain or {row["status"], baseline["status"]} != {"solved"}:
        return results
    log.info("Working out the bridge and the break-even prices.")
    sides = _SideCases(sweep, settings, baseline["total_cost"], runner, finish)
    steps, solved = earlier_steps(settings, row, baseline), {}
    if "blocks" in steps:
        # Electric buses on today's blocks are compared with diesel buses on the same blocks.
        (solved["blocks"],) = sides.solve([steps.pop("blocks")], [])
        if solved["blocks"].totals is None:
            return results
        sides.diesel_cost = solved["blocks"].totals.total_cost
    if owns_zero_emission_buses(settings):
        # What plugs for the owned buses save is no reason to buy another bus.
        (owned_only,) = sides.solve([buying_no_zero_emission_bus(settings)], [])
        if owned_only.totals:
            sides.diesel_cost = min(sides.diesel_cost, owned_only.totals.total_cost)
    sides.note(results.plan_tables["activities"].of(results.headline), row["total_cost"], settings)

    buses = baseline["diesel_buses"] + baseline["electric_buses"]
    miles, seconds = results.trips["miles"].sum(), (results.trips["end_s"] - results.trips["start_s"]).sum()
    guess = paid_share_for(settings, miles / buses, seconds / 3600 / buses)
    priced = [paying(settings, guess), *[without_diesel(settings)] * bool(row["diesel_buses"])]
    solved |= dict(zip(steps, sides.solve([*steps.values()], priced), strict=True))
    sides.raise_the_price(guess)

    tables = {"break_even": break_even_table(sides.found, settings)}
    totals = {step: review.totals for step, review in solved.items() if review.totals}
    if len(totals) == len(solved):
        tables["bridge"] = bridge_table(totals, row, baseline)
    stored = dict(results.plan_tables)
    for name, table in tables.items():
        writer = PlanTableWriter(name)
        writer.add(results.headline, pa.Table.from_pandas(table, preserve_index=False))
        stored[name] = writer.finish()
    return replace(results, plan_tables=stored)


def _short_search(options: Options, trips: int) -> Options:
    """A small agency gets more steps a trip: they cost it little, and one bus too many matters more there."""
    length = min(_LONGEST, max(_SHORTEST, _TRIPS_AT_FULL_LENGTH / trips))
    steps_per_trip = length * options.cuts_per_trip
    return replace(options, name="default", pricing_rounds=0, min_searches=1, cuts_per_trip=steps_per_trip)


class _SideCases:
    """They get a search and a replay, but no proof."""

    def __init__(
        self, sweep: AgencySweep, settings: Settings, diesel_cost: float, runner: Runner, finish: Finisher
    ) -> None:
        self._sweep, self._settings, self.diesel_cost = sweep, settings, diesel_cost
        self._runner, self._finish = runner, finish
        self._options = _short_search(options_of(settings.solver), len(sweep.inputs.network.trips))
        self.found: list[BreakEven] = []

    def note(self, activities: pd.DataFrame, cost: float, solved: Settings) -> None:
        trips = self._sweep.inputs.network.trips
        if own := break_even_of(activities, trips, self.diesel_cost - cost, solved, self._settings):
            self.found.append(own)

    def solve(self, others: Sequence[Settings], priced: Sequence[Settings]) -> list[Review]:
        """Returns the reviews of the others. Those of the `priced` ones are noted."""
        cases = [*others, *priced]
        reviewed = list(reviews(self._sweep, cases, self._outcomes(cases), self._finish))
        for settings, review in zip(priced, reviewed[len(others) :], strict=True):
            if review.totals:
                self.note(review.tables["activities"], review.totals.total_cost, settings)
        return reviewed[: len(others)]

    def _outcomes(self, settings: Sequence[Settings]) -> list[Outcome]:
        cases = list(map(self._sweep.builder.case, settings))
        keeps = [one.solver.name == "keep_blocks" for one in settings]
        kept = iter(keep_blocks(list(compress(cases, keeps)), self._runner))
        free = [case for case, is_kept in zip(cases, keeps, strict=True) if not is_kept]
        drawn = iter(solve_cases(free, self._options, self._runner) if free else ())
        return [next(kept if is_kept else drawn) for is_kept in keeps]

    def raise_the_price(self, last_share: float) -> None:
        """Dinkelbach's method: at one plan's break-even price, any plan that still saves has a higher one."""
        for _ in range(_PRICE_ROUNDS - 1):
            best = max((one.paid_share for one in self.found), default=last_share / 2)
            if abs(best - last_share) < _SETTLED:
                return
            shares = [best, best + _LOOK_AHEAD * abs(best - last_share)]
            self.solve([], [paying(self._settings, share) for share in shares])
            last_share = best
