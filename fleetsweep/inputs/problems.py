"""From a scenario's settings to the solver's problems."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import groupby, product
from typing import TypeVar

import pandas as pd

from fleetsweep.config.schema import STANDARD, BatteryBus, Bus, Schedule, Settings
from fleetsweep.inputs.classes import class_of_trips
from fleetsweep.inputs.deadhead_pairs import needed_pairs
from fleetsweep.inputs.deadhead_table import read_deadhead_table
from fleetsweep.inputs.deadheads import DeadheadTable
from fleetsweep.inputs.energy import factors_of_trips
from fleetsweep.inputs.garages import Network
from fleetsweep.inputs.layout import Layout, roads_of, with_route_factors
from fleetsweep.inputs.plugs import Site, chargers_at, sites_of
from fleetsweep.inputs.rates import rates_of, tariff_of
from fleetsweep.inputs.recovery import longest_deadheads_s, recovery_s, with_links_numbered
from fleetsweep.inputs.terminals import Terminal, busiest_terminals, named_terminals
from fleetsweep.solver.model.case import Case, CaseSite
from fleetsweep.solver.model.problem import ANY_GARAGE, Charger, Rules
from fleetsweep.solver.model.tariff import Tariff
from fleetsweep.solver.model.vehicles import Battery, VehicleType
from fleetsweep.util.arrays import Floats

_Amount = TypeVar("_Amount", float, Floats)
_ClassRoutes = tuple[tuple[str, tuple[str, ...]], ...]
_ROUNDING = 1e-9


class ProblemBuilder:
    """Turns a scenario's settings into problems. Scenarios that differ only in prices get the same ones.

    Each garage and class is a problem, unless terminal sites tie the garages together. If any of
    the sweep's scenarios has one, all are laid out alike, so that each can use the others' plans.
    """

    def __init__(self, network: Network, sweep: Iterable[Settings] = ()) -> None:
        self._network = network
        self.deadhead_tables: dict[str, DeadheadTable] = {}
        """Those read so far, by path."""
        self._terminals, self._roads = cache(self._find_terminals), cache(self._lay_roads)
        self._trips = cache(self._label_trips)
        self._driven, self._equipped = cache(self._drive), cache(self._equip)
        sweep = tuple(sweep)
        self._all_schedules = {settings.schedule for settings in sweep}
        self._all_terminals = {stop for settings in sweep for stop in self.terminals(settings)}

    def terminals(self, settings: Settings) -> tuple[Terminal, ...]:
        chargers = settings.chargers
        return self._terminals(chargers.terminal_stops, chargers.terminal_count, settings.schedule)

    def trips(self, settings: Settings) -> pd.DataFrame:
        """The network's, with their `bus_class` and `recovery_s`."""
        return self._trips(settings.schedule, _class_routes(settings), self._sweep_terminals(settings))

    def layouts(self, settings: Settings) -> tuple[Layout, ...]:
        """They cover the garages that have trips, in order of name, and within that the classes."""
        chargers, fleet, parking = settings.chargers, settings.fleet, _places_in_service(settings)
        # Wherever the solver decides on a number of plugs, it must see them all.
        per_plug = chargers.max_buses_per_plug or chargers.dispensers
        counted = chargers.size or per_plug or fleet.classes or (parking and fleet.spare_ratio)
        sites = sites_of(self._network, self.terminals(settings), settings)
        tariff = tariff_of(settings, self._network.trips)
        terms, layouts = (sites, parking, (chargers.efficiency, bool(counted))), []
        for roads in self._roads(settings.schedule, _class_routes(settings), self._sweep_terminals(settings)):
            _, bus, *others = settings.types_of(roads.bus_class).values()
            assert isinstance(bus, BatteryBus)
            other_types = tuple(_vehicle_type(other, settings) for other in others)
            driven = self._driven(
                roads, bus.kwh_per_mile, bus.kwh_per_hour, tuple(fleet.route_factors.items())
            )
            rules = _rules(settings, bus)
            layouts.append(self._equipped(driven, *terms, rules, tariff, other_types))
        return tuple(layouts)

    def case(self, settings: Settings) -> Case:
        return case_of(self.layouts(settings), settings)

    def _sweep_terminals(self, settings: Settings) -> tuple[Terminal, ...]:
        return tuple(sorted({*self.terminals(settings), *self._all_terminals}))

    def _find_terminals(self, named: tuple[str, ...], count: int, schedule: Schedule) -> tuple[Terminal, ...]:
        if named:
            return named_terminals(self._network, named)
        return busiest_terminals(self._network, count, schedule.same_place_miles) if count else ()

    def _table(self, schedule: Schedule, terminals: tuple[Terminal, ...]) -> DeadheadTable | None:
        if (path := schedule.deadhead_table) is not None and path not in self.deadhead_tables:
            needed = needed_pairs(self._network, {schedule, *self._all_schedules}, terminals)
            self.deadhead_tables[path] = read_deadhead_table(path, self._network, needed)
        return None if path is None else self.deadhead_tables[path]

    def _label_trips(
        self, schedule: Schedule, classes: _ClassRoutes, terminals: tuple[Terminal, ...]
    ) -> pd.DataFrame:
        trips = self._network.trips
        return trips.assign(
            bus_class=class_of_trips(trips, dict(classes)),
            recovery_s=recovery_s(trips, schedule, self._table(schedule, terminals)),
        )

    def _lay_roads(
        self, schedule: Schedule, classes: _ClassRoutes, terminals: tuple[Terminal, ...]
    ) -> list[Layout]:
        trips, garages, layouts = self._trips(schedule, classes, terminals), self._network.garages, []
        trips = with_links_numbered(trips)
        deadheads = self._table(schedule, terminals), longest_deadheads_s(trips, schedule)
        groups = [garages] if terminals else [(garage,) for garage in garages]
        for group, bus_class in product(groups, (STANDARD, *dict(classes))):
            in_group = trips["garage"].isin([garage.name for garage in group])
            own = trips[in_group & (trips["bus_class"] == bus_class)]
            if homes := [garage for garage in group if (own["garage"] == garage.name).any()]:
                layouts.append(roads_of(own, homes, terminals, schedule, *deadheads))
        return layouts

    def _drive(
        self, layout: Layout, kwh_per_mile: float, kwh_per_hour: float, factors: tuple[tuple[str, float], ...]
    ) -> Layout:
        if factors:
            every = self._network.trips
            by_trip = dict(zip(every["trip_id"], factors_of_trips(every, dict(factors)), strict=True))
            layout = with_route_factors(layout, by_trip)
        kwh = partial(driving_kwh, kwh_per_mile, kwh_per_hour)
        trips, empty = layout.problem.trips, layout.problem.deadheads
        trips = replace(trips, kwh=kwh(trips.miles * trips.mile_factor, trips.driving_s * trips.hour_factor))
        empty = replace(empty, kwh=kwh(empty.miles, empty.seconds))
        return replace(layout, problem=replace(layout.problem, trips=trips, deadheads=empty))

    @staticmethod
    def _equip(
        layout: Layout,
        sites: tuple[Site, ...],
        parking: tuple[tuple[str, int], ...],
        plug_terms: tuple[float, bool],
        rules: Rules,
        tariff: Tariff | None,
        other_types: tuple[VehicleType, ...],
    ) -> Layout:
        own = tuple(
            row._replace(bus_class=layout.bus_class)
            for row in sites
            if row.kind == "terminal" or row.site in layout.garage_names
        )
        named: list[tuple[str, Charger]] = []
        for (name, stop_id), rows in groupby(own, key=lambda row: (row.site, row.stop_id)):
            garage = layout.garage_names.index(name) if stop_id is None else ANY_GARAGE
            place = (
                layout.problem.garage_places[garage] if stop_id is None else layout.terminal_places[stop_id]
            )
            named += [(name, charger) for charger in chargers_at(list(rows), place, garage, *plug_terms)]
        chargers = tuple(charger for _, charger in named)
        places = tuple(dict(parking).get(name, math.inf) for name in layout.garage_names if parking)
        problem = replace(
            layout.problem,
            chargers=chargers,
            rules=rules,
            tariff=tariff,
            max_buses=places,
            other_types=other_types,
        )
        return replace(layout, problem=problem, charger_sites=tuple(name for name, _ in named), sites=own)


