"""An all-electric plan comes first, and then a problem whose every limit the plan only just keeps.

A proof that rounds anything against the bus loses this plan, and with it often the only one of its size.
"""

import math
from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fleetsweep import BusRates, Charger, Deadheads, Problem, Rates, Rules, Tariff, Trips

from .itineraries import (
    DAY_S,
    GARAGE,
    HOUR_S,
    KWH_PER_MILE,
    TERMINAL,
    Equipment,
    Session,
    Spell,
    draw_itinerary,
    draw_roads,
    kwh_by_interval,
    most_at_once,
    replay,
)

QUARTER_S = 900
_SPARE = 1e-9
"""Added to a limit that the plan meets exactly, since sums in another order differ in their last digit."""


class Planted(NamedTuple):
    problem: Problem
    rates: Rates
    itineraries: list[list[Spell]]
    sessions: list[Session]
    """The nights come last."""
    plugs: list[int]
    """By charger, those that the plan takes."""

    @property
    def running_cost(self):
        """With a tariff's energy charges, but not its demand charge."""
        spells = [spell for itinerary in self.itineraries for spell in itinerary]
        miles, bus = sum(spell.miles for spell in spells), self.rates.electric
        paid_hours = sum(spell.seconds for spell in spells if not spell.is_in_garage) / HOUR_S
        per_kwh = bus.per_kwh
        if tariff := self.problem.tariff:
            # The heating's energy is charged, and so shifts the mean rate, but is not paid for.
            per_kwh += np.average(tariff.per_kwh, weights=kwh_by_interval(self.sessions, QUARTER_S))
        return miles * (bus.per_mile + KWH_PER_MILE * per_kwh) + paid_hours * self.rates.operator_per_hour

    @property
    def demand_cost(self):
        if not self.problem.tariff:
            return 0.0
        peaks_kw = self.kwh_by_charger(QUARTER_S).max(axis=1) * HOUR_S / QUARTER_S
        return peaks_kw.sum() * self.problem.tariff.per_peak_kw

    @property
    def cost(self):
        purchases = len(self.itineraries) * self.rates.electric.per_bus
        for charger, plugs in zip(self.problem.chargers, self.plugs, strict=True):
            if plugs > charger.plugs:
                purchases += (plugs - charger.plugs) * charger.new_plug_cost + charger.site_cost
        return purchases + self.running_cost + self.demand_cost

    def kwh_by_charger(self, interval_s):
        chargers = range(len(self.plugs))
        return np.array([kwh_by_interval(_at(charger, self.sessions), interval_s) for charger in chargers])


