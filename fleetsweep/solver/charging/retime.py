"""Choose when, where and how fast a plan's buses charge, to lower the bill under a tariff."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetsweep.solver.charging.amounts import NO_KWH, cheapest_amounts_kwh
from fleetsweep.solver.charging.meter import INTERVALS, Meter, cheapest_session, draw, settle
from fleetsweep.solver.charging.occupancy import book, occupancy_of
from fleetsweep.solver.charging.sessions import bus_day, ordinary_share
from fleetsweep.solver.charging.stops import Stop, stops_of
from fleetsweep.solver.model.problem import METER_INTERVAL_S, Problem, Tariff
from fleetsweep.solver.model.solution import Block, Plan, Visit, battery_blocks
from fleetsweep.util.units import DAY_S

_ROUNDS = 40
_LEAST_TURNS = 200
"""A small fleet gets more rounds, since each of its buses moves the peak so much."""
_FIRST_SPILL, _LAST_SPILL = 0.3, 0.002
"""As shares of a site's daily energy."""
_SESSION_MARKS = 192
"""Enough to try every meter interval of two days."""
_TRICKLE_KW = 1e-3
"""For a bus that stops at a terminal site and needs nothing there."""


class _Charge(NamedTuple):
    kind: int
    start_s: int
    end_s: int
    kwh: float


_Charges = list[_Charge | None]
"""By stop."""


