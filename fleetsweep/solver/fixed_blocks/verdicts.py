"""What became of each kept block."""

from collections.abc import Iterator, Sequence

from fleetsweep.solver.fixed_blocks.causes import Cause, no_room
from fleetsweep.solver.fixed_blocks.feasibility import is_for_sale
from fleetsweep.solver.fixed_blocks.share import buses_in, most_electric
from fleetsweep.solver.fixed_blocks.tasks import Today
from fleetsweep.solver.model.case import Case, Verdict
from fleetsweep.solver.model.solution import Plan


def verdicts_of(case: Case, todays: Sequence[Today], plans: Sequence[Plan]) -> Iterator[Verdict]:
    left_diesel = _why_left_diesel(case, plans)
    for k, ((problem, rates), today, plan) in enumerate(zip(case.priced, todays, plans, strict=True)):
        needing_no_plug = set(problem.electric_types) - set(problem.battery_types)
        every_block_fits = any(is_for_sale(rates, own) for own in needing_no_plug)
        bus_of = {trip: bus for bus, block in enumerate(plan) for trip in block.trips}
        for block, cause in zip(today.blocks, today.causes, strict=True):
            buses = {bus_of[trip] for trip in block.trips}
            if len(buses) > 1:
                reason = f"{cause.reason} It is split over {len(buses)} buses."
                yield Verdict(k, *block, "split", cause.word, reason)
            elif plan[buses.pop()].vehicle_type in problem.electric_types:
                yield Verdict(k, *block, "electric")
            elif cause.word and not every_block_fits:
                yield Verdict(k, *block, "diesel", *cause)
            else:
                yield Verdict(k, *block, "diesel", *left_diesel)


def _why_left_diesel(case: Case, plans: Sequence[Plan]) -> Cause:
    """The cause for a block that fits a zero-emission bus, and has none all the same."""
    electric, buses = buses_in(case, plans)
    if electric >= most_electric(case, buses):
        share = f"{100 * case.max_electric_share:g}%"
        return Cause("share_limit", f"It fits, but at most {share} of the buses may be electric.")
    if any(problem.is_sized for problem in case.problems):
        return Cause("cost", "It fits, but an electric bus and its plugs would cost more than they save.")
    return no_room("It")
