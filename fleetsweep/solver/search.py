"""Improve a plan by cut-and-rematch, cooling the noise and hardening the battery limit as it goes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fleetsweep.solver.blocks import Plan
from fleetsweep.solver.cuts import SPARES, empty_cut
from fleetsweep.solver.fitting import empty_fitting
from fleetsweep.solver.links import Timetable, timetable_of
from fleetsweep.solver.problem import Problem
from fleetsweep.solver.rates import Rates
from fleetsweep.solver.rematch import Stage, empty_trial, rematch
from fleetsweep.solver.roster import plan_of, roster_of
from fleetsweep.solver.shares import Quota
from fleetsweep.solver.usage import block_costs

_STAGES = 40
_HARD = 1e7


@dataclass(frozen=True)
class Cooling:
    cuts_per_trip: float
    penalty: tuple[float, float] = (0.5, 14)
    noise: tuple[float, float] = (0.1, 0.01)
    blocks: int = 24
    hard: float = 0.1


def search(
    problem: Problem,
    rates: Rates,
    start: Plan,
    cooling: Cooling,
    seed: Sequence[int],
    quota: Quota | None = None,
) -> Plan:
    table, rng = timetable_of(problem, rates), np.random.default_rng(seed)
    roster = roster_of(table, start, block_costs(problem, rates, start), SPARES)
    cut = empty_cut(table, cooling.blocks)
    work, trial = empty_fitting(table.trip_count), empty_trial(table, cut)
    cuts = cooling.cuts_per_trip * table.trip_count

    def run(cuts, penalty, noise):
        stage = Stage(math.ceil(cuts), penalty, noise, quota is not None, quota or Quota())
        rematch(table, roster, cut, work, trial, stage, rng)
        if VERBOSE:
            b = roster.buses[: roster.fleet.sum()]
            print(
                f"{penalty:.2f} {noise:.2f}",
                roster.fleet,
                b["cost"].sum().round(),
                b["overdraft_kwh"].sum().round(),
            )

    for penalty, noise in zip(np.geomspace(*cooling.penalty, _STAGES), np.geomspace(*cooling.noise, _STAGES)):
        run(cuts * (1 - cooling.hard) / _STAGES, penalty, noise)
    run(cuts * cooling.hard / 2, _HARD, noise)
    run(cuts * cooling.hard / 2, _HARD, 0.0)
    assert not roster.buses[: roster.fleet.sum()]["overdraft_kwh"].any()
    return plan_of(roster)


VERBOSE = False
