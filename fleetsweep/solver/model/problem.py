"""What is to be scheduled: trips, deadheads, garages, chargers and rules. Prices are in `rates`."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from fleetsweep.errors import InputError
from fleetsweep.solver.model.tariff import Tariff
from fleetsweep.solver.model.vehicles import Battery, VehicleType
from fleetsweep.util.arrays import Floats, Ints

ANY_GARAGE = -1
NO_LINK = -1
ELSEWHERE = -2
"""Stands for the second trip of a published link, where the problem does not have that trip."""
PRICE_INTERVAL_S = 300
"""The solver counts plug time, and puts a price on it, over intervals of this length."""
SHORTEST_SESSION_S = 30
"""With dispensers, a shorter session is lengthened or dropped wherever that is possible."""
_ROUNDING_PLUGS = 1e-9
_WHOLE_FIELDS = (
    *("origin", "destination", "garage", "route_at_start", "route_at_end", "link_before", "link_after"),
    *("inner_route_changes", "inner_block_changes"),
)
_NO_BATTERY_RULES: dict[str, Any] = {
    "usable_kwh": 0.0,
    "connect_s": 0.0,
    "overnight": False,
    "max_buses_per_plug": math.inf,
    "heating_kw": 0.0,
    "auxiliary_kw": 0.0,
    "energy_margin": 0.0,
    "max_charge_kw": math.inf,
    "dispensers": math.inf,
}


def _as_arrays(record: object, shape: tuple[int, ...], whole: tuple[str, ...] = ()) -> None:
    """Give each field the shape and type that kernels need. An array that has them is not copied."""
    for name, given in vars(record).items():
        try:
            values = np.asarray(given, np.int64 if name in whole else np.float64)
            is_sound = values.shape in (shape, ()) and (name not in whole or np.array_equal(values, given))
        except (TypeError, ValueError):
            is_sound = False
        if not is_sound:
            number = "whole number" if name in whole else "number"
            raise InputError(
                f"{type(record).__name__}.{name} must be one {number}, or have the shape {shape}."
            )
        values = np.require(values, requirements=["C", "W"]) if values.shape else np.full(shape, values)
        object.__setattr__(record, name, values)


@dataclass(frozen=True, eq=False)
class Trips:
    """One entry per trip, sorted by start and then end. Places index the deadhead matrices."""

    start_s: Floats
    end_s: Floats
    origin: Ints
    destination: Ints
    miles: Floats
    kwh: Floats
    garage: Ints = field(default_factory=lambda: np.zeros((), np.int64))
    """Index of the garage whose buses run the trip, or `ANY_GARAGE`."""
    standing_s: Floats = field(default_factory=lambda: np.zeros(()))
    """The part of its time that is not driving, where one entry stands for trips that a bus runs through."""
    recovery_s: Floats = field(default_factory=lambda: np.zeros(()))
    """The least layover after the trip, where that is more than `Rules.min_layover_s`."""
    mile_factor: Floats = field(default_factory=lambda: np.ones(()))
    hour_factor: Floats = field(default_factory=lambda: np.ones(()))
    """These two scale what a battery uses by the mile, and by the hour while it drives the trip. They do
    not scale `kwh`."""
    route_at_start: Ints = field(default_factory=lambda: np.zeros((), np.int64))
    route_at_end: Ints = field(default_factory=lambda: np.zeros((), np.int64))
    """These two number the routes. They differ only where a bus runs through several trips."""
    link_before: Ints = field(default_factory=lambda: np.full((), NO_LINK))
    link_after: Ints = field(default_factory=lambda: np.full((), NO_LINK))
    """These two number the links of today's blocks. A trip is followed today by the one whose `link_before`
    is its own `link_after`."""
    inner_route_changes: Ints = field(default_factory=lambda: np.zeros((), np.int64))
    inner_block_changes: Ints = field(default_factory=lambda: np.zeros((), np.int64))
    """These two are paid for between the trips that a bus runs through."""

    def __post_init__(self) -> None:
        shape = (np.size(self.start_s),)
        _as_arrays(self, shape, whole=_WHOLE_FIELDS)
        if (np.lexsort((self.end_s, self.start_s)) != np.arange(len(self))).any():
            raise InputError("Trips must be sorted by start_s and then end_s.")

    def __len__(self) -> int:
        return len(self.start_s)

    @property
    def driving_s(self) -> Floats:
        return self.end_s - self.start_s - self.standing_s

    def take(self, chosen: Ints) -> Self:
        """The trips at the given rising indices."""
        return type(self)(**{name: values[chosen] for name, values in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Deadheads:
    """Square matrices over places, with the row as the origin."""

    seconds: Floats
    miles: Floats
    kwh: Floats

    def __post_init__(self) -> None:
        places = len(np.atleast_1d(self.seconds))
        _as_arrays(self, (places, places))


def spare_plugs_for(in_use: int, spare_ratio: float) -> int:
    return math.ceil(spare_ratio * in_use - _ROUNDING_PLUGS)


def usable_plugs(owned: int, spare_ratio: float) -> int:
    return math.floor(owned / (1 + spare_ratio) + _ROUNDING_PLUGS)


@dataclass(frozen=True)
class Charger:
    """The plugs of one power at one site."""

    place: int
    garage: int
    """Index of the garage that it stands in, or `ANY_GARAGE` for a terminal site open to all."""
    power_kw: float
    plugs: int
    """That are there, and may be used."""
    limit_kw: float = math.inf
    """What the ratings of all plugs in use at its site may add up to. A site's chargers agree on it."""
    new_plug_cost: float = math.inf
    """A day, for each plug beyond `plugs`. If it is finite, the solver chooses how many to buy."""
    site_cost: float = 0.0
    """A day, if its site gets any new plug. A site's chargers agree on it."""
    spare_ratio: float = 0.0
    """With p plugs in use, p + ceil(ratio x p) must be owned."""
    spare_plugs: int = 0
    """That are there beside `plugs`."""
    supply_cost: float = 0.0
    """The part of `new_plug_cost` that is paid only on the plugs in use beyond all those that are there."""

    @property
    def plugs_there(self) -> int:
        return self.plugs + self.spare_plugs

    def with_spares(self, in_use: int) -> int:
        return in_use + spare_plugs_for(in_use, self.spare_ratio)

    def usable_of(self, owned: int) -> int:
        return usable_plugs(owned, self.spare_ratio)

    def owning(self, owned: int) -> Self:
        """With so many there, spares included."""
        return replace(self, plugs=self.usable_of(owned), spare_plugs=owned - self.usable_of(owned))

    def offering(self, plugs: int, new_plug_cost: float = math.inf) -> Self:
        """With so many to use, any others at a plain price, and no spares to count."""
        return type(self)(self.place, self.garage, self.power_kw, plugs, self.limit_kw, new_plug_cost)

    @property
    def is_sized(self) -> bool:
        return self.new_plug_cost < math.inf

    @property
    def is_priced(self) -> bool:
        """Whether a further plug is anything but free. One that is not for sale has no finite price."""
        return self.new_plug_cost + self.site_cost > 0

    @property
    def can_charge(self) -> bool:
        return self.plugs > 0 or self.is_sized

    @property
    def site(self) -> tuple[int, int]:
        return self.place, self.garage


