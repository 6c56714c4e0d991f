"""Checks the buses that are owned and for sale against the agency's garages and trips."""

from collections.abc import Iterator, Sequence

from fleetsweep.config.keys import suggestion
from fleetsweep.config.schema import STANDARD, Bus, Settings
from fleetsweep.config.schema.transition import name_key
from fleetsweep.errors import InputError
from fleetsweep.inputs.layout import Layout


def _owned(settings: Settings) -> Iterator[tuple[str, str, Bus]]:
    """Each type of which a class owns any: the key that says so, the class and the type."""
    for bus_class, types in settings.vehicle_types.items():
        for bus in types.values():
            if bus.total_owned:
                yield f"{settings.fleet.section_of(bus_class, bus.name)}.owned", bus_class, bus


def refuse_misplaced_buses(settings: Settings, garages: Sequence[str]) -> None:
    known = [name_key(garage) for garage in garages]
    if settings.transition.enabled and not settings.chargers.for_sale:
        raise InputError("A transition buys its plugs year by year. Leave out chargers.for_sale=false.")
    for key, _, bus in _owned(settings):
        if settings.transition.enabled:
            raise InputError(
                f"A transition needs the age of each bus, so it takes no {key}. Leave that out, and list "
                "today's buses in a roster, as transition.roster=FILE."
            )
        for name in bus.owned if isinstance(bus.owned, dict) else ():
            if name not in known:
                hint = suggestion(name, known) or f" They are {', '.join(known)}."
                raise InputError(f"{key}.{name} names no garage of this agency.{hint}")
            if known.count(name) > 1:
                raise InputError(
                    f"{key}.{name} fits several garages, whose names differ only in case or punctuation. "
                    "Rename one of them."
                )


def lack_of_buses(settings: Settings, layouts: Sequence[Layout]) -> str:
    """Why no plan can be made of the types on offer, whatever their number; empty if there may be one."""
    fleet, has_zero_emission = settings.fleet, False
    for layout in layouts:
        types = settings.types_of(layout.bus_class).values()
        for garage in layout.garage_names:
            on_offer = {bus.bus_type for bus in types if bus.for_sale or bus.owned_at(garage)}
            has_zero_emission |= "electric" in on_offer
            where = garage if layout.bus_class == STANDARD else f"the class {layout.bus_class} at {garage}"
            if not on_offer:
                return f"No type of bus is for sale or owned for {where}. Give one for_sale=true."
            if fleet.max_electric_share == 0 and "diesel" not in on_offer:
                return (
                    f"fleet.max_electric_share is 0, but only zero-emission buses are for sale or owned for "
                    f"{where}. Raise the share, or give another type for_sale=true."
                )
    if fleet.min_electric_share > 0 and not has_zero_emission and not settings.transition.enabled:
        return (
            f"fleet.min_electric_share is {fleet.min_electric_share:g}, but no zero-emission bus is for sale "
            "or owned. Set the share to 0, or give such a type for_sale=true."
        )
    return ""


def owned_bus_notes(baseline: Settings, layouts: Sequence[Layout]) -> Iterator[str]:
    """From a baseline and its layouts, which have only the plugs that are there."""
    for key, bus_class, bus in _owned(baseline):
        own = [layout for layout in layouts if layout.bus_class == bus_class]
        garages = {name for layout in own for name in layout.garage_names if bus.owned_at(name)}
        with_plugs = {site.site for layout in own for site in layout.sites if site.plugs}
        if not garages:
            yield f"{key} has no effect: the class {bus_class} has no trips where those buses are."
        elif isinstance(bus.owned, dict) and (idle := bus.total_owned - sum(map(bus.owned_at, garages))):
            yield f"{key} leaves {idle:,} idle, at a garage where the class {bus_class} has no trips."
        if garages and bus.fuel == "electric" and not garages & with_plugs:
            outcome = "cannot run them" if baseline.refills_overnight else "cannot charge them"
            yield (
                f"{key} gives battery buses, but no plug is there for them, so the baseline {outcome}. Give "
                "the plugs that a garage has as its chargers, with chargers.given_are_free=true."
            )
        fuel = baseline.cost.fuels.get(bus.fuel)
        if fuel and fuel.station_price and isinstance(bus.owned, int) and len(garages) > 1:
            yield (
                f"{key} is a total, so every garage is taken to have a {bus.fuel} station. If only some "
                "have one, give the buses by garage."
            )
