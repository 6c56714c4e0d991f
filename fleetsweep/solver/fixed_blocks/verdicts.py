"""What became of each kept block."""

from collections.abc import Iterator, Sequence

from fleetsweep.solver.fixed_blocks.causes import Cause
from fleetsweep.solver.fixed_blocks.feasibility import Fleet
from fleetsweep.solver.fixed_blocks.plug_search import buys_plugs
from fleetsweep.solver.fixed_blocks.share import bus_counts
from fleetsweep.solver.fixed_blocks.tasks import Today
from fleetsweep.solver.model.case import Case, Verdict

_ROUNDING = 1e-10


def why_left_diesel(case: Case, fleets: Sequence[Fleet]) -> Cause:
    """The cause for a block whose bus fits, and is diesel all the same."""
    electric, buses = bus_counts(fleets)
    if buys_plugs(case) and electric + 1 <= case.max_electric_share * buses + _ROUNDING:
        return Cause("cost", "It fits, but an electric bus and its plugs would cost more than they save.")
    share = f"{100 * case.max_electric_share:g}%"
    return Cause("share_limit", f"It fits, but at most {share} of the buses may be electric.")


def verdicts_of(problem: int, today: Today, fleet: Fleet, left_diesel: Cause) -> Iterator[Verdict]:
    bus_of = {trip: k for k, bus in enumerate(fleet) for trip in bus.trips}
    for block, cause in zip(today.blocks, today.causes, strict=True):
        buses = {bus_of[trip] for trip in block.trips}
        if len(buses) > 1:
            reason = f"{cause.reason} It is split over {len(buses)} buses."
            yield Verdict(problem, *block, "split", cause.word, reason)
        elif fleet[buses.pop()].electric:
            yield Verdict(problem, *block, "electric")
        else:
            yield Verdict(problem, *block, "diesel", *(cause if cause.word else left_diesel))
