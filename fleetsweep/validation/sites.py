"""Holds the sites table to the settings, since the other checks read plugs and limits from it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from fleetsweep.config.schema import Settings
from fleetsweep.validation.fleet import Group

_ROUNDING = 1e-9


class Plugs(NamedTuple):
    slow: int
    fast: int
    limit_kw: float


def plugs_by_site(sites: pd.DataFrame, settings: Settings) -> dict[str, Plugs]:
    """What the settings give each site. Only a garage's estimated number of plugs is taken from the table.

    Where the solver chooses the plugs, these are the ones that are there already.
    """
    chargers, garages = settings.chargers, {garage.name: garage for garage in settings.agency.garages}
    found = {}
    for name, rows in sites.groupby("site"):
        total, fast, limit_kw = int(rows["plugs"].sum()), None, chargers.site_limit_kw
        if rows["kind"].iloc[0] == "terminal":
            total = fast = 0 if chargers.size else chargers.terminal_plugs
        elif not (garage := garages.get(str(name))):
            total *= not chargers.size
        else:
            total = garage.fast_chargers or 0 if chargers.size else total
            total = total if garage.chargers is None else garage.chargers
            fast, limit_kw = garage.fast_chargers, garage.limit_kw or limit_kw
        if not chargers.for_sale and not _has_its_plugs(str(name), rows["kind"].iloc[0], settings):
            total = fast = 0
        if fast is None:
            fast = math.ceil(total * chargers.fast_share - _ROUNDING)
        found[str(name)] = Plugs(total - fast, fast, limit_kw or math.inf)
    return found


def _has_its_plugs(site: str, kind: str, settings: Settings) -> bool:
    """Whether those that the settings give it are there, and need not be bought."""
    chargers = settings.chargers
    if kind == "terminal":
        return False
    is_counted = any(
        garage.name == site and garage.chargers is not None for garage in settings.agency.garages
    )
    return chargers.size or not chargers.are_priced or (is_counted and chargers.given_are_free)


def site_faults(sites: pd.DataFrame, settings: Settings) -> Iterator[str]:
    chargers = settings.chargers
    for name, plugs in plugs_by_site(sites, settings).items():
        rows = sites[sites["site"] == name]
        chosen = rows["new_plugs"] if chargers.size else 0 * rows["plugs"]
        given, listed = Counter[float](), Counter[float]()
        for count, rating_kw in ((plugs.slow, chargers.power_kw), (plugs.fast, chargers.fast_power_kw)):
            given[round(min(rating_kw, plugs.limit_kw * chargers.efficiency), 6)] += count
        for count, power_kw in zip(rows["plugs"] - chosen, rows["power_kw"], strict=True):
            listed[round(power_kw, 6)] += count
        if given != listed or not listed.keys() <= given.keys() or (chosen < 0).any():
            yield f"{name} does not have the plugs that the settings give it"
        if not chargers.for_sale and rows["new_plugs"].any():
            yield f"{name} buys plugs, and none is for sale"
        if (rows["limit_kw"].astype("float64").fillna(math.inf) != plugs.limit_kw).any():
            yield f"{name} does not have the limit that the settings give it"


def garage_faults(fleet: Sequence[Group], sites: pd.DataFrame, settings: Settings) -> Iterator[str]:
    parked, with_batteries = Counter[str](), Counter[tuple[str, str]]()
    for group in fleet:
        parked[group.garage] += group.to_own
        if group.bus.fuel == "electric":
            with_batteries[group.garage, group.bus_class] += group.in_service
    for garage in settings.agency.garages:
        if parked[garage.name] > (garage.max_buses or math.inf):
            yield f"{garage.name} has {parked[garage.name]} buses and {garage.max_buses} places"
    if per_plug := settings.chargers.max_buses_per_plug:
        plugs = sites.groupby(["site", "bus_class"])["plugs"].sum()
        for (name, bus_class), buses in with_batteries.items():
            count = plugs.get((name, bus_class), 0)
            if buses > per_plug * count + _ROUNDING:
                yield f"{name} has {buses} electric buses and {count} plugs"


def price_of_plugs(sites: pd.DataFrame, settings: Settings) -> float:
    """To buy, with their grid connection and their terminal sites."""
    chargers, total = settings.chargers, 0.0
    equipped = {garage.name for garage in settings.agency.garages if garage.chargers is not None}
    for name, plugs in plugs_by_site(sites, settings).items() if settings.buys_plugs else ():
        rows = sites[sites["site"] == name]
        is_terminal = rows["kind"].iloc[0] == "terminal"
        prices = (price for _, price in _kinds(plugs.limit_kw, settings))
        bought = list(zip((plugs.slow, plugs.fast), prices, strict=True))
        if chargers.size:
            new = zip(rows["new_plugs"], rows["power_kw"], strict=True)
            bought = [
                (count, price_of_a_new_plug(name, is_terminal, kw, settings)) for count, kw in new if count
            ]
        elif name in equipped and not is_terminal and chargers.given_are_free:
            bought = []
        total += sum(count * price for count, price in bought)
        total += chargers.terminal_site_price * (is_terminal and any(count for count, _ in bought))
    return total


def price_of_a_new_plug(site: str, is_terminal: bool, power_kw: float, settings: Settings) -> float:
    """Of the cheapest that the solver may buy with this power, with its grid connection."""
    chargers = settings.chargers
    own_limits_kw = (one.limit_kw for one in settings.agency.garages if one.name == site and not is_terminal)
    kinds = _kinds(next(own_limits_kw, None) or chargers.site_limit_kw or math.inf, settings)
    if not is_terminal and chargers.plug_price and not (chargers.fast_plug_price or chargers.fast_share):
        kinds.pop()
    return min((price for kw, price in kinds if math.isclose(kw, power_kw)), default=math.inf)


def _kinds(limit_kw: float, settings: Settings) -> list[tuple[float, float]]:
    """The power and the whole price of a slow and of a fast plug, at a site with this limit."""
    chargers, kinds = settings.chargers, []
    for rating_kw, price in (
        (chargers.power_kw, chargers.plug_price),
        (chargers.fast_power_kw, chargers.fast_plug_price),
    ):
        power_kw = min(rating_kw, limit_kw * chargers.efficiency)
        kinds.append((power_kw, price + chargers.grid_price_per_kw * power_kw / chargers.efficiency))
    return kinds
