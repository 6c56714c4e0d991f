"""What a plan's sessions really put into the batteries, and what a tariff charges for that."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.model.battery import over_link
from fleetsweep.solver.model.costs import KWH, plan_usage
from fleetsweep.solver.model.problem import Problem
from fleetsweep.solver.model.solution import NO_PLUG, Block, Plan, battery_blocks, links_of, spell_outside
from fleetsweep.solver.model.tariff import METER_INTERVAL_S, METER_INTERVALS, Tariff
from fleetsweep.util.arrays import Floats
from fleetsweep.util.units import DAY_S

NO_KWH = 1e-9
_FULL_KWH = 1e-6


class Session(NamedTuple):
    """It draws a steady power, and gives up the plug as soon as the battery is full."""

    before: int
    """As in `Visit`."""
    charger: int
    start_s: float
    end_s: float
    kwh: float
    plug: int = NO_PLUG


class BusDay(NamedTuple):
    """A battery bus's block, driven through."""

    vehicle_type: int
    pull_out_s: float
    pull_in_s: float
    """When it is back in its garage."""
    sessions: list[Session]
    pull_in_kwh: float
    """How far it is then from full."""
    full_s: float
    """When its overnight session has made that up; infinite if it never does."""

    @property
    def comes_back_full(self) -> bool:
        return self.pull_in_kwh <= _FULL_KWH


def bus_day(problem: Problem, block: Block) -> BusDay:
    trip_kwh, deadhead_kwh = problem.energy[block.vehicle_type]
    standing_kwh_per_s = problem.standing_kw(block.vehicle_type) / 3600
    sessions: list[Session] = []
    deficit_kwh = arrival_kwh = 0.0
    for link in links_of(problem, block):
        (source, stop, target, visit, charger, trip, _), charged_kwh = link, 0.0
        from_s, until_s = spell_outside(problem, link) if standing_kwh_per_s else (0.0, 0.0)
        arrival_kwh = deficit_kwh + deadhead_kwh.item(source, stop)
        if visit and charger:
            kwh_per_s, end_s = (
                min(problem.charge_kw(block.vehicle_type, visit.charger), visit.max_kw) / 3600,
                visit.end_s,
            )
            if from_s < until_s:  # The plug also feeds the standing load, so a full bus keeps it.
                arrival_kwh, from_s = arrival_kwh + standing_kwh_per_s * (end_s - from_s), end_s
            else:
                end_s = min(end_s, visit.start_s + max(1, math.ceil(arrival_kwh / kwh_per_s - 1e-9)))
            charged_kwh = min(arrival_kwh, kwh_per_s * (end_s - visit.start_s))
            plug = block.plug_of(visit)
            sessions.append(Session(visit.before, visit.charger, visit.start_s, end_s, charged_kwh, plug))
        far_kwh = standing_kwh_per_s * (until_s - from_s) + deadhead_kwh.item(stop, target)
        deficit_kwh = over_link(arrival_kwh, 0.0, charged_kwh, far_kwh, math.inf)[0]
        deficit_kwh += 0.0 if trip is None else trip_kwh.item(trip)
    pull_out_s = problem.pull_out_s(block.garage, block.trips[0])
    pull_in_s = problem.pull_in_s(block.garage, block.trips[-1])
    full_s = max([pull_in_s, *(one.end_s for one in sessions)]) if deficit_kwh <= _FULL_KWH else math.inf
    return BusDay(block.vehicle_type, pull_out_s, pull_in_s, sessions, arrival_kwh, full_s)


def battery_days(problem: Problem, plan: Plan, garage: int) -> list[BusDay]:
    return [bus_day(problem, block) for block in battery_blocks(problem, plan, garage).values()]


def tomorrows_blocks(days: Sequence[BusDay]) -> list[int] | None:
    """For each of one garage's battery buses, whose block it runs tomorrow; None if one would be late.

    Within a type, the first to be full takes the first pull-out, and so on. That works if any pairing does.
    """
    by_full = sorted(range(len(days)), key=lambda bus: (days[bus].vehicle_type, days[bus].full_s))
    by_pull_out = sorted(range(len(days)), key=lambda bus: (days[bus].vehicle_type, days[bus].pull_out_s))
    pairs = sorted(zip(by_full, by_pull_out, strict=True))
    in_time = all(days[bus].full_s <= days[block].pull_out_s + DAY_S for bus, block in pairs)
    return [block for _, block in pairs] if in_time else None


def is_refilled(problem: Problem, plan: Plan) -> bool:
    """Whether the plan's overnight sessions have a full bus ready for every battery block."""
    garages = range(len(problem.garage_places))
    return all(tomorrows_blocks(battery_days(problem, plan, garage)) is not None for garage in garages)


def metered_kwh(sessions: Iterable[Session]) -> Floats:
    """The energy of steady sessions in each meter interval of a day that repeats."""
    start_s, end_s, kwh = np.array([(one.start_s, one.end_s, one.kwh) for one in sessions]).reshape(-1, 3).T
    first_day, last_day = math.floor(start_s.min(initial=0) / DAY_S), math.floor(end_s.max(initial=0) / DAY_S)
    edges_s = np.arange(first_day * DAY_S, (last_day + 1) * DAY_S + 1, METER_INTERVAL_S)
    done = np.clip((edges_s[:, None] - start_s) / (end_s - start_s), 0.0, 1.0) @ kwh
    return np.asarray(np.diff(done).reshape(-1, METER_INTERVALS).sum(axis=0))


def site_loads_kwh(problem: Problem, plan: Plan) -> Iterator[tuple[tuple[int, int], Floats]]:
    """Each `Charger.site` in use, with its `metered_kwh`."""
    by_site = defaultdict(list)
    for block in battery_blocks(problem, plan).values():
        for session in bus_day(problem, block).sessions:
            by_site[problem.chargers[session.charger].site].append(session)
    return ((site, metered_kwh(sessions)) for site, sessions in by_site.items())


def site_bill(tariff: Tariff, load_kwh: Floats, paid_share: float = 1.0) -> float:
    return float(paid_share * (load_kwh @ tariff.per_kwh) + tariff.peaks_kw(load_kwh) @ tariff.per_kw)


def ordinary_share(planned: Sequence[tuple[Problem, Plan]], charged_kwh: float) -> float:
    """Of the energy that the plans charge, the part that is billed."""
    if not (charged_kwh and any(problem.scales_its_bill for problem, _ in planned)):
        return 1.0
    return float(sum(plan_usage(problem, plan)[:, KWH].sum() for problem, plan in planned) / charged_kwh)


def daily_bill(planned: Iterable[tuple[Problem, Plan]]) -> float:
    """Energy and demand charges under the problems' tariffs; nothing without one.

    energy charges x (kWh without heating and margin / kWh) + demand charges
    """
    billed = [(problem, plan, problem.tariff) for problem, plan in planned if problem.tariff]
    loads = [(load, tariff) for problem, plan, tariff in billed for _, load in site_loads_kwh(problem, plan)]
    paid_share = ordinary_share(
        [(problem, plan) for problem, plan, _ in billed], sum(one.sum() for one, _ in loads)
    )
    return float(sum(site_bill(tariff, load, paid_share) for load, tariff in loads))
