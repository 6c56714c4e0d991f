"""The price of an electric bus at which a plan costs the agency as much as the all-diesel fleet."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from fleetsweep.config.checks import with_values
from fleetsweep.config.schema import Settings
from fleetsweep.inputs.rates import daily_price, rates_of
from fleetsweep.tables.schema import BREAK_EVEN_COLUMNS, table_of
from fleetsweep.validation.fleet import fleet_of

_LEAST_PAID_SHARE = 0.01
_PRICED_OUT = 6


class BreakEven(NamedTuple):
    """Of one validated plan."""

    paid_share: float
    """Of the electric buses' full price: the most that the agency can pay, and be no worse off."""
    electric_buses: int
    is_all_electric: bool


def _paid_share_of(settings: Settings) -> float:
    return 1 - settings.cost.grant_share.electric


def _daily_with_spares(price: float, settings: Settings) -> float:
    return daily_price(price * (1 + settings.fleet.spare_ratio), settings.cost)


def paying(settings: Settings, paid_share: float) -> Settings:
    """With every electric bus at that share of its price, no grant for it, and a free choice of fleet."""
    fleet, factor = settings.fleet, max(paid_share, _LEAST_PAID_SHARE)
    prices = {
        fleet.key_of(name, "electric.price"): round(factor * own.electric.price)
        for name, own in fleet.buses.items()
    }
    shares = {"fleet.min_electric_share": 0, "fleet.max_electric_share": 1}
    return with_values(settings, prices | shares | {"cost.grant_share.electric": 0})


def without_diesel(settings: Settings) -> Settings:
    """Diesel buses are priced out, which takes the solver fewer steps than a bound on the share does.

    Kept blocks are split only for the sake of a share, so they get the bound.
    """
    fleet = settings.fleet
    if settings.solver.name == "keep_blocks":
        return with_values(paying(settings, _paid_share_of(settings)), {"fleet.min_electric_share": 1})
    dearest = max(bus.price for buses in fleet.buses.values() for bus in buses)
    prices = {fleet.key_of(name, "diesel.price"): _PRICED_OUT * dearest for name in fleet.buses}
    return with_values(paying(settings, _paid_share_of(settings)), prices | {"cost.grant_share.diesel": 0})


def break_even_of(
    activities: pd.DataFrame, saving: float, solved: Settings, listed: Settings
) -> BreakEven | None:
    """`saving` is a day's, at the prices of `solved`. The share is of those of `listed`.

    paid share = (what the agency pays for the electric buses + saving) / their listed price
    """

    def daily_electric_price(settings: Settings) -> float:
        fleet = (group for group in fleet_of(activities, settings) if group.bus.bus_type == "electric")
        return daily_price(sum(group.paid_for * group.bus.price for group in fleet), settings.cost)

    is_electric = activities.drop_duplicates("vehicle_id")["bus_type"] == "electric"
    # A plan that has diesel buses though they were priced out says nothing of the real prices.
    if not is_electric.any() or (solved.fleet.diesel != listed.fleet.diesel and not is_electric.all()):
        return None
    paid = daily_electric_price(solved) * _paid_share_of(solved)
    return BreakEven(
        (paid + saving) / daily_electric_price(listed), int(is_electric.sum()), bool(is_electric.all())
    )


def paid_share_for(settings: Settings, miles: float) -> float:
    """A first guess: at which a standard bus that drives so far in a day would pay, if plugs were free."""
    rates, bus = rates_of(settings), settings.fleet.electric
    per_mile = rates.diesel.per_mile - rates.electric.per_mile
    per_mile -= bus.kwh_per_mile * settings.cost.electricity_per_kwh / settings.chargers.efficiency
    return (rates.diesel.per_bus + per_mile * miles) / _daily_with_spares(bus.price, settings)


def break_even_table(found: Sequence[BreakEven], settings: Settings) -> pd.DataFrame:
    """From the plan that bears the highest price, and the all-electric one that does.

    The price is the standard class's, under the scenario's grant. The grant share is at the scenario's price.
    """
    rows = []
    for fleet, plans in (
        ("first_bus", found),
        ("all_electric", [one for one in found if one.is_all_electric]),
    ):
        if best := max(plans, default=None):
            own_share = _paid_share_of(settings) or float("nan")
            price = settings.fleet.electric.price * best.paid_share / own_share
            rows.append((fleet, price, 1 - best.paid_share, best.electric_buses))
    return table_of(rows, BREAK_EVEN_COLUMNS)