def plant(rng, buses, trips_per_bus):
    roads, connect_s = draw_roads(rng), int(rng.choice([0, 120, 420]))
    first_s = int(rng.choice([-1, 5, 6, 17])) * HOUR_S
    itineraries = [
        draw_itinerary(rng, roads, first_s + int(rng.integers(2 * HOUR_S)), trips_per_bus, connect_s)
        for _ in range(buses)
    ]
    has_night, night_plugs = bool(rng.random() < 0.8), int(rng.integers(1, buses // 2 + 2))
    power_kw = (float(rng.choice([50, 140])), float(rng.choice([80, 300])))
    equipment = Equipment(power_kw, connect_s, heating_kw=float(rng.choice([0, 0, 8, 20])))
    if has_night:
        equipment = _with_weakest_plug(itineraries, equipment, night_plugs, headroom=rng.choice([1, 1, 3]))

    replays = [replay(itinerary, equipment) for itinerary in itineraries]
    sessions = [session for one in replays for session in one.sessions]
    if has_night:
        sessions += _nights(itineraries, equipment, night_plugs)
    plugs = [max(1, most_at_once(_at(GARAGE, sessions), has_night))]
    if _at(TERMINAL, sessions):
        plugs.append(most_at_once(_at(TERMINAL, sessions), has_night))

    tariff = _draw_tariff(rng) if has_night and rng.random() < 0.4 else None
    rules = Rules(
        usable_kwh=max(one.deepest_kwh for one in replays) + _SPARE,
        connect_s=connect_s,
        heating_kw=equipment.heating_kw,
        overnight=has_night,
        max_buses_per_plug=float(rng.choice([math.inf, buses / plugs[GARAGE] + _SPARE])),
        **_limits_on_links(itineraries),
    )
    problem = Problem(
        trips=_trips_of(rng, itineraries),
        deadheads=Deadheads(roads.seconds, roads.miles, KWH_PER_MILE * roads.miles),
        garage_places=[GARAGE],
        chargers=[_charger(rng, site, count, equipment, has_night) for site, count in enumerate(plugs)],
        rules=rules,
        tariff=tariff,
        max_buses=[buses] if rng.random() < 0.5 else [],
    )
    return Planted(problem, _draw_rates(rng, tariff), itineraries, sessions, plugs)


def _at(charger, sessions):
    return [session for session in sessions if session.charger == charger]


def _nights(itineraries, equipment, plugs):
    """The buses queue for so many plugs, in the order of their pull-ins."""
    nights, free_from_s = [], [-math.inf] * plugs
    for itinerary in sorted(itineraries, key=lambda spells: spells[-1].end_s):
        kwh = replay(itinerary, equipment).last_kwh
        start_s = max(free_from_s.pop(0), itinerary[-1].end_s + equipment.connect_s)
        end_s = start_s + math.ceil(kwh / equipment.power_kw[GARAGE] * HOUR_S)
        nights.append(Session(GARAGE, start_s, end_s, kwh))
        free_from_s = sorted([*free_from_s, end_s])
    return nights


def _with_weakest_plug(itineraries, equipment, plugs, headroom):
    """The garage's least power, to a tenth of a watt, that fills a bus for each of tomorrow's pull-outs."""
    steps_per_kw = 10_000
    pull_outs_s = sorted(itinerary[0].start_s + DAY_S for itinerary in itineraries)

    def with_power(steps):
        return equipment._replace(power_kw=(steps / steps_per_kw, equipment.power_kw[TERMINAL]))

    def is_enough(steps):
        full_s = sorted(night.end_s for night in _nights(itineraries, with_power(steps), plugs))
        return all(full <= pull_out for full, pull_out in zip(full_s, pull_outs_s, strict=True))

    steps = int(headroom) * bisect_left(range(2000 * steps_per_kw), True, lo=steps_per_kw, key=is_enough)
    assert is_enough(steps), "the itineraries leave no night"
    return with_power(steps)


def _limits_on_links(itineraries):
    direct = [
        (deadhead.seconds, layover.seconds)
        for itinerary in itineraries
        for deadhead, layover in pairwise(itinerary)
        if layover.activity == "layover"
    ]
    return {
        "max_deadhead_s": max((driving_s for driving_s, _ in direct), default=0),
        "max_layover_s": max((standing_s for _, standing_s in direct), default=0),
    }


def _trips_of(rng, itineraries):
    """Most need all the time that their bus then stands as recovery."""
    recovery_s = {}
    for itinerary in itineraries:
        for spell in itinerary:
            if spell.activity == "trip":
                trip, recovery_s[spell] = spell, 0
            elif spell.activity != "deadhead" and rng.random() < 0.7:
                recovery_s[trip] = spell.seconds
    trips = sorted(recovery_s, key=lambda trip: (trip.start_s, trip.end_s))
    _, start_s, end_s, origin, destination, miles = zip(*trips, strict=True)
    kwh = KWH_PER_MILE * np.array(miles)
    return Trips(start_s, end_s, origin, destination, miles, kwh, recovery_s=[recovery_s[t] for t in trips])


def _charger(rng, site, plugs, equipment, may_be_sized):
    """The plan's plugs are all there, or else some are for sale."""
    power_kw, garage = equipment.power_kw[site], 0 if site == GARAGE else -1
    limit_kw = float(rng.choice([math.inf, plugs * power_kw + _SPARE]))
    if not may_be_sized or rng.random() < 0.4:
        return Charger(site, garage, power_kw, plugs, limit_kw)
    site_cost = float(rng.choice([0, 35])) if site == TERMINAL else 0.0
    there, plug_cost = int(rng.integers(plugs)), float(rng.choice([25, 250]))
    return Charger(site, garage, power_kw, there, limit_kw, plug_cost, site_cost)


def _draw_tariff(rng):
    quarters_per_rate = rng.choice([1, 12])
    per_kwh = rng.choice([0.02, 0.1, 0.35], DAY_S // QUARTER_S // quarters_per_rate).repeat(quarters_per_rate)
    return Tariff(per_kwh.tolist(), per_peak_kw=float(rng.choice([0, 0.6])))


def _draw_rates(rng, tariff):
    """Buses are dear, so that a proof which needs one more than the plan stands out."""
    electric = BusRates(float(rng.choice([250, 900])), per_mile=0.6, per_kwh=0.0 if tariff else 0.14)
    diesel = BusRates(electric.per_bus * float(rng.choice([0.9, 4])), per_mile=1.9)
    return Rates(diesel, electric, operator_per_hour=float(rng.choice([0, 35])))
