"""Why a block's bus cannot be electric."""

from collections.abc import Sequence
from typing import NamedTuple

from fleetsweep.solver.charging.sessions import bus_day
from fleetsweep.solver.fixed_blocks.feasibility import FeasibilityCheck, Fleet, TripIndices
from fleetsweep.solver.fixed_blocks.today import KeptBlock
from fleetsweep.solver.lns.fitter import Draft
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import until_pull_in


class Cause(NamedTuple):
    """As in `Verdict`."""

    word: str = ""
    reason: str = ""


def causes_of(problem: Problem, rates: Rates, blocks: Sequence[KeptBlock], fleet: Fleet) -> list[Cause]:
    """One for each block; blank where its bus is electric."""
    diagnosis = _Diagnosis(problem, rates, fleet)
    bus_of = {trip: bus for bus in fleet for trip in bus.trips}
    buses = (bus_of[block.trips[0]] for block in blocks)
    return [
        Cause()
        if bus.electric
        else diagnosis.of_block(block.trips) or diagnosis.of_bus(bus.trips, block.trips)
        for block, bus in zip(blocks, buses, strict=True)
    ]


class _Diagnosis:
    """Adds one hindrance at a time, and blames the first under which the trips no longer fit."""

    def __init__(self, problem: Problem, rates: Rates, fleet: Fleet) -> None:
        electric = [bus.electric.block for bus in fleet if bus.electric]
        self._problem = problem.by_day()
        self._by_day = FeasibilityCheck(self._problem, rates, map(until_pull_in, electric))
        self._all_hours = FeasibilityCheck(problem, rates, electric)

    def of_block(self, trips: TripIndices) -> Cause | None:
        """What stops the block even on a bus of its own."""
        usable = f"the battery gives {_kwh(self._problem.rules.usable_kwh)}"
        if not (day := self._by_day.alone(trips)).is_valid:
            lone = max((self._by_day.alone((trip,)) for trip in trips), key=lambda one: one.violation_kwh)
            if not lone.is_valid:
                needs = f"One trip needs {self._needed(lone)} with its pull-out and pull-in"
                return Cause("trip_too_long", f"{needs}, and {usable}.")
            short = f"it is {_kwh(day.violation_kwh)} short even with a plug always free"
            return Cause("range", f"It needs {self._needed(day)} and {usable}; {short}.")
        if not (night := self._all_hours.alone(trips)).is_valid:
            short = f"{_kwh(night.violation_kwh)} short of full"
            return Cause("overnight", f"Even with a plug free all night, it is {short} at its next pull-out.")
        return None

    def of_bus(self, trips: TripIndices, block: TripIndices) -> Cause:
        """What stops the bus of a block that fits alone."""
        if not (day := self._all_hours.alone(trips)).is_valid:
            short = f"that day needs {self._needed(day)} and is {_kwh(day.violation_kwh)} short"
            return Cause("other_blocks", f"It fits alone, but not with its bus's other blocks: {short}.")
        subject = "It" if trips == block else "Its bus"
        if not (day := self._by_day.among_others(trips)).is_valid:
            short = f"other buses hold the plugs and leave it {_kwh(day.violation_kwh)} short"
            return Cause("plugs_taken", f"{subject} fits with a plug free, but {short}.")
        if not self._all_hours.has_room(trips):
            return Cause(
                "plugs_taken", f"{subject} fits, but the garage has as many electric buses as it may."
            )
        back = f"{subject} pulls in {_kwh(bus_day(self._problem, day.block).pull_in_kwh)} below full"
        return Cause("overnight", f"{back}, and other buses leave no plug free for long enough to refill it.")

    def _needed(self, draft: Draft) -> str:
        day = bus_day(self._problem, until_pull_in(draft.block))
        return _kwh(day.pull_in_kwh + sum(session.kwh for session in day.sessions))


def _kwh(amount: float) -> str:
    return f"{amount:,.0f} kWh" if amount >= 1 else "under 1 kWh"
