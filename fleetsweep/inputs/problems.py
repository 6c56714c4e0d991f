"""The solver's problems, with the names that their indices stand for."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import groupby
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from fleetsweep.config.schema import Garage, Schedule, Settings
from fleetsweep.inputs.deadhead_pairs import needed_pairs
from fleetsweep.inputs.deadhead_table import read_deadhead_table
from fleetsweep.inputs.deadheads import DeadheadTable, deadhead_matrices, garage_id
from fleetsweep.inputs.garages import Network
from fleetsweep.inputs.plugs import Site, chargers_at, sites_of, with_new_plugs
from fleetsweep.inputs.rates import rates_of, tariff_of
from fleetsweep.inputs.terminals import Terminal, busiest_terminals, named_terminals
from fleetsweep.inputs.through_runs import Leg, merged
from fleetsweep.solver.charging.sizing import plugs_for
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.problem import ANY_GARAGE, Charger, Deadheads, Problem, Rules, Tariff, Trips
from fleetsweep.solver.model.solution import Plan
from fleetsweep.util.arrays import Floats

_Amount = TypeVar("_Amount", float, Floats)


@dataclass(frozen=True, eq=False)
class Layout:
    """A problem, with a name for each of its trips, garages and chargers."""

    problem: Problem
    trip_ids: tuple[str, ...]
    block_ids: tuple[str, ...]
    """Each trip's block in the feed, or ""."""
    garage_names: tuple[str, ...]
    terminal_places: dict[str, int]
    """By stop id."""
    through_legs: dict[str, tuple[Leg, ...]]
    """For each of `trip_ids` that stands for several trips in a row, those trips."""
    charger_sites: tuple[str, ...] = ()
    sites: tuple[Site, ...] = ()
    """Includes a garage with no plugs, which has no charger in the problem."""
    deadhead_table: DeadheadTable | None = None

    def with_plugs_of(self, plan: Plan) -> Self:
        """As it is once the plugs that the plan needs have been bought."""
        if not self.problem.is_sized:
            return self
        plugs, powers_kw = (
            plugs_for(self.problem, plan),
            (charger.power_kw for charger in self.problem.chargers),
        )
        by_site = dict(zip(zip(self.charger_sites, powers_kw, strict=True), plugs, strict=True))
        return replace(
            self, problem=self.problem.with_plugs(plugs), sites=tuple(with_new_plugs(self.sites, by_site))
        )

    def legs(self, trip: int) -> tuple[Leg, ...]:
        """The timetable's trips that one of the problem's stands for."""
        trips, trip_id = self.problem.trips, self.trip_ids[trip]
        return self.through_legs.get(trip_id) or (
            Leg(trip_id, int(trips.start_s.item(trip)), int(trips.end_s.item(trip)), trips.miles.item(trip)),
        )


class ProblemBuilder:
    """Turns a scenario's settings into problems. Scenarios that differ only in prices get the same ones.

    Each garage is a problem of its own, unless terminal sites tie them together. If any of the sweep's
    scenarios has one, all are laid out alike, so that each can use the others' plans.
    """

    def __init__(self, network: Network, sweep: Iterable[Settings] = ()) -> None:
        self._network = network
        self.deadhead_tables: dict[str, DeadheadTable] = {}
        """Those read so far, by path."""
        self._terminals, self._roads = cache(self._find_terminals), cache(self._lay_roads)
        self._driven, self._equipped = cache(self._drive), cache(self._equip)
        sweep = tuple(sweep)
        self._all_schedules = {settings.schedule for settings in sweep}
        self._all_terminals = {stop for settings in sweep for stop in self.terminals(settings)}

    def terminals(self, settings: Settings) -> tuple[Terminal, ...]:
        chargers = settings.chargers
        return self._terminals(chargers.terminal_stops, chargers.terminal_count, settings.schedule)

    def layouts(self, settings: Settings) -> tuple[Layout, ...]:
        """They cover the garages that have trips, in order of name."""
        own, bus = self.terminals(settings), settings.fleet.electric
        terminals = tuple(sorted({*own, *self._all_terminals}))
        bare = self._driven(settings.schedule, terminals, bus.kwh_per_mile, bus.kwh_per_hour)
        parking = tuple(
            (garage.name, garage.max_buses) for garage in settings.agency.garages if garage.max_buses
        )
        counted = settings.chargers.size or settings.chargers.max_buses_per_plug is not None
        terms = sites_of(self._network, own, settings), parking, (settings.chargers.efficiency, counted)
        return tuple(self._equipped(one, *terms, _rules(settings), tariff_of(settings)) for one in bare)

    def case(self, settings: Settings) -> Case:
        """What the solver is asked for these settings."""
        layouts = self.layouts(settings)
        return Case(
            problems=tuple(layout.problem for layout in layouts),
            rates=rates_of(settings),
            min_electric_share=settings.fleet.min_electric_share,
            max_electric_share=settings.fleet.max_electric_share,
            block_ids=tuple(layout.block_ids for layout in layouts),
        )

    def _find_terminals(self, named: tuple[str, ...], count: int, schedule: Schedule) -> tuple[Terminal, ...]:
        if named:
            return named_terminals(self._network, named)
        return busiest_terminals(self._network, count, schedule.same_place_miles) if count else ()

    def _lay_roads(self, schedule: Schedule, terminals: tuple[Terminal, ...]) -> list[Layout]:
        network, path = self._network, schedule.deadhead_table
        if path is not None and path not in self.deadhead_tables:
            needed = needed_pairs(network, {schedule, *self._all_schedules}, terminals)
            self.deadhead_tables[path] = read_deadhead_table(path, network, needed)
        table = None if path is None else self.deadhead_tables[path]
        garages = [garage for garage in network.garages if network.trip_counts[garage.name]]
        groups = [garages] if terminals else [[garage] for garage in garages]
        return [_roads(network.trips, group, terminals, schedule, table) for group in groups]

    def _drive(
        self, schedule: Schedule, terminals: tuple[Terminal, ...], kwh_per_mile: float, kwh_per_hour: float
    ) -> list[Layout]:
        kwh = partial(driving_kwh, kwh_per_mile, kwh_per_hour)
        layouts = []
        for layout in self._roads(schedule, terminals):
            trips, empty = layout.problem.trips, layout.problem.deadheads
            trips = replace(trips, kwh=kwh(trips.miles, trips.driving_s))
            empty = replace(empty, kwh=kwh(empty.miles, empty.seconds))
            layouts.append(replace(layout, problem=replace(layout.problem, trips=trips, deadheads=empty)))
        return layouts

    @staticmethod
    def _equip(
        layout: Layout,
        sites: tuple[Site, ...],
        parking: tuple[tuple[str, int], ...],
        plug_terms: tuple[float, bool],
        rules: Rules,
        tariff: Tariff | None,
    ) -> Layout:
        own = tuple(row for row in sites if row.kind == "terminal" or row.site in layout.garage_names)
        named: list[tuple[str, Charger]] = []
        for (name, stop_id), rows in groupby(own, key=lambda row: (row.site, row.stop_id)):
            garage = layout.garage_names.index(name) if stop_id is None else ANY_GARAGE
            place = (
                layout.problem.garage_places[garage] if stop_id is None else layout.terminal_places[stop_id]
            )
            named += [(name, charger) for charger in chargers_at(list(rows), place, garage, *plug_terms)]
        chargers = tuple(charger for _, charger in named)
        places = tuple(dict(parking).get(name, math.inf) for name in layout.garage_names if parking)
        problem = replace(layout.problem, chargers=chargers, rules=rules, tariff=tariff, max_buses=places)
        return replace(layout, problem=problem, charger_sites=tuple(name for name, _ in named), sites=own)


