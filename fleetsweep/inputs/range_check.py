"""A full mandate that no electric bus can meet, because some trip is beyond every battery on offer."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fleetsweep.config.schema import BatteryBus, Settings
from fleetsweep.inputs.layout import Layout
from fleetsweep.solver.bounds.infeasibility import least_usable_kwh, trips_out_of_range
from fleetsweep.solver.model.problem import Problem
from fleetsweep.util.wording import counted, examples


def _batteries_on_offer(layout: Layout, settings: Settings) -> Iterator[tuple[BatteryBus, Problem]]:
    """Each with the problem in which it is the only electric type."""
    problem = layout.problem
    for index, bus in enumerate(settings.types_of(layout.bus_class).values()):
        if not (isinstance(bus, BatteryBus) and bus.is_on_offer):
            continue
        if not problem.other_types:
            yield bus, problem
            continue
        trip_kwh, deadhead_kwh = problem.driving_energy(index)
        rules = replace(
            problem.rules,
            usable_kwh=problem.usable_kwh(index),
            max_charge_kw=problem.max_charge_kw(index),
            auxiliary_kw=problem.auxiliary_kw(index),
            heating_kw=problem.heating_kw(index),
        )
        alone = replace(
            problem,
            trips=replace(problem.trips, kwh=trip_kwh),
            deadheads=replace(problem.deadheads, kwh=deadhead_kwh),
            rules=rules,
            other_types=(),
        )
        yield bus, alone


def _out_of_range(layout: Layout, settings: Settings) -> list[int]:
    """None of the trips, unless the zero-emission types on offer all have batteries."""
    for bus in settings.types_of(layout.bus_class).values():
        if bus.is_on_offer and bus.bus_type == "electric" and not isinstance(bus, BatteryBus):
            return []
    by_type = [set(trips_out_of_range(alone).tolist()) for _, alone in _batteries_on_offer(layout, settings)]
    return sorted(set.intersection(*by_type)) if by_type else []


def is_beyond_range(layouts: Sequence[Layout], settings: Settings) -> bool:
    is_mandated = settings.fleet.min_electric_share == 1
    return is_mandated and any(_out_of_range(layout, settings) for layout in layouts)


def battery_advice(layouts: Sequence[Layout], settings: Settings) -> str:
    """The least battery with which each class can run its longest trip, for its largest type for sale."""
    needs_kwh: dict[str, int] = {}
    for layout in layouts:
        if not _out_of_range(layout, settings):
            continue
        offered = _batteries_on_offer(layout, settings)
        bus, alone = max(offered, key=lambda own: (own[0].for_sale, own[1].rules.usable_kwh))
        key = settings.fleet.key_of(layout.bus_class, f"{bus.name}.battery_kwh")
        battery_kwh = bus.battery_kwh * least_usable_kwh(alone) / alone.rules.usable_kwh
        needs_kwh[key] = max(needs_kwh.get(key, 0), math.ceil(battery_kwh))
    batteries = " and ".join(f"{key}={kwh}" for key, kwh in needs_kwh.items())
    return batteries and f"With {batteries}, every trip is in range."


def range_refusal(layouts: Sequence[Layout], settings: Settings) -> str:
    ids = [layout.trip_ids[trip] for layout in layouts for trip in _out_of_range(layout, settings)]
    return (
        f"fleet.min_electric_share is 1, but on the design day no electric bus can run "
        f"{counted(len(ids), 'trip')}: {examples(ids)}. {battery_advice(layouts, settings)} "
        "Set that, or lower the share."
    )