def cheapest_charging(problem: Problem, plan: Plan) -> Plan:
    """The same blocks and stops, never dearer. The plan must keep the overnight rule, as the result does."""
    if problem.tariff is None:
        raise ValueError("there is no tariff to charge by")
    charging = _ChargingState(problem, problem.tariff, plan)
    rng = np.random.default_rng(0)
    least_bill, best = charging.bill(), dict(charging.charges)
    for progress in np.linspace(0.0, 1.0, max(_ROUNDS, _LEAST_TURNS // max(len(best), 2))):
        charging.sharpen(progress)
        for buses in charging.fleets.values():
            order = rng.permutation(buses).tolist()
            for bus in order:
                charging.replan([bus], _thrift(rng))
            # Only together can two buses trade plugs or pull-outs.
            for pair in zip(order[::2], order[1::2], strict=False):
                charging.replan(pair, _thrift(rng))
        if (bill := charging.bill()) < least_bill - 1e-9:
            least_bill, best = bill, dict(charging.charges)
    return tuple(charging.block(bus, best[bus]) if bus in best else block for bus, block in enumerate(plan))


def _thrift(rng: np.random.Generator) -> float:
    """For `_ChargingState.replan`: mostly near zero, and now and then beyond one either way."""
    return rng.uniform(-1.2, 1.2) ** 3


class _ChargingState:
    """Every battery bus's sessions, with the plugs that they hold and the load that they cause."""

    def __init__(self, problem: Problem, tariff: Tariff, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        days = {bus: bus_day(problem, block) for bus, block in battery_blocks(problem, plan).items()}
        self.stops = {bus: stops_of(problem, plan[bus]) for bus in days}
        visits = Counter(stop.site for stops in self.stops.values() for stop in stops)
        by_site = problem.chargers_by_site
        self.chargers = {site: by_site.get(site, []) for site in visits}
        self.sites = {
            site: occupancy_of([problem.chargers[index] for index in self.chargers[site]], (), count)
            for site, count in visits.items()
        }
        paid_share = ordinary_share(
            [(problem, plan)], sum(one.kwh for day in days.values() for one in day.sessions)
        )
        rates = (
            paid_share * np.array(tariff.per_kwh, np.float64),
            tariff.per_peak_kw * 3600 / METER_INTERVAL_S,
        )
        self.meters = {site: Meter(np.zeros(INTERVALS), np.zeros(1), *rates, 1.0, 1.0) for site in visits}
        self.fleets: dict[tuple[int, int], list[int]] = {}
        """By garage and type."""
        for bus in days:
            self.fleets.setdefault(plan[bus][:2], []).append(bus)
        self.due_s = {
            fleet: np.sort([days[bus].pull_out_s + DAY_S for bus in buses])
            for fleet, buses in self.fleets.items()
        }
        self.members = {fleet: np.array(buses) for fleet, buses in self.fleets.items()}
        self.pull_in_s = {bus: day.pull_in_s for bus, day in days.items()}
        self.full_s = np.zeros(len(plan))
        self.charges: dict[int, _Charges] = {}
        for bus, day in days.items():
            sessions = {session.before: session for session in day.sessions}
            self.charges[bus] = [
                _Charge(
                    self.chargers[stop.site].index(one.charger), int(one.start_s), int(one.end_s), one.kwh
                )
                if (one := sessions.get(stop.before)) and (one.kwh > NO_KWH or stop.at_terminal)
                else None
                for stop in self.stops[bus]
            ]
            self._enter(bus, 1)

    def bill(self) -> float:
        meters = self.meters.values()
        return float(sum(m.load_kwh @ m.per_kwh + m.per_peak_kwh * m.load_kwh.max() for m in meters))

    def sharpen(self, progress: float) -> None:
        """Smooth the demand charge less, and let sessions be slower."""
        for key, meter in self.meters.items():
            site = self.sites[key]
            spill_kwh = (
                max(meter.load_kwh.sum(), 1.0) * _FIRST_SPILL * (_LAST_SPILL / _FIRST_SPILL) ** progress
            )
            # Early on, a bus may hold a plug only if all plugs at its pace would deliver the site's peak.
            rated_kw = max(min(site.limit_kw, float(site.plugs @ site.power_kw)), _TRICKLE_KW)
            busy_share = min(1.0, meter.load_kwh.max() * 3600 / METER_INTERVAL_S / rated_kw)
            least_share = max(1e-6, busy_share * min(1.0, 2.0 - 2.5 * progress))
            self.meters[key] = meter._replace(spill_kwh=float(spill_kwh), least_share=float(least_share))

    def replan(self, buses: Sequence[int], thrift: float) -> None:
        """Take these buses off their plugs and put them back in turn, if that lowers the smooth bill.

        They aim at the present cap if `thrift` is 0, at the cap without them if 1, and higher if negative.
        """
        meters = [self.meters[site] for site in sorted({s.site for bus in buses for s in self.stops[bus]})]
        old_bill = sum(map(settle, meters))
        old = {bus: self.charges[bus] for bus in buses}
        for bus in buses:
            self._enter(bus, -1)
            self.charges[bus] = [None] * len(old[bus])
        for meter in meters:
            present_kwh = meter.cap_kwh[0]
            settle(meter)
            meter.cap_kwh[0] += max(0.0, 1.0 - thrift) * (present_kwh - meter.cap_kwh[0])
        if all(self._place(bus, old[bus]) for bus in buses) and sum(map(settle, meters)) <= old_bill + 1e-9:
            return
        for bus in buses:
            self._enter(bus, -1)
        for bus in buses:
            self.charges[bus] = old[bus]
            self._enter(bus, 1)

    def block(self, bus: int, charges: _Charges) -> Block:
        visits = []
        for stop, charge in zip(self.stops[bus], charges, strict=True):
            if charge:
                charger = self.chargers[stop.site][charge.kind]
                steady_kw = max(charge.kwh * 3600 / (charge.end_s - charge.start_s), _TRICKLE_KW)
                max_kw = min(steady_kw, self.problem.chargers[charger].power_kw, stop.max_kw)
                visits.append(Visit(stop.before, charger, float(charge.start_s), float(charge.end_s), max_kw))
            elif stop.before < len(self.plan[bus].trips):
                visits.append(Visit(stop.before))
        return self.plan[bus]._replace(visits=tuple(visits))

    def _place(self, bus: int, old: _Charges) -> bool:
        """Give the bus its cheapest sessions. On failure it keeps those that it got."""
        *by_day, night = self.stops[bus]
        stops = [*by_day, night._replace(until_s=self._latest_full_s(bus))]
        amounts_kwh = cheapest_amounts_kwh(stops, self.sites, self.meters, [c.kwh if c else 0.0 for c in old])
        if amounts_kwh is None:
            return False
        for position, (stop, kwh) in enumerate(zip(stops, amounts_kwh, strict=True)):
            if kwh > NO_KWH or stop.at_terminal:
                site, meter = self.sites[stop.site], self.meters[stop.site]
                cost, kind, start_s, end_s = cheapest_session(site, meter, stop.window, kwh, _SESSION_MARKS)
                if cost == math.inf:
                    return False
                self.charges[bus][position] = charge = _Charge(kind, start_s, end_s, kwh)
                self._record(stop, charge, 1)
        if overnight := self.charges[bus][-1]:
            self.full_s[bus] = overnight.end_s
        return True

    def _latest_full_s(self, bus: int) -> int:
        """The first pull-out for which the other buses are not enough."""
        members, due_s = self.members[self.plan[bus][:2]], self.due_s[self.plan[bus][:2]]
        full_s = np.sort(np.where(members == bus, np.inf, self.full_s[members]))
        return math.floor(float(due_s[(full_s > due_s).argmax()]))

    def _enter(self, bus: int, sign: int) -> None:
        """Record the bus's sessions, or with a sign of -1 strike them out."""
        for stop, charge in zip(self.stops[bus], self.charges[bus], strict=True):
            if charge:
                self._record(stop, charge, sign)
        overnight = self.charges[bus][-1]
        self.full_s[bus] = overnight.end_s if overnight and sign > 0 else self.pull_in_s[bus]

    def _record(self, stop: Stop, charge: _Charge, sign: int) -> None:
        book(self.sites[stop.site], charge.kind, charge.start_s, charge.end_s, sign)
        draw(self.meters[stop.site], charge.start_s, charge.end_s, sign * charge.kwh)
