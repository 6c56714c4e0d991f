"""The price of an electric bus at which a plan costs the agency as much as one that buys none.

The prices of all zero-emission types move in proportion.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from fleetsweep.config.checks import with_values
from fleetsweep.config.schema import STANDARD, Bus, Settings
from fleetsweep.inputs.baseline import baseline_of
from fleetsweep.inputs.rates import bus_rates, daily_bus_price, daily_price
from fleetsweep.tables.schema import BREAK_EVEN_COLUMNS, table_of
from fleetsweep.validation.fleet import fleet_of

_LEAST_PAID_SHARE = 0.01
_PRICED_OUT = 6


class BreakEven(NamedTuple):
    """Of one validated plan."""

    paid_share: float
    """Of the bought electric buses' full price: the most that the agency can pay, and be no worse off."""
    electric_buses: int
    is_all_electric: bool


def _paid_share_of(settings: Settings) -> float:
    return 1 - settings.cost.grant_share.electric


def paying(settings: Settings, paid_share: float) -> Settings:
    """With every electric bus at that share of its price, no grant for it, and a free choice of fleet."""
    factor = max(paid_share, _LEAST_PAID_SHARE)
    changes = {"fleet.min_electric_share": 0, "fleet.max_electric_share": 1, "cost.grant_share.electric": 0}
    for section, bus in _sections(settings, "electric"):
        changes[f"{section}.price"] = round(factor * bus.price)
    return with_values(settings, changes)


def _sections(settings: Settings, bus_type: str) -> Iterator[tuple[str, Bus]]:
    for bus_class, types in settings.vehicle_types.items():
        for bus in types.values():
            if bus.bus_type == bus_type:
                yield settings.fleet.section_of(bus_class, bus.name), bus


def without_diesel(settings: Settings) -> Settings:
    """Combustion buses are priced out, which takes the solver fewer steps than a bound on the share does.

    Kept blocks are split only for the sake of a share, so they get the bound.
    """
    at_own_cost = paying(settings, _paid_share_of(settings))
    if settings.solver.name == "keep_blocks":
        return with_values(at_own_cost, {"fleet.min_electric_share": 1})
    dearest = max(bus.price for bus in settings.every_bus)
    changes: dict[str, Any] = {"cost.grant_share.diesel": 0}
    for section, _ in _sections(settings, "diesel"):
        changes |= {f"{section}.price": _PRICED_OUT * dearest, f"{section}.owned": 0}
    return with_values(at_own_cost, changes)


def break_even_of(
    activities: pd.DataFrame, trips: pd.DataFrame, saving: float, solved: Settings, listed: Settings
) -> BreakEven | None:
    """`saving` is a day's, at the prices of `solved`. The share is of those of `listed`.

    paid share = (what the agency pays for the electric buses that it buys + saving) / their listed price
    """

    def daily_electric_price(settings: Settings) -> float:
        fleet = (group for group in fleet_of(activities, trips, settings) if group.bus.bus_type == "electric")
        return daily_price(sum(group.paid_for * group.bus.price for group in fleet), settings.cost)

    is_electric = activities.drop_duplicates("vehicle_id")["bus_type"] == "electric"
    # A plan that has diesel buses though they were priced out says nothing of the real prices.
    if solved.fleet.diesel != listed.fleet.diesel and not is_electric.all():
        return None
    if not (listed_price := daily_electric_price(listed)):
        return None
    paid = daily_electric_price(solved) * _paid_share_of(solved)
    return BreakEven((paid + saving) / listed_price, int(is_electric.sum()), bool(is_electric.all()))


def paid_share_for(settings: Settings, miles: float, hours: float) -> float:
    """A first guess: at which a standard bus that drives so much in a day would pay, if plugs were free."""
    types = baseline_of(settings).types_of(STANDARD).values()
    diesel = next(bus for bus in types if bus.for_sale and bus.bus_type == "diesel")
    electric, cost, rates = settings.electric_bus, settings.cost, bus_rates(diesel, settings)
    kwh = electric.kwh_per_mile * miles + (electric.kwh_per_hour + electric.ordinary_kw) * hours
    saving = (rates.per_mile - electric.maintenance_per_mile) * miles + rates.per_driving_hour * hours
    saving -= kwh * cost.electricity_per_kwh / settings.chargers.efficiency
    midlife = daily_bus_price(electric.model_copy(update={"price": 0}), settings)
    bearable = daily_bus_price(diesel, settings) + saving - midlife
    return bearable / daily_price(electric.price * (1 + settings.fleet.spare_ratio), cost)


def break_even_table(found: Sequence[BreakEven], settings: Settings) -> pd.DataFrame:
    """From the plan that bears the highest price, and the all-electric one that does.

    The price is that of `fleet.electric`, under the scenario's grant. The grant share is at today's prices.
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
