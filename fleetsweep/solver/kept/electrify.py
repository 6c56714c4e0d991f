"""Electrify as many of today's buses as fit, with every block whole and no bus added."""

from collections.abc import Iterator, Sequence, Set
from itertools import product

from fleetsweep.solver.kept.yard import Bus, Fleet, Run, Yard


def joints(trips: Run, block_starts: Set[int]) -> list[int]:
    """The positions at which a day can be cut with its blocks whole, both ends included."""
    return [k for k, trip in enumerate(trips) if k == 0 or trip in block_starts] + [len(trips)]


def electrified(yard: Yard, days: Sequence[Run], block_starts: Set[int]) -> Fleet:
    """The days' buses, with their plugs booked in the yard. Those that need a plug least go first."""

    def plug_s(trips: Run) -> float:
        return sum(visit.end_s - visit.start_s for visit in yard.alone(trips).block.visits)

    buses = [_booked(yard, trips) for trips in sorted(days, key=plug_s)]
    gained = True
    while gained:
        gained = False
        for k in range(len(buses)):
            if not buses[k].electric:
                gained |= _rechain(yard, buses, k, block_starts)
    return tuple(sorted(buses, key=lambda bus: bus.trips))


def _booked(yard: Yard, trips: Run) -> Bus:
    """An electric bus if the day fits, else a diesel one."""
    draft = yard.electric(trips)
    yard.rebook(None, draft)
    return yard.bus(trips, draft)


def _rechain(yard: Yard, buses: list[Bus], failing: int, block_starts: Set[int]) -> bool:
    """Gain an electric bus, if need be by trading blocks with another bus; false if none is gained."""
    if (again := _booked(yard, buses[failing].trips)).electric:  # Earlier trades may have freed a plug.
        buses[failing] = again
        return True
    for k, other in enumerate(buses):
        if k == failing or other.diesel.block.garage != again.diesel.block.garage:
            continue
        wanted = 2 if other.electric else 1
        for days in _trades(yard, again.trips, other.trips, block_starts):
            if sum(map(yard.fits_alone, days)) < wanted:
                continue
            yard.rebook(other.electric, None)
            pair = [_booked(yard, trips) for trips in days]
            if sum(bus.electric is not None for bus in pair) >= wanted:
                buses[failing], buses[k] = pair
                return True
            for bus in pair:
                yard.rebook(bus.electric, None)
            yard.rebook(None, other.electric)
    return False


def _trades(yard: Yard, one: Run, other: Run, block_starts: Set[int]) -> Iterator[tuple[Run, Run]]:
    """The pairs of days that two buses get by swapping their later blocks."""
    for i, j in product(joints(one, block_starts), joints(other, block_starts)):
        if yard.joins(one[:i], other[j:]) and yard.joins(other[:j], one[i:]):
            days = one[:i] + other[j:], other[:j] + one[i:]
            if all(days) and one not in days:
                yield days