def case_of(layouts: Sequence[Layout], settings: Settings) -> Case:
    """What the solver is asked."""
    return Case(
        problems=tuple(layout.problem for layout in layouts),
        rates=tuple(rates_of(settings, layout.bus_class, layout.garage_names) for layout in layouts),
        min_electric_share=settings.fleet.min_electric_share,
        max_electric_share=settings.fleet.max_electric_share,
        block_ids=tuple(layout.block_ids for layout in layouts),
        shared=tuple(_shared_sites(layouts, settings)),
        spare_ratio=settings.fleet.spare_ratio,
    )


def users_by_site(layouts: Sequence[Layout]) -> dict[str, dict[int, tuple[int, int]]]:
    """By the name of each garage and terminal site, its `CaseSite.users`."""
    users: dict[str, dict[int, tuple[int, int]]] = defaultdict(dict)
    for k, layout in enumerate(layouts):
        for garage, name in enumerate(layout.garage_names):
            users[name][k] = layout.problem.garage_places[garage], garage
        for name, charger in zip(layout.charger_sites, layout.problem.chargers, strict=True):
            users[name][k] = charger.site
    return users


def _shared_sites(layouts: Sequence[Layout], settings: Settings) -> Iterator[CaseSite]:
    """Those at which classes compete for something, and garages whose spares are rounded up by type."""
    contested = {
        name
        for layout in layouts
        for name, charger in zip(layout.charger_sites, layout.problem.chargers, strict=True)
        if charger.plugs_there or charger.site_cost or charger.limit_kw < math.inf
    }
    places = {garage.name: garage.max_buses for garage in settings.agency.garages if garage.max_buses}
    for name, own in users_by_site(layouts).items():
        has_spares = name in places and settings.fleet.spare_ratio
        if has_spares or (len(own) > 1 and name in {*contested, *places}):
            yield CaseSite(tuple(own.items()), places.get(name, math.inf))


