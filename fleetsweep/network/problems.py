"""One solver `Problem` per garage, with the names that its indices stand for."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from fleetsweep.network.deadheads import deadhead_miles, deadhead_seconds
from fleetsweep.network.garages import Network
from fleetsweep.network.plugs import allocate_plugs
from fleetsweep.network.rates import rates_of
from fleetsweep.settings import ElectricBus, Garage, Settings
from fleetsweep.solver.cases import Case
from fleetsweep.solver.problem import Charger, Deadheads, Floats, Problem, Rules, Trips


class Site(NamedTuple):
    """The plugs of one power at one place: a row of the sites table."""

    site: str
    kind: Literal["garage", "terminal"]
    lat: float
    lon: float
    power_kw: float
    plugs: int


@dataclass(frozen=True, eq=False)
class Layout:
    """A problem, with a name for each of its trips, garages and chargers."""

    problem: Problem
    trip_ids: tuple[str, ...]
    garage_names: tuple[str, ...]
    charger_sites: tuple[str, ...]
    sites: tuple[Site, ...]
    """Includes a garage with no plugs, which has no charger in the problem."""


class ProblemBuilder:
    """Turns a scenario's settings into problems. Scenarios that differ only in prices get the same ones."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._garages = [(garage, network.trips_of(garage)) for garage in network.garages]
        self._layouts: dict[Hashable, tuple[Layout, ...]] = {}

    def layouts(self, settings: Settings) -> tuple[Layout, ...]:
        """One for each garage that has trips, in order of name."""
        bus = settings.fleet.electric
        key = (_rules(settings), bus.kwh_per_mile, bus.kwh_per_hour, settings.schedule, settings.chargers)
        if key not in self._layouts:
            plugs = allocate_plugs(self._network, settings.chargers)
            self._layouts[key] = tuple(
                _layout(garage, trips, plugs[garage.name], settings)
                for garage, trips in self._garages
                if len(trips)
            )
        return self._layouts[key]

    def case(self, settings: Settings) -> Case:
        """What the solver is asked for these settings."""
        return Case(
            problems=tuple(layout.problem for layout in self.layouts(settings)),
            rates=rates_of(settings),
            min_electric_share=settings.fleet.min_electric_share,
            max_electric_share=settings.fleet.max_electric_share,
        )


def _layout(garage: Garage, trips: pd.DataFrame, plugs: int, settings: Settings) -> Layout:
    ends = np.concatenate([trips[["from_lat", "from_lon"]], trips[["to_lat", "to_lon"]]])
    terminals, place_of_end = np.unique(ends, axis=0, return_inverse=True)
    origin, destination = place_of_end.astype(np.int64).reshape(2, -1)
    places = np.vstack([terminals, (garage.lat, garage.lon)])
    home = len(terminals)
    bus, power_kw = settings.fleet.electric, settings.chargers.power_kw
    start_s, end_s, miles = (np.array(trips[name], np.float64) for name in ("start_s", "end_s", "miles"))
    empty_miles = deadhead_miles(places, places, settings.schedule)
    empty_s = deadhead_seconds(empty_miles, settings.schedule)
    problem = Problem(
        trips=Trips(
            start_s=start_s,
            end_s=end_s,
            origin=origin,
            destination=destination,
            miles=miles,
            kwh=_kwh(bus, miles, end_s - start_s),
            garage=np.zeros(len(trips), np.int64),
        ),
        deadheads=Deadheads(seconds=empty_s, miles=empty_miles, kwh=_kwh(bus, empty_miles, empty_s)),
        garage_places=(home,),
        chargers=(Charger(place=home, garage=0, power_kw=power_kw, plugs=plugs),) if plugs else (),
        rules=_rules(settings),
    )
    return Layout(
        problem=problem,
        trip_ids=tuple(trips["trip_id"]),
        garage_names=(garage.name,),
        charger_sites=(garage.name,) * len(problem.chargers),
        sites=(Site(garage.name, "garage", garage.lat, garage.lon, power_kw, plugs),),
    )


def _kwh(bus: ElectricBus, miles: Floats, seconds: Floats) -> Floats:
    return bus.kwh_per_mile * miles + bus.kwh_per_hour * seconds / 3600


def _rules(settings: Settings) -> Rules:
    """Times are whole seconds, so rounding each limit inwards allows exactly the same plans."""
    bus, schedule = settings.fleet.electric, settings.schedule
    return Rules(
        usable_kwh=bus.battery_kwh * (bus.soc_max - bus.soc_min),
        connect_s=float(math.ceil(settings.chargers.connect_minutes * 60)),
        min_layover_s=float(math.ceil(schedule.min_layover_minutes * 60)),
        max_layover_s=float(math.floor(schedule.max_layover_minutes * 60)),
        max_deadhead_s=float(math.floor(schedule.max_deadhead_minutes * 60)),
    )
