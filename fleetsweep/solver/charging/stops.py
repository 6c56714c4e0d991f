"""Where and when a bus could charge, and how much it must have charged by then."""

import math
from typing import NamedTuple

from fleetsweep.solver.charging.meter import Window
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.solution import Block, Visit, heated_spell, links_of, until_pull_in


class Stop(NamedTuple):
    """A visit to a site, or the night in the garage."""

    before: int
    site: tuple[int, int]
    from_s: int
    until_s: int
    """Zero for the night, whose end depends on the other buses."""
    least_kwh: float
    most_kwh: float
    """Bounds on all that the bus has charged today when it leaves."""
    max_kw: float
    """The most that the bus takes from any plug."""

    @property
    def window(self) -> Window:
        return Window(self.from_s, self.until_s, float(self.max_kw))

    @property
    def at_terminal(self) -> bool:
        return self.site[1] == ANY_GARAGE


def stops_of(problem: Problem, block: Block) -> list[Stop]:
    """The block's visits in order, and then the night. Their bounds hold whenever the session is."""
    trips, deadheads, rules = problem.trips, problem.deadheads, problem.rules
    trip_kwh, deadhead_kwh = problem.energy[block.vehicle_type]
    usable_kwh, max_kw = problem.usable_kwh(block.vehicle_type), problem.max_charge_kw(block.vehicle_type)
    with_night = block._replace(visits=(*until_pull_in(block).visits, Visit(len(block.trips))))
    stops: list[Stop] = []
    driven_kwh, free_s = 0.0, rules.opens_s
    for link in links_of(problem, with_night):
        (place, stop, target, visit, charger, trip, _), spell_s = link, heated_spell(problem, link)
        heating_kwh = rules.heating_kw * (spell_s[1] - spell_s[0]) / 3600
        if visit:
            driven_kwh += deadhead_kwh.item(place, stop)
            from_s = math.ceil(free_s + deadheads.seconds.item(place, stop) + rules.connect_s)
            until_s = 0 if trip is None else trips.start_s.item(trip) - deadheads.seconds.item(stop, target)
            if stops:
                stops[-1] = stops[-1]._replace(least_kwh=max(0.0, driven_kwh + heating_kwh - usable_kwh))
            site = charger.site if charger else (stop, block.garage)
            stops.append(
                Stop(visit.before, site, from_s, math.floor(until_s), driven_kwh, driven_kwh, max_kw)
            )
        if trip is not None:
            onward_kwh = deadhead_kwh.item(stop if visit else place, target)
            driven_kwh += heating_kwh + onward_kwh + trip_kwh.item(trip)
            free_s = trips.end_s.item(trip)
    return stops