@dataclass(frozen=True)
class Rules:
    """Limits on a bus's day. Whole-second limits and times give whole-second charging sessions."""

    usable_kwh: float
    """Of the type `electric`, as is `max_charge_kw`."""
    connect_s: float = 0.0
    min_layover_s: float = 0.0
    max_layover_s: float = math.inf
    max_deadhead_s: float = math.inf
    garage_stays: bool = True
    """Whether a bus may stand in its garage between two trips."""
    pull_charging: bool = False
    """Whether a bus may charge at a terminal site on its pull-out and pull-in."""
    opens_s: float = -math.inf
    """The earliest pull-out; finite when `pull_charging` is on."""
    closes_s: float = math.inf
    """The latest end of a pull-in; finite when `pull_charging` is on."""
    overnight: bool = False
    """Whether the day repeats. Each battery bus is then refilled in its garage, in one session after its
    pull-in, in time for a pull-out of its own type a day later. Plugs are counted around the clock."""
    max_buses_per_plug: float = math.inf
    """A garage has at least its battery buses / this many plugs in use."""
    heating_kw: float = 0.0
    """A further load on the battery whenever the bus is not standing in its garage. Batteries and plugs must
    allow for it, but it is not paid for, except as `Tariff.exempts_heating` says."""
    max_charge_kw: float = math.inf
    dispensers: float = math.inf
    """Of each garage plug. If finite, every session is on a numbered plug, and a bus that charges in its
    garage holds one of that plug's dispensers from its arrival to its departure. It needs `overnight`."""
    auxiliary_kw: float = 0.0
    """A load like `heating_kw` that is paid for."""
    energy_margin: float = 0.0
    """Batteries and plugs must allow for this much more of all consumption. It is paid for as heating is."""

    @property
    def has_dispensers(self) -> bool:
        return self.dispensers < math.inf

    @property
    def buses_per_plug(self) -> float:
        """The most battery buses that a garage may have for each plug in use."""
        return min(self.max_buses_per_plug, self.dispensers)

    def least_plugs(self, battery_buses: int) -> int:
        """That a garage with so many must have in use."""
        return math.ceil(battery_buses / self.buses_per_plug - _ROUNDING_PLUGS)