def driving_kwh(kwh_per_mile: float, kwh_per_hour: float, miles: _Amount, seconds: _Amount) -> _Amount:
    return kwh_per_mile * miles + kwh_per_hour * seconds / 3600


def _places_in_service(settings: Settings) -> tuple[tuple[str, int], ...]:
    """By garage with a limit: the most buses that leave places for their spares."""
    owned, limited = 1 + settings.fleet.spare_ratio, settings.agency.garages
    return tuple(
        (one.name, math.floor(one.max_buses / owned + _ROUNDING)) for one in limited if one.max_buses
    )


def _class_routes(settings: Settings) -> _ClassRoutes:
    return tuple((name, own.routes) for name, own in settings.fleet.classes.items())


def _usable_kwh(bus: BatteryBus, settings: Settings) -> float:
    return bus.battery_kwh * settings.fleet.design_day.battery_health * (bus.soc_max - bus.soc_min)


def _vehicle_type(bus: Bus, settings: Settings) -> VehicleType:
    if not isinstance(bus, BatteryBus):
        return VehicleType(bus.name, zero_emission=bus.supply.zero_emission)
    max_charge_kw = settings.planned_charge_kw(bus)
    consumption = bus.kwh_per_mile, bus.kwh_per_hour, bus.ordinary_kw, bus.design_day_kw
    return VehicleType(bus.name, Battery(_usable_kwh(bus, settings), max_charge_kw, *consumption))


def _rules(settings: Settings, bus: BatteryBus) -> Rules:
    """The least layover is in the trips' recovery times."""
    design_day, schedule = settings.fleet.design_day, settings.schedule
    return Rules(
        usable_kwh=_usable_kwh(bus, settings),
        max_charge_kw=settings.planned_charge_kw(bus),
        connect_s=float(settings.chargers.connect_s),
        auxiliary_kw=bus.ordinary_kw,
        heating_kw=bus.design_day_kw,
        energy_margin=design_day.energy_margin,
        max_layover_s=float(schedule.max_layover_s),
        max_deadhead_s=float(schedule.max_deadhead_s),
        overnight=settings.refills_overnight,
        max_buses_per_plug=settings.chargers.max_buses_per_plug or math.inf,
        dispensers=settings.chargers.dispensers or math.inf,
    )
