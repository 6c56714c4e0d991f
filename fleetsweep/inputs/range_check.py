"""A full mandate that no electric bus can meet, because some trip is beyond its battery."""

import math
from collections.abc import Sequence

from fleetsweep.config.schema import Settings
from fleetsweep.inputs.layout import Layout
from fleetsweep.solver.bounds.infeasibility import least_usable_kwh, trips_out_of_range
from fleetsweep.util.wording import counted, examples


def is_beyond_range(layouts: Sequence[Layout], settings: Settings) -> bool:
    is_mandated = settings.fleet.min_electric_share == 1
    return is_mandated and any(len(trips_out_of_range(layout.problem)) for layout in layouts)


def battery_advice(layouts: Sequence[Layout], settings: Settings) -> str:
    """The least battery with which each class can run its longest trip."""
    fleet, needs_kwh = settings.fleet, dict[str, int]()
    for layout in (layout for layout in layouts if len(trips_out_of_range(layout.problem))):
        bus, key = (
            fleet.buses[layout.bus_class].electric,
            fleet.key_of(layout.bus_class, "electric.battery_kwh"),
        )
        battery_kwh = bus.battery_kwh * least_usable_kwh(layout.problem) / layout.problem.rules.usable_kwh
        needs_kwh[key] = max(needs_kwh.get(key, 0), math.ceil(battery_kwh))
    batteries = " and ".join(f"{key}={kwh}" for key, kwh in needs_kwh.items())
    return batteries and f"With {batteries}, every trip is in range."


def range_refusal(layouts: Sequence[Layout], settings: Settings) -> str:
    ids = [layout.trip_ids[trip] for layout in layouts for trip in trips_out_of_range(layout.problem)]
    return (
        f"fleet.min_electric_share is 1, but on the design day no electric bus can run "
        f"{counted(len(ids), 'trip')}: {examples(ids)}. {battery_advice(layouts, settings)} "
        "Set that, or lower the share."
    )
