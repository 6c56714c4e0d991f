"""Where plugs are for sale: the best plugs found for each number of one problem's buses to be electric."""

import math
from collections.abc import Iterator, Sequence, Set
from itertools import pairwise, permutations, product
from typing import NamedTuple

from fleetsweep.solver.charging.refill import with_refill
from fleetsweep.solver.charging.sizing import new_plug_cost, plugs_for
from fleetsweep.solver.fixed_blocks.electrify import joints
from fleetsweep.solver.fixed_blocks.feasibility import Bus, FeasibilityCheck, Fleet, plan_of
from fleetsweep.solver.fixed_blocks.today import chained
from fleetsweep.solver.lns.prices import plug_prices
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.costs import block_costs
from fleetsweep.solver.model.problem import ANY_GARAGE, Problem
from fleetsweep.solver.model.rates import Rates

Plugs = tuple[int, ...]
"""By charger, with those that are there."""

_FIRST_COUNTS, _COUNT_STEP = 12, 0.7
"""The search starts from so many counts: a plug for every bus, and then this fraction of the last."""
_MOST_BOOKINGS = 150_000
"""Attempts to book a bus, after which the search keeps what it has."""
_COST_DIGITS = 6


class Electrification(NamedTuple):
    """Some of a fleet's buses, made electric on some plugs."""

    added_cost: float
    """A day, in running and new plugs, over the same buses on diesel."""
    plug_count: int
    """It decides between equal costs."""
    plugs: Plugs
    """Empty for the fleet as it was given."""


def buys_plugs(case: Case) -> bool:
    return any(problem.is_sized for problem in case.problems)


def with_ample_plugs(problem: Problem) -> Problem:
    """With more of each plug that is for sale than any plan can use."""
    if not problem.is_sized:
        return problem
    return problem.with_plugs([c.plugs + problem.most_new_plugs * c.is_sized for c in problem.chargers])


def electrifications_task(problem: Problem, rates: Rates, fleet: Fleet) -> dict[int, Electrification]:
    """By the number of electric buses. `fleet` has ample plugs, and `rates` price no bus.

    It is a local search: each set of plugs that is the best for some number has its neighbours tried.
    """
    rates = _with_usual_tariff(problem, rates)
    by_saving, used = _by_saving(problem, rates, fleet), plugs_for(problem, plan_of(fleet))
    electric = [bus for bus in fleet if bus.electric]
    as_given = new_plug_cost(problem.chargers, used) + sum(_added_costs(problem, rates, electric))
    best = {len(electric): Electrification(round(as_given, _COST_DIGITS), sum(used), ())}
    tried: set[Plugs] = set()

    def try_plugs(plugs: Plugs) -> None:
        tried.add(plugs)
        booked = [bus for bus in _booked(problem, rates, by_saving, plugs, len(fleet)) if bus.electric]
        cost = new_plug_cost(problem.chargers, plugs)
        for count, added_cost in enumerate([0.0, *_added_costs(problem, rates, booked)]):
            cost += added_cost
            found = Electrification(round(cost, _COST_DIGITS), sum(plugs), plugs)
            if count not in best or found[:2] < best[count][:2]:
                best[count] = found

    for plugs in dict.fromkeys(_first_plugs(problem, fleet, used)):
        try_plugs(plugs)
    most_tried = len(tried) + _MOST_BOOKINGS // len(fleet)
    while len(tried) < most_tried:
        centres = dict.fromkeys(one.plugs or used for one in sorted(best.values()))
        near = dict.fromkeys(plugs for centre in centres for plugs in _neighbours(problem, centre))
        if not (untried := [plugs for plugs in near if plugs not in tried]):
            break
        for plugs in untried[: most_tried - len(tried)]:
            try_plugs(plugs)
    return best


def electrified_task(
    problem: Problem, rates: Rates, fleet: Fleet, block_starts: Sequence[int], plugs: Plugs, count: int
) -> Fleet:
    """The fleet of the `Electrification` with these plugs and so many electric buses."""
    if plugs:
        rates = _with_usual_tariff(problem, rates)
        fleet = tuple(_booked(problem, rates, _by_saving(problem, rates, fleet), plugs, count))
    electric = _on_fewest_plugs(problem, [bus for bus in fleet if bus.electric])
    diesel = _chained_again(problem, rates, [bus for bus in fleet if not bus.electric], set(block_starts))
    return tuple(sorted([*electric, *diesel], key=lambda bus: bus.trips))


