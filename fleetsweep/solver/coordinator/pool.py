"""The plans found for one problem. Each is a candidate at every price."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.bounds.cuts import LagrangianCut
from fleetsweep.solver.charging.sessions import daily_bill
from fleetsweep.solver.charging.sizing import new_plug_cost, plugs_for, whole_cost
from fleetsweep.solver.lagrangian.branching import DiveStart
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.costs import BUSES, DIESEL, ELECTRIC, KWH, plan_usage, usage_cost
from fleetsweep.solver.model.packing import Packed, pack, unpack
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import Plan
from fleetsweep.util.arrays import Floats

_PER_PLUG = 1e-6


class Candidate(NamedTuple):
    """A valid plan with its `plan_usage`."""

    packed: Packed
    usage: Floats
    bill: float = 0.0
    """Under the problem's tariff, and for new plugs."""
    plugs: tuple[int, ...] = ()
    """By charger, if the solver chooses them."""

    @property
    def plan(self) -> Plan:
        return unpack(self.packed)

    @property
    def diesel_buses(self) -> int:
        return round(float(self.usage[DIESEL, BUSES]))

    @property
    def electric_buses(self) -> int:
        return round(float(self.usage[ELECTRIC, BUSES]))

    @property
    def electric_kwh(self) -> float:
        return float(self.usage[ELECTRIC, KWH])

    def cost(self, rates: Rates) -> float:
        return float(usage_cost(self.usage, rates)) + self.bill


class TaskResult(NamedTuple):
    candidates: Sequence[Candidate] = ()
    cuts: Mapping[Rates, Sequence[LagrangianCut]] = {}
    """By the `running_rates` that they hold for."""
    starts: Sequence[DiveStart] = ()
    broken_rules: Sequence[str] = ()
    """For each plan that was dropped, what it broke."""


def candidate_of(problem: Problem, plan: Plan) -> Candidate:
    plugs = plugs_for(problem, plan) if problem.is_sized else ()
    bill = daily_bill([(problem, plan)]) + (new_plug_cost(problem.chargers, plugs) if plugs else 0.0)
    return Candidate(pack(plan), plan_usage(problem, plan), bill, plugs)


Pick = tuple[Candidate, ...]
"""One for each problem of a case."""


def total_cost(case: Case, pick: Pick) -> float:
    if not case.costs_add_up:
        return whole_cost(case, [candidate.plan for candidate in pick])
    return sum(map(Candidate.cost, pick, case.rates))


def costs_of(candidates: Sequence[Candidate], rates: Rates) -> Floats:
    """For ranking them: of equally cheap plans, the one with the fewest plugs is a little cheaper."""
    usages = np.array([candidate.usage for candidate in candidates])
    bills = np.array([candidate.bill + _PER_PLUG * sum(candidate.plugs) for candidate in candidates])
    return np.asarray(usage_cost(usages, rates) + bills)


class Pool:
    """Candidates in the order that they were found, which settles ties."""

    def __init__(self) -> None:
        self._candidates: dict[bytes, Candidate] = {}

    def __len__(self) -> int:
        return len(self._candidates)

    def add(self, candidate: Candidate) -> None:
        amounts = np.append(candidate.usage, [candidate.bill, *candidate.plugs])
        self._candidates.setdefault(amounts.round(6).tobytes(), candidate)

    def by_cost(self, rates: Rates) -> list[Candidate]:
        candidates = list(self._candidates.values())
        return [candidates[index] for index in np.argsort(costs_of(candidates, rates), kind="stable")]

    def ranked(self, rates: Rates) -> list[Candidate]:
        """The cheapest candidate of each fleet mix, cheapest first."""
        by_fleet: dict[tuple[int, int], Candidate] = {}
        for candidate in self.by_cost(rates):
            by_fleet.setdefault((candidate.diesel_buses, candidate.electric_buses), candidate)
        return list(by_fleet.values())

    def best(self, rates: Rates) -> Candidate:
        candidates = list(self._candidates.values())
        return candidates[int(costs_of(candidates, rates).argmin())]
