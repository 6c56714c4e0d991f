"""Improve a plan by cut-and-rematch, cooling the noise and hardening the battery limit as it goes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.blocks import Plan, Route
from fleetsweep.solver.deadline import NO_DEADLINE, Deadline
from fleetsweep.solver.links import Timetable, timetable_of
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import BusRates, Rates
from fleetsweep.solver.search.cuts import SPARES
from fleetsweep.solver.search.fitter import HARD_PENALTY_PER_KWH, Fitter
from fleetsweep.solver.search.rematch import Stage, empty_workspace, rematch
from fleetsweep.solver.search.roster import Roster, plan_of, roster_of
from fleetsweep.solver.shares import Quota
from fleetsweep.solver.usage import block_costs

_STAGES = 40
_HARD_SHARE = 0.1
"""Of a search's steps, those at its end in which no battery may be overdrawn."""
_MIN_CUTS_PER_STAGE = 10
_REPAIRS = 8
"""Stages in which to be rid of the last overdrafts, before the search gives up."""
_COUNTING_KWH = Rates(BusRates(0.0), BusRates(0.0, per_kwh=1.0))


class Cooling(NamedTuple):
    """A search's length, and the first and last values of what changes along it."""

    cuts_per_trip: float
    penalty: tuple[float, float] = (0.03, 2.0)
    """The price of overdrawing a whole battery, in electric buses."""
    noise: tuple[float, float] = (0.15, 0.01)
    """In typical pull-outs."""
    blocks: int = 48
    """How many are cut at a time."""
    deadline: Deadline = NO_DEADLINE
    toll_per_kwh: float = 0.0
    """On the energy that a bus must take from the plugs. The last steps pay none."""


# The lengths of these two are multiples of `Effort.cuts_per_trip`.
POLISHING = Cooling(1.0, penalty=(0.3, 3.0), noise=(0.05, 0.005))
"""A search that stays near its start."""

CROWDED = Cooling(12.0, penalty=(1.0, 10.0), noise=(0.4, 0.05), blocks=16)
"""Where plugs are scarce, blocks that change together compete for them: many small steps do better."""


def typical_pull_out_cost(table: Timetable) -> float:
    """The scale of what one link can save over another, in dollars."""
    trips, garages = table.trips[: table.trip_count], table.trips[table.trip_count :]
    pull_outs = table.legs["electric_cost"][np.ix_(garages["origin"], trips["origin"])]
    return max(
        float(pull_outs.min(axis=0).mean()), 1e-3 * min(table.diesel_bus_cost, table.electric_bus_cost)
    )


def _with_toll(problem: Problem, roster: Roster, toll_per_kwh: float) -> Roster:
    """The roster under another toll, with its buses' costs brought up to date."""
    rise = toll_per_kwh - roster.bookings.toll_per_kwh
    if rise:
        buses = roster.buses[: roster.fleet.sum()]
        driven_kwh = block_costs(problem, _COUNTING_KWH, plan_of(roster))
        free_kwh = 0.0 if problem.rules.overnight else problem.rules.usable_kwh
        buses["cost"][np.argsort(buses["first"])] += rise * np.maximum(0.0, driven_kwh - free_kwh)
    return roster._replace(bookings=roster.bookings._replace(toll_per_kwh=float(toll_per_kwh)))


def search(
    problem: Problem,
    rates: Rates,
    start: Plan,
    cooling: Cooling,
    seed: Sequence[int],
    quota: Quota | None = None,
    overdrafts_kwh: Sequence[float] = (),
) -> Plan | None:
    """A valid plan near `start`, or None if the search ends with a battery overdrawn.

    With a quota, each bus keeps its type and the fleet gets no further from the share bounds. The start's
    blocks may overdraw their batteries, by `overdrafts_kwh`.
    """
    table, rng = timetable_of(problem, rates), np.random.default_rng(seed)
    roster = roster_of(table, start, block_costs(problem, rates, start), SPARES)
    roster.buses["overdraft_kwh"][: len(overdrafts_kwh)] = overdrafts_kwh
    space = empty_workspace(table, cooling.blocks)

    def run(share: float, penalty_per_kwh: float, noise: float) -> None:
        cuts = max(_MIN_CUTS_PER_STAGE, math.ceil(share * cooling.cuts_per_trip * table.trip_count))
        if cooling.deadline.passed:
            cuts = min(cuts, max(_MIN_CUTS_PER_STAGE, int(roster.fleet.sum()) // 4))
        stage = Stage(cuts, float(penalty_per_kwh), float(noise), quota is not None, quota or Quota())
        rematch(table, roster, space, stage, rng)

    def is_valid() -> bool:
        return not roster.buses[: roster.fleet.sum()]["overdraft_kwh"].any()

    penalties = np.geomspace(*cooling.penalty, _STAGES) * table.dearest_bus_cost / table.usable_kwh
    noises = np.geomspace(*cooling.noise, _STAGES) * typical_pull_out_cost(table)
    valid_plans: list[Plan] = []
    roster = _with_toll(problem, roster, cooling.toll_per_kwh)
    for penalty, noise in zip(penalties, noises, strict=True):
        if not cooling.deadline.passed:
            run((1 - _HARD_SHARE) / _STAGES, penalty, noise)
            # A toll lets the true cost drift, so the last plan may not be the best.
            if cooling.toll_per_kwh and is_valid():
                valid_plans.append(plan_of(roster))
    for _ in range(_REPAIRS):
        run(_HARD_SHARE / 2, HARD_PENALTY_PER_KWH, noises[-1])
        if is_valid():
            roster = _with_toll(problem, roster, 0.0)
            run(_HARD_SHARE / 2, HARD_PENALTY_PER_KWH, 0.0)
            break
    if is_valid():
        valid_plans.append(plan_of(roster))
    return min(valid_plans, key=lambda plan: block_costs(problem, rates, plan).sum(), default=None)


def search_from_routes(
    problem: Problem,
    rates: Rates,
    routes: Sequence[Route],
    cooling: Cooling,
    seed: Sequence[int],
    quota: Quota | None = None,
) -> Plan | None:
    """Like `search`. The routes take plugs in the order given, and may overdraw their batteries at first."""
    drafts = Fitter(timetable_of(problem, rates)).place_all(routes)
    if any(draft.cost == math.inf for draft in drafts):
        return None
    start, overdrafts_kwh = tuple(draft.block for draft in drafts), [draft.overdraft_kwh for draft in drafts]
    return search(problem, rates, start, cooling, seed, quota, overdrafts_kwh)