def _chained_again(problem: Problem, rates: Rates, diesel: list[Bus], block_starts: Set[int]) -> list[Bus]:
    """Blocks that were traded to fit a battery go back to their cheapest buses, if those stay diesel."""
    check = FeasibilityCheck(with_ample_plugs(problem), rates)
    blocks = [bus.trips[i:j] for bus in diesel for i, j in pairwise(joints(bus.trips, block_starts))]
    days = chained(problem, rates, blocks, check)
    return list(map(check.bus, days)) if len(days) == len(diesel) else diesel


def _on_fewest_plugs(problem: Problem, electric: Sequence[Bus]) -> list[Bus]:
    """The same days, with their nights fitted onto as few new plugs as were found. The dearest go first."""
    plan = plan_of(electric)
    for c in sorted(range(len(problem.chargers)), key=lambda c: -problem.chargers[c].new_plug_cost):
        while fewer := _changed(problem, plugs_for(problem, plan), {c: -1}):
            refilled = with_refill(problem.with_plugs(fewer), plan)
            if refilled is None or plugs_for(problem, refilled)[c] > fewer[c]:
                break
            plan = refilled
    return [Bus(bus.diesel, bus.chosen._replace(block=own)) for bus, own in zip(electric, plan, strict=True)]


def _with_usual_tariff(problem: Problem, rates: Rates) -> Rates:
    """A tariff's bill is not known until the charging is timed, so its usual rate stands in for it."""
    prices = plug_prices(problem, None)
    return rates.plus_per_kwh(prices.usual_per_kwh) if prices else rates


def _added_costs(problem: Problem, rates: Rates, electric: Sequence[Bus]) -> list[float]:
    """What each costs more to run than on diesel."""
    on_battery = block_costs(problem, rates, plan_of(electric))
    on_diesel = block_costs(problem, rates, [bus.diesel.block for bus in electric])
    return list(map(float, on_battery - on_diesel))


def _by_saving(problem: Problem, rates: Rates, fleet: Fleet) -> list[Bus]:
    """Those that save most on a battery come first."""
    check = FeasibilityCheck(with_ample_plugs(problem), rates)
    on_battery = [Bus(bus.diesel, check.alone(bus.trips)) for bus in fleet]
    added_costs = _added_costs(problem, rates, on_battery)
    return [fleet[k] for k in sorted(range(len(fleet)), key=added_costs.__getitem__)]


def _booked(problem: Problem, rates: Rates, buses: Sequence[Bus], plugs: Plugs, most: int) -> list[Bus]:
    """Each in turn is electric if it fits on the plugs that are left, until `most` are."""
    check, booked = FeasibilityCheck(problem.with_plugs(plugs), rates), []
    for bus in buses:
        day = check.electric(bus.trips) if most else None
        check.rebook(None, day)
        most -= day is not None
        booked.append(Bus(bus.diesel, day))
    return booked


def _first_plugs(problem: Problem, fleet: Fleet, used: Plugs) -> Iterator[Plugs]:
    """No new ones; then many to few of one power in the garages, with and without the terminals' `used`."""
    chargers = problem.chargers
    yield tuple(charger.plugs for charger in chargers)
    homes = [bus.diesel.block.garage for bus in fleet]
    plugs_per_bus = max(1.0, 1 / problem.rules.max_buses_per_plug)
    powers_kw = dict.fromkeys(charger.power_kw for charger in chargers if charger.is_sized)
    for power_kw, step, has_terminals in product(powers_kw, range(_FIRST_COUNTS), (False, True)):
        plugs = [charger.plugs for charger in chargers]
        for c, charger in enumerate(chargers):
            if charger.garage == ANY_GARAGE and has_terminals:
                plugs[c] = used[c]
            elif charger.is_sized and charger.power_kw == power_kw:
                plugs[c] += math.ceil(homes.count(charger.garage) * plugs_per_bus * _COUNT_STEP**step)
        yield tuple(plugs)


def _neighbours(problem: Problem, plugs: Plugs) -> Iterator[Plugs]:
    """At one site: a plug more or fewer, one of another power, or no new ones."""
    for site in problem.chargers_by_site.values():
        changes = [{c: change} for c in site for change in (-1, 1)]
        changes += [{fewer: -1, more: 1} for fewer, more in permutations(site, 2)]
        changes.append({c: problem.chargers[c].plugs - plugs[c] for c in site})
        yield from filter(None, (_changed(problem, plugs, change) for change in changes))


def _changed(problem: Problem, plugs: Plugs, changes: dict[int, int]) -> Plugs | None:
    """None if that takes away a plug that is there, or adds one that is not for sale."""
    counts = tuple(count + changes.get(c, 0) for c, count in enumerate(plugs))
    for charger, count in zip(problem.chargers, counts, strict=True):
        if count < charger.plugs or (count > charger.plugs and not charger.is_sized):
            return None
    return counts
