"""Made-up days of single buses, and what they take from a battery. No rule is asked of them yet."""

import math
from typing import NamedTuple

import numpy as np

DAY_S, HOUR_S = 86_400, 3600
GARAGE, TERMINAL = 0, 1
"""Two places, and also their chargers. Trips begin and end anywhere but at the garage."""
PLACES = 5
KWH_PER_MILE = 2.1


class Roads(NamedTuple):
    seconds: np.ndarray
    miles: np.ndarray


class Spell(NamedTuple):
    """A part of a bus's day. It stands in a `layover` or a `stay`, and may charge in a `stay`."""

    activity: str
    start_s: int
    end_s: int
    origin: int
    destination: int
    miles: float = 0.0

    @property
    def seconds(self):
        return self.end_s - self.start_s

    @property
    def is_in_garage(self):
        return self.activity == "stay" and self.origin == GARAGE


class Session(NamedTuple):
    """It draws one steady power."""

    charger: int
    start_s: int
    end_s: int
    kwh: float


class Equipment(NamedTuple):
    power_kw: tuple[float, float]
    """At the garage and at the terminal site."""
    connect_s: int
    heating_kw: float


class Replay(NamedTuple):
    sessions: list[Session]
    deepest_kwh: float
    last_kwh: float
    """These two are deficits below a full battery."""


def draw_roads(rng):
    """The way back differs from the way there, a detour may be a short cut, and a few ways take no time."""
    seconds = rng.integers(90, 1300, (PLACES, PLACES)) * (rng.random((PLACES, PLACES)) > 0.12)
    np.fill_diagonal(seconds, 0)
    return Roads(seconds, seconds / HOUR_S * rng.uniform(10, 35, seconds.shape))


def draw_itinerary(rng, roads, pull_out_s, trips, connect_s):
    """A list of spells, without a gap from the pull-out to the pull-in."""
    spells = []

    def go_on(activity, seconds, destination, miles=0.0):
        start_s, origin = (spells[-1].end_s, spells[-1].destination) if spells else (pull_out_s, GARAGE)
        spells.append(Spell(activity, start_s, start_s + int(seconds), origin, destination, miles))

    def drive_to(place):
        here = spells[-1].destination if spells else GARAGE
        go_on("deadhead", roads.seconds[here, place], place, roads.miles[here, place])

    for trip in range(trips):
        origin, destination = rng.integers(1, PLACES, 2).tolist()
        if trip == 0:
            drive_to(origin)
        elif rng.random() < 0.35:
            drive_to(origin)
            go_on("layover", rng.choice([0, rng.integers(1500)]), origin)
        else:
            site = int(rng.choice([GARAGE, GARAGE, TERMINAL]))
            drive_to(site)
            # From a second on the plug, which lies between two ticks of the bound's timeline, to hours.
            go_on("stay", connect_s + rng.integers(1, rng.choice([3, 120, 2400, 3 * HOUR_S])), site)
            drive_to(origin)
        go_on("trip", rng.integers(1200, 5000), destination, rng.uniform(6, 28))
    drive_to(GARAGE)
    return spells


def replay(itinerary, equipment):
    """At each stay, the bus charges from the first second that it can until it is full or must leave."""
    sessions, deficit_kwh, deepest_kwh = [], 0.0, 0.0
    for spell in itinerary:
        heating_kw = 0.0 if spell.is_in_garage else equipment.heating_kw
        if spell.activity == "stay":
            plugged_in_kwh = deficit_kwh + heating_kw * equipment.connect_s / HOUR_S
            deepest_kwh = max(deepest_kwh, plugged_in_kwh)
            sessions.append(_session_in(spell, plugged_in_kwh, heating_kw, equipment))
            deficit_kwh -= sessions[-1].kwh
        deficit_kwh += KWH_PER_MILE * spell.miles + heating_kw * spell.seconds / HOUR_S
        deepest_kwh = max(deepest_kwh, deficit_kwh)
    return Replay(sessions, deepest_kwh, deficit_kwh)


def _session_in(stay, deficit_kwh, heating_kw, equipment):
    power_kw, start_s = equipment.power_kw[stay.origin], stay.start_s + equipment.connect_s
    seconds = min(stay.end_s - start_s, math.ceil(deficit_kwh / (power_kw - heating_kw) * HOUR_S))
    kwh = min(power_kw * seconds / HOUR_S, deficit_kwh + heating_kw * seconds / HOUR_S)
    return Session(stay.origin, start_s, start_s + seconds, kwh)


def kwh_by_interval(sessions, interval_s):
    """From midnight, with the hours of the next day folded back onto the clock."""
    kwh = np.zeros(DAY_S // interval_s)
    for session in sessions:
        intervals = np.arange(session.start_s, session.end_s) % DAY_S // interval_s
        kwh += np.bincount(intervals, minlength=len(kwh)) * session.kwh / len(intervals)
    return kwh


def most_at_once(sessions, repeats):
    """The plugs that the sessions take. If the day repeats, they are counted around the clock."""
    if not sessions:
        return 0
    seconds = np.concatenate([np.arange(session.start_s, session.end_s) for session in sessions])
    return int(np.bincount(seconds % DAY_S if repeats else seconds - seconds.min()).max())
