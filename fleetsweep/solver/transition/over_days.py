"""The yearly master over the days that were found. Its solution is a plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from fleetsweep.solver.master.constraints import Choice, define_choice, define_shared_power
from fleetsweep.solver.master.day import Day
from fleetsweep.solver.model.vehicles import ELECTRIC
from fleetsweep.solver.transition.model import Transition
from fleetsweep.solver.transition.yearly_master import Effort, NoSolution, Purchases, YearlyMaster
from fleetsweep.util.arrays import Ints

_FEW_DAYS = 20
_IN_USE = 1e-6


class YearlyMasterOverDays(YearlyMaster):
    def __init__(self, transition: Transition, options: Sequence[Sequence[Sequence[Day]]]) -> None:
        """The options are by year and problem."""
        super().__init__(transition)
        self.choices: list[list[Choice]] = []
        for t in self.years:
            choices = [define_choice(self, *own) for own in zip(self.days[t], options[t], strict=True)]
            for choice, rates in zip(choices, self.case.rates, strict=True):
                self.add_running_cost(t, choice.running_cost(rates))
            for site in self.case.shared:
                define_shared_power(self, self.case, site, choices)
            self.choices.append(choices)
        # Implied for whole numbers, but HiGHS is slow to find it.
        for (t, (k, garage, vehicle_type)), owned in self.owned.items():
            to_own = [self.case.to_own(day.buses[garage][vehicle_type]) for day in options[t][k]]
            self.require(owned - self.choices[t][k].of_chosen(to_own), least=0)

    def solve(self, effort: Effort) -> Purchases | NoSolution:
        found = super().solve(effort)
        if not isinstance(found, Purchases):
            return found
        return replace(found, days=[[choice.chosen_day() for choice in own] for own in self.choices])

    def allow_fractions_of_buses(self) -> None:
        in_service = [self.days[t][k].buses[garage][own] for t, (k, garage, own) in self.owned]
        self.highs.setContinuous(
            [*self.bought.values(), *self.kept.values(), *self.owned.values(), *in_service]
        )

    def allow_blends_of_days(self) -> None:
        self.highs.setContinuous([one for own in self.choices for choice in own for one in choice.is_chosen])

    def near(self, options: Sequence[Sequence[Day]], buses: int) -> "YearlyMasterOverDays":
        """Over the last solution's days, and those within so many buses of each type but diesel."""
        near: list[list[list[Day]]] = [[] for _ in self.years]
        for t, (k, days) in product(self.years, enumerate(options)):
            choice = self.choices[t][k]
            weights = self.highs.vals(choice.is_chosen)
            in_use = {
                day.packed for day, weight in zip(choice.days, weights, strict=True) if weight > _IN_USE
            }
            distances = np.abs(_fleets(days) - weights @ _fleets(choice.days))[:, ELECTRIC:].max(axis=1)
            pairs = zip(days, distances, strict=True)
            near[t].append(
                [day for day, distance in pairs if distance <= buses + 0.5 or day.packed in in_use]
            )
        return YearlyMasterOverDays(self.transition, near)


def _fleets(days: Sequence[Day]) -> Ints:
    """By day and type."""
    return np.asarray(np.sum([day.buses for day in days], axis=1))


@dataclass(frozen=True, eq=False)
class KnownDays:
    by_problem: Sequence[Sequence[Day]]

    def solve(self, transition: Transition, effort: Effort) -> Purchases | NoSolution:
        options = []
        for days, bus_class in zip(self.by_problem, transition.bus_classes, strict=True):
            can_be_had = (_fleets(days) <= transition.most_buses(bus_class)).all(axis=1)
            options.append([days[index] for index in np.flatnonzero(can_be_had).tolist()])
        if not all(options):
            return "infeasible"
        has_many = effort.gap and max(map(len, options)) > _FEW_DAYS
        if has_many and (found := _solve_by_narrowing(transition, options, effort)):
            return found
        return YearlyMasterOverDays(transition, [options] * transition.years).solve(effort)


def _solve_by_narrowing(
    transition: Transition, options: Sequence[Sequence[Day]], effort: Effort
) -> Purchases | NoSolution | None:
    """HiGHS finds poor solutions among many days, so it is led to those that matter in four steps.

    Each year first blends its days, with fractions of buses. It then takes one day near that blend, and
    then whole buses, and at last looks once more around the day that it has.
    """
    at_root = effort._replace(nodes=1)
    blend = YearlyMasterOverDays(transition, [options] * transition.years)
    blend.allow_fractions_of_buses()
    blend.allow_blends_of_days()
    if not isinstance(found := blend.solve(at_root), Purchases):
        return found if found == "infeasible" else None
    single, steps = blend.near(options, 3), [(blend, 3), (blend, 12)]
    single.allow_fractions_of_buses()
    if isinstance(single.solve(at_root), Purchases):
        steps.insert(0, (single, 1))
    for centre, buses in steps:
        master = centre.near(options, buses)
        if isinstance(found := master.solve(effort), Purchases):
            again = master.near(options, 2).solve(effort)
            return again if isinstance(again, Purchases) and again.objective < found.objective else found
    return None
