"""Why a block's bus cannot have a battery."""

from collections.abc import Sequence
from typing import NamedTuple

from fleetsweep.solver.charging.sessions import bus_day
from fleetsweep.solver.fixed_blocks.feasibility import FeasibilityCheck, Fleet, TripIndices, is_for_sale
from fleetsweep.solver.fixed_blocks.today import KeptBlock
from fleetsweep.solver.lns.fitter import Draft
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.solution import until_pull_in

NO_BUS = "no_bus"


class Cause(NamedTuple):
    """As in `Verdict`."""

    word: str = ""
    reason: str = ""


def causes_of(problem: Problem, rates: Rates, blocks: Sequence[KeptBlock], fleet: Fleet) -> list[Cause]:
    """One for each block; blank where its bus has a battery."""
    if not rates.on_offer(problem.battery_types):
        return [Cause(NO_BUS, "No zero-emission bus is left for it, and none is for sale.")] * len(blocks)
    diagnosis, causes = _Diagnosis(problem, rates, fleet), []
    bus_of = {trip: bus for bus in fleet for trip in bus.trips}
    for block in blocks:
        if (bus := bus_of[block.trips[0]]).battery:
            causes.append(Cause())
        else:
            causes.append(diagnosis.of_block(block.trips) or diagnosis.of_bus(bus.trips, block.trips))
    return causes


class _Diagnosis:
    """Adds one hindrance at a time, and blames the first under which no battery type can run the trips."""

    def __init__(self, problem: Problem, rates: Rates, fleet: Fleet) -> None:
        booked = [bus.battery.block for bus in fleet if bus.battery]
        self._problem, self._rates = problem.by_day(), rates
        self._by_day = FeasibilityCheck(self._problem, rates, map(until_pull_in, booked))
        self._all_hours = FeasibilityCheck(problem, rates, booked)

    def of_block(self, trips: TripIndices) -> Cause | None:
        """What stops the block even on a bus of its own."""
        if not (day := self._by_day.alone(trips)).is_valid:
            lone = max((self._by_day.alone((trip,)) for trip in trips), key=lambda one: one.violation_kwh)
            if not lone.is_valid:
                needs = f"One trip needs {self._needed(lone)} with its pull-out and pull-in"
                return Cause("trip_too_long", f"{needs}, and {self._usable(lone)}.")
            short = f"it is {kwh_text(day.violation_kwh)} short even with a plug always free"
            return Cause("range", f"It needs {self._needed(day)} and {self._usable(day)}; {short}.")
        if not (night := self._all_hours.alone(trips)).is_valid:
            short = f"{kwh_text(night.violation_kwh)} short of full"
            return Cause("overnight", f"Even with a plug free all night, it is {short} at its next pull-out.")
        return None

    def of_bus(self, trips: TripIndices, block: TripIndices) -> Cause:
        """What stops the bus of a block that fits alone."""
        if not (day := self._all_hours.alone(trips)).is_valid:
            short = f"that day needs {self._needed(day)} and is {kwh_text(day.violation_kwh)} short"
            return Cause("other_blocks", f"It fits alone, but not with its bus's other blocks: {short}.")
        subject = "It" if trips == block else "Its bus"
        if not (day := self._by_day.among_others(trips)).is_valid:
            short = f"other buses hold the plugs and leave it {kwh_text(day.violation_kwh)} short"
            return Cause("plugs_taken", f"{subject} fits with a plug free, but {short}.")
        night = self._all_hours.among_others(trips)
        garage, own = night.block[:2]
        limits = self._all_hours.limits_reached(garage, own)
        if any(is_for_sale(self._rates, own) or limit.per_plug or limit.types != (own,) for limit in limits):
            return no_room(subject)
        if limits and night.is_valid:
            fits = f"{subject} fits the type {self._problem.types[own].name}"
            return Cause(NO_BUS, f"{fits}, but none of those owned is left for it, and none is for sale.")
        back = f"{subject} pulls in {kwh_text(bus_day(self._problem, day.block).pull_in_kwh)} below full"
        return Cause("overnight", f"{back}, and other buses leave no plug free for long enough to refill it.")

    def _usable(self, draft: Draft) -> str:
        problem, own = self._problem, draft.block.vehicle_type
        of_type = f" of the type {problem.types[own].name}" if len(problem.battery_types) > 1 else ""
        return f"the battery{of_type} gives {kwh_text(problem.usable_kwh(own))}"

    def _needed(self, draft: Draft) -> str:
        day = bus_day(self._problem, until_pull_in(draft.block))
        return kwh_text(day.pull_in_kwh + sum(session.kwh for session in day.sessions))


def no_room(subject: str) -> Cause:
    return Cause("plugs_taken", f"{subject} fits, but the garage has as many electric buses as it may.")


def kwh_text(amount: float) -> str:
    return f"{amount:,.0f} kWh" if amount >= 1 else "under 1 kWh"