def driving_kwh(kwh_per_mile: float, kwh_per_hour: float, miles: _Amount, seconds: _Amount) -> _Amount:
    return kwh_per_mile * miles + kwh_per_hour * seconds / 3600


def _roads(
    all_trips: pd.DataFrame,
    garages: Sequence[Garage],
    terminals: Sequence[Terminal],
    schedule: Schedule,
    table: DeadheadTable | None,
) -> Layout:
    """The garages' trips and deadheads, as yet without energy, chargers or rules."""
    names = pd.Index([garage.name for garage in garages])
    trips, through_legs = merged(all_trips[all_trips["garage"].isin(names)])
    stops = [
        trips.reindex(columns=[f"{end}_stop_id", f"{end}_lat", f"{end}_lon"]).to_numpy(object)
        for end in ("from", "to")
    ]
    stops += [np.array([(stop.stop_id, stop.lat, stop.lon)], object) for stop in terminals]
    ends = pd.DataFrame(np.concatenate(stops), columns=["id", "lat", "lon"])
    # Only a table can tell two stops at one position apart.
    by_place = ends.groupby(["lat", "lon", *(["id"] if table else [])])
    place_of_end = by_place.ngroup().to_numpy(np.int64)
    homes = pd.DataFrame({"id": garage_id(g.name), "lat": g.lat, "lon": g.lon} for g in garages)
    places = pd.concat([ends.iloc[np.unique(place_of_end, return_index=True)[1]], homes])
    origin, destination, sited = (
        part.copy() for part in np.split(place_of_end, [len(trips), 2 * len(trips)])
    )
    start_s, end_s, miles = (np.array(trips[name], np.float64) for name in ("start_s", "end_s", "miles"))
    owner = names.get_indexer(pd.Index(trips["garage"])).astype(np.int64)
    empty_miles, empty_s = deadhead_matrices(places, schedule, table)
    problem = Problem(
        trips=Trips(
            start_s, end_s, origin, destination, miles, 0 * miles, owner, trips["standing_s"].to_numpy()
        ),
        deadheads=Deadheads(seconds=empty_s, miles=empty_miles, kwh=0 * empty_miles),
        garage_places=tuple(range(by_place.ngroups, len(places))),
        chargers=(),
        rules=Rules(usable_kwh=0.0),
    )
    return Layout(
        problem=problem,
        trip_ids=tuple(trips["trip_id"]),
        block_ids=tuple(trips.get("block_id", [""] * len(trips))),
        garage_names=tuple(names),
        terminal_places={stop.stop_id: int(place) for stop, place in zip(terminals, sited, strict=True)},
        through_legs=through_legs,
        deadhead_table=table,
    )


def _rules(settings: Settings) -> Rules:
    bus, schedule = settings.fleet.electric, settings.schedule
    return Rules(
        usable_kwh=bus.battery_kwh * (bus.soc_max - bus.soc_min),
        connect_s=float(settings.chargers.connect_s),
        min_layover_s=float(schedule.min_layover_s),
        max_layover_s=float(schedule.max_layover_s),
        max_deadhead_s=float(schedule.max_deadhead_s),
        overnight=settings.refills_overnight,
        max_buses_per_plug=settings.chargers.max_buses_per_plug or math.inf,
    )
