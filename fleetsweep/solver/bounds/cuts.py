"""What is proven of a garage's running cost."""

from dataclasses import replace
from typing import NamedTuple

from fleetsweep.solver.model.rates import Rates


class LagrangianCut(NamedTuple):
    """Every plan's running cost, with a tariff's bill, is at least

        fixed + per_diesel_bus x diesel + per_electric_bus x electric + sum(per_plug x plugs)

    It says nothing of what buses and plugs cost to buy, so it holds at every price and for any number of
    plugs. A slope is infinite if that type of bus has no valid block.
    """

    fixed: float
    per_diesel_bus: float
    per_electric_bus: float
    least_buses: int = 0
    """Every plan also has at least this many buses."""
    per_plug: tuple[float, ...] = ()
    """By charger: zero or less."""


def running_rates(rates: Rates) -> Rates:
    """The rates that a `LagrangianCut` depends on."""
    diesel, electric = (replace(bus, per_bus=0.0) for bus in (rates.diesel, rates.electric))
    return replace(rates, diesel=diesel, electric=electric)