class FleetLimit(NamedTuple):
    """A garage's buses of some types <= most + per_plug x its plugs"""

    garage: int
    types: tuple[int, ...]
    most: float
    per_plug: float = 0.0


class Energy(NamedTuple):
    """What one type of bus takes from its battery."""

    trip_kwh: Floats
    deadhead_kwh: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Garages that must be scheduled together: usually just one."""

    trips: Trips
    deadheads: Deadheads
    garage_places: tuple[int, ...]
    chargers: tuple[Charger, ...]
    rules: Rules
    tariff: Tariff | None = None
    """Needs `rules.overnight`. Its bill is paid on top of the `Rates`."""
    max_buses: tuple[float, ...] = ()
    """The parking places of each garage; empty if none has a limit."""
    max_electric: tuple[float, ...] = ()
    """Likewise, the most electric buses of each garage."""
    other_types: tuple[VehicleType, ...] = ()
    """Beside `diesel` and `electric`."""
    limits: tuple[FleetLimit, ...] = ()
    """Any further ones."""

    def __post_init__(self) -> None:
        for name in ("garage_places", "chargers", "max_buses", "max_electric", "other_types", "limits"):
            object.__setattr__(self, name, tuple(getattr(self, name)))  # A caller may give lists.

    def __getstate__(self) -> dict[str, Any]:
        """A worker works out the energies in less time than they take to travel."""
        return {name: value for name, value in vars(self).items() if not name.endswith("energy")}

    @cached_property
    def key(self) -> str:
        """A digest of the content: problems with the same key have the same valid plans."""
        digest = hashlib.sha256()
        for values in (*vars(self.trips).values(), *vars(self.deadheads).values()):
            digest.update(np.ascontiguousarray(values, dtype=np.float64).tobytes())
        limits = (self.max_buses, self.max_electric)
        scalars = (self.garage_places, *limits, *map(astuple, self.chargers), astuple(self.rules))
        if self.tariff:
            scalars += ((*self.tariff.per_kwh, self.tariff.exempts_heating),)
            scalars += tuple((*intervals, per_kw) for intervals, per_kw in self.tariff.demand_charges)
        digest.update(repr([[float(value) for value in group] for group in scalars]).encode())
        digest.update(repr([(own.battery, own.is_electric) for own in self.other_types]).encode())
        digest.update(repr([np.hstack(limit).astype(float).tolist() for limit in self.limits]).encode())
        return digest.hexdigest()

    @property
    def layover_s(self) -> Floats:
        """The least after each trip."""
        return np.maximum(self.trips.recovery_s, self.rules.min_layover_s)

    @cached_property
    def published_next(self) -> Ints:
        """For each trip, the one that follows it today; or else `NO_LINK` or `ELSEWHERE`."""
        trip_after = {link: trip for trip, link in enumerate(self.trips.link_before.tolist())}
        trip_after[NO_LINK] = NO_LINK
        return np.array(
            [trip_after.get(link, ELSEWHERE) for link in self.trips.link_after.tolist()], np.int64
        )

    @cached_property
    def types(self) -> tuple[VehicleType, ...]:
        battery = Battery(self.rules.usable_kwh, self.rules.max_charge_kw)
        return VehicleType("diesel"), VehicleType("electric", battery), *self.other_types

    @cached_property
    def battery_types(self) -> tuple[int, ...]:
        return tuple(index for index, own in enumerate(self.types) if own.battery)

    @cached_property
    def electric_types(self) -> tuple[int, ...]:
        """Those that count towards the electric share."""
        return tuple(index for index, own in enumerate(self.types) if own.is_electric)

    @cached_property
    def combustion_types(self) -> tuple[int, ...]:
        return tuple(index for index, own in enumerate(self.types) if not own.is_electric)

    @cached_property
    def fuelled_types(self) -> tuple[int, ...]:
        """Those without a battery. Each can run any block of another."""
        return tuple(index for index, own in enumerate(self.types) if not own.battery)

    def by_type(self, combustion: float, electric: float) -> list[float]:
        """For each type, the one of two amounts that applies to it."""
        return [electric if own.is_electric else combustion for own in self.types]

    def usable_kwh(self, vehicle_type: int) -> float:
        battery = self.types[vehicle_type].battery
        return battery.usable_kwh if battery else 0.0

    def max_charge_kw(self, vehicle_type: int) -> float:
        battery = self.types[vehicle_type].battery
        return battery.max_charge_kw if battery else 0.0

    def charge_kw(self, vehicle_type: int, charger: int) -> float:
        return min(self.chargers[charger].power_kw, self.max_charge_kw(vehicle_type))

    @cached_property
    def ordinary_energy(self) -> tuple[Energy, ...]:
        """By type, without heating or margin. This is the energy that is paid for."""
        return tuple(
            self._with_load(self.driving_energy(own), self.auxiliary_kw(own))
            for own in range(len(self.types))
        )

    @cached_property
    def energy(self) -> tuple[Energy, ...]:
        """By type, with heating and margin. This is the energy that batteries and plugs must allow for."""
        heated = (self._with_load(one, self.heating_kw(own)) for own, one in enumerate(self.ordinary_energy))
        if not self.rules.energy_margin:
            return tuple(heated)
        factor = 1 + self.rules.energy_margin
        return tuple(Energy(factor * one.trip_kwh, factor * one.deadhead_kwh) for one in heated)

    def driving_energy(self, vehicle_type: int) -> Energy:
        """Without the loads that go on while the bus stands."""
        trips, deadheads, battery = self.trips, self.deadheads, self.types[vehicle_type].battery
        if battery is None:
            return Energy(np.zeros(len(trips)), np.broadcast_to(0.0, deadheads.kwh.shape))
        energy = Energy(trips.kwh, deadheads.kwh)
        if (per_mile := battery.kwh_per_mile) is not None:
            energy = Energy(per_mile * trips.miles * trips.mile_factor, per_mile * deadheads.miles)
        return self._with_load(energy, battery.kwh_per_hour, while_standing=False)

    def _with_load(self, energy: Energy, load_kw: float, while_standing: bool = True) -> Energy:
        if not load_kw:
            return energy
        trip_s = self.trips.driving_s * self.trips.hour_factor + self.trips.standing_s * while_standing
        return Energy(
            energy.trip_kwh + load_kw * trip_s / 3600,
            energy.deadhead_kwh + load_kw * self.deadheads.seconds / 3600,
        )

    def auxiliary_kw(self, vehicle_type: int) -> float:
        if (battery := self.types[vehicle_type].battery) is None:
            return 0.0
        return self.rules.auxiliary_kw if battery.auxiliary_kw is None else battery.auxiliary_kw

    def heating_kw(self, vehicle_type: int) -> float:
        if (battery := self.types[vehicle_type].battery) is None:
            return 0.0
        return self.rules.heating_kw if battery.heating_kw is None else battery.heating_kw

    def standing_kw(self, vehicle_type: int) -> float:
        """What the battery must allow for while the bus stands outside its garage."""
        return (self.auxiliary_kw(vehicle_type) + self.heating_kw(vehicle_type)) * (
            1 + self.rules.energy_margin
        )

    @property
    def least_trip_kwh(self) -> Floats:
        """What each trip takes on whichever electric type needs least."""
        return np.asarray(np.min([self.energy[own].trip_kwh for own in self.electric_types], axis=0))

    @property
    def needs_a_garage_plug(self) -> bool:
        """Whether every battery bus has something to make up overnight."""
        return self.rules.overnight and all(
            (self.ordinary_energy[own].trip_kwh > 0).all() for own in self.battery_types
        )

    @property
    def scales_its_bill(self) -> bool:
        """Whether energy charges are scaled down by a ratio that depends on the plan."""
        if not (self.tariff and self.tariff.exempts_heating):
            return False
        return bool(self.rules.energy_margin) or any(map(self.heating_kw, self.battery_types))

    @property
    def least_energy_rates(self) -> Floats:
        """What a bound may count of the tariff's energy charges: nothing, if they are to be scaled down."""
        assert self.tariff is not None
        return np.zeros(len(self.tariff.per_kwh)) if self.scales_its_bill else np.array(self.tariff.per_kwh)

    @property
    def is_sized(self) -> bool:
        """Whether the solver chooses the number of some plugs."""
        return any(charger.is_sized for charger in self.chargers)

    @property
    def has_priced_charging(self) -> bool:
        """Whether it has a tariff, or plugs to buy that are not free."""
        return bool(self.tariff) or any(charger.is_sized and charger.is_priced for charger in self.chargers)

    @property
    def chargers_by_site(self) -> dict[tuple[int, int], list[int]]:
        sites: dict[tuple[int, int], list[int]] = {}
        for index, charger in enumerate(self.chargers):
            sites.setdefault(charger.site, []).append(index)
        return sites

    def chargers_in(self, garage: int) -> list[int]:
        return [index for index, charger in enumerate(self.chargers) if charger.garage == garage]

    @property
    def most_new_plugs(self) -> int:
        """At one charger. No plan has a use for more than its sessions, or than its buses call for."""
        return math.ceil(len(self.trips) * max(2, 1 / self.rules.buses_per_plug))

    @property
    def most_kw(self) -> float:
        """What all the sites can give at once."""
        sites = ([self.chargers[k] for k in site] for site in self.chargers_by_site.values())
        return sum(
            min(own[0].limit_kw, sum(math.inf if c.is_sized else c.plugs * c.power_kw for c in own))
            for own in sites
        )

    def pull_out_s(self, garage: int, first_trip: int) -> float:
        home, origin = self.garage_places[garage], self.trips.origin.item(first_trip)
        return self.trips.start_s.item(first_trip) - self.deadheads.seconds.item(home, origin)

    def pull_in_s(self, garage: int, last_trip: int) -> float:
        home, destination = self.garage_places[garage], self.trips.destination.item(last_trip)
        return self.trips.end_s.item(last_trip) + self.deadheads.seconds.item(destination, home)

    def parking_at(self, garage: int) -> float:
        return self.max_buses[garage] if self.max_buses else math.inf

    def with_plugs(self, plugs: Sequence[int]) -> Self:
        """The same problem with so many plugs at each charger, and none for sale."""
        chargers = (charger.offering(int(count)) for charger, count in zip(self.chargers, plugs, strict=True))
        return replace(self, chargers=tuple(chargers))

    @cached_property
    def is_a_flow(self) -> bool:
        """Whether `diesel_optimum` can solve it."""
        return self.rules.garage_stays and ANY_GARAGE not in self.trips.garage

    @cached_property
    def runs_in_order(self) -> bool:
        """Whether a bus loses nothing by running trips in their listed order, as the solver has it do.

        Only trips of no duration, at one instant, can follow each other against that order: directly, or by
        way of a garage. Those with the same ends may as well swap. Any other such pair allows plans that no
        bound here covers.
        """
        trips, is_free = self.trips, self.deadheads.seconds == 0
        homes = np.array(self.garage_places if self.rules.garage_stays else (), np.int64)
        instant = np.flatnonzero((trips.start_s == trips.end_s) & (self.layover_s == 0))
        for group in np.split(instant, np.flatnonzero(np.diff(trips.start_s[instant])) + 1):
            origin, destination, garage = trips.origin[group], trips.destination[group], trips.garage[group]
            follows = is_free[np.ix_(destination, origin)]
            follows |= is_free[np.ix_(destination, homes)] @ is_free[np.ix_(homes, origin)]
            follows &= (garage[:, None] == garage) | (np.minimum.outer(garage, garage) == ANY_GARAGE)
            same_ends = (origin[:, None] == origin) & (destination[:, None] == destination)
            if np.tril(follows & ~same_ends, -1).any():
                return False
        return True

    def by_day(self) -> Self:
        """The same without the overnight rule or a tariff."""
        return replace(self, rules=replace(self.rules, overnight=False), tariff=None)

    def without_batteries(self) -> Self:
        """The same work with all that only electric buses depend on left blank, so that keys match."""
        ones = np.ones(len(self.trips))
        return replace(
            self,
            trips=replace(self.trips, kwh=0 * ones, mile_factor=ones, hour_factor=ones),
            deadheads=replace(self.deadheads, kwh=np.zeros_like(self.deadheads.kwh)),
            chargers=(),
            rules=replace(self.rules, **_NO_BATTERY_RULES),
            tariff=None,
            max_electric=(),
            other_types=(),
            limits=(),
        )
