"""The best way found to give one more bus a battery, by handing some of its trips to other buses."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from itertools import combinations
from typing import NamedTuple

from fleetsweep.solver.fixed_blocks.electrify import joints
from fleetsweep.solver.fixed_blocks.feasibility import Bus, FeasibilityCheck, TripIndices, cost_with_bus
from fleetsweep.solver.lns.fitter import Draft


class Split(NamedTuple):
    """New battery days, by the index of the bus. Indices past the end of the fleet are extra buses."""

    extra_buses: int
    splits_in_blocks: int
    added_cost: float
    days: dict[int, Draft]

    @property
    def rank(self) -> tuple[int, int, float]:
        return self.extra_buses, self.splits_in_blocks, self.added_cost


def best_split(
    check: FeasibilityCheck, buses: Sequence[Bus], failing: int, block_starts: Set[int]
) -> Split | None:
    """None if no way was found. The check's bookings are left as they were."""
    trips = buses[failing].trips
    if whole := check.on_battery(trips):
        return Split(0, 0, cost_with_bus(check.rates, whole) - buses[failing].diesel.cost, {failing: whole})
    stretches = dict(_stretches(check, trips, block_starts))
    for may_buy in (False, True):
        splits = []
        for (start, end), rest in stretches.items():
            trial = _Trial(check, buses, block_starts)
            trial.give(failing, rest)
            if trial.hand_over(trips[start:end], may_buy):
                splits.append(trial.split(trips))
            trial.undo()
        if splits:
            return min(splits, key=lambda split: split.rank)
    return None


def _stretches(
    check: FeasibilityCheck, trips: TripIndices, block_starts: Set[int]
) -> Iterator[tuple[tuple[int, int], Draft]]:
    """Stretches without which the day fits: those of whole blocks, and the shortest from each trip on."""

    def without(start: int, end: int) -> Draft | None:
        head, tail = trips[:start], trips[end:]
        return check.on_battery(head + tail) if (head or tail) and check.joins(head, tail) else None

    for start, end in combinations(joints(trips, block_starts), 2):
        if rest := without(start, end):
            yield (start, end), rest
    for start in range(len(trips)):
        for end in range(start + 1, len(trips) + 1):
            if rest := without(start, end):
                yield (start, end), rest
                break


class _Trial:
    """Changes to a fleet, booked in the check until they are undone."""

    def __init__(self, check: FeasibilityCheck, buses: Sequence[Bus], block_starts: Set[int]) -> None:
        self._check, self._buses, self._block_starts = check, buses, block_starts
        self._before = {k: bus.battery for k, bus in enumerate(buses) if bus.battery}
        self._changed: dict[int, Draft] = {}
        self._extra_buses = 0

    def give(self, bus: int, day: Draft) -> None:
        self._check.rebook(self._changed.get(bus) or self._before.get(bus), day)
        self._changed[bus] = day

    def undo(self) -> None:
        for bus, day in self._changed.items():
            self._check.rebook(day, self._before.get(bus))

    def split(self, trips: TripIndices) -> Split:
        """The changes so far, as the split of a day."""
        bus_of = {trip: bus for bus, day in self._changed.items() for trip in day.block.trips}
        splits = sum(
            bus_of[trips[k - 1]] != bus_of[trips[k]] and trips[k] not in self._block_starts
            for k in range(1, len(trips))
        )
        old_days = [self._buses[bus].chosen for bus in self._changed if bus < len(self._buses)]
        old_cost = sum(cost_with_bus(self._check.rates, day) for day in old_days)
        new_cost = sum(cost_with_bus(self._check.rates, day) for day in self._changed.values())
        return Split(self._extra_buses, splits, new_cost - old_cost, self._changed)

    def hand_over(self, trips: TripIndices, may_buy: bool) -> bool:
        """Place the trips, first to last. With `may_buy`, the first of them go to an extra bus."""
        placed = self._buy(trips) if may_buy else self._host(trips)
        while placed and (trips := trips[placed:]):
            placed = self._host(trips) or (self._buy(trips) if may_buy else 0)
        return not trips

    def _lengths(self, trips: TripIndices) -> list[int]:
        """How many of the trips to try on one bus: whole blocks first, and as many as can be."""
        whole = joints(trips, self._block_starts)
        return sorted(range(1, len(trips) + 1), key=lambda length: (length in whole, length), reverse=True)

    def _buy(self, trips: TripIndices) -> int:
        """Give the first trips to an extra bus, and return how many."""
        for length in self._lengths(trips):
            if day := self._check.on_battery(trips[:length]):
                self.give(len(self._buses) + self._extra_buses, day)
                self._extra_buses += 1
                return length
        return 0

    def _host(self, trips: TripIndices) -> int:
        """Give the first trips to the battery bus that takes them most cheaply, and return how many."""
        check, hosts = self._check, defaultdict(list)
        for bus, day in (self._before | self._changed).items():
            own = day.block.trips
            gap = bisect(own, trips[0])
            if gap and not check.links(own[gap - 1], trips[0]):
                continue
            for length in range(1, (bisect(trips, own[gap]) if gap < len(own) else len(trips)) + 1):
                if gap == len(own) or check.links(trips[length - 1], own[gap]):
                    hosts[length].append((bus, day, gap))
        for length in self._lengths(trips):
            offers = []
            for bus, day, gap in hosts[length]:
                longer = day.block.trips[:gap] + trips[:length] + day.block.trips[gap:]
                if check.fitting_types(longer):
                    check.rebook(day, None)
                    if offer := check.on_battery(longer):
                        added_cost = cost_with_bus(check.rates, offer) - cost_with_bus(check.rates, day)
                        offers.append((added_cost, bus, offer))
                    check.rebook(None, day)
            if offers:
                self.give(*min(offers)[1:])
                return length
        return 0
