"""Refuses a case that was built by hand and makes no sense. Kernels check no index, and would crash on it."""

import math
from dataclasses import astuple
from typing import get_args, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from fleetsweep.errors import InputError
from fleetsweep.solver.model.case import Case
from fleetsweep.solver.model.fleet_cost import owned_groups, stations_of
from fleetsweep.solver.model.options import Options
from fleetsweep.solver.model.problem import ANY_GARAGE, NO_LINK, Charger, Problem
from fleetsweep.solver.model.rates import Rates
from fleetsweep.solver.model.tariff import METER_INTERVALS


def refuse_if_malformed(case: Case, options: Options) -> None:
    for problem in case.problems:
        _check_problem(problem)
    for problem, rates in case.priced:
        if len(rates.other_types) != len(problem.other_types):
            raise InputError("Rates.other_types needs one BusRates for each of Problem.other_types.")
        _check_rates(problem, rates)
    if not 0 <= case.min_electric_share <= case.max_electric_share <= 1:
        raise InputError("The shares need 0 <= min_electric_share <= max_electric_share <= 1.")
    _check_options(options)


def _check_amounts(name: str, values: ArrayLike) -> None:
    if not (np.isfinite(values) & np.greater_equal(values, 0)).all():
        raise InputError(f"{name} must be finite, and not negative.")


def _check_whole(values: ArrayLike, message: str, least: float = 0, most: float = math.inf) -> None:
    values = np.asarray(values, np.float64)
    if not (np.isfinite(values) & (least <= values) & (values <= most)).all() or (values % 1).any():
        raise InputError(message)


def _check_problem(problem: Problem) -> None:
    trips, rules, homes, chargers = problem.trips, problem.rules, problem.garage_places, problem.chargers
    if not (len(trips) and homes):
        raise InputError("A problem needs at least one trip and one garage.")
    _check_whole(trips.start_s, "Trips.start_s must be whole seconds.", -math.inf)
    _check_whole(trips.end_s - trips.start_s, "Trips.end_s must be whole seconds, from start_s on.")
    _check_amounts("Trips.standing_s, and the rest of a trip's time,", [trips.standing_s, trips.driving_s])
    _check_whole(trips.recovery_s, "Trips.recovery_s must be whole seconds, 0 or more.")
    for name in ("heating_kw", "auxiliary_kw", "energy_margin"):
        _check_amounts(f"Rules.{name}", getattr(rules, name))
    if rules.pull_charging and any(map(problem.standing_kw, problem.battery_types)):
        raise InputError("heating_kw and auxiliary_kw cannot be combined with pull_charging.")
    _check_amounts("Trips.miles and kwh", [trips.miles, trips.kwh])
    _check_amounts("Trips.mile_factor and hour_factor", [trips.mile_factor, trips.hour_factor])
    _check_amounts("Trips' inner changes", [trips.inner_route_changes, trips.inner_block_changes])
    for links in (trips.link_before, trips.link_after):
        numbers = links[links != NO_LINK]
        if len(np.unique(numbers)) < len(numbers):
            raise InputError("No two trips can have the same link_before, or the same link_after.")
    _check_amounts("Deadheads", [*vars(problem.deadheads).values()])
    _check_whole(problem.deadheads.seconds, "Deadheads.seconds must be whole. Round them up.")
    places = [*trips.origin, *trips.destination, *homes, *(charger.place for charger in chargers)]
    last = len(problem.deadheads.seconds) - 1
    _check_whole(places, f"Each place must be a row of Deadheads, from 0 to {last}.", 0, last)
    owners = [*trips.garage, *(charger.garage for charger in chargers)]
    _check_whole(owners, "Each garage must index garage_places, or be -1.", ANY_GARAGE, len(homes) - 1)
    for charger in chargers:
        _check_charger(problem, charger)
    for name, limits in (("max_buses", problem.max_buses), ("max_electric", problem.max_electric)):
        if len(limits) not in (0, len(homes)):
            raise InputError(f"Problem.{name} needs one number for each garage, or none.")
        _check_whole([n for n in limits if n != math.inf], f"Problem.{name} must be whole numbers.")
    if not rules.max_buses_per_plug > 0:
        raise InputError("Rules.max_buses_per_plug must be above 0.")
    if rules.has_dispensers:
        _check_whole(rules.dispensers, "Rules.dispensers must be a whole number, 1 or more.", 1)
        if not rules.overnight:
            raise InputError("Rules.dispensers needs overnight=True, since most buses hold one all night.")
    if problem.is_sized and not rules.overnight:
        raise InputError(
            "Charger.new_plug_cost needs Rules(overnight=True), since most plugs serve the night."
        )
    if not 0 < rules.usable_kwh < math.inf:
        raise InputError("Rules.usable_kwh must be above 0.")
    _check_types(problem)
    times_s = [limit for limit in (rules.max_layover_s, rules.max_deadhead_s) if limit != math.inf]
    times_s += [rules.connect_s, rules.min_layover_s]
    _check_whole(times_s, "The times in Rules must be whole seconds, 0 or more.")
    if tariff := problem.tariff:
        if not rules.overnight:
            raise InputError("A tariff needs Rules(overnight=True), since a bill covers the whole day.")
        if len(tariff.per_kwh) != METER_INTERVALS:
            raise InputError("Tariff.per_kwh needs 96 rates, one a quarter hour.")
        _check_amounts("A tariff's rates", [*tariff.per_kwh, tariff.per_peak_kw])
        for intervals, per_kw in tariff.demand_windows:
            _check_whole(intervals, "A demand window's quarter hours must be from 0 to 95.", 0, 95)
            _check_amounts("A demand window's rate", per_kw)


def _check_types(problem: Problem) -> None:
    if len({own.name for own in problem.types}) < len(problem.types):
        raise InputError("Each of Problem.other_types needs a name of its own, and not diesel or electric.")
    for own in problem.types:
        if battery := own.battery:
            if not (0 < battery.usable_kwh < math.inf and battery.max_charge_kw > 0):
                raise InputError(f"The type {own.name} needs a usable_kwh and a max_charge_kw above 0.")
            terms = battery.kwh_per_mile, battery.kwh_per_hour, battery.auxiliary_kw, battery.heating_kw
            _check_amounts(f"The consumption of {own.name}", [term or 0 for term in terms])


def _check_rates(problem: Problem, rates: Rates) -> None:
    if not all(bus.per_bus > 0 for bus in rates.by_type):
        raise InputError("BusRates.per_bus must be above 0. It is infinite for a type that is not for sale.")
    _check_amounts("Rates", [*np.ravel([astuple(bus)[1:] for bus in rates.by_type]), rates.operator_per_hour])
    _check_amounts("SchedulingRates", astuple(rates.scheduling))
    types = [own.vehicle_type for own in rates.owned]
    garages = [garage for own in rates.owned for garage in own.garages]
    for station in rates.stations:
        types += station.vehicle_types
        garages.append(station.garage)
    for limit in problem.limits:
        types += limit.types
        garages.append(limit.garage)
    _check_whole(types, "Each vehicle type must index Problem.types.", 0, len(problem.types) - 1)
    _check_whole(garages, "Each garage must index garage_places.", 0, len(problem.garage_places) - 1)
    _check_whole([own.buses for own in rates.owned], "OwnedBuses.buses must be a whole number, 0 or more.")
    _check_amounts(
        "OwnedBuses.spare_ratio and per_bus", [(own.spare_ratio, own.per_bus) for own in rates.owned]
    )
    _check_amounts("Station.cost", [station.cost for station in rates.stations])
    homes = [(own.vehicle_type, garage) for own in rates.owned for garage in own.garages]
    if len(set(homes)) < len(homes) or len(owned_groups([rates])) < len(rates.owned):
        raise InputError("Each OwnedBuses of one type needs a name and garages of its own.")
    if any(own.per_bus > rates.by_type[own.vehicle_type].per_bus or not own.garages for own in rates.owned):
        raise InputError("OwnedBuses needs a garage, and a per_bus no higher than a new bus's.")
    if len(stations_of([rates])) < len(rates.stations):
        raise InputError("Each Station needs a name of its own.")


def _check_charger(problem: Problem, charger: Charger) -> None:
    if not 0 < charger.power_kw < math.inf:
        raise InputError("Charger.power_kw must be above 0.")
    _check_whole(charger.plugs, "Charger.plugs must be a whole number, 0 or more.")
    _check_amounts("Charger.spare_ratio and supply_cost", [charger.spare_ratio, charger.supply_cost])
    _check_whole(charger.spare_plugs, "Charger.spare_plugs must be a whole number, 0 or more.")
    if charger.plugs != charger.usable_of(charger.plugs_there):
        raise InputError(
            f"Of the {charger.plugs_there} plugs that a charger has, its spare_ratio leaves "
            f"{charger.usable_of(charger.plugs_there)} to use. Give the others as spare_plugs."
        )
    if charger.supply_cost > charger.new_plug_cost:
        raise InputError("Charger.supply_cost is a part of new_plug_cost, and cannot be above it.")
    limits_kw = {other.limit_kw for other in problem.chargers if other.site == charger.site}
    if len(limits_kw) > 1 or not charger.limit_kw >= charger.power_kw:
        raise InputError("A site's chargers need one limit_kw, of power_kw or more.")
    site_costs = {other.site_cost for other in problem.chargers if other.site == charger.site}
    if not charger.new_plug_cost >= 0 or len(site_costs) > 1 or not 0 <= charger.site_cost < math.inf:
        raise InputError("Charger.new_plug_cost must be 0 or more, and a site's chargers need one site_cost.")
    if charger.garage != ANY_GARAGE and charger.place != problem.garage_places[charger.garage]:
        raise InputError("A garage's charger must be at its place. A terminal's has garage=-1.")


def _check_options(options: Options) -> None:
    if options.name not in (names := get_args(get_type_hints(Options)["name"])):
        raise InputError(f"Options.name must be one of {', '.join(names)}.")
    for name, least in {"seed": 0, "pricing_rounds": 0, "min_searches": 1, "pricing_sweeps": 4}.items():
        _check_whole(
            getattr(options, name), f"Options.{name} must be a whole number, {least} or more.", least
        )
    if not 0 < options.cuts_per_trip < math.inf:
        raise InputError("Options.cuts_per_trip must be above 0.")
    if options.energy_steps not in range(128, 4097, 128):
        raise InputError("Options.energy_steps must be a multiple of 128, up to 4096.")
